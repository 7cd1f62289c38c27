"""How likely each hand is to be dealt, and to win a showdown against one other."""

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.games.holdem.boards import Boards
from pubteam_rl.ranges.one_card import heads_up
from pubteam_rl.ranges.records import Scratch
from pubteam_rl.ranges.rounds import as_vectors, hands_on
from pubteam_rl.ranges.simd import KERNEL, vector, vectors
from pubteam_rl.ranges.two_cards import against_one
from pubteam_rl.ranges.walker import Walker

GROUPS = 8  # of opposing hands; they are one vector


def parents(game: Holdem, round_: int) -> Array:
    """Return the hand that each of a round's hands was a round earlier: [all hands].

    Here, as below, a round's hands are numbered through all its boards.
    """
    boards = game.boards(round_)
    families = np.diff(boards.first_board)
    first = game.boards(round_ - 1).first_hand[:-1] if round_ else np.zeros(1, np.int64)
    return (np.repeat(first, families)[:, None] + boards.parent)[boards.counts > 0]


def hand_weights(game: Holdem, round_: int) -> Array:
    """Return the chips that a unit of each hand's counterfactual value is worth: [all hands].

    They are in proportion to the probability of the hand and its board.
    """
    boards = game.boards(round_)
    before = hand_weights(game, round_ - 1) if round_ else np.ones(1)
    return boards.share[boards.counts > 0] * before[parents(game, round_)]


def equities(game: Holdem, groups: Array) -> Array:
    """Return the last round's hands' shares of a pot against each group: [all hands, GROUPS].

    `groups` has the group of each first-round hand. Where the cards leave a group no holding, the
    share is that against all hands.
    """
    for round_ in range(1, game.rounds):
        groups = groups[parents(game, round_)]
    ranges = np.eye(GROUPS, dtype=np.float32)[groups]
    won, met = np.zeros_like(ranges), np.zeros_like(ranges)
    boards, walker = game.boards(game.rounds - 1), Walker(game, GROUPS)
    for shares, out in ((1.0, 0.5, 0.0), won), ((1.0, 1.0, 1.0), met):
        _showdowns(
            boards, shares, walker.odds(np.ones(1)), ranges.ravel(), walker.scratch(), out.ravel()
        )
    overall = won.sum(axis=1, keepdims=True) / met.sum(axis=1, keepdims=True)
    return np.divide(won, met, out=np.repeat(overall, GROUPS, axis=1), where=met > 0)


@njit(**KERNEL)
def _showdowns(
    boards: Boards,
    shares: tuple[float, float, float],
    like: tuple[float, ...],
    ranges: Array,
    memory: Scratch,
    out: Array,
) -> None:
    scratch = as_vectors(memory, vector(like))
    for board in range(len(boards.weight)):
        hands, first = hands_on(boards, board), boards.first_hand[board]
        other, sums = vectors(ranges, vector(like))[first:], vectors(out, vector(like))[first:]
        if hands.holdings.shape[1] == 1:
            heads_up(hands, other, shares, 1.0, 0.0, scratch.sums, sums)
        else:
            against_one(hands, other, shares, 1.0, scratch.pairs, sums)
