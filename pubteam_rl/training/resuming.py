"""The settings with which a run goes on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pubteam_rl.core.errors import require
from pubteam_rl.core.schema import Settings
from pubteam_rl.games import Game
from pubteam_rl.games.game import describe
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.storage.run_folder import read_settings
from pubteam_rl.training.config import default_settings, lookup, merged, nested

# Changing anything else would make it another experiment.
_ADJUSTABLE = ("train", "evaluation", "baseline", "wandb", "device", "resume", "trust")
_LEFT_TO_THE_RUN = (
    ("algo.name", "solver"),
    *((key, "auto") for key in ("algo.head", "game.mode", "game.engine")),
)


def resumed_settings(folder: Path, changes: Mapping[str, Any]) -> tuple[Settings, list[str]]:
    """Return a run's own settings, with changes given by their dotted keys.

    Also returns the keys that count as given: those, and all of the run's `algo`. The settings may
    name code, so they need `require_trust` before they are used.
    """
    stored: Settings = read_settings(folder) | {"trust": False}  # no file vouches for itself
    # Settings that are newer than the run take their defaults.
    settings = merged(default_settings(stored["game"]["name"], stored["algo"]["name"]), stored)
    for key, new in changes.items():
        if key.split(".")[0] in _ADJUSTABLE:
            settings = merged(settings, nested(key, new))
        elif (key, new) not in _LEFT_TO_THE_RUN:
            old = lookup(settings, key)
            message = f"a resumed run keeps its settings: {key} is {old!r}, and cannot be {new!r}"
            require(old in (new, [new]), message)
    given = [*changes, *(f"algo.{key}" for key in stored["algo"])]
    return settings | {"resume": str(folder)}, given


def on_stored_engine(settings: Settings, game: Game) -> Game:
    """Return the game on a stored run's engine, unless the user has chosen one."""
    if isinstance(game, SimulatedGame) and not game.engine_is_chosen:
        return game.on_engine(settings["game"].get("engine", "openspiel"))
    return game


def require_resumed_game(folder: Path, settings: Settings, game: Game) -> None:
    """Refuse another game by its settings, which works for a run with no checkpoint too."""
    then, now = settings["game"], game.settings
    # A file may have moved, and code may be passed as an object. The checkpoint checks the rules.
    shared = (then.keys() & now.keys()) - {"path", "encoding"}
    shared = {"name"} if then["name"] == "custom" else shared
    require(
        all(then[key] == now[key] for key in {*shared, "adversary"}),
        f"the run in {folder} was trained on another game: {describe(then)}, not {describe(now)}",
    )
