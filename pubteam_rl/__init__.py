"""Learn optimal team play in adversarial team games. docs/python.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pubteam_rl.algorithm import Algorithm
    from pubteam_rl.app.api import evaluate, train
    from pubteam_rl.app.strategies import load_run
    from pubteam_rl.env.folded import FoldedEnv
    from pubteam_rl.errors import UserError
    from pubteam_rl.games import load_game
    from pubteam_rl.learners.heads import PrescriptionHead

__all__ = [
    "Algorithm",
    "FoldedEnv",
    "PrescriptionHead",
    "UserError",
    "evaluate",
    "load_game",
    "load_run",
    "train",
]

# Each name is imported on first use, so that only what needs torch loads it.
_HOMES = {
    "Algorithm": "algorithm",
    "FoldedEnv": "env.folded",
    "PrescriptionHead": "learners.heads",
    "UserError": "errors",
    "evaluate": "app.api",
    "load_game": "games",
    "load_run": "app.strategies",
    "train": "app.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
