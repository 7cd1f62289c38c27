"""Dou Dizhu's 26,057 moves, in OpenSpiel's order.

Some cards are one integer, with four bits for the number of each rank, from the three up to the
red joker. A shape is a kind of combination at one length, such as a chain of five. A group is a
shape at one rank: its moves have the same core, and differ in their kickers.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numba.extending import register_jitable

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.simulators.compiled.bits import count

RANKS, ACE, TWO, BLACK_JOKER, RED_JOKER = 15, 11, 12, 13, 14
PASS, FIRST_PLAY = 0, 4  # the moves between them bid 1, 2 and 3
EACH_RANK = (16**RANKS - 1) // 15
JOKERS = 0x11 << 4 * BLACK_JOKER
DECK = 4 * (EACH_RANK - JOKERS) + JOKERS

# Each shape but the rocket: the cards of each rank in its core, its length, and a kicker's cards.
_KINDS = [
    (1, [1, *range(5, 13)], 0),
    (2, [1, *range(3, 11)], 0),
    (3, [1], 0),
    (3, [1], 1),
    (3, [1], 2),
    (3, [*range(2, 7)], 0),
    (3, [*range(2, 6)], 1),
    (3, [*range(2, 5)], 2),
    (4, [1], 0),
]
_SHAPES = [(width, length, kicker) for width, lengths, kicker in _KINDS for length in lengths]
SOLO, PAIR, BOMB, ROCKET = 0, _SHAPES.index((2, 1, 0)), len(_SHAPES) - 1, len(_SHAPES)
SHAPES = ROCKET + 1


@cache
def _kickers(number: int, width: int, top: int = RED_JOKER) -> Array:
    """Return all ways to choose kickers up to a rank, with the highest one changing slowest."""
    if not number:
        return np.zeros(1, np.int64)
    ranks = range(top + 1)
    cards = np.concatenate([_kickers(number - 1, width, r) + (width << 4 * r) for r in ranks])
    no_bomb = cards & 4 * EACH_RANK == 0
    return cards[no_bomb & (cards & 14 * JOKERS == 0) & (cards & JOKERS != JOKERS)]


def _groups() -> Iterator[tuple[int, int, int, Array]]:
    """Yield each group's shape, rank, core and moves."""
    for shape, (width, length, kicker) in enumerate(_SHAPES):
        top = ACE + 1 - length if length > 1 else RED_JOKER if width == 1 else TWO
        kickers = _kickers(length if kicker else 0, kicker)
        for rank in range(top + 1):
            ranks = (16**length - 1) // 15 << 4 * rank
            yield shape, rank, width * ranks, width * ranks + kickers[kickers & 15 * ranks == 0]
    yield ROCKET, BLACK_JOKER, JOKERS, np.array([JOKERS])


_shape, _rank, _core, _moves = zip(*_groups(), strict=True)
_sizes = [len(moves) for moves in _moves]
# By group. A last shape of -1 ends any scan.
SHAPE, RANK, CORE = np.array([*_shape, -1]), np.array(_rank), np.array(_core)
FIRST = FIRST_PLAY + np.cumsum([0, *_sizes])
GROUPS, FIRST_BOMB = len(_core), _shape.index(BOMB)
# A chain with no kickers may not start at a rank of which one holds all four, in OpenSpiel.
_BARE_CHAINS = [shape for shape, (_, n, kicker) in enumerate(_SHAPES) if n > 1 and not kicker]
_BARRED_BY = np.where(np.isin(_shape, _BARE_CHAINS), 4 << 4 * RANK, 0)
# By move.
CARDS = np.concatenate([np.zeros(FIRST_PLAY, np.int64), *_moves])
GROUP = np.repeat(np.arange(-1, GROUPS), [FIRST_PLAY, *_sizes]).astype(np.int16)
MOVES = len(CARDS)


@register_jitable
def holds(hand: int, cards: int) -> bool:
    """A rank's spare top bit survives the subtraction only if the hand has enough of it."""
    return ((hand | 8 * EACH_RANK) - cards) & 8 * EACH_RANK == 8 * EACH_RANK


@register_jitable
def size(cards: int) -> int:
    return count(cards) + count(cards & 2 * EACH_RANK) + 3 * count(cards & 4 * EACH_RANK)


@register_jitable
def higher_groups(cards: int, group: int) -> int:
    """Count the higher groups of the same shape whose cores are among some cards."""
    found, other = 0, group + 1
    while SHAPE[other] == SHAPE[group]:
        found += holds(cards, CORE[other])
        other += 1
    return found


@njit(cache=True, nogil=True)
def list_plays(hand: int, beaten: int, out: Array, at: int) -> int:
    """Write the moves that beat a group, or with -1 all leads, from `out[at]` on. Return the end.

    As in OpenSpiel, a bomb may follow the rocket.
    """
    group = FIRST_BOMB if beaten == GROUPS - 1 else beaten + 1
    while group < GROUPS:
        if beaten >= 0 and group < FIRST_BOMB and SHAPE[group] != SHAPE[beaten]:
            group = FIRST_BOMB
        if holds(hand, CORE[group]) and not hand & _BARRED_BY[group]:
            for move in range(FIRST[group], FIRST[group + 1]):
                if holds(hand, CARDS[move]):
                    out[at] = move
                    at += 1
        group += 1
    return at
