"""A seat gets every move that it has seen and no other, or the game says what it cannot see."""

import random

import numpy as np
import pyspiel
import pytest

from pubteam_rl import load_game
from pubteam_rl.games import public_moves
from pubteam_rl.games.engines import COMPILED
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.simulators import simulator_for
from pubteam_rl.simulators.openspiel import SpielSimulator

PRESETS = "euchre", "spades", "dou_dizhu", "tiny_bridge", "dominoes"
OTHERS = "hearts", "oh_hell", "universal_poker", "leduc_poker(players=3)", "python_block_dominoes"
WARNED_OF = "python_liars_poker", "repeated_leduc_poker", "connect_four", "crazy_eights", "skat"


def simulated(name):
    if name in PRESETS:
        return load_game(name, **{"engine": "openspiel"} if name in COMPILED else {})
    game = SimulatedGame(pyspiel.load_game(name), 0, {"name": "custom"})
    game.warn()
    return game


def input_of(simulator, state):
    if simulator.engine == "compiled":
        rows = simulator.turn_of(state)[0].observation
    else:
        rows = simulator.turn_of(state, state.current_player()).observation
    return np.bincount(rows.column, rows.value, simulator.features).astype(np.float32).tobytes()


def is_face_down(name, state):
    """Tell by the phase, which the simulator does not read."""
    if name == "euchre":
        return state.current_phase().name == "DISCARD"
    if name == "hearts":
        seen = state.information_state_tensor(0)
        return not seen[0] and sum(move.player >= 0 for move in state.full_history()) < 12
    return False


def played(game, name, script, length, rng):
    """Follow a script where it is legal, for so many seats' moves. Return states and moves."""
    state, states, moves = game.spiel.new_initial_state(), [], []
    while not state.is_terminal() and len(moves) < length:
        seat, legal, place = state.current_player(), state.legal_actions(), state.move_number()
        action = script[place] if script[place:] and script[place] in legal else rng.choice(legal)
        if seat >= 0:
            states.append(state.clone())
            moves.append((seat, action, is_face_down(name, state)))
        state.apply_action(action)
    return states, moves, state.history()


def confusions(game, name, hands=8, simulator=None):
    """Count the decisions that have an earlier one's input, and other seen moves."""
    simulator, rng, met, count = simulator or SpielSimulator(game), random.Random(1), {}, 0
    for _ in range(hands):
        states, _, history = played(game, name, [], rng.randrange(4, 24), rng)
        length = len(states)
        for twin in range(12):
            script = list(history)
            a, b = (rng.choice(states).move_number() for _ in range(2))
            if twin % 2:
                script[a], script[b] = script[b], script[a]
            elif twin:
                script[a] = None
            again, moves, _ = played(game, name, script, length, rng)
            for k, state in list(enumerate(again))[-4:]:
                seat = state.current_player()
                if len(state.legal_actions()) > 1:
                    seen = [move[:2] for move in moves[:k] if move[0] == seat or not move[2]]
                    count += met.setdefault(hash(input_of(simulator, state)), seen) != seen
    return count


@pytest.mark.parametrize("name", [*PRESETS, *OTHERS, *WARNED_OF])
def test_equal_inputs_mean_equal_seen_moves_or_the_game_says_otherwise(name, caplog):
    game = simulated(name)
    warned = "cannot see" in caplog.text
    assert warned == (name in WARNED_OF)
    assert warned or confusions(game, name) == 0


@pytest.mark.parametrize("name", ["euchre", "spades", "dou_dizhu"])
def test_so_it_is_on_the_compiled_engine(name, caplog):
    game = load_game(name)
    simulator = simulator_for(game)
    simulator.warn(sees_moves=True)
    assert ("cannot see" in caplog.text) == (name != "euchre")
    if name == "euchre":
        assert confusions(game, name, simulator=simulator) == 0


@pytest.mark.parametrize("name", ["tiny_bridge", "dominoes"])
def test_the_search_finds_no_loss_in_a_tensor_that_is_held_to_be_complete(name):
    game = load_game(name)
    assert public_moves.tensor_loss(game.in_turn, game.new_observation()) is None


@pytest.mark.parametrize("name", ["euchre", "dou_dizhu"])
def test_the_tensor_alone_fails_that_test_and_is_warned_of(name, monkeypatch, caplog):
    monkeypatch.delitem(public_moves.SECRET_MOVES, name)
    assert confusions(simulated(name), name) > 0
    assert "cannot see" in caplog.text


