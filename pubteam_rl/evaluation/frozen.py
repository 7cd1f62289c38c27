"""A user's strategy in the form that is scored and stored."""

from pubteam_rl.beliefs.side import Side
from pubteam_rl.errors import require
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games import Game
from pubteam_rl.games.game import require_game
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.policies.table import StepTable


def frozen_sides(game: Game, strategy: Strategy) -> list[tuple[Side, PlanMixture | StepTable]]:
    """Return the team's view and policy, then the adversary's. Refuses another game's."""
    require_game(game)
    evaluator = Evaluator(game)  # this refuses a simulated game
    require_strategy(strategy)
    return [(side, evaluator.freeze(side.index, strategy[side.index])) for side in evaluator.sides]


def require_strategy(strategy: object) -> None:
    """Refuse what is not a pair of policies."""
    require(
        isinstance(strategy, tuple | list) and len(strategy) == 2 and all(map(callable, strategy)),
        "a strategy is a pair of policies, the team's and the adversary's, such as run.strategy",
    )
