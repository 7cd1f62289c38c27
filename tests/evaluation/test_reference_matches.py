"""Trained strategies against the reference opponents: in matches, in runs and in reports."""

import csv
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import torch

from benchmarks import card_opponents
from pubteam_rl import TeamEnv, TorchPolicy, UserError, evaluate, load_game, load_team, match
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.evaluation.opponents.players import rules_bot
from pubteam_rl.evaluation.opponents.reference import RULES, against_scripted
from pubteam_rl.policies.mixtures import UNIFORM
from pubteam_rl.reporting.summary import headline, summary
from pubteam_rl.reporting.sweep_report import write_report
from tests.commands import result, run
from tests.simulated_runs import small_run

STORED = Path(__file__).parents[1] / "stored/format-3"


def uniform_team(name, side="team", **settings):
    return load_team((UNIFORM, UNIFORM), side, load_game(name, **settings))


@pytest.fixture(scope="module")
def euchre(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "euchre"
    return folder, small_run(load_game("euchre"), "ppo", 2, folder)


@pytest.mark.parametrize(("side", "sign"), [("team", -1), ("adversary", 1)])
def test_uniform_play_loses_what_the_rules_are_known_to_take(side, sign):
    played = match(uniform_team("euchre", side), "rules", 4001)
    assert played.team_value == pytest.approx(sign * 2 * 1.327, abs=1.5 * played.team_value_error)
    assert played.seat_values == pytest.approx(np.array([1, -1, 1, -1]) * played.team_value / 2)
    assert (played.hands, played.win_rate) == (4000, None)


@pytest.mark.parametrize("name", ["euchre", "dou_dizhu"])
def test_playing_both_sides_takes_out_all_the_luck_between_equals(name):
    found, _ = against_scripted(RolloutWorkers(load_game(name)), (RULES, RULES), RULES, 400, 0)
    expected = {"value": 0} | ({"win_rate": 0.5, "adp": 0} if name == "dou_dizhu" else {})
    assert {key: figure.value for key, figure in found.items()} == expected


@pytest.mark.slow
def test_the_margin_is_our_score_less_theirs_in_batches_and_with_bots():
    teams = [uniform_team("spades", payoff=payoff) for payoff in ("own", "margin")]
    bots = {seat: rules_bot(teams[0].game) for seat in (1, 3)}
    for against, hands in (("rules", 200), (bots, 2)):
        own, margin = (match(team, against, hands) for team in teams)
        assert own.team_value == pytest.approx(2 * own.seat_values[0])
        assert margin.team_value == pytest.approx(own.team_value - 2 * own.seat_values[1])


@pytest.mark.slow
def test_a_released_run_meets_the_rules_as_its_bots_do():
    team = load_team(STORED / "ppo_euchre")
    batched = match(team, "rules", 600)
    by_bots = match(team, {seat: rules_bot(team.game) for seat in team.opposing_seats}, 150)
    errors = batched.team_value_error + by_bots.team_value_error
    assert abs(batched.team_value - by_bots.team_value) < errors < 1


@pytest.mark.slow
def test_rlcard_is_scored_by_douzeros_method():
    pytest.importorskip("rlcard")
    played = match(uniform_team("dou_dizhu"), "rlcard", 800)
    assert played.win_rate == pytest.approx(0.057, abs=1.5 * played.win_rate_error)
    assert played.adp == pytest.approx(-2.47, abs=1.5 * played.adp_error)
    assert (played.win_rate_error < 0.03, played.adp_error < 0.3) == (True, True)
    assert played.illegal_moves == 0 < 800 < played.opponent_moves


@pytest.mark.parametrize(("name", "peeks"), [("ismcts", True), ("ismcts_fair", False)])
def test_ismcts_meets_each_deal_from_both_sides(name, peeks, monkeypatch):
    team, seen = uniform_team("euchre"), {}

    class Search:
        def __init__(self, seed, **options):
            assert options == {"peeks": peeks}

        def step(self, state):
            assert state.current_player() in team.opposing_seats
            dealer, *cards = state.history()[:22]
            seen.setdefault(tuple(cards), set()).add(dealer % 2)
            return state.legal_actions()[0]

    monkeypatch.setattr("pubteam_rl.evaluation.opponents.reference.IsmctsBot", Search)
    assert match(team, name, 6).hands == 6
    assert list(seen.values()) == [{0, 1}] * 3


def test_an_opponent_that_does_not_fit_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "rlcard.games.doudizhu.utils", None)
    for team, name, cause in [
        (uniform_team("spades"), "ismcts", "plays euchre .* not spades"),
        (uniform_team("euchre", adversary=0), "rules", "usual sides"),
        (uniform_team("kuhn"), "rules", "not kuhn"),
        (uniform_team("dou_dizhu"), "rlcard", r"pubteam-rl\[rlcard\]"),
    ]:
        with pytest.raises(UserError, match=cause):
            match(team, name)