def after(state, *names):
    state = state.clone()
    for name in names:
        seat = state.current_player()
        fits = (a for a in state.legal_actions() if name in (None, state.action_to_string(seat, a)))
        state.apply_action(next(fits))
    return state


def dealt(game):
    state = game.spiel.new_initial_state()
    while state.is_chance_node():
        state.apply_action(state.legal_actions()[0])
    return state


ENGINES = pytest.mark.parametrize("engine", ["compiled", "openspiel"])


@ENGINES
def test_a_euchre_seat_sees_whether_the_maker_went_alone(engine):
    simulator = simulator_for(game := load_game("euchre", engine=engine))
    ordered = after(dealt(game), None, None, None)
    ordered = ordered.child(ordered.legal_actions()[-1])  # by the dealer, so that one seat leads
    alone, together = (after(ordered, None, word) for word in ("Alone", "Partner"))
    assert alone.current_player() == together.current_player()
    assert input_of(simulator, alone) != input_of(simulator, together)


@ENGINES
def test_a_peasant_sees_who_holds_the_trick_and_the_winning_bid(engine):
    simulator, rng = simulator_for(game := load_game("dou_dizhu", engine=engine)), random.Random(0)
    compared = 0
    for _ in range(20):
        start = played(game, "dou_dizhu", [], 1, rng)[0][0]
        lines = [
            ("Bid 3", "3", "Pass", "4", "K", "Pass"),
            ("Bid 3", "3", "Pass", "4", "Pass", "K"),
            ("Bid 1", "Pass", "Pass", "3", "Pass", "4", "Pass", "K"),
            ("Bid 2", "Pass", "Pass", "3", "Pass", "4", "Pass", "K"),
        ]
        try:
            states = [after(start, *line) for line in lines]
        except StopIteration:  # the cards do not allow it
            continue
        compared += 1
        assert len({input_of(simulator, state) for state in states}) == 4
    assert compared


@pytest.mark.parametrize("tensor_alone", [False, True])
def test_a_spades_seat_sees_cards_that_fell_while_it_had_no_choice(tensor_alone, monkeypatch):
    if tensor_alone:
        monkeypatch.delitem(public_moves.SECRET_MOVES, "spades")
    simulator, rng = SpielSimulator(game := load_game("spades")), random.Random(0)
    same = []
    for _ in range(6):
        states, _, history = played(game, "spades", [], 40, rng)
        last = states[-1]
        for early in states[4:-1]:
            place = early.move_number()
            for card in set(early.legal_actions()) - set(history[place:]):
                script = [*history[:place], card, *history[place + 1 :]]
                twin = game.spiel.new_initial_state()
                for action in script[:-1]:
                    if action in twin.legal_actions():
                        twin.apply_action(action)
                if twin.history() == script[:-1] and twin.current_player() == last.current_player():
                    same.append(input_of(simulator, twin) == input_of(simulator, last))
    assert len(same) > 20
    assert any(same) == tensor_alone


def check_face_down_cards_stay_secret(game, name):
    """Another card goes face down. Only its owner's input may change, until cards are passed on."""
    simulator, rng, compared = SpielSimulator(game), random.Random(0), 0
    for _ in range(20):
        states, moves, history = played(game, name, [], 12, rng)
        for k, (owner, action, face_down) in enumerate(moves):
            if not face_down:
                continue
            place = states[k].move_number()
            others = set(states[k].legal_actions()) - set(history[-12:])
            if not others - {action}:
                continue
            script = [*history[:place], min(others - {action}), *history[place + 1 :]]
            twins = played(game, name, script, 12, rng)[0]
            for state, twin in list(zip(states, twins, strict=False))[k + 1 :]:
                if twin.history() == script[: twin.move_number()]:
                    compared += 1
                    same = input_of(simulator, state) == input_of(simulator, twin)
                    assert same == (state.current_player() != owner), "a seat sees too much"
    assert compared > 30


@pytest.mark.parametrize("name", ["euchre", "hearts"])
def test_only_its_owner_sees_a_card_that_goes_face_down(name):
    game = simulated(name)
    check_face_down_cards_stay_secret(game, name)
    game.is_secret = lambda state, action: False
    with pytest.raises(AssertionError, match="sees too much"):
        check_face_down_cards_stay_secret(game, name)
