"""Which engine plays a game's batches, and what its seats play for."""

from typing import Any, Literal

from pubteam_rl.core.errors import require
from pubteam_rl.core.schema import convert
from pubteam_rl.games.game import ADVERSARY, Game, describe
from pubteam_rl.games.simulated import SimulatedGame

# OpenSpiel's games that are compiled, for all values of these parameters, with their defaults.
COMPILED: dict[str, dict[str, Any]] = {
    "euchre": {"stick_the_dealer": True, "allow_lone_defender": False},
    "spades": {
        "win_threshold": 500,
        "mercy_threshold": -350,
        "win_or_loss_bonus": 200,
        "use_mercy_rule": True,  # OpenSpiel ignores it: a threshold of 0 turns the rule off
        "num_tricks": 2,  # shapes only OpenSpiel's own tensor
    },
    "dou_dizhu": {},
}


def with_engine(game: Game, engine: object = "auto", payoff: object = "own") -> Game:
    """Apply `game.engine` and `game.payoff` to a game of OpenSpiel's that has just been made."""
    engine = convert(Literal["auto", "compiled", "openspiel"], engine, "game.engine")
    payoff = convert(Literal["own", "margin"], payoff, "game.payoff")
    name = game.spiel.get_type().short_name if isinstance(game, SimulatedGame) else None
    if not (isinstance(game, SimulatedGame) and name in COMPILED):
        for key, value in {("engine", engine), ("payoff", payoff)} & _CARDS_ONLY:
            known = ", ".join(COMPILED)
            require(False, f"game.{key}={value} is for {known}, not {describe(game.settings)}")
        return game
    obstacle = _obstacle(game, str(name))
    require(
        not (obstacle and engine == "compiled"),
        f"game.engine=compiled cannot play this {name}: {obstacle}",
    )
    if obstacle and engine == "auto":
        game.warn_once(f"OpenSpiel plays this {name}, which is much slower: {obstacle}.")
    require(
        payoff == "own" or game.sides[ADVERSARY],
        "game.payoff=margin needs an adversary, whose score is taken from the team's",
    )
    game.compiles, game.payoff = not obstacle, str(payoff)
    game.engine = "openspiel" if obstacle or engine == "openspiel" else "compiled"
    game.engine_is_chosen = engine != "auto"
    return game


_CARDS_ONLY = {("engine", "compiled"), ("payoff", "margin")}


def _obstacle(game: SimulatedGame, name: str) -> str | None:
    """Say what is not compiled, if anything."""
    if unknown := sorted(game.spiel.get_parameters().keys() - COMPILED[name].keys()):
        return f"its parameter {unknown[0]} is not compiled"
    if name == "dou_dizhu":
        by_auction = game.settings["adversary"] == "landlord"
        return None if by_auction else "only game=dou_dizhu, against the landlord, is compiled"
    if game.sides[ADVERSARY] not in ((0, 2), (1, 3)):
        return "only game.adversary=[1,3] and [0,2] are compiled"
    return None
