"""The original games as OpenSpiel games, against OpenSpiel's own tests and algorithms."""

import copy
import pickle

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy
from open_spiel.python.algorithms import expected_game_score

from examples.bring_a_game import GUARD, rules
from pubteam_rl import UserError, VisibilityGame, evaluate, load_game
from pubteam_rl.games import TEAM
from pubteam_rl.games.openspiel import original as spiel_game
from pubteam_rl.games.openspiel.original import original_game
from pubteam_rl.games.openspiel.rules import TreeRules
from pubteam_rl.policies.policy import uniform
from tests.commands import ROOT

GAMES = {
    "kuhn": lambda: load_game("kuhn", adversary=[0, 2], players=4, ranks=2, suits=2),
    "leduc": lambda: load_game("leduc", players=2, ranks=2, suits=2, raises=2),
    "dice": lambda: load_game("liars_dice", faces=2),
    "goofspiel": lambda: load_game("goofspiel", cards=2, hidden=True),
    "efg": lambda: load_game("efg", path=ROOT / "tests/efg_games/random_1.efg", adversary=2),
    "visibility": lambda: VisibilityGame(rules, 3).against(GUARD),
}


@pytest.mark.parametrize("from_tree", [False, True])
@pytest.mark.parametrize("name", GAMES)
def test_it_is_a_sound_openspiel_game_with_the_same_value(name, from_tree, monkeypatch):
    if from_tree:  # all that a user's own subclass of Game offers
        monkeypatch.setattr(spiel_game, "rules_of", TreeRules)
    game = GAMES[name]()
    original = original_game(game)
    pyspiel.random_sim_test(original, num_sims=4, serialize=not from_tree, verbose=False)
    players = [policy.UniformRandomPolicy(original)] * game.players
    values = expected_game_score.policy_value(original.new_initial_state(), players)
    exact = evaluate(game, (uniform, uniform)).team_value
    assert values[list(game.sides[TEAM])].sum() == pytest.approx(exact, abs=1e-12)


def test_kuhn_pays_each_seat_as_openspiels_does():
    ours, theirs = original_game(load_game("kuhn")), pyspiel.load_game("kuhn_poker(players=3)")
    rng = np.random.default_rng(0)
    for _ in range(100):
        own, other = ours.new_initial_state(), theirs.new_initial_state()
        while not other.is_terminal():
            place = rng.integers(len(other.legal_actions()))
            for state in (own, other):
                state.apply_action(state.legal_actions()[place])
        assert own.returns() == other.returns()


def test_a_deal_is_private():
    game = original_game(load_game("leduc"))
    states = [spiel_game.replay(game, [2, other, other, 1]) for other in (0, 1)]
    assert [state.information_state_string(0) for state in states] == ["2|c", "2|c"]
    assert [state.information_state_string(1) for state in states] == ["0|c", "1|c"]
    assert states[0].observation_string(0) == states[1].observation_string(0)
    with pytest.raises(UserError, match="not legal"):
        states[0].apply_action(0)


@pytest.mark.parametrize("name", ["leduc", "visibility"])
@pytest.mark.parametrize("again", [copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_games_and_states_can_be_copied(name, again):
    game = original_game(GAMES[name]())
    state = spiel_game.replay(game, [1, 1])
    assert str(spiel_game.replay(again(game), [1, 1])) == str(again(state)) == str(state)
    assert again(state).child(1).history() == [1, 1, 1]
