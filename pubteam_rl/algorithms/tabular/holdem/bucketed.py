"""CFR's tables on buckets of hands, with the last round's boards sampled in large games.

The cards are the real ones, and only the tables are abstract: a bucket's gains are the mean of its
hands'. A seat forgets what its hand was a round before, so nothing is proven about convergence.
"""

import logging
from functools import partial

import numpy as np

from pubteam_rl.algorithms.tabular.holdem.abstraction import find_buckets
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import TooLargeError
from pubteam_rl.core.threads import Threads
from pubteam_rl.games.game import ADVERSARY, SIDE_NAMES, TEAM, describe
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.ranges.bucket_walk import Visits, learn_buckets
from pubteam_rl.ranges.buckets import BucketTable, check_buckets
from pubteam_rl.ranges.equity import hand_weights
from pubteam_rl.ranges.records import Request, Tables
from pubteam_rl.ranges.rounds import pass_ranges
from pubteam_rl.ranges.simd import aligned_zeros, width_for
from pubteam_rl.ranges.tables import COPIES, usable_memory
from pubteam_rl.ranges.walker import NOTHING, Walker

_MOST_ENTRIES = 32_000_000  # in the team's table for an earlier round that keeps its hands
_MOST_WORK = 8_000_000  # rows x hands in the last round, for which a walk visits every board
_SAMPLED_BOARDS = 12
# A team learns to guard only against what its adversary can tell apart. So the adversary, whose
# table has no signals, keeps its hands, or has more buckets where boards are sampled.
_FINER = 8
_LEAST_ADVERSARY_BUCKETS = 400
_TASKS = 32
log = logging.getLogger(__name__)


