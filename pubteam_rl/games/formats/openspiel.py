"""Import a game from OpenSpiel."""

import difflib
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from importlib import import_module
from typing import Any

import pyspiel

from pubteam_rl.core.console import quiet
from pubteam_rl.core.errors import TooLargeError, UserError, require
from pubteam_rl.core.schema import Settings
from pubteam_rl.games import limits
from pubteam_rl.games.crashes import play_first_hands, refuse_if_crashes
from pubteam_rl.games.extensive import (
    ExtensiveGame,
    Turn,
    distribution,
    list_histories,
    refuse_if_vast,
    without_collection,
)
from pubteam_rl.games.game import Game, divide_seats
from pubteam_rl.games.imported import ImportedGame
from pubteam_rl.games.tree import CHANCE, LEAF

_SPIEL_ERRORS = (pyspiel.SpielError, RuntimeError, ValueError, IndexError)
_ADVICE = "use a smaller instance of it"
log = logging.getLogger(__name__)


def openspiel(spec: Any, adversary: int | Sequence[int] = 0) -> Game:
    """Return a loaded `pyspiel.Game`, or the one that `pyspiel.load_game(spec)` gives."""
    game, settings = load_spiel_game(spec)
    divide_seats(game.num_players(), adversary)
    with explained(settings["spec"]):
        listed = list_spiel_game(game, limits.MAX_ACTIONS)
    return ImportedGame(listed, adversary, settings)


def load_spiel_game(spec: Any) -> tuple[Any, Settings]:
    """Return the `pyspiel.Game` that `game.spec` is or names, and the settings that record it."""
    if not isinstance(spec, pyspiel.Game):
        require(
            isinstance(spec, str), f"game.spec must be text or a pyspiel.Game, not {spec!r:.80}"
        )
        return _load(spec), {"name": "openspiel", "spec": spec}
    if _loads_by_name(spec):
        return spec, {"name": "openspiel", "spec": str(spec)}
    log.warning(
        "OpenSpiel cannot load %.80s again by its name. To open a run of it, pass the game "
        "itself, as in load_run(folder, game).",
        spec,
    )
    return spec, {"name": "custom", "spec": str(spec)}


def _load(spec: str) -> Any:
    # OpenSpiel's games in Python are slow to import, and register themselves only then.
    wanted = re.findall(r"(?:^|game=)(\w+)", spec)
    if not set(wanted) <= set(pyspiel.registered_names()):
        with quiet():
            import_module("open_spiel.python.games")
    name, names = spec.partition("(")[0], pyspiel.registered_names()
    near = " or ".join(difflib.get_close_matches(name, names, 2))
    advice = f"try {near}" if near else "if it is your own, import the module that registers it"
    require(name in names, f"OpenSpiel has no game {name!r:.80}: {advice}")
    refuse_if_crashes(spec, lambda: pyspiel.load_game(spec).new_initial_state())
    with explained(spec):
        return pyspiel.load_game(spec)


def _loads_by_name(game: Any) -> bool:
    try:
        return _traits(_load(str(game))) == _traits(game)
    except UserError:
        return False


def _traits(game: Any) -> tuple[Any, ...]:
    """Return what tells a game from another that only has its name."""
    sizes = game.num_players(), game.num_distinct_actions(), game.min_utility(), game.max_utility()
    return type(game), game.get_type().long_name, str(game), sizes


@contextmanager
def explained(spec: str) -> Iterator[None]:
    """Report OpenSpiel's complaints about a game in one line."""
    try:
        with quiet():
            yield
    except _SPIEL_ERRORS as error:
        cause = " ".join(str(error).split())
        raise UserError(f"OpenSpiel cannot play {spec!r:.200}: {cause}") from None


