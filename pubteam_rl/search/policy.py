"""A team's policy that re-solves every round after the first, each from the one before."""

from functools import lru_cache, partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.threads import usable_cores
from pubteam_rl.evaluation.holdem import check_strategy
from pubteam_rl.games.game import ADVERSARY, TEAM
from pubteam_rl.games.holdem import Holdem
from pubteam_rl.policies.holdem import HoldemPolicy, UniformPolicy, ranges_on, tables_on
from pubteam_rl.ranges.records import Tables
from pubteam_rl.ranges.tables import table_bytes
from pubteam_rl.ranges.walker import NOTHING, Walker
from pubteam_rl.search.resolve import TOLERANCE, Play, Subgame, leaving_ranges, resolve
from pubteam_rl.search.subgames import cut_out, following

_KEPT_BYTES = 200_000_000  # of solutions, and again of the blueprint's probabilities
_NO_TABLES = Tables(NOTHING, NOTHING, NOTHING, NOTHING)


class _Solution(NamedTuple):
    """A second-round subgame's play, and the ranges that leave it [G', players, hands, width]."""

    play: Play
    leaving: Array


class ResolvedPolicy(HoldemPolicy):
    """Plays a blueprint's first round, and solves each later subgame when it is asked for it.

    The second round's subgame is solved to the end of the hand, and that solution is the third
    round's blueprint. An answer depends on the board, the betting and the arguments here, and not
    on what was asked before. So teammates in separate processes agree.

    Args:
        adversary: how it is expected to play, or None for uniformly. Safety does not rest on it.
        iterations: of CFR, in each subgame.
    """

    def __init__(
        self,
        blueprint: HoldemPolicy,
        adversary: HoldemPolicy | None,
        iterations: int,
        seed: int = 0,
    ) -> None:
        require(
            isinstance(iterations, Integral)
            and not isinstance(iterations, bool)
            and iterations > 0,
            f"search needs a whole number of iterations, at least 1, not {iterations!r:.40}",
        )
        game = blueprint.game
        self._strategy = blueprint, adversary or UniformPolicy(game, ADVERSARY)
        check_strategy(self._strategy)
        super().__init__(game, TEAM, blueprint.signals)
        self.blueprint, self.iterations, self.seed = blueprint, int(iterations), seed
        self._walker, self._shares = Walker(game, len(self.signals)), _uniform_reach(game)
        size = sum(table_bytes(game, side, self._walker.width) for side in (TEAM, ADVERSARY))
        first, last = (
            len(game.boards(r).weight) * _KEPT_BYTES // size for r in (1, game.rounds - 1)
        )
        # Each thread that scores a board needs all of that board's solutions.
        solutions = len(self._shares[1]) * max(first, usable_cores())
        self._second_round = lru_cache(solutions)(self._solve_second_round)
        read = partial(tables_on, self._strategy, width=self._walker.width)
        self._tables_on = lru_cache(max(last, 1))(read)

    def __reduce__(self) -> tuple[Any, ...]:
        return ResolvedPolicy, (*self._strategy, self.iterations, self.seed)

    def probabilities(self, round_: int, board: int) -> Array:
        subgames = range(len(self._shares[round_]))
        return np.concatenate([self.in_subgame(round_, board, each) for each in subgames])

    def in_subgame(self, round_: int, board: int, subgame: int) -> Array:
        if round_ == 0:
            return self.blueprint.in_subgame(round_, board, subgame)
        if round_ == 1:
            own, _ = self._second_round(board, subgame).play
        else:
            own, _ = self._solve_third_round(board, subgame)
        shape = -1, self.game.hands(round_, board), self._walker.width
        return own.team.reshape(shape)[:, :, : len(self.signals)]

    def _solve_second_round(self, board: int, subgame: int) -> _Solution:
        blueprint = (
            self._read(1, range(board, board + 1), range(subgame, subgame + 1)),
            self._read(2, *following(self.game, 1, board, subgame)),
        )
        ranges = ranges_on(self._walker, self._strategy, 1, board)[subgame]
        posed, play = self._solve(1, board, subgame, ranges, blueprint)
        return _Solution(play, leaving_ranges(self._walker, posed, play))

    def _solve_third_round(self, board: int, subgame: int) -> Play:
        game, tree, stored = self.game, self.game.betting(1), self.game.boards(2)
        node = np.flatnonzero(tree.next_subgame == subgame)[0]
        before = (
            int(np.searchsorted(stored.first_board, board, "right")) - 1,
            int(np.searchsorted(tree.first_node, node, "right")) - 1,
        )
        earlier, (boards, subgames) = self._second_round(*before), following(game, 1, *before)
        hands, first_row = game.hands(2, board), game.betting(2).first_row
        ranges = earlier.leaving[subgame - subgames.start][:, stored.parent[board, :hands]]
        # Find this subgame's rows on this board, among all that follow the earlier one.
        rows = first_row[[subgame, subgame + 1, subgames.stop]] - first_row[subgames.start]
        passed = stored.first_hand[board] - stored.first_hand[boards.start]
        first, end = (rows[:2] * hands + rows[2] * passed) * [self._walker.width, 1]
        team, adversary = (
            earlier.play[1][side][first[side] : end[side]] for side in (TEAM, ADVERSARY)
        )
        blueprint = Tables(team, adversary, NOTHING, NOTHING), _NO_TABLES
        return self._solve(2, board, subgame, ranges, blueprint)[1]

    def _solve(
        self, round_: int, board: int, subgame: int, ranges: Array, blueprint: Play
    ) -> tuple[Subgame, Play]:
        parts, tolerance = (
            cut_out(self.game, round_, board, subgame),
            TOLERANCE * self._shares[round_][subgame],
        )
        posed = Subgame(parts, np.ascontiguousarray(ranges), self.signals, blueprint, tolerance)
        rng = np.random.default_rng([self.seed, round_, board, subgame])
        return posed, resolve(self._walker, posed, self.iterations, rng)

    def _read(self, round_: int, boards: range, subgames: range) -> Tables:
        """Return the blueprint's probabilities in some subgames, board after board."""
        if not boards:
            return _NO_TABLES
        first, end = self.game.betting(round_).first_row[[subgames.start, subgames.stop]]
        blocks: tuple[list[Array], list[Array]] = [], []
        for board in boards:
            for side, table in enumerate(self._tables_on(round_, board)[:2]):
                rows = table.reshape(self.game.rows(round_, side), -1)
                blocks[side].append(rows[first[side] : end[side]].flatten())
        return Tables(
            np.concatenate(blocks[TEAM]), np.concatenate(blocks[ADVERSARY]), NOTHING, NOTHING
        )


def _uniform_reach(game: Holdem) -> list[Array]:
    """Return how often a uniform adversary plays to each subgame of each round: [G].

    Times the team's reach, these sum to at most 1 in a round. So they divide a tolerance.
    """
    shares = [np.ones(1)]
    for round_ in range(game.rounds - 1):
        tree = game.betting(round_)
        reach = np.repeat(shares[-1], np.diff(tree.first_node))
        for node in np.flatnonzero(tree.actions):
            first, actions = tree.first_child[node], tree.actions[node]
            reach[first : first + actions] = reach[node] / (
                actions if tree.side[node] == ADVERSARY else 1
            )
        shares.append(reach[tree.next_subgame >= 0])
    return shares
