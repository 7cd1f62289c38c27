"""OpenSpiel's team games that people play. All are too large to list."""

from collections.abc import Sequence
from typing import Any, Literal

from pubteam_rl.core.schema import Settings
from pubteam_rl.games.formats.openspiel import load_spiel_game
from pubteam_rl.games.game import Game
from pubteam_rl.games.simulated import SimulatedGame

_DEALING_MOVES = 52  # in Dou Dizhu: which card is shown, and 51 cards
_PASS, _HIGHEST_BID = 0, 3


def euchre(adversary: int | Sequence[int] = (1, 3)) -> Game:
    """Return one hand of Euchre."""
    return _partnership("euchre", "euchre", adversary)


def tiny_bridge(adversary: int | Sequence[int] = (1, 3)) -> Game:
    """Return the auction of Bridge with eight cards."""
    return _partnership("tiny_bridge", "tiny_bridge_4p", adversary)


def spades(adversary: int | Sequence[int] = (1, 3)) -> Game:
    """Return one hand of Spades."""
    return _partnership("spades", "spades", adversary)


def dominoes(adversary: int | Sequence[int] = (1, 3)) -> Game:
    """Return one hand of block dominoes."""
    return _partnership("dominoes", "python_team_dominoes", adversary)


def dou_dizhu(adversary: Literal["landlord"] = "landlord") -> Game:
    """Return one hand of Dou Dizhu, with the peasants as the team."""
    return _DouDizhu(load_spiel_game("dou_dizhu")[0], 0, {"name": "dou_dizhu"})


def _partnership(name: str, spec: str, adversary: int | Sequence[int]) -> Game:
    return SimulatedGame(load_spiel_game(spec)[0], adversary, {"name": name})


class _DouDizhu(SimulatedGame):
    """The auction settles the sides, so `sides` counts the seats from the landlord's."""

    @property
    def settings(self) -> Settings:
        return super().settings | {"adversary": "landlord"}

    def adversary_at(self, state: Any) -> Sequence[int] | None:
        if state.move_number() <= _DEALING_MOVES:
            return None
        landlord, passes = None, 0
        for move in state.full_history()[_DEALING_MOVES:]:
            landlord, passes = (landlord, passes + 1) if move.action == _PASS else (move.player, 0)
            if landlord is not None and (move.action == _HIGHEST_BID or passes == 2):
                return (landlord,)
        return None
