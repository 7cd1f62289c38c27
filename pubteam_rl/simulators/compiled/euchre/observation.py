"""What a seat knows in Euchre, in a form that is the same for all suits and seats.

Cards take 24 places: the seven trumps, the five left in trump's colour, and the two other suits,
each from its weakest card up. Actions 0 to 23 play the card in that place, and 25 to 28 name the
suits in the same order. Seats are counted from the mover.
"""

import numpy as np
from numba.extending import register_jitable

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.simulators.compiled.bits import Features, Record, count, lowest
from pubteam_rl.simulators.compiled.euchre.rules import (
    ALONE,
    BEATING,
    BIDDING,
    CARDS,
    DECK,
    MOVES,
    NAME_SUIT,
    OF_SUIT,
    PASS,
    PLAYING,
    POWER,
    SUIT,
    WITH_PARTNER,
    legal_moves,
)

OBSERVATION = Features(
    phase=5,
    passes=8,  # so far, or before trump was named
    dealer=4,
    upcard=(2, CARDS),  # while it may be or has been picked up, or once it is turned down
    bidding_hand=CARDS,
    hand=CARDS,  # once trump is named
    lengths=4 * 7,  # of my suits; in the bidding, if that suit became trump
    discard=CARDS,  # my own
    maker=4,
    sitting_out=4,
    trick=(3, CARDS),
    position=4 * 4,  # how many cards the trick has, with who holds it
    led=4,
    past=(4, CARDS),  # each seat's cards in finished tricks
    order=(2, CARDS),  # the second and third tricks, which tell the first
    score=2 * 5 * 5,  # both sides' tricks, for makers and for defenders
    voids=3 * 4,
    winners=CARDS,  # my legal cards that would take the trick as it stands
    masters=CARDS,  # my cards that no unseen card of their suit beats
    unseen_trumps=8,
)
HIDDEN = Features(hands=(3, CARDS), discard=CARDS)
LEGAL = Features(actions=MOVES)


def _moves_in_order(suits: list[int]) -> list[int]:
    trump = suits[0]
    cards = sorted(range(CARDS), key=lambda c: (suits.index(SUIT[trump, c]), POWER[trump, c]))
    return [*cards, PASS, *(NAME_SUIT + suit for suit in suits), ALONE, WITH_PARTNER]


# A view is 2 * trump, plus 1 if it swaps the two suits of the other colour.
_SUITS = np.array([[t, 3 - t, t ^ first, t ^ 3 ^ first] for t in range(4) for first in (1, 2)])
_MOVE = np.array([_moves_in_order(list(suits)) for suits in _SUITS])
_ACTION, _SUIT_PLACE = np.argsort(_MOVE), np.argsort(_SUITS)
_CLUBS = 0x111111  # every fourth card


@register_jitable
def _view(s: Record) -> int:
    """Order the two alike suits by what the mover knows of them, so their names do not matter."""
    one, other, me = s.trump ^ 1, s.trump ^ 2, s.mover
    lead = OF_SUIT[s.trump, s.led] if s.trick else 0
    hand = s.hands[me]
    gap = (lead >> other & 1) - (lead >> one & 1)
    gap = gap or count(hand >> other & _CLUBS) - count(hand >> one & _CLUBS)
    for cards in (hand, 1 << s.upcard, s.discard if me == s.dealer else 0, s.trick):
        gap = gap or (cards >> other & _CLUBS) - (cards >> one & _CLUBS)
    for k in range(0 if gap else 8):
        cards = s.played[(me + k) & 3] if k < 4 else s.tricks[k - 4]
        gap = gap or (cards >> other & _CLUBS) - (cards >> one & _CLUBS)
    return 2 * s.trump + (gap > 0)


@register_jitable
def _placed(view: int, moves: int) -> int:
    places = 0
    while moves:
        places |= 1 << _ACTION[view, lowest(moves)]
        moves &= moves - 1
    return places


@njit(cache=True, nogil=True)
def observe(states: Array, out: Array) -> None:
    for n, s in enumerate(states):
        o, me, view = out[n], s.mover, _view(s)
        hand, discard = s.hands[me], s.discard if me == s.dealer else 0
        o.phase, o.passes, o.dealer = 1 << s.phase, 1 << s.passes, 1 << ((s.dealer - me) & 3)
        o.upcard[s.passes >> 2] = 1 << _ACTION[view, s.upcard]
        for place in range(4):
            suit = _SUITS[view, place]
            cards = OF_SUIT[suit if s.phase == BIDDING and s.passes >= 4 else s.trump, suit]
            o.lengths |= 1 << (7 * place + count(hand & cards))
        if s.phase == BIDDING:
            o.bidding_hand = _placed(view, hand)
            continue
        o.hand, o.discard = _placed(view, hand), _placed(view, discard)
        o.maker = 1 << ((s.maker - me) & 3)
        o.sitting_out = (s.sitting_out * 17) >> me & 15
        if s.phase == PLAYING:
            _observe_play(s, o, view, discard)


@register_jitable
def _observe_play(s: Record, o: Record, view: int, discard: int) -> None:
    me, hand = s.mover, s.hands[s.mover]
    unseen = DECK & ~hand & ~discard & ~(1 << s.upcard if s.passes >= 4 else 0)
    for k in range(4):
        seat = (me + k) & 3
        unseen &= ~s.played[seat]
        o.past[k] = _placed(view, s.played[seat] & ~s.trick)
        if k:
            o.trick[k - 1] = _placed(view, s.played[seat] & s.trick)
            for suit in range(4):
                o.voids |= (s.voids[seat] >> suit & 1) << (4 * k - 4 + _SUIT_PLACE[view, suit])
    o.order[0], o.order[1] = _placed(view, s.tricks[1]), _placed(view, s.tricks[2])
    o.score = 1 << (25 * ((me ^ s.maker) & 1) + 5 * s.won[me & 1] + s.won[~me & 1])
    o.unseen_trumps = 1 << count(unseen & OF_SUIT[s.trump, s.trump])
    o.position = 1
    if s.trick:
        o.position = 1 << (4 * count(s.trick) + ((s.holder - me) & 3))
        o.led = 1 << _SUIT_PLACE[view, s.led]
        o.winners = _placed(view, legal_moves(s) & BEATING[s.trump, s.best])
    while hand:
        card = lowest(hand)
        above = unseen & BEATING[s.trump, card] & OF_SUIT[s.trump, SUIT[s.trump, card]]
        o.masters |= (above == 0) << _ACTION[view, card]
        hand &= hand - 1


@njit(cache=True, nogil=True)
def hidden(states: Array, out: Array) -> None:
    for n, s in enumerate(states):
        view = _view(s)
        for k in range(3):
            out[n].hands[k] = _placed(view, s.hands[(s.mover + k + 1) & 3])
        out[n].discard = _placed(view, s.discard)


@njit(cache=True, nogil=True)
def legal(states: Array, out: Array) -> None:
    for n, s in enumerate(states):
        out[n].actions = _placed(_view(s), legal_moves(s))


@njit(cache=True, nogil=True)
def renumber(states: Array, numbers: Array, to_moves: bool) -> Array:
    """Turn actions [B] into moves, or moves into actions."""
    out = np.empty(len(states), np.int64)
    for n, s in enumerate(states):
        view = _view(s)
        out[n] = _MOVE[view, numbers[n]] if to_moves else _ACTION[view, numbers[n]]
    return out
