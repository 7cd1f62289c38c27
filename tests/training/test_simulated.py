"""Runs on simulated games: their figures, their files and their refusals."""

import pickle

import numpy as np
import pytest
import torch

from pubteam_rl import UserError, load_game, load_run, train
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.evaluation.estimates import estimate
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games import TEAM
from pubteam_rl.policies.mixtures import UNIFORM
from pubteam_rl.policies.seat_plans import list_plans
from pubteam_rl.storage.archive import read_state, write_state
from pubteam_rl.storage.run_folder import RunFolder
from pubteam_rl.storage.strategy_file import FORMAT
from pubteam_rl.training.responses import Responder
from tests.algorithms.test_ranks import torchrun
from tests.commands import result
from tests.simulated_runs import LEARNERS, small_run
from tests.simulators.leaks import show_listed_hands

ESTIMATES = "team_value", "value_against_uniform", "value_against_response", "found_response_value"


@pytest.fixture(scope="module")
def bridge():
    return load_game("tiny_bridge")


@pytest.fixture(autouse=True)
def short_trials_and_no_plots(monkeypatch):
    monkeypatch.setattr("pubteam_rl.api.standard_reporters", list)
    monkeypatch.setattr("pubteam_rl.training.responses._TRIAL_DECISIONS", 500)


class Dropping(torch.nn.Sequential):
    def __init__(self, inputs, outputs, width):
        nn = torch.nn
        super().__init__(nn.Linear(inputs, width), nn.Dropout(), nn.Linear(width, outputs))


def test_figures_are_estimates_and_no_response_is_weaker_than_the_runs_own(bridge):
    figures = small_run(bridge, "ppo", 3, evaluation__response_seconds=0.01).figures
    assert [figures[key] for key in ("lower_bound", "upper_bound", "exploitability")] == [None] * 3
    assert all(figures[f"{key}_error"] > 0 for key in ESTIMATES)
    low, high = figures["value_against_response"], figures["found_response_value"]
    assert low <= figures["team_value"] <= high
    assert figures["approximate_exploitability"] == (high - low) / 2


@pytest.mark.parametrize("algo", LEARNERS)
@pytest.mark.slow
def test_a_resumed_run_ends_as_an_unbroken_one(algo, bridge, tmp_path):
    whole = small_run(bridge, algo, 9, train__threads=2, algo__signals=2)
    small_run(bridge, algo, 5, tmp_path, train__threads=2, algo__signals=2)
    resumed = train(bridge, settings={"resume": tmp_path, "train.iterations": 9})
    timeless = [
        {k: v for k, v in r.figures.items() if "seconds" not in k} for r in (whole, resumed)
    ]
    assert timeless[0] == timeless[1]

    game, stored = load_run(tmp_path)
    assert all(len(side.policies) <= 2 for side in stored)
    copied = pickle.loads(pickle.dumps(stored))
    assert estimate(RolloutWorkers(game), copied, 200, seed=0).value == whole.figures["team_value"]


def test_a_users_network_trains_and_opens_only_on_trust(bridge, tmp_path):
    network = {"_target_": f"{__name__}.Dropping", "width": 8}
    run = small_run(bridge, "ppo", 2, tmp_path, algo__network=network, train__threads=2)
    with pytest.raises(UserError, match="trust"):
        load_run(tmp_path)
    stored = load_run(tmp_path, trust=True)[1]
    assert any(isinstance(part, Dropping) for part in stored[0].policies[0].network.modules())
    assert estimate(RolloutWorkers(bridge), stored, 200, seed=0).value == run.figures["team_value"]

    path = tmp_path / "strategy.npz"
    state = read_state(path, FORMAT)
    state["networks"][0]["shape"]["inputs"] -= 1
    write_state(path, FORMAT, state)
    with pytest.raises(UserError, match="damaged"):
        load_run(tmp_path, trust=True)


def test_a_listed_game_can_check_the_learned_responses():
    game = load_game("kuhn", mode="simulated")
    figures = small_run(game, "nfsp", 2, evaluation__response_seconds=0.01).figures
    keys = "lower_bound", "value_against_response", "learned_response_value", "upper_bound"
    assert (np.diff([figures[key] for key in keys]) > -1e-9).all()
    # Those figures are exact, so they would be in order even if dealt hands showed every card.
    workers, sides = RolloutWorkers(game), (UNIFORM, UNIFORM)
    responder = Responder(game, sides, TEAM, Context())
    for _ in range(12):
        responder.advance()
    dealt = estimate(workers, responder.strategy(), 50_000, seed=0)
    best = Evaluator(game).evaluate(list_plans(game, sides)).upper_bound
    assert dealt.value < best + 2 * dealt.error, "a leak"


def test_a_leaky_encoder_fails_that_check(monkeypatch):
    show_listed_hands(monkeypatch)
    with pytest.raises(AssertionError, match="a leak"):
        test_a_listed_game_can_check_the_learned_responses()


@pytest.mark.parametrize("algo", LEARNERS)
def test_a_game_with_no_adversary(algo):
    assert small_run(load_game("tiny_bridge", adversary=[]), algo, 4).figures["team_value"] == 0


@pytest.mark.parametrize(
    ("algo", "settings", "message"),
    [
        *((name, {}, "deep_cfr, nfsp, ppo, psro") for name in ("cfr", "lp", "signal_cfr")),
        ("ppo", {"train.target": 0.1}, "train.target"),
        ("nfsp", {"algo.head": "autoregressive"}, "algo.head must be one of auto, signal"),
        ("deep_cfr", {"algo.rollouts": 3}, "has no algo.rollouts"),
        ("ppo", {"algo.learning_rate": 1e30, "algo.choices": 256}, "not a number"),
    ],
)
def test_refusals(algo, settings, message, bridge):
    with pytest.raises(UserError, match=message):
        train(bridge, algo, settings | {"train.iterations": 5, "train.threads": 1})


@pytest.mark.slow
def test_two_ranks_play_their_own_hands_and_share_their_weights(tmp_path):
    small = "algo.choices=512", "evaluation.hands=100", "evaluation.response_seconds=0"
    torchrun(
        tmp_path, "game=tiny_bridge", "algo=ppo", "train.iterations=3", *small, "hydra.run.dir=."
    )
    first, second = RunFolder(tmp_path).load_checkpoint()["ranks"]
    assert first["rng"] != second["rng"]
    assert result(tmp_path)["train/hands"] == 2 * first["shop"]["hands"]
    torch.testing.assert_close(
        first["player"]["magnet"], second["player"]["magnet"], rtol=0, atol=0
    )
