"""How a solver ends when it can do no more."""

import logging
from functools import lru_cache

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.beliefs.stakes import proves_value
from pubteam_rl.evaluation.evaluator import Evaluator

log = logging.getLogger(__name__)


def finish(solver: Algorithm, evaluator: Evaluator) -> None:
    """End a solver. It counts as solved only if its strategy's bounds prove the value."""
    scores = evaluator.evaluate(solver.strategy())
    solver.finished = True
    solver.stalled = not proves_value(evaluator.game, scores.lower_bound, scores.upper_bound)
    if solver.stalled:
        warn_of_precision(scores.lower_bound, scores.upper_bound)


@lru_cache(maxsize=1)  # a solver and its run may both find the same bounds
def warn_of_precision(lower: float, upper: float) -> None:
    """Say why the bounds are not called the TMECor."""
    log.warning(
        "Precision ran out: the payoffs span too many digits to prove more than that the value "
        "lies between %r and %r",
        lower,
        upper,
    )


def restore_ending(solver: Algorithm, evaluator: Evaluator, state: State) -> None:
    """Restore `finished` and `stalled`, once the strategy is back."""
    solver.finished, solver.stalled = state["finished"] is True, state.get("stalled") is True
    if solver.finished and "stalled" not in state:  # formats 1 and 2 claim it without a proof
        scores = evaluator.evaluate(solver.strategy())
        solver.finished = proves_value(evaluator.game, scores.lower_bound, scores.upper_bound)
