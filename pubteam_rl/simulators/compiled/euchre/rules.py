"""Euchre's rules. Cards and moves have OpenSpiel's numbers: a card is 4 * rank + suit."""

import numpy as np
from numba.extending import register_jitable

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.simulators.compiled.bits import Record, Row, count, lowest
from pubteam_rl.simulators.compiled.contract import OVER

CARDS, JACK, ACE = 24, 2, 5
DECK = (1 << CARDS) - 1
PASS, NAME_SUIT, ALONE, WITH_PARTNER, MOVES = 24, 25, 29, 30, 31
BIDDING, DISCARDING, MAKER_ALONE, DEFENDER_ALONE, PLAYING = range(5)

# Fields that hold cards or seats in the plural are sets of bits.
STATE = Row(
    mover=1,
    phase=1,
    stick_the_dealer=1,
    allow_lone_defender=1,
    dealer=1,
    upcard=1,
    passes=1,
    trump=1,  # the upcard's suit, until trump is named
    maker=1,
    discard=1,  # a set, of one card at most
    sitting_out=1,
    hands=4,
    played=4,  # by seat, with the trick on the table
    trick=1,  # the cards on the table
    led=1,  # their suit
    best=1,  # the card that holds the trick
    holder=1,
    tricks=5,  # the cards of each finished trick
    won=2,  # by the even seats, and the odd ones
    voids=4,  # the suits that each seat has failed to follow
)


def _suit(trump: int, card: int) -> int:
    """The two suits of one colour add up to 3, and the jack of trump's colour is a trump."""
    return trump if card == 4 * JACK + 3 - trump else card % 4