def list_spiel_game(game: Any, most_actions: int | None = None) -> ExtensiveGame:
    """List an OpenSpiel game. Simultaneous moves are taken in turn, unseen.

    A seat's move with more than `most_actions` ends the listing at once.
    """
    kind, kinds = game.get_type(), pyspiel.GameType
    require(kind.dynamics != kinds.Dynamics.MEAN_FIELD, f"{kind.short_name} is a mean-field game")
    in_cpp = type(game).__module__.startswith("pyspiel")
    spec, view, origin = str(game), infoset_namer(game), _Origin(game)
    game = (
        game if kind.dynamics == kinds.Dynamics.SEQUENTIAL else pyspiel.convert_to_turn_based(game)
    )
    # Simulation is tried only after listing, so this guards both.
    refuse_if_crashes(spec, lambda: play_first_hands(game))
    if kind.chance_mode == kinds.ChanceMode.SAMPLED_STOCHASTIC:
        raise _unlistable(kind, "does not list its chance outcomes")

    stuck = f"{kind.short_name} has a state that is not over and has no actions"

    def turn(state: Any, named: bool = True) -> tuple[Turn, Callable[[int], Any]]:
        if state.is_terminal():
            return Turn(LEAF, numbers=[float(own) for own in state.returns()]), state.child
        actor, odds = state.current_player(), []
        if actor == CHANCE:
            outcomes = state.chance_outcomes()
            actions = [action for action, _ in outcomes]
            odds = distribution((p for _, p in outcomes), lambda: f"after {state.history()}")
        else:
            actions = state.legal_actions()
            if most_actions:
                limits.check_limit(len(actions), most_actions, "actions in one move", _ADVICE)
        require(actions, stuck)
        label = view(state) if named and actor >= 0 else ""
        names = [state.action_to_string(actor, a) for a in actions] if named else actions
        here = Turn(max(actor, CHANCE), label, label, names, odds, actions)

        def follow(index: int) -> Any:
            if not named or index < len(actions) - 1:
                return state.child(actions[index])
            # A listing is done with the state by its last child, and clones in Python are slow.
            state.apply_action(actions[index])
            return state

        return here, follow

    refuse_if_vast(game.new_initial_state(), lambda state: turn(state, named=False))
    sees_all = kind.information == kinds.Information.PERFECT_INFORMATION
    if not (sees_all or kind.provides_information_state_string):
        raise _unlistable(kind, "does not name its information states")
    # A game in Python may leave cycles behind at every move, which must be collected.
    with without_collection() if in_cpp else nullcontext():
        listed = list_histories(game.num_players(), game.new_initial_state(), turn)
    listed.origin = origin
    return listed


def _unlistable(kind: Any, cause: str) -> TooLargeError:
    """Return the error on which `game.mode=auto` turns to simulation."""
    return TooLargeError(f"{kind.short_name} {cause}, so it cannot be imported")


def infoset_namer(game: Any) -> Callable[[Any], str]:
    """Return what names the mover's information set at a state of the game's turn-based form."""
    kind, kinds = game.get_type(), pyspiel.GameType
    if kind.information != kinds.Information.PERFECT_INFORMATION:
        return lambda state: str(state.information_state_string())
    in_turn = kind.dynamics == kinds.Dynamics.SEQUENTIAL

    def by_moves(state: Any) -> str:
        # Such games may name a position and forget the way there, or give no names at all.
        history = state.history()
        return ", ".join(map(str, history[: len(history) - (0 if in_turn else _unseen(state))]))

    return by_moves


class _Origin:
    """Holds an OpenSpiel game, and pickles as its name. OpenSpiel's own pickles break many games.

    A copy that cannot be loaded by that name gives None.
    """

    def __init__(self, game: Any) -> None:
        self._game = game

    def __call__(self) -> Any:
        if isinstance(self._game, str):
            spec, self._game = self._game, None
            with suppress(UserError):
                self._game = _load(spec)
        return self._game

    def __reduce__(self) -> tuple[Any, ...]:
        game = self._game
        if isinstance(game, pyspiel.Game):
            game = str(game) if _loads_by_name(game) else None
        return _Origin, (game,)

    def __deepcopy__(self, _: Any) -> "_Origin":
        return self


def portable(game: Any) -> Any:
    """Return what pickle and deepcopy turn into an OpenSpiel game again.

    OpenSpiel's own way skips the `__init__` of a game in Python, and needs it to be registered.
    """
    kind: Any = type(game)
    in_python = not kind.__module__.startswith("pyspiel")
    return (
        _Call(kind, game.get_parameters())
        if in_python and kind.__reduce__ is object.__reduce__
        else game
    )


class _Call:
    """Is copied as the result of a call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def _unseen(state: Any) -> int:
    """Count the moves already made in a simultaneous round, which seats play in rising order."""
    count, seat = 0, state.current_player()
    for move in reversed(state.full_history()):
        if not 0 <= move.player < seat:
            break
        count, seat = count + 1, move.player
    return count
