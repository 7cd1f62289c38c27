"""What a person at the table is told."""

import io
import random
import re
import sys

import pyspiel
import pytest

from pubteam_rl import Chance, End, Move, VisibilityGame, load_game, load_team
from pubteam_rl.cli.play import play
from pubteam_rl.cli.public_moves import PublicMoves
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.policies.mixtures import UNIFORM
from pubteam_rl.policies.policy import uniform


@pytest.fixture
def sit(monkeypatch, capsys):
    def run(game, seat, stdin):
        strategy = (UNIFORM if isinstance(game, SimulatedGame) else uniform,) * 2
        monkeypatch.setattr(sys, "stdin", stdin)
        score = play([load_team(strategy, s, game) for s in ("team", "adversary")], seat, 1, 1)
        return capsys.readouterr().out + score

    return run


def test_the_trick_to_beat_is_shown(sit):
    said = sit(load_game("dou_dizhu"), 0, io.StringIO("#0\n" * 200))
    shown = re.findall(r"^Seat (\d) plays (.*)", said, re.MULTILINE)
    recorded = re.findall(r"^Player ([12]) played (.*)", said, re.MULTILINE)
    assert len(shown) > 10
    assert shown == recorded


@pytest.mark.parametrize(
    ("spec", "hidden"),
    [("euchre", 1), ("skat", 2), ("hearts", 12), ("hearts(pass_cards=false)", 0), ("spades", 0)],
)
def test_only_cards_that_are_put_away_stay_hidden(spec, hidden):
    game = SimulatedGame(pyspiel.load_game(spec), 0, {"name": "custom"})
    team, rng, counts = load_team((UNIFORM, UNIFORM), game=game), random.Random(0), set()
    for _ in range(12):
        state, moves, untold = game.spiel.new_initial_state(), PublicMoves(team, 1), []
        while not state.is_terminal():
            mover, action = state.current_player(), rng.choice(state.legal_actions())
            told = moves.at_move(state, mover, action)
            assert mover >= 0 or not told
            if mover >= 0 and not told:
                untold.append(action)
            state.apply_action(action)
        counts.add(len(untold))
        if spec == "euchre" and untold:
            assert untold == [state.discard()]
    assert counts - {0} == {hidden} - {0}


def whispers(history):
    steps = [
        Chance(["sun", "rain"]),
        Chance(["ace", "king"], seen_by=[0]),
        Move(0, ["secret", "riddle"], seen_by=[]),
        Move(0, ["shout", "sing"]),
        Move(1, ["x", "y"]),
    ]
    won = len("".join(history))
    return steps[len(history)] if len(history) < len(steps) else End([won, -won])


def test_a_listed_game_shows_what_the_seat_knows(sit):
    said = sit(VisibilityGame(whispers, 2).against(1), 1, io.StringIO("x\n")).split("Actions:")[0]
    assert re.search("Chance: (sun|rain)\nSeat 0 plays (shout|sing)\n", said)
    assert not re.search("ace|king|secret|riddle", said)


def test_a_game_with_only_observations_shows_their_changes(sit):
    game = SimulatedGame(pyspiel.load_game("negotiation"), 0, {"name": "custom"})
    said = sit(game, 0, io.StringIO("0\n" * 30))
    assert "You see: " in said
    assert " plays " not in said


@pytest.mark.parametrize("missing", [False, True])
def test_closed_input_is_the_end_of_input(sit, missing):
    closed = io.TextIOWrapper(io.BytesIO())
    closed.close()
    assert "Score after 0 hands" in sit(load_game("kuhn"), 0, None if missing else closed)


def test_help(sit):
    said = sit(load_game("kuhn"), 0, io.StringIO("help\n?\n"))
    assert said.count("quit ends the game") == 2
    assert "not one of the actions" not in said
