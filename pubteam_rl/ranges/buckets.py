"""Tables with an entry for each action and bucket of hands. All boards share the buckets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.ranges.simd import (
    aligned_zeros,
)
from pubteam_rl.ranges.tables import Table, normalise


class BucketTable(Table):
    """One side's float32 numbers, which start as zeros.

    Attributes:
        buckets: for each round, the bucket of each hand, board after board [all hands].
        rounds: a flat array [rows, buckets, width] for each round.
    """

    def __init__(self, game: Holdem, side: int, width: int, buckets: list[Array]) -> None:
        self.game, self.side, self.width, self.buckets = game, side, width, buckets
        self.rounds = [
            aligned_zeros(game.rows(round_, side) * (int(each.max()) + 1) * width)
            for round_, each in enumerate(buckets)
        ]

    def by_bucket(self, round_: int) -> Array:
        """Return a view of a round's numbers: [rows, buckets, width]."""
        return self.rounds[round_].reshape(self.game.rows(round_, self.side), -1, self.width)

    def block(self, round_: int, board: int) -> Array:
        """Return a copy of the numbers for one board's hands: [rows, hands, width]."""
        first, end = self.game.boards(round_).first_hand[board : board + 2]
        return self.by_bucket(round_).take(self.buckets[round_][first:end], axis=1)

    def blocks(self, round_: int) -> list[Array]:
        return [self.by_bucket(round_)]

    def on(self, round_: int, boards: range) -> Array:
        """Return a flat copy of consecutive boards' blocks."""
        return np.concatenate([self.block(round_, board).ravel() for board in boards])

    def normalised(self, width: int) -> "BucketTable":
        """Return the probabilities that the first `width` weights of each entry stand for."""
        result = BucketTable(self.game, self.side, width, self.buckets)
        for round_, (weights, out) in enumerate(zip(self.rounds, result.rounds, strict=True)):
            tree, ends = self.game.betting(round_), np.array([0, self.by_bucket(round_).shape[1]])
            actions = tree.actions[tree.side == self.side]
            normalise(weights.reshape(-1, self.width), actions, ends, out.reshape(-1, width))
        return result


def check_buckets(game: Holdem, buckets: Sequence[Any], counts: Sequence[int]) -> None:
    """Refuse stored buckets that are not below each round's count, as kernels trust them."""
    for round_, (each, count) in enumerate(zip(buckets, counts, strict=True)):
        shape = (game.deck.count_hands(round_),)
        if not isinstance(each, np.ndarray) or (each.shape, each.dtype) != (shape, np.int32):
            raise ValueError(f"its buckets_{round_} is no int32 array with the shape {shape}")
        if each.min() < 0 or each.max() >= count:
            raise ValueError(f"its buckets_{round_} holds numbers that are out of range")
