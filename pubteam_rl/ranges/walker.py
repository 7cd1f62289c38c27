"""Walks of the whole game, a few boards at a time, with the boards shared among threads."""

import threading
from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.threads import Threads
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.games.holdem.betting_tree import MAX_SEATS
from pubteam_rl.games.holdem.boards import Boards
from pubteam_rl.ranges.records import Request, Scratch, Tables
from pubteam_rl.ranges.rounds import add_values, pass_ranges
from pubteam_rl.ranges.simd import aligned_zeros, width_for

NOTHING = np.zeros(0, np.float32)  # for a table that is not to be written
MAX_SIGNALS = 256
_TASKS = 64  # boards are divided in one way for any number of threads, so sums keep their order

# Given a round, its boards and the ranges that reach them, returns those boards' tables.
Source = Callable[[int, range, Array], Tables]
# Given a round and the boards that can follow, returns those to visit, each with a factor.
Sampler = Callable[[int, range], Sequence[tuple[int, float]]]


class Walker:
    """Computes counterfactual values for a game, with one vector element for each signal.

    Ranges are float32 [G, players, hands, width], and values [G, hands, width], where G counts a
    round's subgames. A member's range is its own reach under each signal, without the signal's
    probability. The adversary's is the same in every element.
    """

    def __init__(self, game: Holdem, signals: int, threads: int = 1) -> None:
        self.game, self.width = game, width_for(signals)
        self._threads, self._local = Threads(threads), threading.local()
        self._rounds = [(game.betting(r), game.boards(r)) for r in range(game.rounds)]

    def walk(
        self,
        source: Source,
        requests: Sequence[Request],
        signals: Array,
        batched: bool = False,
        sampler: Sampler | None = None,
    ) -> Array:
        """Return each request's expected payoff under each signal: float64 [requests, width].

        The adversary's is meant to be averaged with `signals`, the signals' probabilities.
        `source` is asked once for each board, from any thread. If `batched`, it is asked for
        several of the last round's at a time.
        """
        odds, last = self.odds(signals), self.game.rounds - 1

        def visit(round_: int, boards: range, ranges: Array) -> Array:
            tables = source(round_, boards, ranges)
            onward: Sequence[Array | None] = [None] * len(requests)
            if round_ < last:
                leaving = self.next_ranges(round_, boards[0], ranges, tables)
                onward = list(deal(round_ + 1, boards[0], leaving).astype(np.float32))
            values = partial(self.values, round_, boards, ranges, tables)
            return np.array([values(r, odds, o) for r, o in zip(requests, onward, strict=True)])

        def total(round_: int, parts: Sequence[tuple[range, float]], ranges: Array) -> Array:
            each = (np.float64(factor) * visit(round_, boards, ranges) for boards, factor in parts)
            return reduce(np.add, each)

        def deal(round_: int, parent: int, ranges: Array) -> Array:
            boards = range(*self.game.boards(round_).first_board[parent : parent + 2])
            tasks = _TASKS if round_ == 1 else 1  # the threads share the first deal's boards
            if sampler is not None:
                parts = [(range(b, b + 1), factor) for b, factor in sampler(round_, boards)]
            else:
                batches = tasks if batched and round_ == last else len(boards)
                parts = [(boards[part], 1.0) for part in _divide(len(boards), batches)]
            work = [partial(total, round_, parts[p], ranges) for p in _divide(len(parts), tasks)]
            return reduce(np.add, self._threads.run(work))

        return visit(0, range(1), self.first_ranges())[:, 0, 0].astype(np.float64)

    def odds(self, signals: Array) -> tuple[np.float32, ...]:
        """Return the signals' probabilities as the kernels take them."""
        return (*np.asarray(signals, np.float32), *(np.float32(0),) * (self.width - len(signals)))

    def first_ranges(self) -> Array:
        """Return the ranges before the deal, when there is one hand."""
        return np.ones((1, self.game.players, 1, self.width), np.float32)

    def next_ranges(self, round_: int, board: int, ranges: Array, tables: Tables) -> Array:
        """Return the ranges that leave a round, by its board's hands, from those that reach it."""
        (tree, boards), hands = self._rounds[round_], self.game.hands(round_, board)
        subgames = len(self._rounds[round_ + 1][0].first_node) - 1
        out = aligned_zeros(subgames, self.game.players, hands, self.width)
        parent, odds = boards.parent[board, :hands], (np.float32(0),) * self.width
        pass_ranges(tree, parent, odds, tables, _packed(ranges), self.scratch(), _packed(out))
        return out

    def values(
        self,
        round_: int,
        boards: range,
        ranges: Array,
        tables: Tables,
        request: Request,
        odds: tuple[np.float32, ...],
        onward: Array | None = None,
        subgame: int | None = None,
    ) -> Array:
        """Return what some boards add to a seat's values, by the hands of the board before.

        Before the last round there is one board, and `onward` has the next round's values on it.
        Given a `subgame`, there is one board too. Then the ranges, tables and values are that
        subgame's alone, and go by this board's own hands.
        """
        tree, stored = self._rounds[round_]
        # numba would compile again for any other types of number.
        request = Request(*map(int, request[:3]), *map(float, request[3:]))
        subgames, span = (0, len(tree.first_node) - 1), (int(boards.start), int(boards.stop))
        if subgame is not None:
            stored, subgames, span = (
                one_board(stored, boards[0]),
                (int(subgame), int(subgame) + 1),
                (0, 1),
            )
        out = np.zeros((len(ranges), *ranges.shape[2:]), np.float32)
        following = NOTHING.reshape(0, 0) if onward is None else _packed(onward)
        inputs = tables, _packed(ranges), following, self.scratch()
        add_values(tree, stored, span, subgames, request, odds, *inputs, _packed(out))
        return out

    def scratch(self) -> Scratch:
        """Return this thread's working memory."""
        if not hasattr(self._local, "scratch"):
            nodes = max(int(np.diff(tree.first_node).max()) for tree, _ in self._rounds)
            hands, cards = max(b.counts.shape[1] for _, b in self._rounds), self.game.deck.size
            by_node = (MAX_SEATS + nodes, hands), (nodes, hands), (nodes, hands)
            shapes = *by_node, (5, hands + 1), (2, cards + 2, cards)
            self._local.scratch = Scratch(*(_packed(aligned_zeros(*s, self.width)) for s in shapes))
        scratch: Scratch = self._local.scratch
        return scratch


def _divide(size: int, most: int) -> list[slice]:
    """Cut a sequence into at most so many runs."""
    step = -(-size // most)
    return [slice(start, start + step) for start in range(0, size, step)]


def _packed(array: Array) -> Array:
    """View [..., hands, width] as [..., hands x width]."""
    return array.reshape(*array.shape[:-2], -1)


def one_board(boards: Boards, board: int) -> Boards:
    """Return one board, on which each hand is its own parent."""
    one = Boards(*(field[board : board + 1] for field in boards))
    return one._replace(
        first_hand=boards.first_hand[board : board + 2],
        parent=np.arange(one.parent.size, dtype=one.parent.dtype).reshape(1, -1),
        share=np.ones_like(one.share),
    )
