"""The reference opponents' names, and the games that each plays."""

from typing import NamedTuple

from pubteam_rl.games import Game
from pubteam_rl.games.simulated import SimulatedGame


class Reference(NamedTuple):
    """One reference opponent.

    Attributes:
        games: under OpenSpiel's names.
        hands: if it is slow, how many it plays in a minute or two.
    """

    description: str
    games: tuple[str, ...]
    hands: int | None = None

    def affordable(self, hands: int) -> int:
        """Return how many of some hands it can play in that time."""
        return min(hands, self.hands or hands)

    def plays(self, game: Game) -> bool:
        """Return whether it knows a game's rules and sides."""
        if not (isinstance(game, SimulatedGame) and game.compiles):
            return False
        return game.spiel.get_type().short_name in self.games


REFERENCES = {
    "rules": Reference("a club player's rules", ("euchre", "spades", "dou_dizhu")),
    "ismcts": Reference(
        "OpenSpiel's ISMCTS with 1,000 simulations, which peeks at the undealt cards and the "
        "discard (ismcts_fair does not)",
        ("euchre",),
        600,
    ),
    "ismcts_fair": Reference(
        "ISMCTS with 100 simulations on each of 10 deals that it draws from what it knows",
        ("euchre",),
        600,
    ),
    "rlcard": Reference("RLCard's rule agent", ("dou_dizhu",), 20_000),
}
