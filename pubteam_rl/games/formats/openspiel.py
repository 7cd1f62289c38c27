"""Import a game from OpenSpiel."""

import difflib
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyspiel

from pubteam_rl.errors import UserError, require
from pubteam_rl.games.extensive import ExtensiveGame, Turn, list_histories, refuse_if_vast
from pubteam_rl.games.game import Game, divide_seats
from pubteam_rl.games.imported import CompiledGame
from pubteam_rl.games.tree import CHANCE, LEAF


def openspiel(spec: str, adversary: int | Sequence[int] = 0) -> Game:
    """Return the game that `pyspiel.load_game(spec)` gives."""
    name, names = spec.partition("(")[0], pyspiel.registered_names()
    near = " or ".join(difflib.get_close_matches(name, names, 2))
    require(name in names, f"OpenSpiel has no game {name!r}" + f": try {near}" * bool(near))
    try:
        with _quiet():
            game = pyspiel.load_game(spec)
            divide_seats(game.num_players(), adversary)
            listed = list_spiel_game(game)
    except (pyspiel.SpielError, RuntimeError, ValueError, IndexError) as error:
        raise UserError(f"OpenSpiel cannot play {spec!r}: {' '.join(str(error).split())}") from None
    return CompiledGame(listed, adversary, {"name": "openspiel", "spec": spec})


def list_spiel_game(game: Any) -> ExtensiveGame:
    """List an OpenSpiel game. Simultaneous moves are taken in turn, unseen."""
    kind, kinds = game.get_type(), pyspiel.GameType
    require(kind.dynamics != kinds.Dynamics.MEAN_FIELD, f"{kind.short_name} is a mean-field game")
    require(
        kind.chance_mode != kinds.ChanceMode.SAMPLED_STOCHASTIC,
        f"{kind.short_name} does not list its chance outcomes, so it cannot be imported",
    )
    in_turn = kind.dynamics == kinds.Dynamics.SEQUENTIAL
    game = game if in_turn else pyspiel.convert_to_turn_based(game)
    sees_all = kind.information == kinds.Information.PERFECT_INFORMATION

    def view(state: Any) -> str:
        if not sees_all:
            return str(state.information_state_string())
        # Such games may name a position and forget the way there, or give no names at all.
        history = state.history()
        return ", ".join(map(str, history[: len(history) - (0 if in_turn else _unseen(state))]))

    def turn(state: Any, named: bool = True) -> tuple[Turn, Callable[[int], Any]]:
        if state.is_terminal():
            return Turn(LEAF, numbers=state.returns()), state.child
        actor, odds = state.current_player(), ()
        if state.is_chance_node():
            actions, odds = zip(*state.chance_outcomes(), strict=True)
        else:
            actions = state.legal_actions()
        require(actions, f"{kind.short_name} has a state that is not over and has no actions")
        label = view(state) if named and actor >= 0 else ""
        names = [state.action_to_string(actor, a) for a in actions] if named else actions
        here = Turn(max(actor, CHANCE), label, label, names, odds)
        return here, lambda index: state.child(actions[index])

    refuse_if_vast(game.new_initial_state(), lambda state: turn(state, named=False))
    require(
        sees_all or kind.provides_information_state_string,
        f"{kind.short_name} does not name its information states, so it cannot be imported",
    )
    return list_histories(game.num_players(), game.new_initial_state(), turn)


def _unseen(state: Any) -> int:
    """Count the moves already made in a simultaneous round, which seats play in rising order."""
    count, seat = 0, state.current_player()
    for move in reversed(state.full_history()):
        if not 0 <= move.player < seat:
            break
        count, seat = count + 1, move.player
    return count


@contextmanager
def _quiet() -> Iterator[None]:
    """OpenSpiel prints each error itself before it raises it."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
