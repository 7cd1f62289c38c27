"""Decide whether a game is listed or simulated."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from pubteam_rl.core.errors import TooLargeError, UserError, require
from pubteam_rl.core.schema import Settings
from pubteam_rl.games.game import Game
from pubteam_rl.games.simulated import SimulatedGame

MODES = ("auto", "listed", "simulated")


def in_mode(mode: Any, listed: Callable[[], Game], simulated: Callable[[], Game] | None) -> Game:
    """Return the listed game if there is one, or else the simulated one if `mode` allows it.

    A listed game keeps `mode`: if that is `simulated`, its learners get only dealt hands.
    """
    known = isinstance(mode, str) and mode in MODES
    require(known, f"game.mode must be one of {', '.join(MODES)}, not {mode!r:.80}")
    try:
        game = listed()
    except TooLargeError as unlisted:
        if mode == "listed" or simulated is None:
            raise
        try:
            return simulated()
        except UserError as error:
            raise TooLargeError(f"{error}. Nor can it be listed: {unlisted}") from None
    if not isinstance(game, SimulatedGame):
        game.mode = mode
    elif mode == "listed":
        name = game.settings["name"]
        raise TooLargeError(f"{name} is too large to list: use game.mode=auto, which simulates it")
    return game


def simulate_spiel(
    spiel: Any, adversary: int | Sequence[int], settings: Settings, most_seconds: float = math.inf
) -> Game:
    """Return a `pyspiel.Game` as a simulated game, with OpenSpiel's complaints in one line."""
    from pubteam_rl.games.formats.openspiel import explained

    with explained(str(spiel)):
        return SimulatedGame(spiel, adversary, settings, most_seconds)


def simulate_rules(
    players: int, step: Any, adversary: int | Sequence[int], settings: Settings
) -> Game:
    """Return a game that is written with visibility as a simulated game."""
    from pubteam_rl.games.openspiel.visibility import VisibilitySpielGame

    return SimulatedGame(VisibilitySpielGame(players, step), adversary, settings)


def recorded_settings(game: Game) -> Settings:
    """Return the settings that give this game again, in its mode."""
    return game.settings | ({} if game.mode == "auto" else {"mode": game.mode})
