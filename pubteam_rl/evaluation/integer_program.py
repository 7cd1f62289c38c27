"""A side's best joint response as an integer program, whose dual bound is a proof.

The variables are products of members' sequence reaches: one for each set of sequences that occurs
at a sink, and for all that these lead back to. A product obeys the sequence-form equations in each
of its factors, as in von Stengel and Forges's polytope. Once the lone sequences are 0 or 1, the
equations force every product to its true value; before that, they make a tight relaxation.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.sequences import EMPTY, Sequences, complete_plans
from pubteam_rl.errors import TooLargeError

MAX_PRODUCTS = 200_000
_OBJECTIVE_SIZE = 1e3  # HiGHS's tolerances are absolute, so small gains must not look like zero
_MARGIN = 2e-5  # added to a bound, at that size, to cover those tolerances


class Answer(NamedTuple):
    """A bound that no plan beats (inf if none was proven), and the best pure plan [Q] found."""

    bound: float
    plan: Array | None


class ResponseProgram:
    """The constraints for one side, which serve against any opponent."""

    def __init__(self, sequences: Sequences) -> None:
        self._sequences = sequences
        if len(sequences.of_sink) > MAX_PRODUCTS:
            raise TooLargeError("the game is too large for an integer program")
        counts = np.diff(sequences.first)
        self._infoset = np.concatenate([[-1], np.repeat(np.arange(len(counts)), counts)]).tolist()
        self._columns: dict[tuple[int, ...], int] = {(EMPTY,) * sequences.of_sink.shape[1]: 0}
        self._products = list(self._columns)
        self._of_sink = np.array([self._column(tuple(row)) for row in sequences.of_sink.tolist()])
        self._matrix = self._equations()
        products = np.array(self._products)
        self._lone = np.flatnonzero(np.count_nonzero(products, axis=1) == 1)
        self._lone_sequence = products[self._lone].max(axis=1)

    def _column(self, product: tuple[int, ...]) -> int:
        if product not in self._columns:
            if len(self._products) == MAX_PRODUCTS:
                raise TooLargeError("the game is too large for an integer program")
            self._columns[product] = len(self._products)
            self._products.append(product)
        return self._columns[product]

    def _equations(self) -> sparse.csr_array:
        """Return rows that each set a product equal to the sum over one factor's next actions."""
        first, parent = self._sequences.first.tolist(), self._sequences.parent.tolist()
        columns, signs, ends = [], [], [0]
        for product in self._products:  # the list grows as new products are met
            for member, sequence in enumerate(product):
                if sequence == EMPTY:
                    continue
                infoset = self._infoset[sequence]
                factors = [parent[infoset], *range(first[infoset], first[infoset + 1])]
                row = [
                    self._column((*product[:member], f, *product[member + 1 :])) for f in factors
                ]
                if sequence == first[infoset]:
                    columns += row
                    signs += [-1.0] + [1.0] * (len(row) - 1)
                    ends.append(len(columns))
        return sparse.csr_array((signs, columns, ends), (len(ends) - 1, len(self._products)))

    def solve(self, sink_values: Array, seconds: float) -> Answer:
        """Maximise the sinks' values [sinks] for at most about `seconds`."""
        gains = np.bincount(self._of_sink, sink_values, len(self._products))
        unit = np.abs(gains).sum() / _OBJECTIVE_SIZE or 1.0
        integral, least = np.zeros(len(gains)), np.zeros(len(gains))
        integral[self._lone] = least[0] = 1
        result = milp(
            -gains / unit,
            constraints=LinearConstraint(self._matrix, 0, 0),
            integrality=integral,
            bounds=Bounds(least, 1),
            options={"time_limit": seconds, "mip_rel_gap": 0.0},
        )
        bound = result.get("mip_dual_bound")
        proven = result.status in (0, 1) and bound is not None and np.isfinite(bound)
        plan = None if result.x is None else self._plan(result.x)
        return Answer(float((_MARGIN - bound) * unit) if proven else np.inf, plan)

    def _plan(self, solution: Array) -> Array:
        plan = np.zeros((1, self._sequences.first[-1]), np.uint8)
        plan[0, self._lone_sequence] = solution[self._lone] > 0.5
        return complete_plans(self._sequences, plan)[0]
