"""Games, all in the form of a public tree."""

from pubteam_rl.games.game import ADVERSARY, TEAM, Game
from pubteam_rl.games.registry import load_game

__all__ = ["ADVERSARY", "TEAM", "Game", "load_game"]