def _power(trump: int, card: int) -> int:
    if _suit(trump, card) != trump:
        return card // 4
    return 6 + (card // 4 if card // 4 != JACK else 6 + (card % 4 == trump))


# By trump and card: its suit, and its power, which is 0 to 5 in a plain suit and up to 13 in trump.
SUIT = np.array([[_suit(trump, card) for card in range(CARDS)] for trump in range(4)])
POWER = np.array([[_power(trump, card) for card in range(CARDS)] for trump in range(4)])
_BITS = 1 << np.arange(CARDS)
# By trump and suit: its cards. By trump and card: those that take a trick from it.
OF_SUIT = (SUIT[:, None] == np.arange(4)[:, None]) @ _BITS
_RIVALS = (SUIT[:, None] == SUIT[:, :, None]) | (POWER[:, None] > ACE)
BEATING = (_RIVALS & (POWER[:, None] > POWER[:, :, None])) @ _BITS


def deal(outcomes: Array, stick_the_dealer: bool, allow_lone_defender: bool) -> Array:
    """Return the states after the dealer [B, 0], twenty cards and the upcard have been drawn."""
    states = STATE.new(len(outcomes))
    s, dealer = STATE(states), outcomes[:, 0]
    from_dealer = (1 << outcomes[:, 1:21]).reshape(-1, 5, 4).sum(axis=1)
    s["hands"] = np.take_along_axis(from_dealer, (np.arange(4) - dealer[:, None]) % 4, axis=1)
    s["dealer"], s["mover"] = dealer, (dealer + 1) % 4
    s["upcard"], s["trump"] = outcomes[:, 21], outcomes[:, 21] % 4
    s["stick_the_dealer"], s["allow_lone_defender"] = stick_the_dealer, allow_lone_defender
    return states


@register_jitable
def legal_moves(s: Record) -> int:
    """Return the mover's moves as a set."""
    hand = s.hands[s.mover]
    if s.phase == PLAYING:
        following = hand & OF_SUIT[s.trump, s.led] if s.trick else 0
        return following if following else hand
    if s.phase == DISCARDING:
        return hand & ~(1 << s.upcard)
    if s.phase != BIDDING:
        return 1 << ALONE | 1 << WITH_PARTNER
    suits = 1 << s.trump if s.passes < 4 else 15 ^ 1 << s.trump
    stuck = s.passes == 7 and s.stick_the_dealer != 0
    return suits << NAME_SUIT | (0 if stuck else 1 << PASS)


@register_jitable
def play(s: Record, move: int) -> None:
    if s.phase == PLAYING:
        _play_card(s, move)
    elif move == PASS:
        s.passes += 1
        s.mover = (s.mover + 1) & 3 if s.passes < 8 else OVER
    elif s.phase == BIDDING:
        s.trump, s.maker, s.phase = move - NAME_SUIT, s.mover, MAKER_ALONE
        if s.passes < 4:
            s.hands[s.dealer] |= 1 << s.upcard
            s.phase, s.mover = DISCARDING, s.dealer
    elif s.phase == DISCARDING:
        s.discard = 1 << move
        s.hands[s.dealer] ^= s.discard
        s.phase, s.mover = MAKER_ALONE, s.maker
    else:
        _declare(s, move == ALONE)


@register_jitable
def _declare(s: Record, alone: bool) -> None:
    if alone:
        s.sitting_out |= 1 << (s.mover ^ 2)
    first_defender = (s.dealer + 1 + ((s.dealer ^ s.maker) & 1)) & 3
    if s.phase == MAKER_ALONE and s.allow_lone_defender:
        s.phase, s.mover = DEFENDER_ALONE, first_defender
    elif s.phase == DEFENDER_ALONE and not alone and s.mover == first_defender:
        s.mover ^= 2
    else:
        s.phase, s.mover = PLAYING, next_in_play(s, s.dealer)


@register_jitable
def next_in_play(s: Record, seat: int) -> int:
    seat = (seat + 1) & 3
    while s.sitting_out >> seat & 1:
        seat = (seat + 1) & 3
    return seat


@register_jitable
def _play_card(s: Record, card: int) -> None:
    seat = s.mover
    if not s.trick:
        s.led = SUIT[s.trump, card]
    if not s.trick or BEATING[s.trump, s.best] >> card & 1:
        s.best, s.holder = card, seat
    if SUIT[s.trump, card] != s.led:
        s.voids[seat] |= 1 << s.led
    s.hands[seat] ^= 1 << card
    s.played[seat] |= 1 << card
    s.trick |= 1 << card
    if count(s.trick) + count(s.sitting_out) < 4:
        s.mover = next_in_play(s, seat)
        return
    finished = s.won[0] + s.won[1]
    s.tricks[finished], s.trick = s.trick, 0
    s.won[s.holder & 1] += 1
    s.mover = s.holder if finished < 4 else OVER


@register_jitable
def _makers_points(s: Record) -> int:
    """Return the makers' score, or 0 while play can still change it."""
    made, lost = s.won[s.maker & 1], s.won[~s.maker & 1]
    makers_alone = s.sitting_out >> (s.maker ^ 2) & 1
    if lost >= 3:
        return -4 if count(s.sitting_out) > makers_alone else -2
    if made == 5:
        return 4 if makers_alone else 2
    return 1 if made >= 3 and lost > 0 else 0


@njit(cache=True, nogil=True)
def even_seats_points(states: Array) -> Array:
    """Return the score [B] of seats 0 and 2, or 0 while it is not settled."""
    points = np.empty(len(states), np.int64)
    for n, s in enumerate(states):
        points[n] = _makers_points(s) * (1 - 2 * (s.maker & 1))
    return points


@njit(cache=True, nogil=True)
def settled(states: Array) -> Array:
    """Say [B] where all have passed, or no trick can change the score."""
    out = np.empty(len(states), np.bool_)
    for n, s in enumerate(states):
        out[n] = s.mover == OVER or _makers_points(s) != 0
    return out


@njit(cache=True, nogil=True)
def play_all(states: Array, moves: Array) -> None:
    for n, s in enumerate(states):
        play(s, moves[n])


@njit(cache=True, nogil=True)
def play_forced(states: Array) -> int:
    moves = 0
    for s in states:
        while s.mover != OVER and _makers_points(s) == 0:
            legal = legal_moves(s)
            if count(legal) > 1:
                break
            play(s, lowest(legal))
            moves += 1
    return moves
