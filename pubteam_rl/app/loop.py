"""The one run loop: advance, evaluate, record, checkpoint."""

import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from typing import Literal

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.app.config import RunConfig
from pubteam_rl.app.figures import figures
from pubteam_rl.app.progress import Progress
from pubteam_rl.app.run_folder import Row, RunFolder
from pubteam_rl.app.signals import Requests, deferred_signals
from pubteam_rl.errors import require
from pubteam_rl.exact.baseline import Baseline
from pubteam_rl.exact.evaluation import Evaluator
from pubteam_rl.learners.cluster import Cluster

Reason = Literal["solved", "target", "iterations", "seconds", "signal"]
# Once evaluations have taken this long, they are spaced out to take this share of the time.
_FREE_EVALUATION_SECONDS = 1.0
_EVALUATION_SHARE = 0.07
_TIME_SHARE = 0.999  # of train.seconds; the rest is for an iteration that is slower than the last


class Loop:
    """Runs an algorithm to the first of its limits. In a cluster, rank 0 measures and decides.

    Attributes:
        rows: the evaluations so far.
        evaluation_seconds: the part of `seconds` that they took.
    """

    def __init__(
        self,
        config: RunConfig,
        algorithm: Algorithm,
        evaluator: Evaluator,
        folder: RunFolder | None,
        cluster: Cluster,
    ) -> None:
        self._limits, self._proof_seconds = config.train, config.evaluation.proof_seconds
        self._algorithm, self._evaluator = algorithm, evaluator
        self._folder, self._cluster = folder, cluster
        self.rows: list[Row] = []
        self.iterations, self.evaluation_seconds = 0, 0.0
        self._due = 1.0
        self._earlier_seconds, self._started = 0.0, time.monotonic()
        self._saved_at: float | None = None
        self._diagnostics: Row = {}
        # What the latest iterations, evaluation and checkpoint took: the loop must not overrun.
        self._advance_times: deque[float] = deque([0.0], maxlen=5)
        self._evaluation_time = self._saving_time = 0.0

    @property
    def seconds(self) -> float:
        """The loop's wall time, since the run's first start."""
        return self._earlier_seconds + time.monotonic() - self._started

    @property
    def work(self) -> tuple[int, float]:
        """The iterations and seconds behind the current strategy."""
        return self.iterations, self.rows[-1]["seconds"] if self._is_scored() else self.seconds

    def _is_scored(self) -> bool:
        return bool(self.rows) and self.rows[-1]["iterations"] == self.iterations

    def restore(self) -> None:
        """Go back to the folder's newest checkpoint, if it has one."""
        state = self._folder.load_checkpoint() if self._folder else None
        ranks = [None] * self._cluster.size
        if state is not None:
            ranks = state["ranks"]
            require(
                len(ranks) == self._cluster.size,
                f"the run was trained by {len(ranks)} processes, and must resume with as many",
            )
            require(
                state["game"] == self._evaluator.game.fingerprint,
                "the game has changed since the run was started",
            )
            self.rows, self.iterations, self._due = state["rows"], state["iterations"], state["due"]
            self._earlier_seconds = self._saved_at = state["seconds"]
            self.evaluation_seconds = state["evaluation_seconds"]
            self._diagnostics = state["diagnostics"]
        own: State | None = self._cluster.scatter(ranks)
        if own is not None:
            self._algorithm.load_state_dict(own)

    def run(self, baseline: Baseline | None, report: Callable[[Row], None]) -> Reason:
        """Train, pass each evaluation to `report`, and return why the run stopped."""
        leads = self._cluster.rank == 0
        progress = Progress(self._limits, self.iterations, self._earlier_seconds, leads)
        self._started = time.monotonic()
        with deferred_signals() as signals, closing(progress):
            reason = self._cluster.broadcast(self._reason(signals))
            while reason is None:
                before = self.seconds
                self._diagnostics = self._algorithm.advance()
                self._advance_times.append(self.seconds - before)
                self.iterations += 1
                row = self._evaluate(baseline, 0.0) if leads and self._is_due() else None
                if row is not None:
                    report(self._record(row))
                decision = self._reason(signals), signals.save or self._save_is_due()
                reason, save = self._cluster.broadcast(decision)
                if save and reason is None:
                    signals.save = False
                    self._save()
                progress.update(self.iterations, self.seconds, row)
            self._earlier_seconds, self._started = self.seconds, time.monotonic()
            self._save(stopped_at=self._earlier_seconds)
        if leads and reason != "signal":
            self._conclude(baseline, report)
        return reason

    def _reason(self, signals: Requests) -> Reason | None:
        limits, latest = self._limits, self.rows[-1]["exploitability"] if self.rows else math.inf
        if self._algorithm.finished:
            return "solved"
        if limits.target is not None and latest <= limits.target:
            return "target"
        if limits.iterations is not None and self.iterations >= limits.iterations:
            return "iterations"
        ahead = 2 * max(self._advance_times) + self._evaluation_time + self._saving_time
        if self.iterations and self.seconds + ahead >= _TIME_SHARE * (limits.seconds or math.inf):
            return "seconds"
        return "signal" if signals.stop else None

    def _is_due(self) -> bool:
        free = self.evaluation_seconds <= _FREE_EVALUATION_SECONDS
        since = self.seconds - (self.rows[-1]["seconds"] if self.rows else 0.0)
        rested = since * _EVALUATION_SHARE >= self._evaluation_time
        return self.iterations >= self._due and (free or rested)

    def _evaluate(
        self, baseline: Baseline | None, proof_seconds: float, at: float | None = None
    ) -> Row:
        """Score the strategy on the run's clock; or, once that has stopped `at` a time, off it."""
        before = self.seconds
        scores = self._evaluator.evaluate(self._algorithm.strategy(), proof_seconds)
        if at is None:
            self._evaluation_time = self.seconds - before
            self.evaluation_seconds += self._evaluation_time
            self._due = self.iterations * self._limits.evaluation_growth
        row = figures(scores, baseline, self.iterations, self.seconds if at is None else at)
        return row | {f"train/{name}": float(value) for name, value in self._diagnostics.items()}

    def _record(self, row: Row) -> Row:
        self.rows = [old for old in self.rows if old["iterations"] < self.iterations] + [row]
        if self._folder:
            self._folder.write_metrics(self.rows)
        return row

    def _conclude(self, baseline: Baseline | None, report: Callable[[Row], None]) -> None:
        """Score the final strategy, unless that has just been done as well as it can be."""
        if not (self._is_scored() and self._evaluator.is_exact):
            row = self._evaluate(baseline, self._proof_seconds, at=self._earlier_seconds)
            report(self._record(row))

    def _save_is_due(self) -> bool:
        interval = self._limits.checkpoint_seconds
        return interval is not None and (
            self._saved_at is None or self.seconds - self._saved_at >= interval
        )

    def _save(self, stopped_at: float | None = None) -> None:
        wanted = self._folder is not None and self._limits.checkpoint_seconds is not None
        if not self._cluster.broadcast(wanted):
            return
        before = self.seconds
        ranks = self._cluster.gather(self._algorithm.state_dict())
        if self._folder and ranks[0]:
            state = {
                "game": self._evaluator.game.fingerprint,
                "ranks": ranks,
                "rows": self.rows,
                "iterations": self.iterations,
                "due": self._due,
                "seconds": before if stopped_at is None else stopped_at,
                "evaluation_seconds": self.evaluation_seconds,
                "diagnostics": self._diagnostics,
            }
            self._folder.save_checkpoint(self.iterations, state)
        self._saved_at = self.seconds
        self._saving_time = self._saved_at - before
