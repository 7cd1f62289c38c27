"""A simulated game gets a listed one's checks and warnings, and its faults end in one line."""

import numpy as np
import pyspiel
import pytest
from open_spiel.python.games.kuhn_poker import KuhnPokerGame, KuhnPokerState

from pubteam_rl import End, Move, UserError, VisibilityGame, load_game
from pubteam_rl.envs.episodes import play_episodes
from pubteam_rl.games import simulated
from pubteam_rl.games.modes import simulate_rules
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.policies.mixtures import UNIFORM
from pubteam_rl.simulators.openspiel import SpielSimulator


def play(game):
    return play_episodes(SpielSimulator(game), (UNIFORM, UNIFORM), 50, 0)


def kuhn():
    return SimulatedGame(KuhnPokerGame(), 0, {"name": "custom"})


@pytest.mark.parametrize(
    ("settings", "warnings"),
    [
        ({"name": "openspiel", "spec": "hanabi"}, 1),
        ({"name": "openspiel", "spec": "hanabi", "adversary": []}, 0),
        ({"name": "spades"}, 1),
        ({"name": "euchre"}, 0),
    ],
)
def test_a_game_that_is_not_constant_sum_is_warned_of_once(settings, warnings, caplog):
    play(load_game(**settings))
    assert caplog.text.count("not constant-sum") == warnings


@pytest.mark.parametrize("second", [-1, 1])
def test_rules_that_declare_no_sum_are_judged_by_their_hands(second, caplog):
    def rules(history):
        return End([history[0], second * history[0]]) if history else Move(0, [0, 1])

    game = simulate_rules(2, VisibilityGame(rules, 2)._turn, 1, {"name": "custom"})
    game.warn()
    play(game)
    assert ("not constant-sum" in caplog.text) == (second == 1)


def broken(*_):
    raise KeyError("two\nlines")


@pytest.mark.parametrize("at_load", [True, False])
@pytest.mark.parametrize(
    ("method", "fault", "message"),
    [
        ("returns", broken, r"after the moves \[\d, \d, \d, \d.*KeyError"),
        ("_legal_actions", broken, r"after the moves \[\d, \d\]"),
        ("chance_outcomes", broken, r"after the moves \[\]"),
        ("_legal_actions", lambda *_: [], "has no actions"),
        ("returns", lambda _: [np.nan, 0.0], "a payoff is not a number"),
        ("returns", lambda _: [1e20, -1e20], "a payoff is not a number"),
    ],
)
def test_a_fault_in_a_hand_is_one_line(method, fault, message, at_load, monkeypatch):
    game = None if at_load else kuhn()
    monkeypatch.setattr(KuhnPokerState, method, fault)
    with pytest.raises(UserError, match=message) as raised:
        play(game) if game else kuhn()
    assert "\n" not in str(raised.value)


def test_an_error_of_openspiels_own_is_one_line():
    spiel = pyspiel.load_game("quoridor(players=4,board_size=5)")
    with pytest.raises(UserError, match=r"quoridor failed after the moves \[\d+, "):
        play_episodes(SpielSimulator(SimulatedGame(spiel, 0, {})), (UNIFORM, UNIFORM), 256, 0)


def test_odds_that_do_not_add_up_are_refused(monkeypatch):
    monkeypatch.setattr(KuhnPokerState, "chance_outcomes", lambda _: [(0, 0.5), (1, 0.7)])
    with pytest.raises(UserError, match=r"add up to 1\.2"):
        kuhn()


@pytest.mark.parametrize("at_load", [True, False])
@pytest.mark.parametrize(("mover", "actions"), [(0, [0]), (0, [0, 1]), (-1, [])])
def test_a_hand_that_never_ends_is_refused(mover, actions, at_load, monkeypatch):
    monkeypatch.setattr(simulated, "_MOST_MOVES", 50)
    game = None if at_load else kuhn()
    monkeypatch.setattr(KuhnPokerState, "_apply_action", lambda *_: None)
    monkeypatch.setattr(KuhnPokerState, "current_player", lambda _: mover)
    monkeypatch.setattr(KuhnPokerState, "_legal_actions", lambda *_: actions)
    with pytest.raises(UserError, match="not over after 50 moves"):
        play(game) if game else kuhn()
