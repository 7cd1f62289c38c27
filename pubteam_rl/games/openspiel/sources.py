"""Name a game in an OpenSpiel parameter, from which OpenSpiel remakes games and their states."""

import json
import threading
import weakref

from pubteam_rl.core.errors import require
from pubteam_rl.games import Game, load_game
from pubteam_rl.games.game import describe

# A game that was written in Python can only be found here. Each copy has an entry of its own.
_KNOWN: weakref.WeakValueDictionary[tuple[str, int], Game] = weakref.WeakValueDictionary()
_LOOKING = threading.Lock()


def source_of(game: Game) -> str:
    """Return a name that OpenSpiel's parser leaves alone."""
    source = "x" + json.dumps([game.fingerprint, game.settings]).encode().hex()
    with _LOOKING:
        _KNOWN.pop((source, id(game)), None)  # the latest of equal games comes last
        _KNOWN[source, id(game)] = game
    return source


def game_of(source: str) -> Game:
    """Undo `source_of`."""
    with _LOOKING:
        known = [game for (name, _), game in _KNOWN.items() if name == source]
    if known:
        return known[-1]
    fingerprint, settings = json.loads(bytes.fromhex(source[1:]))
    game = load_game(**settings)
    require(game.answers_to(fingerprint), f"{describe(settings)} has changed since")
    return game
