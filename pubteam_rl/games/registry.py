"""Find a game by its name."""

import inspect
from importlib import import_module
from typing import Any

from pubteam_rl.errors import require
from pubteam_rl.games.game import Game
from pubteam_rl.schema import convert

# Each module has a function of the game's name. It is imported only when that game is asked for.
GAME_MODULES = {
    "kuhn": "pubteam_rl.games.poker",
    "leduc": "pubteam_rl.games.poker",
}


def load_game(name: str, **settings: Any) -> Game:
    """Return a game, such as `load_game("leduc", ranks=2, adversary=1)`.

    The settings are the keys of `conf/game/NAME.yaml`, with the same defaults.
    """
    require(name in GAME_MODULES, f"unknown game {name!r}: choose from {', '.join(GAME_MODULES)}")
    make = getattr(import_module(GAME_MODULES[name]), name)
    known = inspect.signature(make).parameters
    for key in settings:
        require(key in known, f"game {name} has no setting {key!r}: it has {', '.join(known)}")
    game: Game = make(
        **{key: convert(known[key].annotation, v, f"game.{key}") for key, v in settings.items()}
    )
    return game
