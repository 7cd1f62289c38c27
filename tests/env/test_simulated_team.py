"""The bots of a simulated game."""

import io
import pickle
import sys

import numpy as np
import pyspiel
import pytest

from pubteam_rl import UserError, export, load_game, load_run, load_team, match, show, train
from pubteam_rl.cli.play import play
from pubteam_rl.env.simulated.mixtures import UNIFORM
from pubteam_rl.games.original.spiel_game import replay
from tests.commands import result, run

QUICK = {
    "train.iterations": 2,
    "train.threads": 1,
    "algo.choices": 512,
    "evaluation.hands": 50,
    "evaluation.response_seconds": 0,
    "wandb.mode": "disabled",
}


@pytest.fixture(scope="module")
def euchre(tmp_path_factory):
    folder = tmp_path_factory.mktemp("euchre")
    train(load_game("euchre"), "ppo", QUICK, folder)
    return folder


def opinionated(strategy):
    """Make barely trained networks play far from uniformly, and far apart for each signal."""
    for policy in {policy for side in strategy for policy in side.policies}:
        policy.network.remainders.mul_(300)
    return strategy


@pytest.mark.parametrize("name", ["euchre", "dou_dizhu"])
def test_bots_earn_what_the_batches_do(name):
    game = load_game(name)
    strategy = opinionated(train(game, "ppo", QUICK).strategy)
    team = load_team(strategy, game=game)
    randoms = {seat: pyspiel.make_uniform_random_bot(seat, seat) for seat in team.opposing_seats}
    hands = 300 if name == "euchre" else 15
    batched, single = match(team, "uniform", 4 * hands), match(team, randoms, hands)
    gap, error = single.team_value - batched.team_value, single.team_value_error
    assert abs(gap) < 1.5 * np.hypot(error, batched.team_value_error)


def test_a_bot_reads_only_its_own_information(euchre):
    game, strategy = load_run(euchre)
    team, chosen = pickle.loads(pickle.dumps(load_team(euchre))), set()
    deal = [3, *range(21)]  # seat 3 deals one card at a time, from seat 0 on
    swapped = [deal[{2: 3, 3: 2}.get(place, place)] for place in range(len(deal))]
    states = [replay(team.game, history) for history in (deal, swapped)]
    assert str(states[0]) != str(states[1])
    assert states[0].information_state_string(0) == states[1].information_state_string(0)
    for seed in range(20):
        first, second = (team.bots(seed)[0].step_with_policy(state) for state in states)
        assert first == second
        chosen.add(first[1])
    assert len(chosen) == 2

    other = load_game("tiny_bridge")
    for call, cause in [
        (
            lambda: team.bots(0)[0].step(replay(other.spiel, [0, 9, 27, 14])),
            "these bots play euchre",
        ),
        (lambda: load_team(strategy, game=other), "euchre .* tiny_bridge"),
        (lambda: match(team, load_team((UNIFORM,) * 2, "adversary", other)), "another game"),
        (lambda: show(game, strategy), "listed game"),
        (lambda: export(game, strategy, euchre / "plans.json"), "listed game"),
    ]:
        with pytest.raises(UserError, match=cause):
            call()


def test_a_match_in_a_process_that_did_no_training(euchre, tmp_path):
    sides = f"run={euchre}", f"against={euchre}"
    run("evaluate.py", *sides, "evaluation.hands=200", "hydra.run.dir=out", cwd=tmp_path)
    figures, here = (
        result(tmp_path / "out"),
        match(load_team(euchre), load_team(euchre, "adversary"), 200),
    )
    assert (figures["team_value"], figures["hands"]) == (pytest.approx(here.team_value), 200)
    assert 0.1 < figures["team_value_error"] < 1


def test_a_person_plays_euchre(euchre, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("0\n" * 40))
    score = play([load_team(euchre), load_team(euchre, "adversary")], 2, 2, 0)
    assert "Score after 2 hands" in score
    assert "Upcard" in capsys.readouterr().out.split("Actions:")[0]
