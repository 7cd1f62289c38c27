"""Games with no adversary."""

import numpy as np
import pytest

from pubteam_rl import UserError, evaluate, load_export, load_game, load_run, train
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.policies.policy import uniform
from pubteam_rl.storage.plan_writer import export_strategy
from tests.algorithms.tabular.flag_games import flag_game
from tests.random_games import brute_force_value, random_game

pytestmark = pytest.mark.slow

QUIET = {"baseline.seconds": 0, "train.progress": False, "wandb.mode": "disabled"}
NO_PROOF = {"evaluation.max_dag_edges": 0, "evaluation.proof_seconds": 0, "algo.oracle_seconds": 0}


def search(game, iterations, settings=NO_PROOF, folder=None):
    limits = {"train.iterations": iterations, "train.seconds": None}
    return train(game, "joint_search", QUIET | limits | settings, folder)


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PUBTEAM_CACHE", str(tmp_path / "cache"))


@pytest.mark.parametrize(
    ("name", "size", "published", "iterations"),
    [
        ("simple_bidding", 4, 2.25, 2),
        ("simple_bidding", 8, 5.06, 2),
        ("simple_bidding", 16, 10.75, 20),
        ("two_suit_bidding", 3, 1.125, 10),  # the paper rounds it to 1.13
        ("two_suit_bidding", 4, 1.84, 30),
    ],
)
def test_the_search_alone_matches_the_published_figures(name, size, published, iterations):
    figures = search(load_game(name, size=size), iterations).figures
    assert figures["lower_bound"] >= published - 1e-9
    assert figures["lower_bound"] == pytest.approx(figures["team_value"], abs=1e-9)
    assert figures["upper_bound"] >= figures["lower_bound"]


@pytest.mark.parametrize(
    ("spec", "each"),
    [("tiny_hanabi", 10), ("trade_comm(num_items=2)", 1), ("trade_comm(num_items=3)", 1)],
)
def test_openspiels_games_are_solved_and_proven(spec, each):
    figures = search(load_game("openspiel", spec=spec, adversary=[]), 50, {}).figures
    assert figures["stopped_by"] == "solved"
    assert figures["tmecor_value"] == pytest.approx(2 * each)


def test_tiny_bridge_comes_near_its_bound():
    figures = search(load_game("openspiel", spec="tiny_bridge_2p", adversary=[]), 3).figures
    assert 0.95 * figures["upper_bound"] < figures["lower_bound"] < figures["upper_bound"]


def test_a_stalled_search_gets_its_proof_without_a_dag():
    game, settings = load_game("simple_bidding", size=4), {"evaluation.max_dag_edges": 0}
    assert search(game, 2).figures["tmecor_value"] is None
    figures = search(game, 9, settings | {"algo.patience": 2, "algo.oracle_seconds": 600}).figures
    assert figures["stopped_by"] == "solved"
    assert figures["tmecor_value"] == pytest.approx(2.25, abs=1e-5)


def paid_as_one(game, scale=1.0, offset=0.0, fine=0.0):
    """Return a random game in which all share seat 0's payoff. Opening with bb costs a fine."""

    def rules(history):
        rule = game.rules(history)
        if not hasattr(rule, "payoffs"):
            return rule
        paid = scale * rule.payoffs[0] + offset - fine * (history[1:3] == ("b", "b"))
        return type(rule)([paid] + [0] * (game.players - 1))

    return type(game)(rules, game.players)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_brute_force_optimum_in_any_units(seed):
    source = random_game(seed, 2 + seed % 3)
    value = brute_force_value(paid_as_one(source), [])
    for scale, offset in [(1, 0), (1e-12, 0), (1, -1e8)]:
        figures = search(paid_as_one(source, scale, offset).against([]), 2).figures
        assert (figures["lower_bound"] - offset) / scale == pytest.approx(value, abs=1e-6)
    fined = paid_as_one(source, fine=1e12).against([])
    best = evaluate(fined, (uniform, uniform)).upper_bound
    assert search(fined, 2).figures["lower_bound"] == pytest.approx(best, rel=1e-9, abs=1e-9)


def test_a_resumed_search_goes_on_as_if_never_stopped(tmp_path):
    game, settings = load_game("two_suit_bidding", size=3), NO_PROOF | {"algo.kicks": 20}
    whole = search(game, 12, settings)
    search(game, 5, settings, tmp_path / "run")
    resumed = train(game, settings={"resume": tmp_path / "run", "train.iterations": 12})
    assert np.array_equal(resumed.strategy[0].plans, whole.strategy[0].plans)
    assert resumed.figures["train/restarts"] == whole.figures["train/restarts"] > 0


def test_a_game_with_an_adversary_is_refused():
    with pytest.raises(UserError, match=r"game.adversary=\[\]"):
        search(flag_game(), 1)


@pytest.mark.parametrize(
    ("algo", "iterations", "least"),
    [
        ("joint_search", 1, 2.25),
        ("lp", 1, 2.25),
        ("column_generation", 20, 2.25),
        ("cfr", 200, 2.24),
        ("signal_cfr", 50, 2.24),
        ("no_coordination", 100, 2.0),
        ("deep_cfr", 10, 2.0),
        ("nfsp", 20, 1.5),
    ],
)
def test_every_algorithm_plays_without_an_adversary(algo, iterations, least, tmp_path):
    game = load_game("simple_bidding", size=4)
    settings = QUIET | {"train.iterations": iterations, "baseline.seconds": 600}
    figures = train(game, algo, settings, tmp_path / "run").figures
    assert figures["team_value"] >= least - 1e-9
    assert figures["lower_bound"] == pytest.approx(figures["team_value"], abs=1e-9)
    assert [figures["upper_bound"], figures["tmecor_value"]] == pytest.approx([2.25] * 2)
    export_strategy(tmp_path / "plans.json", Evaluator(game), load_run(tmp_path / "run")[1], 0)
    exported = evaluate(*load_export(tmp_path / "plans.json"))
    assert exported.lower_bound == pytest.approx(figures["lower_bound"], abs=1e-3)