@pytest.mark.slow
def test_a_run_reports_its_value_against_the_rules(euchre, tmp_path):
    folder, trained = euchre
    figures, played = result(folder), match(load_team(folder), "rules", 200)
    assert all(row["value_against_rules_error"] > 0 for row in trained.history)
    assert figures["value_against_rules"] == pytest.approx(played.team_value)
    assert figures["uniform_value_against_rules"] < -2
    assert headline(figures).startswith("against the rules -")
    assert f"{played.team_value / 2:.2f} ±" in summary(figures).splitlines()[1]
    assert "| value against rules |" in write_report([folder], tmp_path)
    (row,) = csv.DictReader((tmp_path / "report.csv").read_text().splitlines())
    assert float(row["value_against_rules_mean"]) == figures["value_against_rules"]


@pytest.mark.slow
def test_a_report_compares_runs_of_both_engines(euchre, tmp_path, monkeypatch):
    monkeypatch.setattr("pubteam_rl.reporting.cross_play.HANDS", 100)
    report = write_report([euchre[0], STORED / "ppo_euchre"], tmp_path)
    assert report.count("Cross-play in") == 1
    assert "game.engine=openspiel" in report


def test_a_users_own_network_meets_the_rules():
    game = load_game("euchre")
    env = TeamEnv(game)
    torch.manual_seed(0)
    policy = TorchPolicy(torch.nn.Linear(env.observation_size, env.num_actions), env)
    settings = {"evaluation.hands": 200, "evaluation.response_seconds": 0}
    found = evaluate(game, (policy, policy), settings=settings)
    assert found.value_against_rules + found.value_against_rules_error < -1


@pytest.mark.slow
def test_a_name_is_an_opponent_and_a_path_is_a_run(euchre, tmp_path):
    shutil.copytree(euchre[0], tmp_path / "rules")
    common = "evaluate.py", "run=rules", "evaluation.hands=200"
    named = run(*common, "against=rules", "hydra.run.dir=a", "hydra.job.chdir=true", cwd=tmp_path)
    assert "against=./rules" in named.stdout + named.stderr
    assert "uniform play gets" in named.stdout
    assert result(tmp_path / "a")["team_value"] == result(euchre[0])["value_against_rules"]
    run(*common, "against=./rules", "hydra.run.dir=b", cwd=tmp_path)
    assert result(tmp_path / "b")["team_value"] == result(euchre[0])["team_value"]


def test_the_bidding_benchmark_gives_one_seat_the_policy():
    game = RolloutWorkers(load_game("dou_dizhu")).simulator.game
    states = game.init(900, np.random.default_rng(0))
    bids = card_opponents._one_bidder(lambda _, legal: 1.0 * (legal.column == 2), 1, game, 0)(
        states
    )
    own = game.mover(states) == 1
    assert set(bids[own]) == {2}
    assert np.bincount(bids[~own]) / (~own).sum() == pytest.approx([0.25] * 4, abs=0.06)
