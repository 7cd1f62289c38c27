"""Learn optimal team play in adversarial team games. docs/python.md describes these names."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pubteam_rl.compiled_cache import drop_stale

if TYPE_CHECKING:
    from pubteam_rl.algorithm import Algorithm as Algorithm
    from pubteam_rl.app.api import evaluate as evaluate
    from pubteam_rl.app.api import train as train
    from pubteam_rl.app.imports import load_export as load_export
    from pubteam_rl.app.strategies import load_run as load_run
    from pubteam_rl.env.folded import FoldedEnv as FoldedEnv
    from pubteam_rl.env.policy import Strategy as Strategy
    from pubteam_rl.errors import UserError as UserError
    from pubteam_rl.games import Game as Game
    from pubteam_rl.games import load_game as load_game
    from pubteam_rl.games.visibility import Chance as Chance
    from pubteam_rl.games.visibility import End as End
    from pubteam_rl.games.visibility import Move as Move
    from pubteam_rl.games.visibility import VisibilityGame as VisibilityGame
    from pubteam_rl.learners.heads import PrescriptionHead as PrescriptionHead

# Each name is imported on first use, so that only what needs torch loads it.
_HOMES = {
    "Algorithm": "algorithm",
    "Chance": "games.visibility",
    "End": "games.visibility",
    "FoldedEnv": "env.folded",
    "Game": "games",
    "Move": "games.visibility",
    "PrescriptionHead": "learners.heads",
    "Strategy": "env.policy",
    "UserError": "errors",
    "VisibilityGame": "games.visibility",
    "evaluate": "app.api",
    "load_export": "app.imports",
    "load_game": "games",
    "load_run": "app.strategies",
    "train": "app.api",
}
__all__ = list(_HOMES)

drop_stale(Path(__file__).parent)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
