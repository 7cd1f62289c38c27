"""The kinds of game, each with its way to score and to play a strategy.

`kind_of` is where training, evaluation and bots ask what kind of game they have.
"""

from abc import ABC, abstractmethod
from typing import Any

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.core.errors import require
from pubteam_rl.core.registry import Variant, View
from pubteam_rl.evaluation.evaluator import Evaluator, frozen_sides
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.games.game import require_game
from pubteam_rl.policies.bots import Team
from pubteam_rl.policies.listed_team import ListedTeam
from pubteam_rl.policies.mixtures import UNIFORM, as_mixtures, owned, require_mixtures
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.simulated_team import SimulatedTeam
from pubteam_rl.training.config import RunConfig
from pubteam_rl.training.scorer import ListedScorer, Scorer, as_listed


class Kind(ABC):
    """What can be done with one game.

    Attributes:
        views: what it offers an algorithm, the most useful first.
        description: how messages say so.
        proves: whether its figures are bounds, and not estimates.
    """

    views: tuple[View, ...] = ("simulator",)
    description = "simulated here"
    proves = True

    def __init__(self, game: Any) -> None:
        self.game = game

    @abstractmethod
    def uniform(self) -> Any:
        """Return the strategy that plays every legal action equally often."""

    @abstractmethod
    def strategy(self, policies: Any) -> Any:
        """Return any pair of policies in the form that is scored and played."""

    @abstractmethod
    def teams(self, strategy: Any) -> list[Team]:
        """Return the team's bots, then the adversary's."""

    @abstractmethod
    def scorer(self, config: RunConfig, context: Context, variant: Variant | None = None) -> Scorer:
        """Return what scores and stores the strategies of a variant, or anyone else's."""


class _Listed(Kind):
    """Scores are exact, or proven bounds. A seat's policy is first written out as plans."""

    def __init__(self, game: Any) -> None:
        super().__init__(game)
        if game.mode != "simulated":
            self.views = "tree", "simulator"

    def uniform(self) -> Any:
        return tuple(map(PlanMixture.uniform, both_sides(self.game)))

    def strategy(self, policies: Any) -> Any:
        return as_listed(self.game, policies)

    def teams(self, strategy: Any) -> list[Team]:
        return [ListedTeam(*pair) for pair in frozen_sides(self.game, self.strategy(strategy))]

    def scorer(self, config: RunConfig, context: Context, variant: Variant | None = None) -> Scorer:
        evaluator = Evaluator(self.game, config.evaluation.max_dag_edges, context.threads)
        if config.evaluation.response_seconds and variant and variant.needs == "simulator":
            from pubteam_rl.training.simulated_scorer import RespondedScorer  # it loads torch

            return RespondedScorer(evaluator, config, context)
        return ListedScorer(evaluator, config)


class _Simulated(Kind):
    """Scores are estimates from sampled episodes."""

    proves = False

    def __init__(self, game: Any) -> None:
        super().__init__(game)
        if game.compiles and game.engine == "compiled":
            self.views = "cards", "simulator"

    def uniform(self) -> Any:
        return UNIFORM, UNIFORM

    def strategy(self, policies: Any) -> Any:
        sides = as_mixtures(policies) or policies
        require_mixtures(self.game, sides)
        return owned(self.game, sides)

    def teams(self, strategy: Any) -> list[Team]:
        sides = self.strategy(strategy)
        return [SimulatedTeam(self.game, sides, index) for index in (TEAM, ADVERSARY)]

    def scorer(self, config: RunConfig, context: Context, variant: Variant | None = None) -> Scorer:
        from pubteam_rl.training.simulated_scorer import SimulatedScorer  # it loads torch

        require(
            config.train.target is None,
            "train.target is an exploitability, which a simulated game does not give: "
            "use train.seconds or train.iterations",
        )
        return SimulatedScorer(self.game, config.evaluation, context)


_KINDS = {"listed": _Listed, "simulated": _Simulated}


def kind_of(game: Any) -> Kind:
    """Return what can be done with a game. Refuses anything else."""
    require_game(game)
    return _KINDS[game.kind](game)
