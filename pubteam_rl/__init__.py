"""Learn optimal team play in adversarial team games. docs/python.md describes these names."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pubteam_rl.storage.legacy.modules import MovedModules

if TYPE_CHECKING:
    from pubteam_rl.api import evaluate as evaluate
    from pubteam_rl.api import train as train
    from pubteam_rl.core.algorithm import Algorithm as Algorithm
    from pubteam_rl.core.errors import UserError as UserError
    from pubteam_rl.envs.folded import FoldedEnv as FoldedEnv
    from pubteam_rl.envs.team_env import TeamEnv as TeamEnv
    from pubteam_rl.evaluation.matches import match as match
    from pubteam_rl.games import Game as Game
    from pubteam_rl.games import load_game as load_game
    from pubteam_rl.games.visibility import Chance as Chance
    from pubteam_rl.games.visibility import End as End
    from pubteam_rl.games.visibility import Move as Move
    from pubteam_rl.games.visibility import VisibilityGame as VisibilityGame
    from pubteam_rl.models.heads import PrescriptionHead as PrescriptionHead
    from pubteam_rl.models.torch_policy import TorchPolicy as TorchPolicy
    from pubteam_rl.policies.policy import Strategy as Strategy
    from pubteam_rl.reporting.prescription_text import show as show
    from pubteam_rl.reporting.viewer.page import view as view
    from pubteam_rl.simulators.compiled.conformance import check_game as check_game
    from pubteam_rl.simulators.compiled.contract import OVER as OVER
    from pubteam_rl.simulators.compiled.contract import UNDECIDED as UNDECIDED
    from pubteam_rl.simulators.compiled.contract import BatchedGame as BatchedGame
    from pubteam_rl.simulators.sparse import Sparse as Sparse
    from pubteam_rl.storage.plan_reader import load_export as load_export
    from pubteam_rl.storage.strategy_file import load_run as load_run
    from pubteam_rl.training.stored_networks import load_networks as load_networks
    from pubteam_rl.training.teams import export as export
    from pubteam_rl.training.teams import load_team as load_team

# Each name is imported on first use, so that only what needs torch loads it.
_HOMES = {
    "Algorithm": "core.algorithm",
    "BatchedGame": "simulators.compiled.contract",
    "Chance": "games.visibility",
    "End": "games.visibility",
    "FoldedEnv": "envs.folded",
    "Game": "games",
    "Move": "games.visibility",
    "OVER": "simulators.compiled.contract",
    "PrescriptionHead": "models.heads",
    "Sparse": "simulators.sparse",
    "Strategy": "policies.policy",
    "TeamEnv": "envs.team_env",
    "TorchPolicy": "models.torch_policy",
    "UNDECIDED": "simulators.compiled.contract",
    "UserError": "core.errors",
    "VisibilityGame": "games.visibility",
    "check_game": "simulators.compiled.conformance",
    "evaluate": "api",
    "export": "training.teams",
    "load_export": "storage.plan_reader",
    "load_game": "games",
    "load_networks": "training.stored_networks",
    "load_run": "storage.strategy_file",
    "load_team": "training.teams",
    "match": "evaluation.matches",
    "show": "reporting.prescription_text",
    "train": "api",
    "view": "reporting.viewer.page",
}
__all__ = list(_HOMES)

__version__ = "0.3.0"

sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
