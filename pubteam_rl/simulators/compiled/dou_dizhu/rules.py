"""Dou Dizhu's rules. As in OpenSpiel, the landlord takes the last three cards unseen."""

import numpy as np
from numba.extending import register_jitable

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.simulators.compiled.bits import Record, Row
from pubteam_rl.simulators.compiled.contract import OVER, UNDECIDED
from pubteam_rl.simulators.compiled.dou_dizhu.combinations import (
    BOMB,
    CARDS,
    DECK,
    FIRST_PLAY,
    GROUP,
    MOVES,
    PASS,
    SHAPE,
    list_plays,
)

DEALT = 51  # also the number that OpenSpiel adds to a dealt card
NOBODY = -1

STATE = Row(
    mover=1,
    landlord=1,  # NOBODY until the auction has a winner
    opener=1,  # the seat that was dealt the face-up card
    face_up=1,  # its rank
    bid=1,
    bids=3,  # those that each seat has made, as a set
    passes=1,  # in a row
    hands=3,
    kitty=1,
    played=3,
    plays=3,  # each seat's number of moves, passes aside
    last=3,  # each seat's latest cards, or none after a pass
    declined=3,  # the shapes that each seat has let the other side keep, as a set
    group=1,  # of the move that holds the trick, or -1 at a lead
    holder=1,  # of the trick or the highest bid, and in the end the seat that went out
    bombs=1,  # rockets too
)


def deal(outcomes: Array) -> Array:
    """Return the states after the face-up card's turn [B, 0] and 51 cards have been drawn."""
    states = STATE.new(len(outcomes))
    s, turn, cards = STATE(states), outcomes[:, 0], outcomes[:, 1:] - DEALT
    ranks = np.where(cards < 52, cards % 13, cards - 39)
    s["hands"] = (1 << 4 * ranks).reshape(-1, DEALT // 3, 3).sum(axis=1)
    s["kitty"] = DECK - s["hands"].sum(axis=1)
    s["mover"] = s["opener"] = turn % 3
    s["face_up"] = ranks[np.arange(len(turn)), turn]
    s["landlord"], s["group"] = NOBODY, -1
    return states


def landlord_wins(states: Array) -> Array:
    """Say [B] where the landlord went out first, in episodes that are over."""
    s = STATE(states)
    return s["holder"] == s["landlord"]


def peasants_returns(states: Array) -> Array:
    """Return each peasant's return [B]. The landlord's is minus twice as much."""
    s = STATE(states)
    landlords = s["plays"][np.arange(len(s)), s["landlord"]]
    spring = (landlords == 1) | (landlords == s["plays"].sum(axis=1))
    return np.where(landlord_wins(states), -1, 1) * (s["bid"] << s["bombs"] + spring)


@register_jitable
def list_moves(s: Record, out: Array, at: int) -> int:
    """Write the mover's moves from `out[at]` on, and return their end."""
    if s.landlord == NOBODY or s.group >= 0:
        out[at] = PASS
        at += 1
    if s.landlord != NOBODY:
        return list_plays(s.hands[s.mover], s.group, out, at)
    for bid in range(s.bid + 1, FIRST_PLAY):
        out[at] = bid
        at += 1
    return at


@register_jitable
def play(s: Record, move: int) -> None:
    seat = s.mover
    s.mover, s.passes = (seat + 1) % 3, s.passes + 1 if move == PASS else 0
    if s.landlord == NOBODY:
        _bid(s, seat, move)
        return
    s.last[seat] = cards = CARDS[move]
    if move == PASS:
        if s.landlord == seat or s.landlord == s.holder:
            s.declined[seat] |= 1 << SHAPE[s.group]
        if s.passes == 2:
            s.group = -1
        return
    s.group, s.holder = GROUP[move], seat
    s.hands[seat] -= cards
    s.played[seat] += cards
    s.plays[seat] += 1
    s.bombs += SHAPE[s.group] >= BOMB
    if not s.hands[seat]:
        s.mover = OVER


@register_jitable
def _bid(s: Record, seat: int, bid: int) -> None:
    if bid != PASS:
        s.bid, s.holder = bid, seat
        s.bids[seat] |= 1 << bid - 1
    if s.bid == 3 or (s.bid > 0 and s.passes == 2):
        s.landlord = s.mover = s.holder
        s.hands[s.landlord] += s.kitty
        s.kitty = s.passes = 0
    elif s.passes == 3:
        s.mover = OVER


@njit(cache=True, nogil=True)
def sides(states: Array) -> Array:
    """Return each seat's side [B, 3]: 1 for the landlord."""
    out = np.empty((len(states), 3), np.int64)
    for n, s in enumerate(states):
        bidding = s.landlord == NOBODY and s.mover != OVER
        for seat in range(3):
            out[n, seat] = UNDECIDED if bidding else seat == s.landlord
    return out


@njit(cache=True, nogil=True)
def play_all(states: Array, moves: Array) -> None:
    for n, s in enumerate(states):
        play(s, moves[n])


@njit(cache=True, nogil=True)
def play_forced(states: Array) -> int:
    moves, legal = 0, np.empty(MOVES, np.int32)
    for s in states:
        while s.mover != OVER and list_moves(s, legal, np.int64(0)) == 1:
            play(s, np.int64(legal[0]))
            moves += 1
    return moves


@njit(cache=True, nogil=True)
def list_all(states: Array, first: Array, moves: Array) -> bool:
    """Write all states' moves and their starts [B + 1]. Return whether `moves` had the room."""
    first[0] = 0
    for n, s in enumerate(states):
        if first[n] + MOVES > len(moves):
            return False
        first[n + 1] = list_moves(s, moves, np.int64(first[n]))
    return True
