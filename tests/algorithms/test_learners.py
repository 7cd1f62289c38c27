import copy
import pickle

import pytest
import torch
from torch import nn

from pubteam_rl import Chance, End, Move, VisibilityGame, evaluate, load_game, train
from pubteam_rl.storage.run_folder import RunFolder
from tests.commands import scores


def learn(game, algo, iterations, settings=None):
    limits = {"train.iterations": iterations, "train.seconds": None, "baseline.seconds": 0}
    return train(game, algo, limits | (settings or {})).figures


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algo", "settings", "iterations", "reached"),
    [
        ("deep_cfr", {}, 200, 0.001),
        ("deep_cfr", {"algo.budget": 64}, 300, 0.01),
        ("deep_cfr", {"algo.regret_target": "reservoir"}, 100, 0.02),
        ("deep_cfr", {"algo.head": "independent"}, 100, 0.02),
        ("nfsp", {}, 200, 0.025),
        ("nfsp", {"algo.head": "independent"}, 100, 0.08),
        ("nfsp", {"algo.backup": "sampled"}, 200, 0.15),
        ("nfsp", {"algo.backup": "sampled", "algo.head": "independent"}, 200, 0.15),
    ],
)
def test_learns_kuhn(algo, settings, iterations, reached):
    """Uniform play has an exploitability of 0.68."""
    figures = learn(load_game("kuhn"), algo, iterations, settings | {"train.target": reached})
    assert figures["lower_bound"] <= 5 / 132 <= figures["upper_bound"]
    assert figures["exploitability"] < reached


def regularised(inputs, outputs):
    hidden = nn.Linear(inputs, 64), nn.BatchNorm1d(64), nn.ReLU(), nn.Dropout(0.1)
    return nn.Sequential(*hidden, nn.Linear(64, outputs))


@pytest.mark.slow
@pytest.mark.parametrize(
    "network",
    [
        {"_target_": "examples.residual_network.ResidualNetwork", "width": 32},
        {"_target_": f"{__name__}.regularised"},
    ],
)
def test_deep_cfr_learns_kuhn_with_a_users_network(network):
    settings = {"algo.network": network, "train.target": 0.005}
    assert learn(load_game("kuhn"), "deep_cfr", 200, settings)["exploitability"] <= 0.005


@pytest.mark.slow
@pytest.mark.parametrize(("algo", "reached"), [("deep_cfr", 0.47), ("nfsp", 0.3)])
def test_learning_ignores_units_an_offset_and_a_huge_penalty(algo, reached):
    """A member signals a hidden place to its partner. That is worth 0.5, and uniform play 0.25."""

    def rules(history):
        match history:
            case ():
                return Chance(["left", "right"], seen_by=[0])
            case (_,):
                return Move(0, ["red", "blue", "forbidden"])
            case (_, "forbidden"):
                return End([-1e9, 0, 1e9])
            case (_, _):
                return Move(2, ["left", "right"], seen_by=[])
            case (_, _, _):
                return Move(1, ["left", "right"])
        won = (history[0] == history[3] != history[2]) / 1000 + 1e5
        return End([won, 0, -won])

    game, settings = VisibilityGame(rules, players=3).against(2), {"train.iterations": 80}
    team, adversary = train(game, algo, settings | {"baseline.seconds": 0}).strategy

    def never_forbidden(steps):  # an average keeps a trace of its first, uniform iterates
        allowed = team(steps) * [1, 1, 0]
        return allowed / allowed.sum(axis=1, keepdims=True)

    assert 1000 * (evaluate(game, (never_forbidden, adversary)).lower_bound - 1e5) > reached


@pytest.mark.parametrize("algo", ["deep_cfr", "nfsp"])
def test_torchs_global_modes_change_nothing_and_the_strategy_can_be_copied(algo):
    game, settings = load_game("kuhn"), {"train.iterations": 3, "baseline.seconds": 0}
    run = train(game, algo, settings)
    for mode in (torch.no_grad, torch.inference_mode):
        with mode():
            assert scores(train(game, algo, settings).figures) == scores(run.figures)
    torch.set_default_dtype(torch.float64)
    try:
        assert scores(train(game, algo, settings).figures) == scores(run.figures)
    finally:
        torch.set_default_dtype(torch.float32)
    for twin in (copy.deepcopy(run.strategy), pickle.loads(pickle.dumps(run.strategy))):
        assert evaluate(game, twin).exploitability == pytest.approx(run.figures["exploitability"])


@pytest.mark.slow
def test_deep_cfr_learns_leduc_past_what_independent_heads_can_reach():
    target = {"train.target": 0.012}  # the game is worth 0.2148, so this meets both marks
    figures = learn(load_game("leduc", adversary=2), "deep_cfr", 300, target)
    assert figures["lower_bound"] > 0.19  # tabular CFR with independent heads stalls at 0.178
    assert figures["exploitability"] < 0.015


@pytest.mark.parametrize("algo", ["deep_cfr", "nfsp"])
def test_the_seed_and_the_iterations_fix_the_figures(algo):
    game = load_game("leduc")
    first = scores(learn(game, algo, 6, {"seed": 3}))
    assert first == scores(learn(game, algo, 6, {"seed": 3, "train.evaluation_growth": 3}))
    assert first != scores(learn(game, algo, 6, {"seed": 4}))


def test_smoothing_changes_what_nfsp_reports_and_not_how_it_trains():
    plain, smooth = (learn(load_game("kuhn"), "nfsp", 6, {"algo.smoothing": s}) for s in (0, 1))
    assert plain["train/team_policy_loss"] == smooth["train/team_policy_loss"]
    assert plain["exploitability"] != smooth["exploitability"]


def test_weight_decay_shrinks_the_regret_network_once_it_starts(tmp_path):
    sizes = {}
    for after in (5, 10, 1000):
        settings = {"train.iterations": 10, "wandb.mode": "disabled", "algo.weight_decay": 1}
        folder = tmp_path / str(after)
        train(load_game("kuhn"), "deep_cfr", settings | {"algo.weight_decay_after": after}, folder)
        (state,) = RunFolder(folder).load_checkpoint()["ranks"]
        sizes[after] = state["team"]["regrets"]["network"]["layers.1.weight"].norm()
    assert sizes[10] == sizes[1000]
    assert sizes[5] < 0.95 * sizes[10]
