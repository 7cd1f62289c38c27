"""What a run needs from whatever scores its kind of game, and the figures of a listed one."""

import logging
from abc import ABC, abstractmethod
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pubteam_rl.algorithms.tabular.baseline import Baseline, is_quick
from pubteam_rl.beliefs.payoff_scale import solved_exploitability
from pubteam_rl.evaluation.evaluator import Evaluation, Evaluator
from pubteam_rl.storage.run_folder import Row
from pubteam_rl.storage.strategy_file import Work, read_strategy_file, save_strategy
from pubteam_rl.training.baselines import find_baseline
from pubteam_rl.training.config import RunConfig

# Their own runs are the way to a baseline that is not quickly had.
EXACT_SOLVERS = ("cfr", "lp", "column_generation", "joint_search", "signal_cfr")
log = logging.getLogger(__name__)


class Scorer(ABC):
    """Scores and stores the strategies of one game. Algorithms that learn never see it."""

    @abstractmethod
    def prepare(self) -> None:
        """Do the set-up that is no part of training."""

    @abstractmethod
    def score(self, strategy: Any, closing: bool) -> Row:
        """Return a strategy's figures. The `closing` ones are off the clock, and may take long."""

    @property
    @abstractmethod
    def is_exact(self) -> bool:
        """Whether a closing score would only repeat an ordinary one."""

    @abstractmethod
    def save(self, path: Path, strategy: Any, work: Work) -> None:
        """Store a strategy in the form that is scored."""

    def snapshot(self, strategy: Any) -> Any:
        """Return a strategy that has an exploitability, in a form that training leaves alone."""
        raise NotImplementedError

    def rescore(self, path: Path) -> tuple[Any, Row]:
        """Return a stored strategy that has an exploitability, with its closing figures."""
        raise NotImplementedError

    def revision(self, closing: Row) -> Row:
        """Return figures that the closing ones settle for the whole run."""
        return {}

    def close_enough(self, row: Row) -> float:
        """Return the exploitability at which a game with these figures counts as solved."""
        return 0.0


class ListedScorer(Scorer):
    """Gives exact figures or proven bounds, beside the TMECor baseline."""

    def __init__(self, evaluator: Evaluator, config: RunConfig) -> None:
        self._evaluator, self._config = evaluator, config
        self._solves = config.algo["name"] in EXACT_SOLVERS
        self._baseline: Baseline | None = None

    def prepare(self) -> None:
        if not self.is_exact:
            log.info("The belief DAG is too large to build, so evaluation gives proven bounds")
        own = self._config.algo["name"] == "lp" or (self._solves and not is_quick(self._evaluator))
        self._baseline = find_baseline(self._evaluator, 0 if own else self._config.baseline.seconds)

    def score(self, strategy: Any, closing: bool) -> Row:
        seconds = self._config.evaluation.proof_seconds
        scores = self._evaluator.evaluate(strategy, seconds, quick=not closing)
        return listed_figures(scores, self._baseline)

    @property
    def is_exact(self) -> bool:
        return self._evaluator.is_exact

    def save(self, path: Path, strategy: Any, work: Work) -> None:
        save_strategy(path, self._evaluator, strategy, work)

    def snapshot(self, strategy: Any) -> Any:
        return tuple(self._evaluator.snapshot(*pair) for pair in enumerate(strategy))

    def rescore(self, path: Path) -> tuple[Any, Row]:
        _, strategy, (iterations, seconds) = read_strategy_file(path, self._evaluator.game)
        scores = self._evaluator.evaluate(strategy, self._config.evaluation.proof_seconds)
        work = {"iterations": iterations, "seconds": seconds}
        return strategy, work | listed_figures(scores, self._baseline)

    def revision(self, closing: Row) -> Row:
        if not self._solves:
            return {}
        proven = closing["lower_bound"], closing["upper_bound"]
        return _tmecor(find_baseline(self._evaluator, 0, proven))

    def close_enough(self, row: Row) -> float:
        middle = (row["lower_bound"] + row["upper_bound"]) / 2
        return solved_exploitability(self._evaluator.game, middle)


def listed_figures(scores: Evaluation, baseline: Baseline | None) -> Row:
    """Return an evaluation as a line of metrics.jsonl has it."""
    return asdict(scores) | {"exploitability": scores.exploitability} | _tmecor(baseline)


def _tmecor(baseline: Baseline | None) -> Row:
    lower, upper, value = baseline or (None, None, None)
    return {"tmecor_value": value, "tmecor_lower": lower, "tmecor_upper": upper}
