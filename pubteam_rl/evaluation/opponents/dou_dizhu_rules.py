"""A club player's Dou Dizhu: keep the hand in few pieces, shed low ones, and help the partner."""

import numpy as np
from numba.extending import register_jitable

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.simulators.compiled.bits import Record, count
from pubteam_rl.simulators.compiled.dou_dizhu.combinations import (
    ACE,
    BOMB,
    CARDS,
    DECK,
    EACH_RANK,
    GROUP,
    JOKERS,
    MOVES,
    PAIR,
    PASS,
    RANK,
    RANKS,
    SHAPE,
    SOLO,
    TWO,
    higher_groups,
    holds,
    size,
)
from pubteam_rl.simulators.compiled.dou_dizhu.rules import NOBODY, list_moves

# How much of a burden a piece is, by its number of cards and its rank. One that wins the lead back
# counts below zero.
_BURDEN = np.array(
    [
        [0] * RANKS,
        [20, 20, 19, 18, 17, 16, 15, 13, 11, 9, 6, 2, -8, -12, -18],
        [18, 17, 16, 15, 14, 12, 10, 8, 6, 3, 0, -4, -16, 0, 0],
        [14, 13, 12, 11, 10, 8, 6, 4, 2, 0, -3, -6, -24, 0, 0],
        [-26] * TWO + [-36, 0, 0],
    ]
)
_CHAIN, _ROCKET = 8, -6  # the rocket's is on top of its jokers'
_TO_BID = 70, 50, 30  # the heaviest hands that bid 1, 2 and 3


@njit(cache=True, nogil=True)
def choose(states: Array) -> Array:
    """Return a move [B] for each state."""
    moves, legal = np.empty(len(states), np.int64), np.empty(MOVES, np.int32)
    for n, s in enumerate(states):
        burden = _burden(s.hands[s.mover])
        if s.landlord == NOBODY:
            bid = (burden <= _TO_BID[0]) + (burden <= _TO_BID[1]) + (burden <= _TO_BID[2])
            moves[n] = bid if bid > s.bid else PASS
            continue
        most = -10_000
        for k in range(list_moves(s, legal, np.int64(0))):
            merit = 0 if legal[k] == PASS else _merit(s, np.int64(legal[k]), burden)
            if merit > most:
                moves[n], most = legal[k], merit
    return moves


@register_jitable
def _loose_burden(hand: int) -> int:
    """Weigh a hand rank by rank. Each trio carries off one of the lowest solos or pairs."""
    total = _ROCKET * holds(hand, JOKERS)
    trios = count(hand & hand >> 1 & EACH_RANK)
    for rank in range(RANKS):
        number = hand >> 4 * rank & 7
        if trios and 0 < number < 3 and _BURDEN[number, rank] > 0:
            trios -= 1
        else:
            total += _BURDEN[number, rank]
    return total


@register_jitable
def _burden(hand: int) -> int:
    """Take chains out of a hand, the most helpful first, for as long as that lightens it."""
    chains, least = 0, _loose_burden(hand)
    while True:
        rest = hand
        for width, shortest in ((1, 5), (2, 3), (3, 2)):
            for low in range(ACE + 2 - shortest):
                chain = 0
                for high in range(low, ACE + 1):
                    if hand >> 4 * high & 7 < width:
                        break
                    chain += width << 4 * high
                    if high - low + 1 >= shortest:
                        burden = chains + _CHAIN + _loose_burden(hand - chain)
                        if burden < least:
                            rest, least = hand - chain, burden
        if rest == hand:
            return least
        hand, chains = rest, chains + _CHAIN


@register_jitable
def _is_one_piece(hand: int) -> bool:
    """Say whether a hand is one rank, the rocket, or a trio with its kicker."""
    ranks = count((hand | hand >> 1 | hand >> 2) & EACH_RANK)
    trio = hand & hand >> 1 & EACH_RANK != 0
    return ranks == 1 or hand == JOKERS or (ranks == 2 and trio and size(hand) <= 5)


@register_jitable
def _merit(s: Record, move: int, burden: int) -> int:
    """Rate a move, where passing is worth 0."""
    me, after, group = s.mover, (s.mover + 1) % 3, int(GROUP[move])
    left, shape, rank = s.hands[me] - CARDS[move], SHAPE[group], RANK[group]
    if not left:
        return 1000
    unseen = DECK - s.hands[me] - s.played[0] - s.played[1] - s.played[2]
    unbeaten = shape >= BOMB or higher_groups(unseen, group) == 0
    merit = burden - _burden(left)
    if unbeaten and _is_one_piece(left):
        return 500 + merit
    nearest = size(s.hands[s.landlord])  # the fewest cards that an opponent has
    if me == s.landlord:
        nearest = min(size(s.hands[after]), size(s.hands[(me + 2) % 3]))
    feeds = (shape == SOLO and nearest == 1) or (shape == PAIR and nearest == 2)
    partner_next = me != s.landlord and after != s.landlord
    if s.group < 0:
        if partner_next and shape == SOLO and size(s.hands[after]) == 1:
            return 200 - rank
        merit += 2 * size(CARDS[move]) * (shape < BOMB) + 6 * (shape not in (SOLO, PAIR))
        return merit - (60 - 5 * rank if feeds and not unbeaten else 0)
    if me != s.landlord and s.holder != s.landlord:
        if feeds and not partner_next and higher_groups(unseen, s.group) > 0 and shape < BOMB:
            return 100 + rank
        return merit - 8 if size(s.hands[s.holder]) > 2 and shape < BOMB else -1
    if feeds and not partner_next:
        return 100 + 5 * rank + merit
    return merit + (60 if size(s.hands[s.holder]) <= 2 else 30 if nearest <= 5 else 19)
