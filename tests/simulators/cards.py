"""Histories of OpenSpiel's card games, and twins of them that the mover cannot tell apart."""

import numpy as np
import pyspiel

from pubteam_rl.evaluation.opponents.players import rules_player, uniform_player
from pubteam_rl.simulators.compiled.catalog import compiled_game

NAMES = ["euchre", "euchre(allow_lone_defender=True,stick_the_dealer=False)", "spades", "dou_dizhu"]


def load(name, **options):
    spiel = pyspiel.load_game(name)
    return compiled_game(spiel, **options), spiel


def replay(spiel, history):
    """Return the state after a history, or None if OpenSpiel forbids one of the seats' moves."""
    state = spiel.new_initial_state()
    for move in history:
        if not state.is_chance_node() and move not in state.legal_actions():
            return None
        state.apply_action(move)
    return state


def decisions(game, spiel, episodes, seed=0):
    """Yield the state at each decision. The rules make half the moves, so that auctions go on."""
    rng = np.random.default_rng(seed)
    players = rules_player(game), uniform_player(game, seed)
    for outcomes in game.shuffle(episodes, rng):
        state, states = replay(spiel, outcomes.tolist()), game.deal(outcomes[None])
        while not state.is_terminal():
            if len(state.legal_actions()) > 1:
                yield state.clone()
            moves = game.to_spiel(states, players[rng.integers(2)](states))
            state.apply_action(moves[0])
            game.play(states, moves)


def redealt(game, state, rng, tries=20):
    """Swap cards that the mover has not seen. Only OpenSpiel's rules judge what is possible."""
    spiel, me, history = state.get_game(), state.current_player(), state.history()
    if game.name == "euchre":
        deck, start = range(24), 22
        seen = [history[1 + k] for k in range(20) if (history[0] + k) % 4 == me] + [history[21]]
        seen += [m for m in history[22:] if m != state.discard()]
    elif game.name == "spades":
        deck, start, seen = range(52), 52, history[me:52:4] + history[52:]
    else:
        deck, start = range(51, 105), 52
        seen = [*history[1 + me : 52 : 3], history[1 + history[0]]]
        if state.observation_string(me).endswith("Dizhu: 0"):
            seen += set(deck) - set(history[1:52])
    unseen = sorted(set(deck) - set(seen))
    for _ in range(tries * (len(unseen) > 1)):
        a, b = rng.choice(unseen, 2, replace=False).tolist()
        swapped = [{a: b, b: a}.get(move, move) for move in history]
        if game.name != "spades":
            swapped[0] = history[0]
        if game.name == "dou_dizhu":
            swapped[start:] = history[start:]
        twin = replay(spiel, swapped)
        if twin is not None and twin.current_player() == me:
            history = swapped
    return history


def entries(table):
    return table.first.tobytes(), table.column.tobytes(), table.value.tobytes()


def given(game, states):
    """Return all that a policy is given."""
    legal = game.legal(states)
    tables = game.observe(states), legal, game.action_features(states, legal)
    return tuple(map(entries, tables))
