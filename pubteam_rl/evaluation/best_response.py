"""What one side can earn against a fixed opponent: exactly on its DAG, or else within bounds."""

from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.graph import best_response
from pubteam_rl.beliefs.side import Side
from pubteam_rl.errors import TooLargeError
from pubteam_rl.evaluation.dag import BeliefDag, DagPolicy
from pubteam_rl.evaluation.relaxation import shared_information_value
from pubteam_rl.evaluation.response_search import random_plans, search
from pubteam_rl.policies.decomposition import Decomposition

if TYPE_CHECKING:
    from pubteam_rl.evaluation.integer_program import ResponseProgram

Method = Literal["exact", "integer_program", "relaxation"]
_RESTARTS = 8


class Response(NamedTuple):
    """A proven `bound` on what any joint plan earns, how it was proven, and what one did earn."""

    bound: float
    method: Method
    found: float


class Responder:
    """Finds and bounds one side's best joint response, given what each of its sinks is worth."""

    def __init__(self, side: Side, dag: BeliefDag | None) -> None:
        self.side, self.dag = side, dag
        self._proofs: list[tuple[Array, Response]] = []

    def respond(self, sink_values: Array, seconds: float) -> Response:
        """Bound the best response, giving an integer program `seconds` if there is no DAG."""
        if self.dag is not None:
            value = float(best_response(self.dag.graph, sink_values)[0])
            return Response(value, "exact", value)
        known = [proof for values, proof in self._proofs if np.array_equal(values, sink_values)]
        if known and (seconds == 0 or known[-1].bound - known[-1].found < 1e-6):
            return known[-1]
        return min([self.best_plan(sink_values, seconds)[0], *known])

    def best_plan(self, sink_values: Array, seconds: float) -> tuple[Response, Array]:
        """Do as `respond`, and also return the best pure plan [Q] found."""
        if self.dag is not None:
            graph = self.dag.graph
            value, choices = best_response(graph, sink_values)
            chosen = np.zeros(len(graph.is_action))
            chosen[choices[graph.num_sinks :]] = 1
            mixture = Decomposition(self.side, DagPolicy(self.dag, chosen)).rounded(1)
            return Response(value, "exact", value), mixture.plans[0]
        rng, sequences = np.random.default_rng(0), self.side.sequences
        starts = random_plans(sequences, _RESTARTS, rng)
        bounds: dict[Method, float] = {
            "relaxation": shared_information_value(self.side, sink_values)
        }
        if seconds > 0 and self._program is not None:
            bounds["integer_program"], plan = self._program.solve(sink_values, seconds)
            starts = starts if plan is None else np.vstack([starts, plan])
        values, plans = search(sequences, sink_values, starts, rng)
        method = min(bounds, key=bounds.__getitem__)
        response = Response(float(max(bounds[method], values[0])), method, float(values[0]))
        if method == "integer_program":
            self._proofs = [*self._proofs[-15:], (sink_values, response)]
        return response, plans[0]

    @cached_property
    def _program(self) -> "ResponseProgram | None":
        from pubteam_rl.evaluation.integer_program import ResponseProgram  # scipy is slow to import

        try:
            return ResponseProgram(self.side.sequences)
        except TooLargeError:
            return None
