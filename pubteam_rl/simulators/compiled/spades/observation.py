"""What a seat knows in Spades, in a form that is the same for all side suits and seats.

The side suits come first: the led one, then my longer ones. Spades come last. Within a suit, a
card's place is the number of higher cards still in play, so place 0 is always the master card.
Action 13 * suit's place + card's place plays that card. Seats are counted from the mover.
"""

import numpy as np
from numba.extending import register_jitable

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.simulators.compiled.bits import Features, Record, count, highest, lowest
from pubteam_rl.simulators.compiled.spades.rules import (
    BID,
    BIDS,
    CARDS,
    DECK,
    NIL,
    NO_BID,
    RANKS,
    SPADES,
    SUIT_CARDS,
    TRUMPS,
    above,
    beating,
    is_bidding,
    legal_bids,
    legal_cards,
    of_suit,
)

OBSERVATION = Features(
    turn=4,  # my place in the auction
    bids=4 * BIDS,
    nils=2 * 4,  # the seats whose nil stands, and those whose nil is broken
    bidding_hand=CARDS,
    bidding_lengths=4 * 14,
    bid_so_far=27,
    hand=CARDS,  # in play
    lengths=4 * 14,
    unseen_lengths=4 * 14,
    trick=(3, CARDS),
    position=2 * 4 * 4,  # how many cards the trick has, who holds it, and whether on a standing nil
    led=2 * 2 * 2,  # whether spades were led, whether one holds the trick, whether I can follow
    winners=CARDS,  # my legal cards that would take the trick as it stands
    above_best=4,  # the unseen cards that beat the best one within its suit, up to 3
    past=(4, CARDS),  # each seat's cards in finished tricks, by their printed rank
    voids=3 * 4,
    won=4 * 13,
    tricks_left=14,
    needed=(2, 18),  # the tricks that we still need, and they; from 4 bags up
    spare=(2, 8),  # the tricks that a pair can lose and still make its bid; from -1 to 6
    sure_spades=8,  # my spades above all unseen ones, up to 7
)
HIDDEN = Features(hands=(3, CARDS), lengths=(3, 4 * 14))
LEGAL = Features(cards=CARDS, bids=BIDS)
ACTION = Features(
    action=(2, 33),
    effect=2 * 3 * 3,  # a spade or not; leads, follows or neither; loses, wins, or over my partner
    unseen_above=7,
    unseen_below=7,
    mine_above=4,
    mine_below=4,  # among my cards of the suit that have the same effect
    length=7,
    voids=8,  # the other seats that lack the suit
)


@register_jitable
def _suit_key(s: Record, suit: int) -> tuple[int, int]:
    """Return all that the mover knows of a suit, for sorting."""
    shift = RANKS * suit
    mine = s.hands[s.mover] >> shift & SUIT_CARDS
    first = (s.trick != 0 and s.led == suit) << 4 | count(mine)
    first, second = (first << RANKS | mine) << RANKS | s.trick >> shift & SUIT_CARDS, 0
    for k in range(4):
        seat = (s.mover + k) & 3
        first = first << 1 | s.voids[seat] >> suit & 1
        second = second << RANKS | s.played[seat] >> shift & SUIT_CARDS
    return first, second


@register_jitable
def _view(s: Record) -> int:
    """Return each suit's place, in two bits a suit."""
    clubs, diamonds, hearts = _suit_key(s, 0), _suit_key(s, 1), _suit_key(s, 2)
    a, b, c = int(diamonds > clubs), int(hearts > clubs), int(hearts > diamonds)
    return (a + b) | (1 - a + c) << 2 | (2 - b - c) << 4 | SPADES << 6


