"""The TMECor as one linear program over both belief DAGs, solved by HiGHS."""

import logging
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.stopping import FiniteSolver
from pubteam_rl.beliefs.graph import best_response
from pubteam_rl.beliefs.payoff_scale import PRECISION
from pubteam_rl.beliefs.payoffs import payoff_terms
from pubteam_rl.core import deadline
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import TooLargeError
from pubteam_rl.core.stateful import Fields, Table
from pubteam_rl.evaluation.dag import BeliefDag, DagPolicy
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.evaluation.maximin import Choices, flow_balance, maximin, without_rare_choices
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.policy import Strategy

log = logging.getLogger(__name__)
MAX_LP_EDGES = 3_000_000


@dataclass(frozen=True)
class LpConfig:
    """The settings of `conf/algo/lp.yaml`."""

    name: str


class LinearProgram(FiniteSolver):
    """Solves the game in its one iteration. If time runs out first, play stays uniform."""

    def __init__(self, evaluator: Evaluator, config: LpConfig, context: Context) -> None:
        edges = sum(len(dag.graph.target) for dag in evaluator.dags)
        if edges > MAX_LP_EDGES:
            raise TooLargeError(
                f"the game is too large for algo=lp: its belief DAGs have {edges:,} edges, and "
                f"the limit is {MAX_LP_EDGES:,}; use algo=cfr"
            )
        self._evaluator = evaluator
        self._flows = [np.ones(len(dag.graph.is_action)) for dag in evaluator.dags]

    def advance(self) -> dict[str, float]:
        evaluator, scale = self._evaluator, self._evaluator.scale
        team, adversary = evaluator.dags
        # The team's variables are its slots' flows, then its terminals'.
        slots = len(team.graph.is_action)
        rows, columns, terms = payoff_terms(*evaluator.sides, scale.centre)
        shape = adversary.graph.num_terminals, slots + team.graph.num_terminals
        payoff = sparse.csr_array((terms, (columns, slots + rows)), shape)
        gap = PRECISION * scale.resolution / 10
        solution = maximin(_flows_of(team), adversary, payoff, scale, "highs-ipm", gap)
        if solution is not None:
            self._flows = [solution.team[:slots], solution.adversary]
        met = solution is not None and solution.ceiling - solution.value <= gap
        if met or deadline.seconds_left():
            self._finish()
        else:
            log.warning("The LP was stopped unsolved: allow it more seconds, or use algo=cfr")
        return {}

    def strategy(self) -> Strategy:
        dags = self._evaluator.dags
        return DagPolicy(dags[0], self._flows[0]), DagPolicy(dags[1], self._flows[1])

    def fields(self) -> Fields:
        return super().fields() | dict(zip(SIDE_NAMES, map(Table, self._flows), strict=True))


def _flows_of(dag: BeliefDag) -> Choices:
    graph, balance = dag.graph, flow_balance(dag.graph)
    vertices, slots = balance.shape
    supply = np.zeros(vertices)
    supply[graph.num_terminals] = 1.0

    def repair(flows: Array, floor: float) -> Array:
        policy = without_rare_choices(dag, flows[:slots], floor)
        return np.concatenate([policy.slot_flows, policy.realization])

    equalities = sparse.hstack([balance, sparse.eye_array(vertices, graph.num_terminals)])
    return Choices(equalities, supply, repair, lambda gains: best_response(graph, gains[slots:])[0])
