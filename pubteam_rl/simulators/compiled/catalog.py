"""Find the compiled twin of an OpenSpiel game."""

from collections.abc import Sequence
from typing import Any

from pubteam_rl.core.errors import require
from pubteam_rl.simulators.compiled.card_game import CardGame
from pubteam_rl.simulators.compiled.dou_dizhu.game import DouDizhu
from pubteam_rl.simulators.compiled.euchre.game import Euchre
from pubteam_rl.simulators.compiled.spades.game import Spades

GAMES: dict[str, type[CardGame]] = {game.name: game for game in (Euchre, Spades, DouDizhu)}


def compiled_game(spiel: Any, adversary: Sequence[int] | None = None, **options: Any) -> CardGame:
    """Return a `pyspiel.Game`'s twin, or raise a `UserError` that says what is not compiled.

    With no `adversary` the sides are the usual ones. `options` go to the game's class.
    """
    name = spiel.get_type().short_name
    require(name in GAMES, f"{name} is not compiled; these are: {', '.join(GAMES)}")
    if adversary is not None:
        require(name != DouDizhu.name, "in compiled dou_dizhu the adversary is the landlord")
        options["adversary"] = adversary
    return GAMES[name](**spiel.get_parameters(), **options)
