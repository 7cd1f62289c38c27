"""A side that learns on its belief DAG, as an opponent with no weakness to exploit."""

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.graph import Graph, slot_values, vertex_flows
from pubteam_rl.compiled import njit
from pubteam_rl.evaluation.dag import BeliefDag, DagPolicy
from pubteam_rl.evaluation.regret_matching import Pace, match, single


class DagPlayer:
    """Runs discounted CFR+ on the DAG, against gains that may change from step to step.

    Attributes:
        realization: [sinks] the reach of each sink.
        tables: all arrays that change from step to step.
        cost: about how many nanoseconds a step takes.
    """

    def __init__(self, dag: BeliefDag) -> None:
        self._graph, self.steps = dag.graph, 0
        uniform = DagPolicy(dag, np.ones(len(dag.graph.is_action)))
        self.realization = uniform.realization.copy()
        self._policy = uniform.probabilities.astype(np.float32)
        self._regrets = np.zeros_like(self._policy)
        self.tables: dict[str, Array] = {"policy": self._policy, "regrets": self._regrets}
        self.tables["realization"] = self.realization
        self.cost = 10.0 * len(dag.graph.target)

    def update(self, gains: Array) -> None:
        """Take one step, given what each sink earns now [sinks]."""
        self.steps += 1
        pace = Pace.at(self.steps, discount=1.5)
        self.realization[:] = _step(self._graph, single(gains), self._regrets, self._policy, pace)


@njit(cache=True, nogil=True, error_model="numpy")
def _step(graph: Graph, gains: Array, regrets: Array, policy: Array, pace: Pace) -> Array:
    values, first_slot = slot_values(graph, policy, gains), graph.first_slot
    for vertex in range(graph.num_sinks, len(first_slot) - 1):
        first, end = first_slot[vertex], first_slot[vertex + 1]
        match(values, regrets, policy, first, end, pace)
    return vertex_flows(graph, policy)[: graph.num_sinks]