class BucketedTables:
    """Each side's regrets and average. A walk takes a round at a time, on all its boards."""

    def __init__(self, game: Holdem, buckets: int, signals: int, seed: int, threads: int) -> None:
        last = game.rounds - 1
        width, hands = width_for(signals), game.deck.count_hands(last)
        if buckets >= hands:
            log.warning(
                f"The last round has only {hands:,} hands, so each gets a bucket of its own"
            )
        self._counts = [_count_buckets(game, buckets, width, side) for side in (TEAM, ADVERSARY)]
        _check_memory(game, self._counts, width)
        self._buckets = [
            [find_buckets(game, round_, count) for round_, count in enumerate(counts)]
            for counts in self._counts
        ]
        self._game, self._walker = game, Walker(game, signals)
        self._seed, self._threads = seed, Threads(threads)
        self._allocate()
        # Each board is followed by equally many, and has equally many hands until the last round.
        self._families = [
            np.arange(len(each.weight)).reshape(len(each.first_board) - 1, -1)
            for each in game.deck.boards
        ]
        self._sampled = _count_visited(game)
        self._ranges = [
            aligned_zeros(
                len(self._families[round_]),
                len(game.betting(round_).first_node) - 1,
                game.players,
                width * (game.hands(round_ - 1, 0) if round_ else 1),
            )
            for round_ in range(game.rounds)
        ]
        self._ranges[0][:] = 1

    def _allocate(self) -> None:
        game, sides = self._game, list(enumerate((self._walker.width, 1)))
        self.regrets = [BucketTable(game, s, width, self._buckets[s]) for s, width in sides]
        self.average = [BucketTable(game, s, width, self._buckets[s]) for s, width in sides]
        self._weights = [
            [_weights_in(each, hand_weights(game, round_)) for round_, each in enumerate(buckets)]
            for buckets in self._buckets
        ]

    def learn(self, side: int, request: Request, signals: Array, iteration: int) -> Array:
        """Update a seat's rows, and return its side's payoff under each signal."""
        odds, visited = self._walker.odds(signals), [*self._families[:-1], self._sample(iteration)]
        for round_, boards in enumerate(visited[:-1]):
            self._threads.run([partial(self._pass_ranges, round_, b, odds) for b in boards.flat])
        values = NOTHING.reshape(1, 0, 0)
        for round_ in reversed(range(self._game.rounds)):
            values = self._learn_round(round_, visited[round_], side, request, odds, values)
        return values[0, 0, : len(signals)].astype(np.float64)

    def _pass_ranges(self, round_: int, board: int, odds: tuple[np.float32, ...]) -> None:
        game, walker = self._game, self._walker
        team, adversary = (table.block(round_, board).ravel() for table in self.regrets)
        pass_ranges(
            game.betting(round_),
            game.boards(round_).parent[board],
            odds,
            Tables(team, adversary, NOTHING, NOTHING),
            self._ranges[round_][board // self._families[round_].shape[1]],
            walker.scratch(),
            self._ranges[round_ + 1][board],
        )

    def _learn_round(
        self,
        round_: int,
        visited: Array,
        side: int,
        request: Request,
        odds: tuple[np.float32, ...],
        onward: Array,
    ) -> Array:
        """Update a round's tables, and return its values: [boards before, G, hands x width]."""
        game, walker, ranges = self._game, self._walker, self._ranges[round_]
        tree, boards, family = game.betting(round_), game.boards(round_), self._families[round_]
        team, adversary = (buckets[round_] for buckets in self._buckets)
        visits = Visits(
            boards=visited,
            factor=family.size / visited.size,
            counts=(int(team.max()) + 1, int(adversary.max()) + 1),
            buckets=(team, adversary),
            weights=self._weights[side][round_],
            ranges=ranges,
            onward=onward,
        )
        both = *self.regrets, self.regrets[side], self.average[side]
        tables = Tables(*(table.rounds[round_] for table in both))
        rows = int(np.diff(tree.first_row, axis=0).max())
        sums = visits.counts[side] * self.regrets[side].width
        sizes = boards.counts.shape[1] * walker.width, boards.counts.shape[1], sums, sums
        values = np.zeros_like(ranges[:, :, 0], order="C")

        def learn(subgames: Array) -> None:
            spare = Tables(*(aligned_zeros(rows * size) for size in sizes))
            span, scratch = (int(subgames[0]), int(subgames[-1]) + 1), walker.scratch()
            learn_buckets(tree, boards, span, visits, request, odds, tables, scratch, spare, values)

        subgames = np.arange(ranges.shape[1])
        tasks = min(len(subgames), _TASKS if self._threads.count > 1 else 1)
        self._threads.run([partial(learn, part) for part in np.array_split(subgames, tasks)])
        return values

    def _sample(self, iteration: int) -> Array:
        """Return an iteration's last boards. Each comes once, in a random order, then again."""
        family = self._families[-1]
        size, start = family.shape[1], self._sampled * (iteration - 1)
        if self._sampled >= size:
            return family
        orders = [
            np.random.default_rng([self._seed, start // size + more]).permuted(family, axis=1)
            for more in (0, 1)
        ]
        return np.hstack(orders)[:, start % size :][:, : self._sampled].copy()

    def layout(self) -> State:
        """Return what a checkpoint needs besides the numbers."""
        return {
            f"{name}_buckets_{round_}": each
            for name, buckets in zip(SIDE_NAMES, self._buckets, strict=True)
            for round_, each in enumerate(buckets)
        }

    def load_layout(self, state: State) -> None:
        """Go on with the stored buckets, as another machine's k-means may find others."""
        stored = [
            [state[f"{name}_buckets_{r}"] for r in range(self._game.rounds)] for name in SIDE_NAMES
        ]
        for buckets, counts in zip(stored, self._counts, strict=True):
            check_buckets(self._game, buckets, counts)
        self._buckets = stored
        self._allocate()


def visited_share(game: Holdem) -> float:
    """Return the part of the last round's boards that an iteration visits."""
    return _count_visited(game) / int(game.boards(game.rounds - 1).first_board[1])


def _count_visited(game: Holdem) -> int:
    """Count the last boards that a walk visits after each board of the round before."""
    first = game.boards(game.rounds - 1).first_board
    return -(-_SAMPLED_BOARDS // (len(first) - 1)) if _is_large(game) else int(first[1])


def _weights_in(buckets: Array, weights: Array) -> Array:
    """Return each hand's share of its bucket."""
    return (weights / np.bincount(buckets, weights)[buckets]).astype(np.float32)


def _is_large(game: Holdem) -> bool:
    """Return whether boards are sampled. A hand of two cards costs a pass over the deck."""
    return game.table_sizes(TEAM)[-1] * game.ranks ** (game.rules.private - 1) > _MOST_WORK


def _count_buckets(game: Holdem, buckets: int, width: int, side: int) -> list[int]:
    """Return the most buckets that a side has in each round. No board is listed for this."""
    hands = [game.deck.count_hands(round_) for round_ in range(game.rounds)]
    if side == ADVERSARY:
        buckets = max(_FINER * buckets, _LEAST_ADVERSARY_BUCKETS) if _is_large(game) else hands[-1]
    fits = [size * width <= _MOST_ENTRIES for size in game.table_sizes(TEAM)[:-1]] + [False]
    fits[0] = True
    return [count if kept else min(count, buckets) for count, kept in zip(hands, fits, strict=True)]


def _check_memory(game: Holdem, counts: list[list[int]], width: int) -> None:
    entries = sum(
        game.rows(round_, side) * count * (width if side == TEAM else 1)
        for side in (TEAM, ADVERSARY)
        for round_, count in enumerate(counts[side])
    )
    last = game.rounds - 1
    # The ranges and values that reach the last round, and a board's policy as it is scored.
    ranges = (
        len(game.betting(last).first_node) * (game.players + 1) * game.deck.count_hands(last - 1)
    )
    scored = game.rows(last, TEAM) * min(len(game.deck.holdings), game.deck.count_hands(last))
    needed, usable = 4 * (COPIES * entries + width * (ranges + scored)), usable_memory()
    if needed > usable:
        raise TooLargeError(
            f"the tables for {describe(game.settings)} with {counts[TEAM][-1]:,} buckets "
            f"would need {needed / 1e9:,.1f} GB of memory, and {usable / 1e9:,.1f} are free; "
            "use fewer algo.buckets, algo.signals or game.raises"
        )
