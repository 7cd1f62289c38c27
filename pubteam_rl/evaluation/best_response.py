"""What one side can earn against a fixed opponent: exactly on its DAG, or else within bounds."""

from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from pubteam_rl.beliefs.graph import best_response
from pubteam_rl.beliefs.payoff_scale import payoff_scale, solved_exploitability
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core import deadline
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import TooLargeError
from pubteam_rl.evaluation.bounds.dual import DualProver, dual_bound
from pubteam_rl.evaluation.bounds.response_search import (
    random_plans,
    search,
    shared_information_value,
)
from pubteam_rl.evaluation.bounds.subsets import respond_by_subsets
from pubteam_rl.evaluation.dag import BeliefDag, DagPolicy
from pubteam_rl.games import ADVERSARY
from pubteam_rl.policies.decomposition import Decomposition

if TYPE_CHECKING:
    from pubteam_rl.evaluation.bounds.integer_program import ResponseProgram

Method = Literal["exact", "subsets", "dual", "integer_program", "relaxation"]
_RESTARTS = 8
_KEPT_PROOFS = 16


class Response(NamedTuple):
    """A proven `bound` on what any joint plan earns, how it was proven, and what one did earn."""

    bound: float
    method: Method
    found: float

    def tightened(self, bound: float, method: Method, found: float = -np.inf) -> "Response":
        """Return the better of the bounds and of the found values."""
        best = self if self.bound <= bound else self._replace(bound=bound, method=method)
        found = max(self.found, found)
        return best._replace(bound=max(best.bound, found), found=found)  # rounding can cross them


class _Proof(NamedTuple):
    terminal_values: Array
    seconds: float
    response: Response


class Responder:
    """Finds and bounds one side's best joint response, given what each terminal is worth."""

    def __init__(self, side: Side, dag: BeliefDag | None) -> None:
        self.side, self.dag = side, dag
        self._proofs: list[_Proof] = []

    def respond(
        self,
        terminal_values: Array,
        seconds: float,
        certificate: Array | None = None,
        quick: bool = False,
    ) -> Response:
        """Bound the best response. With no DAG, the proof may take `seconds`.

        A `certificate` holds multipliers for the dual bound. A `quick` proof stops far sooner.
        """
        if self.dag is not None:
            value = float(best_response(self.dag.graph, terminal_values)[0])
            return Response(value, "exact", value)
        response, spent = self._search(terminal_values)[0], 0.0
        for proof in self._proofs:
            if np.array_equal(proof.terminal_values, terminal_values):
                response, spent = response.tightened(*proof.response), max(spent, proof.seconds)
        certified = np.inf
        if certificate is not None and self.dual is not None:
            certified = dual_bound(self.dual.products, terminal_values, certificate)
            response = response.tightened(certified, "dual")
        start = certificate if certified < np.inf else None
        if seconds <= spent or self._is_closed(response) or not deadline.seconds_left():
            return response
        with deadline.limited(seconds):
            if not quick:
                response = self._prove(terminal_values, response, start)
            elif start is None and self.dual is not None:
                response = response.tightened(self.dual.quick_bound(terminal_values), "dual")
        if not quick:
            self._keep(terminal_values, seconds if deadline.seconds_left() else 0.0, response)
        return response

    def best_plan(self, terminal_values: Array, seconds: float) -> tuple[Response, Array]:
        """Return the best pure plan [Q] found, giving an integer program `seconds` if need be."""
        if self.dag is not None:
            graph = self.dag.graph
            value, choices = best_response(graph, terminal_values)
            chosen = np.zeros(len(graph.is_action))
            chosen[choices[graph.num_terminals :]] = 1
            mixture = Decomposition(self.side, DagPolicy(self.dag, chosen)).rounded(1)
            return Response(value, "exact", value), mixture.plans[0]
        with deadline.limited(seconds):
            if solved := self._by_subsets(terminal_values):
                return solved
        if seconds <= 0 or self._program is None:
            return self._search(terminal_values)
        bound, plan = self._program.solve(terminal_values, seconds)
        response, plan = self._search(terminal_values, plan)
        response = response.tightened(bound, "integer_program")
        self._keep(terminal_values, 0.0, response)
        return response, plan

    @cached_property
    def dual(self) -> DualProver | None:
        """The prover of the dual bound, unless the side is too large for it."""
        try:
            return DualProver(self.side)
        except TooLargeError:
            return None

    def _search(self, terminal_values: Array, hint: Array | None = None) -> tuple[Response, Array]:
        """Return the loosest bound, and the best plan found from random starts and the `hint`."""
        rng, sequences = np.random.default_rng(0), self.side.sequences
        starts = random_plans(sequences, _RESTARTS, rng)
        starts = starts if hint is None else np.vstack([hint, starts])
        values, plans = search(sequences, terminal_values, starts, rng)
        bound = max(shared_information_value(self.side, terminal_values), values[0])
        return Response(float(bound), "relaxation", float(values[0])), plans[0]

    def _prove(self, terminal_values: Array, response: Response, start: Array | None) -> Response:
        """Tighten a bound until the deadline: by multipliers, then by the integer program."""
        from pubteam_rl.evaluation.bounds.integer_program import (
            MAX_PRODUCTS,  # scipy is slow to import
        )

        if solved := self._by_subsets(terminal_values):
            return solved[0]
        if self.dual is None:  # then the program, over the same products, is far too large
            return response
        branches = self.dual.products.size <= MAX_PRODUCTS
        with deadline.limited(deadline.seconds_left() * (0.5 if branches else 0.98)):
            bound = self.dual.tighten(terminal_values, response.found, start)
        response = response.tightened(bound, "dual")
        if branches and not self._is_closed(response) and deadline.seconds_left():
            response = response.tightened(
                *self.best_plan(terminal_values, deadline.seconds_left())[0]
            )
        return response

    def _by_subsets(self, terminal_values: Array) -> tuple[Response, Array] | None:
        """With no adversary, one exact response settles the game, so it is worth its tables."""
        if self.side.game.sides[ADVERSARY] or not deadline.seconds_left():
            return None
        if (answer := respond_by_subsets(self.side, terminal_values)) is None:
            return None
        response = Response(answer[0], "subsets", answer[0])
        self._keep(terminal_values, 0.0, response)
        return response, answer[1]

    def _is_closed(self, response: Response) -> bool:
        game = self.side.game
        value = payoff_scale(game).centre + self.side.sign * response.found
        return response.bound - response.found <= solved_exploitability(game, value)

    def _keep(self, terminal_values: Array, seconds: float, response: Response) -> None:
        self._proofs = [*self._proofs, _Proof(terminal_values, seconds, response)][-_KEPT_PROOFS:]

    @cached_property
    def _program(self) -> "ResponseProgram | None":
        from pubteam_rl.evaluation.bounds.integer_program import (
            ResponseProgram,  # scipy is slow to import
        )

        try:
            return ResponseProgram(self.side.sequences)
        except TooLargeError:
            return None
