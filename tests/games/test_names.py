"""A game and its actions have names that are the same in every process."""

import os
import pickle
import subprocess
import sys
from dataclasses import dataclass

import pytest

from pubteam_rl import Chance, End, Move, UserError, VisibilityGame, load_game, load_team, train
from pubteam_rl.games.names import steady
from tests.commands import ROOT

QUICK = {
    "train.iterations": 1,
    "train.threads": 1,
    "algo.choices": 64,
    "evaluation.hands": 4,
    "evaluation.response_seconds": 0,
    "wandb.mode": "disabled",
}


class Card:
    def __init__(self, rank):
        self.rank = rank


class Counts(dict):
    def __hash__(self):
        return len(self)


@dataclass(frozen=True)
class Sight:
    places: frozenset


PLACES = frozenset("abcdef")
SIGHTS = [PLACES, (1, frozenset([PLACES, "g"])), Sight(PLACES), Counts.fromkeys(PLACES), Card(3)]


def guessing(padding, sights=SIGHTS):
    def rules(history):
        if len(history) < 2:
            return Move(0, set("uvwxyz")) if history else Chance(sights, seen_by=[0])
        if len(history) < 2 + padding:
            return Chance(range(50), seen_by=[])
        won = sights.index(history[0]) * ord(history[1])
        return End([won, -won])

    return VisibilityGame(rules, 2)


def test_another_process_gives_the_same_games():
    code = (
        "from tests.games.test_names import guessing as g;"
        "print(g(0).against(1).fingerprint, g(6).against(1).fingerprint, g(0).extensive.infosets)"
    )
    own = guessing(0).against(1).fingerprint, guessing(6).against(1).fingerprint
    variables = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": str(ROOT)}
    said = subprocess.check_output([sys.executable, "-c", code], env=variables, text=True)
    assert said.strip() == f"{own[0]} {own[1]} {guessing(0).extensive.infosets}"


def test_names_that_were_steady_are_kept():
    for action in ["{b, a} at 0x1>", 3, (1, "a"), frozenset([8, 1]), None, 0.1]:
        assert steady(action) is action
    assert steady((Card(3), Card(frozenset("ba")))) == (
        "(Card(rank=3), Card(rank=frozenset({'a', 'b'})))"
    )


def test_objects_with_only_an_address_are_refused_for_that():
    with pytest.raises(UserError, match="only by their address"):
        guessing(6, [object(), object()]).against(1)


def test_a_run_that_was_stored_with_plain_names_gets_them_again(tmp_path):
    plain, game = guessing(6), guessing(6).against(1)
    plain._steady = False
    stored = plain.against(1)
    assert stored.fingerprint != game.fingerprint
    train(stored, "ppo", QUICK, tmp_path)
    state = load_team(tmp_path, game=game).game.new_initial_state().child(4)
    assert state.information_state_string(0) == str(SIGHTS[4])


def test_a_listed_game_pickles_without_its_rules():
    game = guessing(0).against(1)
    assert pickle.loads(pickle.dumps(game)).answers_to(game.fingerprint)


def test_a_game_shows_its_settings():
    assert repr(load_game("kuhn")) == "<game kuhn (players=3, ranks=4, adversary=[0])>"
    assert repr(load_game("tiny_bridge")).startswith("<simulated game tiny_bridge (")
