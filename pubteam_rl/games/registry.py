"""Find a game by its name."""

import inspect
import math
from functools import partial
from importlib import import_module
from typing import Any

from pubteam_rl.core.errors import require
from pubteam_rl.core.schema import CONF, Settings, convert, plain, read_yaml
from pubteam_rl.games import limits
from pubteam_rl.games.engines import COMPILED, with_engine
from pubteam_rl.games.game import Game
from pubteam_rl.games.modes import in_mode, simulate_spiel
from pubteam_rl.games.simulated import SimulatedGame

# Each module has a function of the game's name. It is imported only when that game is asked for.
GAME_MODULES = {
    "kuhn": "pubteam_rl.games.builtin.poker",
    "leduc": "pubteam_rl.games.builtin.poker",
    "rhode_island": "pubteam_rl.games.holdem",
    "flop_holdem": "pubteam_rl.games.holdem",
    "toy": "pubteam_rl.games.builtin.toy",
    "liars_dice": "pubteam_rl.games.builtin.liars_dice",
    "goofspiel": "pubteam_rl.games.builtin.goofspiel",
    "simple_bidding": "pubteam_rl.games.builtin.bidding",
    "two_suit_bidding": "pubteam_rl.games.builtin.bidding",
    "named": "pubteam_rl.games.builtin.named",
    "openspiel": "pubteam_rl.games.formats.openspiel",
    "efg": "pubteam_rl.games.formats.efg_reader",
    **dict.fromkeys(
        ("euchre", "tiny_bridge", "spades", "dominoes", "dou_dizhu"),
        "pubteam_rl.games.builtin.card_games",
    ),
}


def load_game(name: str, **settings: Any) -> Game:
    """Return a game, such as `load_game("leduc", ranks=2, adversary=1)`.

    The settings are the keys of `conf/game/NAME.yaml`, with the same defaults.
    """
    name, settings = plain(name), plain(settings)
    if not (isinstance(name, str) and name in GAME_MODULES):
        names = preset_names()
        require(name in names, f"unknown game {name!r:.80}: choose from {', '.join(names)}")
        settings = preset(name) | settings
        name = settings.pop("name")
    require(
        name != "custom",
        "this game was written in Python, so pass it to the Python API, as in "
        "load_run(folder, game): its settings cannot make it again",
    )
    make, mode = getattr(import_module(GAME_MODULES[name]), name), settings.pop("mode", "auto")
    has_engine = name in (*COMPILED, "openspiel")
    engine = {k: settings.pop(k) for k in ("engine", "payoff") if has_engine and k in settings}
    known = inspect.signature(make).parameters
    for key in settings:
        require(key in known, f"game {name} has no setting {key!r:.80}: it has {', '.join(known)}")
    for key, parameter in known.items():
        needed = parameter.default is parameter.empty
        require(key in settings or not needed, f"game {name} needs the setting game.{key}")
    checked = {key: convert(known[key].annotation, v, f"game.{key}") for key, v in settings.items()}
    simulated = partial(_simulated_spiel, mode, **checked) if name == "openspiel" else None
    game = in_mode(mode, partial(make, **checked), simulated)
    game = with_engine(game, **engine) if has_engine else game
    if isinstance(game, SimulatedGame):
        game.warn()
    return game


def preset_names() -> list[str]:
    """Return all that `game=` takes on a command line."""
    return sorted(path.stem for path in (CONF / "game").glob("*.yaml"))


def preset(name: str) -> Settings:
    """Return the settings that `game=NAME` composes, less those that the user must give."""
    own = read_yaml(CONF / "game" / f"{name}.yaml")
    layers = own.pop("defaults", [])
    settings: Settings = {}
    for layer in layers if "_self_" in layers else [*layers, "_self_"]:
        settings |= own if layer == "_self_" else preset(layer)
    return {key: value for key, value in settings.items() if value != "???"}


def _simulated_spiel(mode: str, spec: Any, adversary: Any = 0) -> Game:
    from pubteam_rl.games.formats.openspiel import load_spiel_game

    spiel, settings = load_spiel_game(spec)
    # A stored run records that it was simulated, so it opens however slow its game is.
    most_seconds = limits.MAX_HAND_SECONDS if mode == "auto" else math.inf
    return simulate_spiel(spiel, adversary, settings, most_seconds)
