"""The TMECor value of a game, by the quickest method that its size allows."""

import math
import time
from typing import NamedTuple

from pubteam_rl.algorithm import Algorithm
from pubteam_rl.errors import UserError
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games import ADVERSARY
from pubteam_rl.solvers.cfr import Cfr, CfrConfig

# A value is given only if it is proven this close, in units of the payoff range.
PRECISION = 1e-6
_LP_EDGES = 150_000
_QUICK_EDGES = 1_000_000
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


def is_quick(evaluator: Evaluator) -> bool:
    """Return whether the baseline takes only seconds."""
    return _edges(evaluator) <= _QUICK_EDGES


def _edges(evaluator: Evaluator) -> float:
    return sum(len(dag.graph.target) for dag in evaluator.dags) if evaluator.is_exact else math.inf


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
    from pubteam_rl.solvers.column_generation import ColumnGeneration, ColumnGenerationConfig
    from pubteam_rl.solvers.lp import LinearProgram

    if _edges(evaluator) <= _LP_EDGES:
        return LinearProgram(evaluator, seconds)
    short = evaluator.sides[0].sequences.first[-1] <= _SEQUENCES_FOR_COLUMNS
    if short and len(evaluator.game.sides[ADVERSARY]) == 1:
        config = ColumnGenerationConfig(
            name="baseline",
            warm_start=None,
            restarts=16,
            new_plans=8,
            pool=400,
            smoothing=0.7,
            oracle_seconds=seconds / 2,
            tolerance=PRECISION / 10,
        )
        return ColumnGeneration(evaluator, config, seed=0)
    return Cfr(evaluator, CfrConfig("baseline", "dcfr_plus")) if evaluator.is_exact else None
