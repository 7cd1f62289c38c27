"""Liar's Dice with one die each."""

from collections.abc import Sequence
from typing import Literal

from pubteam_rl.core.errors import require
from pubteam_rl.games import limits
from pubteam_rl.games.game import Game
from pubteam_rl.games.visibility import Chance, End, History, Move, VisibilityGame


def liars_dice(
    players: int = 3,
    faces: int = 3,
    wild: bool = True,
    adversary: int | Sequence[int] = 0,
    order: Literal["count", "face"] = "count",
) -> Game:
    """Return the game in which seats in turn raise a bid such as `2x3`, or call the last a lie.

    Bids rise by their `order` first, and then by the other number.
    """
    require(players >= 2, f"game.players must be at least 2, not {players}")
    require(faces >= 1, f"game.faces must be at least 1, not {faces}")
    advice = "use fewer players or faces"
    limits.check_limit(players * faces, limits.MAX_DEPTH, "moves in one play", advice)
    histories = faces**players * 2 ** (players * faces + 1)
    limits.check_limit(histories, limits.MAX_HISTORIES, "histories", advice)
    sides = range(1, faces + 1)
    claims = {f"{n}x{face}": (n, face) for n in range(1, players + 1) for face in sides}
    ladder = sorted(claims, key=lambda bid: claims[bid][order == "face"])

    def rules(history: History) -> Move | Chance | End:
        dice, bids = history[:players], history[players:]
        if len(dice) < players:
            return Chance(sides, seen_by=[len(dice)])
        if not bids:
            return Move(0, ladder)
        if bids[-1] != "liar":
            return Move(len(bids) % players, [*ladder[ladder.index(bids[-1]) + 1 :], "liar"])
        count, face = claims[bids[-2]]
        true = sum(die == face or (wild and die == faces) for die in dice) >= count
        payoffs = [0] * players
        payoffs[(len(bids) - 2) % players] = 1 if true else -1
        payoffs[(len(bids) - 1) % players] = -1 if true else 1
        return End(payoffs)

    settings = {"name": "liars_dice", "players": players, "faces": faces, "wild": wild}
    unusual = {} if order == "count" else {"order": order}
    return VisibilityGame(rules, players).against(adversary, "listed", **settings, **unusual)
