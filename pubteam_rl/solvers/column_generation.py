"""Column generation: an LP over a growing pool of the team's joint plans."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.arrays import Array
from pubteam_rl.evaluation.dag import DagPolicy
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.evaluation.maximin import Solution, maximin
from pubteam_rl.evaluation.response_search import random_plans, search
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.schema import between, positive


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


class ColumnGeneration(Algorithm):
    """Each iteration looks for plans that beat the adversary's answer to the pool, and re-solves.

    The LP's own dual jumps about, so plans are sought against a blend of it with the *centre*:
    the best adversary strategy so far, which is also the one reported.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        config: ColumnGenerationConfig,
        seed: int,
        start: tuple[Array, Array] | None = None,
    ) -> None:
        """`start` holds pure plans [K, Q] for the pool, and adversary slot flows [L]."""
        self._evaluator, self._config = evaluator, config
        self._team, self._dag = evaluator.sides[TEAM], evaluator.dag(ADVERSARY)
        self._rng = np.random.default_rng(seed)
        low, high = evaluator.game.payoff_range
        self._least_gain = config.tolerance * min(high - low, 1.0)
        self._plans = np.empty((0, self._team.sequences.first[-1]), np.uint8)
        self._columns = np.empty((0, self._dag.graph.num_sinks))
        self._centre = self._flows(
            np.ones(len(self._dag.graph.is_action)) if start is None else start[1]
        )
        self._add(self._search(self._centre, np.zeros(0, np.int64))[1])
        if start is not None:
            self._add(start[0])
        self._solve()

    def advance(self) -> dict[str, float]:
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
            oracle = self._evaluator.responders[TEAM]
            response, plan = oracle.best_plan(self._gains(dual), config.oracle_seconds)
            self._add(plan[None], dual)
            if response.bound <= solution.value + 2 * self._least_gain:
                self._centre, self.finished = dual, True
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
            realization = PlanMixture(self._team, np.ones(1), plan[None]).realization
            key = np.packbits(realization > 0).tobytes()
            if key in seen:
                continue
            seen.add(key)
            column = -self._evaluator.gains(ADVERSARY, realization)
            if reach is None or column @ reach > self._solution.value + self._least_gain:
                columns.append(column)
                kept.append(plan)
            if reach is not None and len(kept) == self._config.new_plans:
                break
        self._plans = np.vstack([self._plans, *kept])
        self._columns = np.vstack([self._columns, *columns])
        return bool(kept)

    def _solve(self) -> None:
        everything = sparse.csr_array(np.ones((1, len(self._plans))))
        payoff = sparse.csr_array(self._columns.T)
        solution = maximin(self._dag.graph, payoff, everything, np.ones(1), "highs-ds")
        # A full pool drops the unused plans that do worst against the centre.
        worth = self._columns @ DagPolicy(self._dag, self._centre).realization
        worth[solution.team > 0] = np.inf
        size = max(self._config.pool, int(1.5 * np.count_nonzero(solution.team)))
        kept = np.sort(np.argsort(-worth, kind="stable")[:size])
        self._plans, self._columns = self._plans[kept], self._columns[kept]
        self._solution = solution._replace(team=solution.team[kept])

    def state_dict(self) -> State:
        return {
            "plans": self._plans,
            "columns": self._columns,
            "centre": self._centre,
            "solution": self._solution._asdict(),
            "finished": self.finished,
            "rng": self._rng.bit_generator.state,
        }

    def load_state_dict(self, state: State) -> None:
        self._plans, self._columns, self._centre = state["plans"], state["columns"], state["centre"]
        self._solution, self.finished = Solution(**state["solution"]), state["finished"]
        self._rng.bit_generator.state = state["rng"]
