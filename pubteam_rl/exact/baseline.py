"""The TMECor value of a game, by the quickest method that its size allows."""

import time
from typing import NamedTuple

from pubteam_rl.algorithm import Algorithm
from pubteam_rl.errors import UserError
from pubteam_rl.exact.cfr import Cfr, CfrConfig
from pubteam_rl.exact.evaluation import Evaluator
from pubteam_rl.games import ADVERSARY

# A value is given only if it is proven this close, in units of the payoff range.
PRECISION = 1e-6
LP_EDGES = 150_000
_SEQUENCES_FOR_COLUMNS = 1_000


class Baseline(NamedTuple):
    """Proven bounds on the TMECor value, and the value itself if they are close enough."""

    lower: float
    upper: float
    value: float | None

    @classmethod
    def between(cls, lower: float, upper: float, evaluator: Evaluator) -> "Baseline":
        """Return the baseline that two proven bounds give."""
        low, high = evaluator.game.payoff_range
        close = upper - lower <= 2 * PRECISION * max(high - low, abs(high) * 1e-6)
        return cls(lower, upper, (lower + upper) / 2 if close else None)


def suits_lp(evaluator: Evaluator) -> bool:
    """Return whether the LP takes no more than seconds."""
    return evaluator.is_exact and sum(len(d.graph.target) for d in evaluator.dags) <= LP_EDGES


def compute_baseline(evaluator: Evaluator, seconds: float) -> Baseline | None:
    """Solve the game for about `seconds` at most. Return None if no method suits it."""
    deadline = time.monotonic() + seconds
    try:
        solver = _solver(evaluator, seconds)
        if solver is None:
            return None
        iteration = 0
        while not solver.finished and time.monotonic() < deadline:
            solver.advance()
            iteration += 1
            if iteration % 100 == 0 and _score(evaluator, solver, 0).value is not None:
                break
    except UserError:  # the LP ran out of time
        return None
    return _score(evaluator, solver, seconds / 4)


def _score(evaluator: Evaluator, solver: Algorithm, seconds: float) -> Baseline:
    scores = evaluator.evaluate(solver.strategy(), seconds)
    return Baseline.between(scores.lower_bound, scores.upper_bound, evaluator)


def _solver(evaluator: Evaluator, seconds: float) -> Algorithm | None:
    # These import scipy, which a cached baseline never needs.
    from pubteam_rl.exact.column_generation import ColumnGeneration, ColumnGenerationConfig
    from pubteam_rl.exact.lp import LinearProgram

    if suits_lp(evaluator):
        return LinearProgram(evaluator, seconds)
    short = evaluator.sides[0].sequences.first[-1] <= _SEQUENCES_FOR_COLUMNS
    if short and len(evaluator.game.sides[ADVERSARY]) == 1:
        config = ColumnGenerationConfig("", None, 16, 8, 400, 0.7, seconds / 2, PRECISION / 10)
        return ColumnGeneration(evaluator, config, seed=0)
    return Cfr(evaluator, CfrConfig("", "dcfr_plus")) if evaluator.is_exact else None
