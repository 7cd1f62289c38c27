"""Spades' rules. Cards and moves have OpenSpiel's numbers: a card is 13 * suit + rank.

OpenSpiel never counts spades as broken, so only a seat that has nothing else may lead one.
"""

import numpy as np
from numba.extending import register_jitable

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.simulators.compiled.bits import Record, Row, count, lowest
from pubteam_rl.simulators.compiled.contract import OVER

CARDS, RANKS, SPADES = 52, 13, 3
BID, BIDS, NIL, NO_BID = 52, 14, 0, -1  # the move `BID + n` bids n tricks
DECK, SUIT_CARDS = (1 << CARDS) - 1, (1 << RANKS) - 1
TRUMPS = SUIT_CARDS << RANKS * SPADES

# Fields that hold cards or suits in the plural are sets of bits.
STATE = Row(
    mover=1,
    bids=4,
    hands=4,
    played=4,  # by seat, with the trick on the table
    gone=1,  # the cards of the finished tricks
    trick=1,  # the cards on the table
    led=1,  # their suit
    best=1,  # the card that holds the trick
    holder=1,
    won=4,
    voids=4,  # the suits that each seat has shown it lacks
)


def deal(outcomes: Array) -> Array:
    """Return the states after the cards [B, 52] have gone round."""
    states = STATE.new(len(outcomes))
    STATE(states)["hands"] = (1 << outcomes).reshape(-1, RANKS, 4).sum(axis=1)
    STATE(states)["bids"] = NO_BID
    return states


def scores(states: Array, win_threshold: int, mercy_threshold: int, bonus: int) -> Array:
    """Return the scores [B, 2] of the even seats and the odd ones, after the last trick."""
    bids, won = (STATE(states)[field].reshape(-1, 2, 2) for field in ("bids", "won"))
    contract = bids.sum(axis=1)
    bags = won.sum(axis=1) - contract
    score = np.where(bags < 0, -10 * contract, 10 * contract + bags - 100 * (bags // 10))
    score += ((bids == NIL) * np.where(won == 0, 100, -100)).sum(axis=1)
    for pair in range(2):  # in turn, as the second pair is compared with the first's final score
        ours, theirs = score[:, pair], score[:, 1 - pair]
        wins = (ours >= win_threshold) & (ours > theirs)
        loses = (mercy_threshold != 0) & (ours <= mercy_threshold) & (ours < theirs)
        score[:, pair] += bonus * wins - bonus * loses
    return score


@register_jitable
def is_bidding(s: Record) -> bool:
    return s.bids[3] == NO_BID


@register_jitable
def of_suit(suit: int) -> int:
    return SUIT_CARDS << RANKS * suit


@register_jitable
def above(card: int) -> int:
    """Return the higher cards of a card's suit."""
    return of_suit(card // RANKS) & (-2 << card)


@register_jitable
def beating(card: int) -> int:
    """Return the cards that take a trick from this one."""
    return above(card) | (0 if card // RANKS == SPADES else TRUMPS)


@register_jitable
def legal_bids(s: Record) -> int:
    """Return the numbers that the mover may bid, as a set. A pair bids 13 at most."""
    return (1 << BIDS - max(s.bids[s.mover ^ 2], 0)) - 1


@register_jitable
def legal_cards(s: Record) -> int:
    hand = s.hands[s.mover]
    wanted = hand & (of_suit(s.led) if s.trick else ~TRUMPS)
    return wanted if wanted else hand


@register_jitable
def play(s: Record, move: int) -> None:
    seat, suit = s.mover, move // RANKS
    s.mover = (seat + 1) & 3
    if move >= BID:
        s.bids[seat] = move - BID
        return
    if not s.trick:
        s.led = suit
        if suit == SPADES:
            s.voids[seat] |= (1 << SPADES) - 1
    if not s.trick or beating(s.best) >> move & 1:
        s.best, s.holder = move, seat
    if suit != s.led:
        s.voids[seat] |= 1 << s.led
    s.hands[seat] ^= 1 << move
    s.played[seat] |= 1 << move
    s.trick |= 1 << move
    if count(s.trick) == 4:
        s.gone, s.trick = s.gone | s.trick, 0
        s.won[s.holder] += 1
        s.mover = OVER if s.gone == DECK else s.holder


@njit(cache=True, nogil=True)
def play_all(states: Array, moves: Array) -> None:
    for n, s in enumerate(states):
        play(s, moves[n])


@njit(cache=True, nogil=True)
def play_forced(states: Array) -> int:
    moves = 0
    for s in states:
        while s.mover != OVER:
            first, legal = (BID, legal_bids(s)) if is_bidding(s) else (0, legal_cards(s))
            if count(legal) > 1:
                break
            play(s, first + lowest(legal))
            moves += 1
    return moves
