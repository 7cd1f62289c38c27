"""The TMECor as one linear program over both belief DAGs, solved by HiGHS."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.payoffs import payoff_terms
from pubteam_rl.errors import TooLargeError
from pubteam_rl.evaluation.dag import DagPolicy
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.evaluation.maximin import flow_balance, maximin
from pubteam_rl.policies.policy import Strategy

MAX_LP_EDGES = 3_000_000


@dataclass(frozen=True)
class LpConfig:
    """The settings of `conf/algo/lp.yaml`."""

    name: str


class LinearProgram(Algorithm):
    """Solves the game in its one iteration, or fails after `seconds`."""

    def __init__(self, evaluator: Evaluator, seconds: float | None = None) -> None:
        edges = sum(len(dag.graph.target) for dag in evaluator.dags)
        if edges > MAX_LP_EDGES:
            raise TooLargeError(
                f"the game is too large for algo=lp: its belief DAGs have {edges:,} edges, and "
                f"the limit is {MAX_LP_EDGES:,}; use algo=cfr"
            )
        self._evaluator, self._seconds = evaluator, seconds
        self._flows = [np.ones(len(dag.graph.is_action)) for dag in evaluator.dags]

    def advance(self) -> dict[str, float]:
        self._flows = list(_solve(self._evaluator, self._seconds))
        self.finished = True
        return {}

    def strategy(self) -> Strategy:
        dags = self._evaluator.dags
        return DagPolicy(dags[0], self._flows[0]), DagPolicy(dags[1], self._flows[1])

    def state_dict(self) -> State:
        return {"team": self._flows[0], "adversary": self._flows[1], "finished": self.finished}

    def load_state_dict(self, state: State) -> None:
        self._flows, self.finished = [state["team"], state["adversary"]], state["finished"]


def _solve(evaluator: Evaluator, seconds: float | None) -> tuple[Array, Array]:
    """Return each side's optimal slot flows. The team's variables are those, then its sinks'."""
    team, adversary = (dag.graph for dag in evaluator.dags)
    rows, columns, terms = payoff_terms(*evaluator.sides)
    balance = flow_balance(team)
    slots = balance.shape[1]
    shape = (adversary.num_sinks, slots + team.num_sinks)
    payoff = sparse.csr_array((terms, (columns, slots + rows)), shape)
    equalities = sparse.hstack([balance, sparse.eye_array(balance.shape[0], team.num_sinks)])
    supply = np.zeros(balance.shape[0])
    supply[team.num_sinks] = 1.0
    solution = maximin(adversary, payoff, equalities, supply, "highs-ipm", seconds)
    return solution.team[:slots], solution.adversary
