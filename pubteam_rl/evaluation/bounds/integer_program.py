"""A side's best joint response as an integer program, whose dual bound is a proof.

The variables are products of members' sequence reaches: one for each set of sequences that occurs
at a terminal, and for all that these lead back to. A product obeys the sequence-form equations in
each of its factors, as in von Stengel and Forges's polytope. Once the lone sequences are 0 or 1,
the equations force every product to its true value; before that, they make a tight relaxation.
"""

import time
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from pubteam_rl.beliefs.sequences import EMPTY, Sequences, complete_plans
from pubteam_rl.core import deadline
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import TooLargeError
from pubteam_rl.evaluation import highs
from pubteam_rl.evaluation.bounds.response_search import random_plans, search

MAX_PRODUCTS = 200_000
_OBJECTIVE_SIZE = 1e3  # HiGHS's tolerances are absolute, so small gains must not look like zero
_MARGIN = 2e-5  # added to a bound, at that size, to cover those tolerances
_UNSEEN = 1e-7  # HiGHS may take a smaller gain for none


class Answer(NamedTuple):
    """A bound that no plan beats (inf if none was proven), and the best pure plan [Q] found."""

    bound: float
    plan: Array | None


class ResponseProgram:
    """The constraints for one side, which serve against any opponent."""

    def __init__(self, sequences: Sequences) -> None:
        self._sequences = sequences
        if len(sequences.of_terminal) > MAX_PRODUCTS:
            raise TooLargeError("the game is too large for an integer program")
        counts = np.diff(sequences.first)
        self._infoset = np.concatenate([[-1], np.repeat(np.arange(len(counts)), counts)]).tolist()
        self._columns: dict[tuple[int, ...], int] = {(EMPTY,) * sequences.of_terminal.shape[1]: 0}
        self._products = list(self._columns)
        self._of_terminal = np.array(
            [self._column(tuple(row)) for row in sequences.of_terminal.tolist()]
        )
        # The equations so far, as a sparse matrix's parts, and the products that they cover.
        self._entries: list[int] = []
        self._signs: list[float] = []
        self._ends, self._covered = [0], 0

    def _column(self, product: tuple[int, ...]) -> int:
        if product not in self._columns:
            if len(self._products) == MAX_PRODUCTS:
                raise TooLargeError("the game is too large for an integer program")
            self._columns[product] = len(self._products)
            self._products.append(product)
        return self._columns[product]

    def _write_equations(self) -> bool:
        """Set each product equal to the sum over one factor's next actions, for as long as the
        deadline allows. Return whether all are written.
        """
        first, parent = self._sequences.first.tolist(), self._sequences.parent.tolist()
        while self._covered < len(self._products):  # the list grows as new products are met
            if self._covered % 1000 == 0 and not deadline.seconds_left():
                return False
            product = self._products[self._covered]
            for member, sequence in enumerate(product):
                if sequence == EMPTY:
                    continue
                infoset = self._infoset[sequence]
                factors = [parent[infoset], *range(first[infoset], first[infoset + 1])]
                row = [
                    self._column((*product[:member], f, *product[member + 1 :])) for f in factors
                ]
                if sequence == first[infoset]:
                    self._entries += row
                    self._signs += [-1.0] + [1.0] * (len(row) - 1)
                    self._ends.append(len(self._entries))
            self._covered += 1
        return True

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        shape = len(self._ends) - 1, len(self._products)
        return sparse.csr_array((self._signs, self._entries, self._ends), shape)

    @cached_property
    def _lone(self) -> tuple[Array, Array]:
        """The products of a single sequence, and those sequences."""
        products = np.array(self._products)
        lone = np.flatnonzero(np.count_nonzero(products, axis=1) == 1)
        return lone, products[lone].max(axis=1)

    def solve(self, terminal_values: Array, seconds: float) -> Answer:
        """Maximise the terminals' values [terminals] for about `seconds`, or until the deadline."""
        started = time.monotonic()
        try:
            with deadline.limited(seconds):
                if not self._write_equations():
                    return Answer(np.inf, None)
        except TooLargeError:
            return Answer(np.inf, None)
        gains, unit = self._objective(terminal_values)
        integral, least = np.zeros(len(gains)), np.zeros(len(gains))
        integral[self._lone[0]] = least[0] = 1
        problem = {
            "c": -gains,
            "constraints": LinearConstraint(self._matrix, 0, 0),
            "integrality": integral,
            "bounds": Bounds(least, 1),
            "options": {"mip_rel_gap": 0.0},
        }
        result = highs.solve(
            "milp", problem, self._matrix.nnz, started + seconds - time.monotonic()
        )
        if result is None:
            return Answer(np.inf, None)
        bound = result.get("mip_dual_bound")
        proven = result.status in (0, 1) and bound is not None and np.isfinite(bound)
        margin = _MARGIN + np.abs(gains[np.abs(gains) < _UNSEEN]).sum()
        plan = None if result.x is None else self._plan(result.x)
        return Answer(float((margin - bound) * unit) if proven else np.inf, plan)

    def _objective(self, terminal_values: Array) -> tuple[Array, float]:
        """Return the products' gains in a unit that suits HiGHS, and that unit.

        A loss that all the gains together cannot make up for is cut down to twice that size. No
        plan is then worth less, and the best is worth the same.
        """
        gains = np.bincount(self._of_terminal, terminal_values, len(self._products))
        rng = np.random.default_rng(0)
        found = search(
            self._sequences, terminal_values, random_plans(self._sequences, 2, rng), rng
        )[0]
        ruin = 2 * (gains[gains > 0].sum() - min(found[0], 0.0))
        unit = np.abs(gains[gains >= -ruin]).sum() / _OBJECTIVE_SIZE or 1e-300
        return np.maximum(gains, -ruin) / unit, unit

    def _plan(self, solution: Array) -> Array:
        products, sequences = self._lone
        plan = np.zeros((1, self._sequences.first[-1]), np.uint8)
        plan[0, sequences] = solution[products] > 0.5
        return complete_plans(self._sequences, plan)[0]
