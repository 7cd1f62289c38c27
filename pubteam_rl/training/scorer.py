"""What a run needs from whatever scores its kind of game, and the figures of a listed one."""

import logging
from abc import ABC, abstractmethod
from dataclasses import asdict
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from pubteam_rl.algorithms.tabular.baseline import Baseline, is_quick
from pubteam_rl.beliefs.payoff_scale import solved_exploitability
from pubteam_rl.core.registry import variants_of
from pubteam_rl.evaluation.evaluator import Evaluation, Evaluator
from pubteam_rl.games import Game
from pubteam_rl.policies.mixtures import as_mixtures
from pubteam_rl.policies.policy import Strategy, require_strategy
from pubteam_rl.policies.seat_plans import list_plans
from pubteam_rl.storage.run_folder import Row
from pubteam_rl.storage.strategy_file import Work, read_strategy_file, save_strategy
from pubteam_rl.training.baselines import find_baseline
from pubteam_rl.training.config import RunConfig

log = logging.getLogger(__name__)


class Scorer(ABC):
    """Scores and stores the strategies of one game. Algorithms that learn never see it.

    Attributes:
        cost: about how many iterations an interim score takes as long as, where that is known.
    """

    cost = 0.0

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

    def evaluation(self, strategy: Any) -> Any:
        """Return the closing figures, as attributes."""
        return SimpleNamespace(**self.score(strategy, True))

    def warm_up(self, strategy: Any, exact: bool) -> None:  # noqa: B027 (most need none)
        """Compile what a larger game's scores will need, on belief DAGs if they are `exact`."""

    def snapshot(self, strategy: Any) -> Any:
        """Return a strategy that has a proven bound, in a form that training leaves alone."""
        raise NotImplementedError

    def rescore(self, path: Path) -> tuple[Any, Row]:
        """Return a stored strategy that has a proven bound, with its closing figures."""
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
        self.evaluator, self._config = evaluator, config
        self._solver = next((v for v in variants_of(config.algo["name"]) if v.exact), None)
        self._baseline: Baseline | None = None

    def prepare(self) -> None:
        if not self.is_exact:
            log.info("The belief DAG is too large to build, so evaluation gives proven bounds")
        # An exact solver's own run is the way to a baseline that is not quickly had.
        own = self._solver and (self._solver.one_step or not is_quick(self.evaluator))
        self._baseline = find_baseline(self.evaluator, 0 if own else self._config.baseline.seconds)

    def score(self, strategy: Any, closing: bool) -> Row:
        return listed_figures(self.evaluation(strategy, not closing), self._baseline)

    def evaluation(self, strategy: Any, quick: bool = False) -> Evaluation:
        seconds = self._config.evaluation.proof_seconds
        return self.evaluator.evaluate(as_listed(self.evaluator.game, strategy), seconds, quick)

    def warm_up(self, strategy: Any, exact: bool) -> None:
        evaluator = self.evaluator if exact else Evaluator(self.evaluator.game, 0)
        evaluator.evaluate(as_listed(evaluator.game, strategy), 1.0, quick=True)

    @property
    def is_exact(self) -> bool:
        return self.evaluator.is_exact

    def save(self, path: Path, strategy: Any, work: Work) -> None:
        game, seats = self.evaluator.game, as_mixtures(strategy)
        save_strategy(path, self.evaluator, as_listed(game, strategy), work, seats)

    def snapshot(self, strategy: Any) -> Any:
        policies = enumerate(as_listed(self.evaluator.game, strategy))
        return tuple(self.evaluator.snapshot(*pair) for pair in policies)

    def rescore(self, path: Path) -> tuple[Any, Row]:
        _, strategy, (iterations, seconds) = read_strategy_file(path, self.evaluator.game)
        scores = self.evaluation(strategy)
        work = {"iterations": iterations, "seconds": seconds}
        return strategy, work | listed_figures(scores, self._baseline)

    def revision(self, closing: Row) -> Row:
        if self._solver is None:
            return {}
        proven = closing["lower_bound"], closing["upper_bound"]
        return _tmecor(find_baseline(self.evaluator, 0, proven))

    def close_enough(self, row: Row) -> float:
        middle = (row["lower_bound"] + row["upper_bound"]) / 2
        return solved_exploitability(self.evaluator.game, middle)


def as_listed(game: Game, strategy: Any) -> Strategy:
    """Return a listed game's strategy, with any policies of single seats written out as plans."""
    if (sides := as_mixtures(strategy)) is not None:
        return list_plans(game, sides)
    require_strategy(strategy)
    return strategy


def listed_figures(scores: Evaluation, baseline: Baseline | None) -> Row:
    """Return an evaluation as a line of metrics.jsonl has it."""
    return asdict(scores) | {"exploitability": scores.exploitability} | _tmecor(baseline)


def _tmecor(baseline: Baseline | None) -> Row:
    lower, upper, value = baseline or (None, None, None)
    return {"tmecor_value": value, "tmecor_lower": lower, "tmecor_upper": upper}
