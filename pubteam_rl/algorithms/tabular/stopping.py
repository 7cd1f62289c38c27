"""What the solvers that can finish have in common."""

import logging
from functools import lru_cache

import numpy as np

from pubteam_rl.beliefs.payoff_scale import proves_value
from pubteam_rl.beliefs.sequences import Sequences, normalise_plans
from pubteam_rl.core.algorithm import Algorithm, State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.stateful import Field, Fields, Stateful, require_sound, stored_array
from pubteam_rl.evaluation.evaluator import Evaluator

log = logging.getLogger(__name__)


class FiniteSolver(Stateful, Algorithm):
    """A solver that ends when it can do no more. A subclass sets the evaluator."""

    keeps_deadline = True
    _evaluator: Evaluator

    def fields(self) -> Fields:
        return {"finished": Field("finished"), "stalled": Field("stalled")}

    def load_state_dict(self, state: State) -> None:
        """Restore the fields. What they leave out of the strategy must be back already."""
        super().load_state_dict({"stalled": False} | state)
        if self.finished and "stalled" not in state:  # formats 1 and 2 claim it without a proof
            self.finished = proves_value(self._evaluator.game, *self._bounds())

    def _finish(self) -> None:
        """End the run. It counts as solved only if the strategy's bounds prove the value."""
        bounds = self._bounds()
        self.finished, self.stalled = True, not proves_value(self._evaluator.game, *bounds)
        if self.stalled:
            warn_of_precision(*bounds)

    def _bounds(self) -> tuple[float, float]:
        scores = self._evaluator.evaluate(self.strategy())
        return scores.lower_bound, scores.upper_bound


@lru_cache(maxsize=1)  # a solver and its run may both find the same bounds
def warn_of_precision(lower: float, upper: float) -> None:
    """Say why the bounds are not called the TMECor."""
    log.warning(
        "Precision ran out: the payoffs span too many digits to prove more than that the value "
        "lies between %r and %r",
        lower,
        upper,
    )


def stored_plans(state: State, sequences: Sequences) -> Array:
    """Return a checkpoint's plans [K, Q], if there is one or more and all are pure."""
    plans = np.ceil(stored_array(state, "plans", np.float64, (None, int(sequences.first[-1])), 0))
    with np.errstate(invalid="ignore"):
        pure = len(plans) and np.array_equal(normalise_plans(sequences, plans), plans)
    require_sound(pure, "plans")
    return plans.astype(np.uint8)