@register_jitable
def _place(s: Record, view: int, card: int) -> int:
    return RANKS * (view >> 2 * (card // RANKS) & 3) + count(above(card) & ~s.gone)


@register_jitable
def _placed(s: Record, view: int, cards: int) -> int:
    places = 0
    while cards:
        places |= 1 << _place(s, view, lowest(cards))
        cards &= cards - 1
    return places


@register_jitable
def _card(s: Record, view: int, place: int) -> int:
    suit = 0
    while suit < SPADES and view >> 2 * suit & 3 != place // RANKS:
        suit += 1
    cards = of_suit(suit) & ~s.gone
    for _ in range(place % RANKS):
        cards ^= 1 << highest(cards)
    return highest(cards)


@register_jitable
def _lengths(view: int, cards: int) -> int:
    lengths = 0
    for suit in range(4):
        lengths |= 1 << (14 * (view >> 2 * suit & 3) + count(cards & of_suit(suit)))
    return lengths


@njit(cache=True, nogil=True)
def observe(states: Array, out: Array) -> None:
    for n, s in enumerate(states):
        o, view, hand, total = out[n], _view(s), s.hands[s.mover], 0
        o.turn = 1 << s.mover
        for k in range(4):
            seat = (s.mover + k) & 3
            if s.bids[seat] != NO_BID:
                o.bids |= 1 << (BIDS * k + s.bids[seat])
                total += s.bids[seat]
            o.nils |= (s.bids[seat] == NIL) << (k + 4 * (s.won[seat] > 0))
        if is_bidding(s):
            o.bidding_hand, o.bidding_lengths = _placed(s, view, hand), _lengths(view, hand)
            o.bid_so_far = 1 << total
        else:
            o.hand, o.lengths = _placed(s, view, hand), _lengths(view, hand)
            _observe_cards(s, o, view)
            _observe_contracts(s, o)


@register_jitable
def _observe_cards(s: Record, o: Record, view: int) -> None:
    me, hand = s.mover, s.hands[s.mover]
    unseen = DECK & ~(hand | s.gone | s.trick)
    o.unseen_lengths = _lengths(view, unseen)
    o.sure_spades = 1 << min(count((hand & TRUMPS) >> highest(unseen & TRUMPS) + 1), 7)
    for k in range(4):
        seat = (me + k) & 3
        for suit in range(4):
            place = view >> 2 * suit & 3
            o.past[k] |= ((s.played[seat] & s.gone) >> RANKS * suit & SUIT_CARDS) << RANKS * place
            if k:
                o.voids |= (s.voids[seat] >> suit & 1) << (4 * k - 4 + place)
        if k:
            o.trick[k - 1] = _placed(s, view, s.played[seat] & s.trick)
    o.position = 1
    if s.trick:
        on_nil = s.bids[s.holder] == NIL and s.won[s.holder] == 0
        o.position = 1 << (16 * on_nil + 4 * count(s.trick) + ((s.holder - me) & 3))
        follows = hand & of_suit(s.led) != 0
        o.led = 1 << (4 * (s.led == SPADES) + 2 * (s.best // RANKS == SPADES) + follows)
        o.winners = _placed(s, view, legal_cards(s) & beating(s.best))
        o.above_best = 1 << min(count(unseen & above(s.best)), 3)


@register_jitable
def _observe_contracts(s: Record, o: Record) -> None:
    left = RANKS - count(s.gone) // 4
    o.tricks_left = 1 << left
    for k in range(4):
        o.won |= 1 << (13 * k + s.won[(s.mover + k) & 3])
    for pair in range(2):
        seat = s.mover ^ pair
        needed = s.bids[seat] + s.bids[seat ^ 2] - s.won[seat] - s.won[seat ^ 2]
        o.needed[pair] = 1 << (max(needed, -4) + 4)
        o.spare[pair] = (needed > 0) << (min(max(left - needed, -1), 6) + 1)


@njit(cache=True, nogil=True)
def describe(states: Array, first: Array, actions: Array, out: Array) -> None:
    for n, s in enumerate(states):
        view = _view(s)
        for entry in range(first[n], first[n + 1]):
            action = np.int64(actions[entry])
            out[entry].action[action // 33] = 1 << action % 33
            if action < BID:
                _describe_card(s, out[entry], _card(s, view, action))


@register_jitable
def _describe_card(s: Record, o: Record, card: int) -> None:
    suit, hand = card // RANKS, s.hands[s.mover]
    mine, unseen = hand & of_suit(suit), of_suit(suit) & ~(hand | s.gone | s.trick)
    winning = beating(s.best) if s.trick else DECK
    wins = winning >> card & 1
    role = 0 if not s.trick else 1 if suit == s.led else 2
    outcome = 2 * wins if s.trick and s.holder == s.mover ^ 2 else wins
    o.effect = 1 << (9 * (suit == SPADES) + 3 * role + outcome)
    below = (1 << card) - 1
    o.unseen_above = 1 << min(count(unseen & above(card)), 6)
    o.unseen_below = 1 << min(count(unseen & below), 6)
    o.mine_above = 1 << min(count(mine & above(card)), 3)
    o.mine_below = 1 << min(count(mine & below & (winning if wins else DECK)), 3)
    o.length = 1 << min(count(mine) - 1, 6)
    lacking = 0
    for k in range(3):
        lacking |= (s.voids[(s.mover + k + 1) & 3] >> suit & 1) << k
    o.voids = 1 << lacking


@njit(cache=True, nogil=True)
def hidden(states: Array, out: Array) -> None:
    for n, s in enumerate(states):
        view = _view(s)
        for k in range(3):
            hand = s.hands[(s.mover + k + 1) & 3]
            out[n].hands[k], out[n].lengths[k] = _placed(s, view, hand), _lengths(view, hand)


@njit(cache=True, nogil=True)
def legal(states: Array, out: Array) -> None:
    for n, s in enumerate(states):
        if is_bidding(s):
            out[n].bids = legal_bids(s)
        else:
            out[n].cards = _placed(s, _view(s), legal_cards(s))


@njit(cache=True, nogil=True)
def renumber(states: Array, numbers: Array, to_moves: bool) -> Array:
    """Turn actions [B] into moves, or moves into actions."""
    out = np.empty(len(states), np.int64)
    for n, s in enumerate(states):
        out[n] = number = numbers[n]
        if number < BID:
            view = _view(s)
            out[n] = _card(s, view, number) if to_moves else _place(s, view, number)
    return out
