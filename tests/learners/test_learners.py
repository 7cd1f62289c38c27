import pytest

from pubteam_rl import load_game, train
from pubteam_rl.storage.run_folder import RunFolder
from tests.commands import scores


def learn(game, algo, iterations, settings=None):
    limits = {"train.iterations": iterations, "train.seconds": None, "baseline.seconds": 0}
    return train(game, algo, limits | (settings or {})).figures


@pytest.mark.parametrize(
    ("algo", "settings", "iterations", "reached"),
    [
        ("deep_cfr", {}, 200, 0.001),
        ("deep_cfr", {"algo.budget": 64}, 300, 0.01),
        ("deep_cfr", {"algo.regret_target": "reservoir"}, 100, 0.05),
        ("deep_cfr", {"algo.head": "independent"}, 100, 0.02),
        ("nfsp", {}, 200, 0.025),
        ("nfsp", {"algo.head": "independent"}, 100, 0.08),
        ("nfsp", {"algo.backup": "sampled"}, 200, 0.15),
        ("nfsp", {"algo.backup": "sampled", "algo.head": "independent"}, 200, 0.15),
    ],
)
def test_learns_kuhn(algo, settings, iterations, reached):
    """Uniform play has an exploitability of 0.68."""
    figures = learn(load_game("kuhn"), algo, iterations, settings)
    assert figures["lower_bound"] <= 5 / 132 <= figures["upper_bound"]
    assert figures["exploitability"] < reached


def test_deep_cfr_learns_leduc_past_what_independent_heads_can_reach():
    figures = learn(load_game("leduc", adversary=2), "deep_cfr", 300)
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
