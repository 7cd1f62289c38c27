"""The game that a stored file names."""

from typing import Any

from pubteam_rl.core.errors import require
from pubteam_rl.core.plugins import require_trust
from pubteam_rl.games import Game
from pubteam_rl.games.custom import game_from_settings


def stored_game(settings: Any, trust: bool, source: object) -> Game:
    """Return the game of some stored settings. Code that they name runs only on `trust`."""
    require(isinstance(settings, dict) and "name" in settings, '"game" must give a "name"')
    require_trust(settings, trust, source)
    return game_from_settings(settings)
