"""The kinds of game, each with its way to score and to play a strategy.

`kind_of` is where training, evaluation and bots ask what kind of game they have.
"""

from abc import ABC, abstractmethod
from typing import Any

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.baseline import suited_solver
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.registry import Variant, View
from pubteam_rl.evaluation.evaluator import Evaluator, frozen_sides
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.games.game import describe, require_game
from pubteam_rl.policies.bots import Team
from pubteam_rl.policies.holdem import uniform_strategy
from pubteam_rl.policies.holdem_team import HoldemTeam
from pubteam_rl.policies.listed_team import ListedTeam
from pubteam_rl.policies.mixtures import UNIFORM, as_mixtures, owned, require_mixtures
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.simulated_team import SimulatedTeam
from pubteam_rl.search.policy import ResolvedPolicy
from pubteam_rl.training.config import RunConfig
from pubteam_rl.training.holdem_scorer import HoldemScorer, as_holdem
from pubteam_rl.training.scorer import ListedScorer, Scorer, as_listed


class Kind(ABC):
    """What can be done with one game.

    Attributes:
        views: what it offers an algorithm, the most useful first.
        description: how messages say so.
        proves: whether an exploitability is proven, and not estimated.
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

    def searching(self, strategy: Any, iterations: int, seed: int) -> Any:
        """Return a strategy whose team re-solves as it plays."""
        raise UserError(
            f"{describe(self.game.settings)} has no search, which is for game=rhode_island and "
            "game=flop_holdem: leave it out"
        )

    def solver(self, max_dag_edges: int) -> str:
        """Name the algorithm that `algo=solver` stands for."""
        return suited_solver(self.game, max_dag_edges)

    def exported(self, strategy: Any) -> list[Any]:
        """Return each side's policy in the form that an export lists."""
        return [policy for _, policy in frozen_sides(self.game, self.strategy(strategy))]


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


class _Holdem(Kind):
    """Poker with a real deck. Scores are exact, but only a lone member has a proven response."""

    views = ("ranges",)
    description = "poker with a real deck"

    def __init__(self, game: Any) -> None:
        super().__init__(game)
        require(game.mode == "auto", f"{game.name} has no game.mode={game.mode}: leave it out")
        self.proves = game.players == 2

    def uniform(self) -> Any:
        return uniform_strategy(self.game)

    def strategy(self, policies: Any) -> Any:
        return as_holdem(self.game, policies)

    def teams(self, strategy: Any) -> list[Team]:
        return [HoldemTeam(policy) for policy in self.strategy(strategy)]

    def scorer(self, config: RunConfig, context: Context, variant: Variant | None = None) -> Scorer:
        return HoldemScorer(self.game, config, context.threads)

    def searching(self, strategy: Any, iterations: int, seed: int) -> Any:
        team, adversary = self.strategy(strategy)
        return ResolvedPolicy(team, adversary, iterations, seed), adversary

    def solver(self, max_dag_edges: int) -> str:
        return "signal_cfr"

    def exported(self, strategy: Any) -> list[Any]:
        raise UserError(
            f"{describe(self.game.settings)} has too many information sets for an export: share "
            "the run's folder, which load_team, evaluate.py, show, view and play all open"
        )


_KINDS: dict[str, type[Kind]] = {"listed": _Listed, "simulated": _Simulated, "holdem": _Holdem}


def kind_of(game: Any) -> Kind:
    """Return what can be done with a game. Refuses anything else."""
    require_game(game)
    return _KINDS[game.kind](game)
