"""Goofspiel, with open or hidden bids."""

import math
from collections.abc import Sequence

from pubteam_rl.core.errors import require
from pubteam_rl.games import limits
from pubteam_rl.games.game import Game
from pubteam_rl.games.visibility import Chance, End, History, Move, VisibilityGame


def goofspiel(
    players: int = 3, cards: int = 3, hidden: bool = False, adversary: int | Sequence[int] = 0
) -> Game:
    """Return the game in which all bid at once for each prize, and a lone highest bid wins it."""
    require(players >= 2, f"game.players must be at least 2, not {players}")
    require(cards >= 1, f"game.cards must be at least 1, not {cards}")
    advice, length = "use fewer players or cards", players + 2  # a prize, the bids, the outcome
    limits.check_limit(cards * length, limits.MAX_DEPTH, "moves in one play", advice)
    plays = math.factorial(cards) ** (players + 1)
    limits.check_limit(plays, limits.MAX_HISTORIES, "or more histories", advice)

    def unused(history: History, place: int) -> list[int]:
        return [card for card in range(1, cards + 1) if card not in history[place::length]]

    def rules(history: History) -> Move | Chance | End:
        played, place = divmod(len(history), length)
        if played == cards - 1:  # the last round leaves no choice
            last = tuple(unused(history, k)[0] for k in range(players + 1))
            rounds = [history[k * length : (k + 1) * length - 1] for k in range(played)] + [last]
            points = [sum(r[0] for r in rounds if _winner(r[1:]) == p) for p in range(players)]
            return End([own - sum(points) / players for own in points])
        if place == 0:
            return Chance(unused(history, 0))
        if place <= players:
            return Move(place - 1, unused(history, place), seen_by=[])
        bids = history[-players:]
        return Chance([f"won:{_winner(bids)}" if hidden else "bids:" + ",".join(map(str, bids))])

    game = VisibilityGame(rules, players)
    return game.against(adversary, name="goofspiel", players=players, cards=cards, hidden=hidden)


def _winner(bids: History) -> int | None:
    return bids.index(max(bids)) if bids.count(max(bids)) == 1 else None
