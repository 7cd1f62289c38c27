"""A run's evaluations: when each is due, and the rows that they leave."""

import math
from collections.abc import Mapping
from typing import Any

from pubteam_rl.core.algorithm import Algorithm, State
from pubteam_rl.core.errors import UserError
from pubteam_rl.storage.run_folder import Row
from pubteam_rl.storage.strategy_file import Work
from pubteam_rl.training.best import Best
from pubteam_rl.training.budget import Budget
from pubteam_rl.training.scorer import Scorer

# Once evaluations have taken this long, they are spaced out to take this share of the time.
_FREE_SECONDS = 1.0
_SHARE = 0.07


class History:
    """Scores an algorithm's strategy as its run goes on.

    Attributes:
        rows: the evaluations so far.
        best: the strategy that did best in them.
        seconds: the part of the run's time that they took.
        latest_seconds: what the last one took.
        close_enough: the exploitability that `train.target=auto` stands for, by the last one.
    """

    def __init__(
        self, algorithm: Algorithm, scorer: Scorer, budget: Budget, growth: float, best: Best
    ) -> None:
        self._algorithm, self._scorer, self._budget = algorithm, scorer, budget
        self.best, self._growth, self._due = best, growth, 1.0
        self.rows: list[Row] = []
        self.seconds = self.latest_seconds = self.close_enough = 0.0
        self._diagnostics: Row = {}

    @property
    def exploitability(self) -> float | None:
        """The latest that was measured."""
        return self.rows[-1].get("exploitability") if self.rows else None

    @property
    def is_final(self) -> bool:
        """Whether the current strategy has been scored as well as it can be."""
        scored = bool(self.rows) and self.rows[-1]["iterations"] == self._budget.iterations
        return scored and self._scorer.is_exact

    @property
    def work(self) -> Work:
        """The iterations and seconds that the closing row states."""
        seconds = self.rows[-1]["seconds"] if self.is_final else self._budget.seconds
        return self._budget.iterations, seconds

    def note(self, diagnostics: Mapping[str, Any] | None) -> None:
        """Keep an iteration's diagnostics for the next row."""
        try:
            self._diagnostics = {str(k): float(v) for k, v in (diagnostics or {}).items()}
        except (AttributeError, TypeError, ValueError, RuntimeError):
            name = type(self._algorithm).__name__
            raise UserError(f"{name}.advance must return a dictionary of numbers") from None

    def is_due(self) -> bool:
        """Return whether to score this iteration."""
        budget = self._budget
        since = budget.seconds - (self.rows[-1]["seconds"] if self.rows else 0.0)
        # Until a score has been timed, the scorer's own guess stands in.
        pace = budget.seconds / max(budget.iterations, 1)
        guess = 0.0 if self.latest_seconds else self._scorer.cost * pace
        if guess and budget.seconds_left(guess) < 0:
            return False
        free = self.seconds + guess <= _FREE_SECONDS
        rested = free or since * _SHARE >= self.latest_seconds + guess
        return budget.iterations >= self._due and rested

    def score(self, closing: bool = False) -> Row:
        """Score the current strategy, and add its row."""
        budget, before = self._budget, self._budget.seconds
        strategy = self._algorithm.strategy()
        figures = self._scorer.score(strategy, closing)
        row = {"iterations": budget.iterations, "seconds": budget.seconds} | figures
        self.best.offer(strategy, dict(row))
        if not closing:
            self.latest_seconds = budget.seconds - before
            self.seconds += self.latest_seconds
            self._due = budget.iterations * self._growth
        row |= {f"train/{k}": v if math.isfinite(v) else None for k, v in self._diagnostics.items()}
        self.rows = [old for old in self.rows if old["iterations"] < budget.iterations] + [row]
        self.close_enough = self._scorer.close_enough(row)
        return row

    def state_dict(self) -> State:
        """Return the rows and the schedule."""
        spent = {"due": self._due, "evaluation_seconds": self.seconds}
        return {"rows": self.rows, "diagnostics": self._diagnostics} | spent

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self.rows, self._diagnostics = state["rows"], state["diagnostics"]
        self._due, self.seconds = state["due"], state["evaluation_seconds"]
        self.close_enough = self._scorer.close_enough(self.rows[-1]) if self.rows else 0.0
