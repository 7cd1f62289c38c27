"""Column generation: an LP over a growing pool of the team's joint plans."""

import time
from dataclasses import dataclass

import numpy as np

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.stopping import FiniteSolver, stored_plans
from pubteam_rl.beliefs.graph import best_response
from pubteam_rl.beliefs.payoff_scale import PRECISION, solved_exploitability
from pubteam_rl.core import deadline
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.schema import between, positive
from pubteam_rl.core.stateful import Field, Fields, require_sound, stored_array
from pubteam_rl.evaluation.bounds.response_search import random_plans, search
from pubteam_rl.evaluation.dag import DagPolicy
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.evaluation.maximin import Solution, best_mixture
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.policies.decomposition import Decomposition
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy


@dataclass(frozen=True)
class ColumnGenerationConfig:
    """The settings of `conf/algo/column_generation.yaml`."""

    name: str
    warm_start: str | None
    restarts: int = between(1, 10_000)
    new_plans: int = between(1, 10_000)
    pool: int = between(2, 1_000_000)
    smoothing: float = between(0, 0.99)
    oracle_seconds: float = positive()
    tolerance: float = positive()


class ColumnGeneration(FiniteSolver):
    """Each iteration looks for plans that beat the adversary's answer to the pool, and re-solves.

    The LP's own dual jumps about, so plans are sought against a blend of it with the *centre*:
    the best adversary strategy so far, which is also the one reported.
    """

    _solution: Solution

    def __init__(
        self,
        evaluator: Evaluator,
        config: ColumnGenerationConfig,
        context: Context,
        start: Strategy | None = None,
    ) -> None:
        """`start` gives the first pool its plans, and the first centre."""
        self._evaluator, self._config = evaluator, config
        self._team, self._dag = evaluator.sides[TEAM], evaluator.dag(ADVERSARY)
        self._rng = np.random.default_rng(context.seed)
        self._plans = np.empty((0, self._team.sequences.first[-1]), np.uint8)
        self._columns = np.empty((0, self._dag.graph.num_terminals))
        self._centre = self._flows(
            np.ones(len(self._dag.graph.is_action))
            if start is None
            else self._dag.slot_weights(start[1])
        )
        self._add(self._search(self._centre, np.zeros(0, np.int64))[1])
        if start is not None:
            self._add(Decomposition(self._team, start[0]).rounded(config.pool).plans)
        self._adopt(np.ones(1), self._centre)
        self._solve()

    def advance(self) -> dict[str, float]:
        if self._solution.ceiling - self._solution.value > 2 * self._least_gain:
            self._solve()  # the last LP may have been cut short
        config, solution = self._config, self._solution
        dual = self._flows(solution.adversary)
        exact_calls = 0
        for blend in (config.smoothing, 0.0):
            rival = blend * self._centre + (1 - blend) * dual
            values, plans = self._search(rival, np.flatnonzero(solution.team))
            if self._add(plans, dual):
                break
        else:
            exact_calls, rival = 1, dual
            self._respond_exactly(dual)
            if self.finished:
                return {"plans": len(self._plans), "exact_responses": exact_calls}
        # Both are judged by every plan known, so a centre that only looked good does not last.
        if max(self._best_known(rival), values[0]) < self._best_known(self._centre):
            self._centre = rival
        self._solve()
        return {"plans": len(self._plans), "exact_responses": exact_calls}

    def strategy(self) -> Strategy:
        used = np.flatnonzero(self._solution.team)
        weights = self._solution.team[used]
        mixture = PlanMixture(self._team, weights / weights.sum(), self._plans[used])
        return mixture, DagPolicy(self._dag, self._centre)

    def _respond_exactly(self, dual: Array) -> None:
        """Add the best plan against the LP's dual, or finish if none is better than the pool's."""
        evaluator, started = self._evaluator, time.monotonic()
        seconds = min(self._config.oracle_seconds, deadline.seconds_left())
        if not seconds:
            return
        gains = evaluator.safe_gains(TEAM, DagPolicy(self._dag, dual).realization)
        response, plan = evaluator.responders[TEAM].best_plan(gains, seconds)
        if response.bound <= self._solution.value + 2 * self._least_gain:
            self._centre = dual
            if self._config.tolerance > PRECISION:  # the user asked for no proof of the value
                self.finished = True
            else:
                self._finish()
        elif not self._add(plan[None], dual):
            unhurried = deadline.seconds_left() and time.monotonic() - started < seconds / 2
            if response.method in ("exact", "integer_program") and unhurried:
                self._centre = dual
                self._finish()

    def _flows(self, weights: Array) -> Array:
        return DagPolicy(self._dag, weights).slot_flows

    def _gains(self, flows: Array) -> Array:
        return self._evaluator.gains(TEAM, DagPolicy(self._dag, flows).realization)

    def _best_known(self, flows: Array) -> float:
        return float((self._columns @ DagPolicy(self._dag, flows).realization).max())

    def _search(self, flows: Array, pool_rows: Array) -> tuple[Array, Array]:
        """Improve random plans, and some of the pool's, against the adversary's flows."""
        sequences, count = self._team.sequences, self._config.restarts
        known = self._plans[self._rng.permutation(pool_rows)[:count]]
        starts = np.vstack([known, random_plans(sequences, count, self._rng)])
        return search(sequences, self._gains(flows), starts, self._rng)

    def _add(self, plans: Array, dual: Array | None = None) -> bool:
        """Add the plans to the pool; given the LP's dual, only the first few that beat it."""
        columns, kept, seen = [], [], set()
        reach = None if dual is None else DagPolicy(self._dag, dual).realization
        for plan in plans:
            realization = PlanMixture.single(self._team, plan).realization
            key = np.packbits(realization > 0).tobytes()
            if key in seen:
                continue
            seen.add(key)
            column = -self._evaluator.gains(ADVERSARY, realization)
            if reach is None or column @ reach > self._solution.ceiling + self._least_gain:
                columns.append(column)
                kept.append(plan)
            enough = len(kept) == self._config.new_plans or not deadline.seconds_left()
            if reach is not None and enough:
                break
        self._plans = np.vstack([self._plans, *kept])
        self._columns = np.vstack([self._columns, *columns])
        return bool(kept)

    def _solve(self) -> None:
        scale = self._evaluator.scale
        gap = max(self._config.tolerance * scale.resolution, scale.rounding) / 2
        solution = best_mixture(self._columns, self._dag, scale, "highs-ds", gap)
        if solution is None:  # time ran out, and the new plans wait for the next LP
            self._adopt(self._solution.team, self._solution.adversary)
            return
        # A full pool drops the unused plans that do worst against the centre.
        worth = self._columns @ DagPolicy(self._dag, self._centre).realization
        worth[solution.team > 0] = np.inf
        size = max(self._config.pool, int(1.5 * np.count_nonzero(solution.team)))
        kept = np.sort(np.argsort(-worth, kind="stable")[:size])
        self._plans, self._columns = self._plans[kept], self._columns[kept]
        self._solution = solution._replace(team=solution.team[kept])

    def _adopt(self, weights: Array, flows: Array) -> None:
        """Take a mixture of the pool's first plans, and adversary flows, as the solution."""
        weights = np.pad(weights, (0, len(self._plans) - len(weights)))
        value = -best_response(self._dag.graph, -(weights @ self._columns))[0]
        self._solution = Solution(weights, value, flows, self._best_known(flows))

    @property
    def _least_gain(self) -> float:
        value = self._solution.value + self._evaluator.scale.centre
        return solved_exploitability(self._evaluator.game, value, self._config.tolerance)

    def fields(self) -> Fields:
        return super().fields() | {"centre": Field("_centre"), "rng": self._rng}

    def state_dict(self) -> State:
        return super().state_dict() | {"plans": self._plans, "solution": self._solution._asdict()}

    def load_state_dict(self, state: State) -> None:
        self._plans, solution = stored_plans(state, self._team.sequences), state["solution"]
        self._columns = self._evaluator.plan_payoffs(TEAM, self._plans)
        weights = stored_array(solution, "team", np.float64, (len(self._plans),), 0)
        require_sound(np.isclose(weights.sum(), 1), "team")
        self._adopt(weights, stored_array(solution, "adversary", np.float64, self._centre.shape, 0))
        super().load_state_dict(state)
