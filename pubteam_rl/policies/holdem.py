"""How one side plays hold'em with a real deck, a board at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games.game import ADVERSARY, SIDE_NAMES, TEAM
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.ranges.records import Request, Tables
from pubteam_rl.ranges.tables import Table
from pubteam_rl.ranges.walker import MAX_SIGNALS, NOTHING, Walker


class HoldemPolicy(ABC):
    """A side draws a signal before the deal. Then each seat acts on it, and on what it sees.

    Attributes:
        side: `TEAM` or `ADVERSARY`.
        signals: the signals' probabilities [S]. The adversary has one signal.
    """

    def __init__(self, game: Holdem, side: int, signals: Array | None = None) -> None:
        odds = np.ones(1) if signals is None else np.array(signals, np.float64)
        most = MAX_SIGNALS if side == TEAM else 1
        require(
            odds.ndim == 1
            and len(odds) <= most
            and (odds >= 0).all()
            and abs(odds.sum() - 1) < 1e-5,
            f"the {SIDE_NAMES[side]}'s signals must be up to {most} probabilities that sum to 1",
        )
        self.game, self.side, self.signals = game, side, odds

    @abstractmethod
    def probabilities(self, round_: int, board: int) -> Array:
        """Return the probability of each of the side's actions: float32 [rows, hands, S].

        Rows are those of `game.betting(round_)`, and hands those of `game.boards(round_)`. The
        same board must always get the same answer, and several threads may ask at once.
        """

    def in_subgame(self, round_: int, board: int, subgame: int) -> Array:
        """Return one subgame's rows of `probabilities`. Bots ask only for these."""
        first, end = self.game.betting(round_).first_row[subgame : subgame + 2, self.side]
        return self.probabilities(round_, board)[first:end]


# The team's policy, then the adversary's.
HoldemStrategy = tuple[HoldemPolicy, HoldemPolicy]


class UniformPolicy(HoldemPolicy):
    """Plays every legal action equally often."""

    def __init__(self, game: Holdem, side: int) -> None:
        super().__init__(game, side)
        trees = map(game.betting, range(game.rounds))
        counts = (tree.actions[tree.side == side] for tree in trees)
        self._rows = [np.repeat(1 / count, count).astype(np.float32) for count in counts]

    def probabilities(self, round_: int, board: int) -> Array:
        rows = self._rows[round_]
        return np.broadcast_to(rows[:, None, None], (len(rows), self.game.hands(round_, board), 1))


class TablePolicy(HoldemPolicy):
    """Looks its probabilities up in a table, whose width is the number of signals."""

    def __init__(self, table: Table, signals: Array | None = None) -> None:
        super().__init__(table.game, table.side, signals)
        require(table.width == len(self.signals), "a table needs one column for each signal")
        self.table = table

    def probabilities(self, round_: int, board: int) -> Array:
        return self.table.block(round_, board)


def uniform_strategy(game: Holdem) -> HoldemStrategy:
    """Return uniform play for both sides."""
    return UniformPolicy(game, TEAM), UniformPolicy(game, ADVERSARY)


def weights_on(policy: HoldemPolicy, round_: int, board: int, width: int = 1) -> Array:
    """Return a policy's probabilities, flat and checked, for kernels that trust every shape.

    If `width` is more than its signals, they repeat.
    """
    game, signals, name = policy.game, len(policy.signals), SIDE_NAMES[policy.side]
    shape = game.rows(round_, policy.side), game.hands(round_, board), signals
    given = np.asarray(policy.probabilities(round_, board))
    require(given.shape == shape, f"the {name}'s policy gave the shape {given.shape}, not {shape}")
    if width != signals:
        given = given.take(np.arange(width) % signals, axis=2)
    weights = np.require(given, np.float32, ["C", "W", "E"]).reshape(-1)
    require(
        weights.min() >= 0 and weights.max() <= 1 + 1e-5,
        f"the {name}'s policy gave numbers that are not probabilities",
    )
    return weights


def tables_on(strategy: HoldemStrategy, round_: int, board: int, width: int) -> Tables:
    """Return both sides' probabilities on a board, for a walk that writes nothing."""
    team, adversary = (
        weights_on(strategy[0], round_, board, width),
        weights_on(strategy[1], round_, board),
    )
    return Tables(team, adversary, NOTHING, NOTHING)


def expected_values(strategy: HoldemStrategy, requests: Sequence[Request], threads: int) -> Array:
    """Return each request's expected payoff, from one walk of the whole game."""
    game, signals = strategy[0].game, strategy[0].signals / strategy[0].signals.sum()
    walker = Walker(game, len(signals), threads)
    values = walker.walk(
        lambda round_, boards, _: tables_on(strategy, round_, boards[0], walker.width),
        requests,
        signals,
    )
    return values[:, : len(signals)] @ signals


def ranges_on(walker: Walker, strategy: HoldemStrategy, round_: int, board: int) -> Array:
    """Return the ranges that start a round's subgames on a board: [G, players, hands, width].

    Only the earlier rounds of the strategy are read.
    """
    game = walker.game

    def reaching(round_: int, board: int) -> Array:
        if round_ == 0:
            return walker.first_ranges()
        before = int(np.searchsorted(game.boards(round_).first_board, board, "right")) - 1
        tables = tables_on(strategy, round_ - 1, before, walker.width)
        return walker.next_ranges(round_ - 1, before, reaching(round_ - 1, before), tables)

    parent = game.boards(round_).parent[board, : game.hands(round_, board)]
    return reaching(round_, board).take(parent, axis=2)
