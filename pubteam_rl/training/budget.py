"""A run's clock, and the limits at which it stops."""

import time
from collections import deque
from typing import Literal

from pubteam_rl.training.config import TrainConfig

Reason = Literal["solved", "precision", "target", "iterations", "seconds", "signal"]
_TIME_SHARE = 0.999  # of train.seconds; the rest is for an iteration that is slower than the last


class Budget:
    """Counts iterations and seconds since the run's first start. Only the loop is timed."""

    def __init__(self, limits: TrainConfig) -> None:
        self._limits, self.iterations = limits, 0
        self._earlier = 0.0
        self._started: float | None = None
        self._latest: deque[float] = deque([0.0], maxlen=5)

    @property
    def seconds(self) -> float:
        """The loop's wall time."""
        return self._earlier + (0.0 if self._started is None else time.monotonic() - self._started)

    def restore(self, iterations: int, seconds: float) -> None:
        """Go on from a checkpoint's counts."""
        self.iterations, self._earlier = iterations, seconds

    def start(self) -> None:
        """Let the clock run."""
        self._started = time.monotonic()

    def stop(self) -> None:
        """Hold the clock."""
        self._earlier, self._started = self.seconds, None

    def count(self, seconds: float) -> None:
        """Count an iteration, after which the next may take about `seconds`."""
        self.iterations += 1
        self._latest.append(seconds)

    def seconds_left(self, reserved: float) -> float:
        """Return the time for iterations, if scoring and saving take `reserved`."""
        return _TIME_SHARE * self._limits.limit - reserved - self.seconds

    def reached(self, gap: float | None, close_enough: float, reserved: float) -> Reason | None:
        """Return the limit that ends the run, given its exploitability and the auto target."""
        limits = self._limits
        target = close_enough if limits.target == "auto" else limits.target
        if target is not None and gap is not None and gap <= target:
            return "target"
        if limits.iterations is not None and self.iterations >= limits.iterations:
            return "iterations"
        if self.iterations and self.seconds_left(reserved) <= 2 * max(self._latest):
            return "seconds"
        return None
