import pytest

from pubteam_rl import load_game, train
from tests.commands import scores


def learn(game, iterations, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    limits = {"train.iterations": iterations, "train.seconds": None, "baseline.seconds": 0}
    return train(game, "deep_cfr", limits | settings).figures


@pytest.mark.parametrize(
    ("settings", "iterations", "reached"),
    [
        ({}, 200, 0.001),
        ({"algo__budget": 64}, 300, 0.01),
        ({"algo__regret_target": "reservoir"}, 100, 0.05),
        ({"algo__head": "independent"}, 100, 0.02),
    ],
)
def test_learns_kuhn(settings, iterations, reached):
    figures = learn(load_game("kuhn"), iterations, **settings)
    assert figures["lower_bound"] <= 5 / 132 <= figures["upper_bound"]
    assert figures["exploitability"] < reached


def test_learns_leduc_past_what_independent_heads_can_reach():
    figures = learn(load_game("leduc", adversary=2), 300)
    assert figures["lower_bound"] > 0.19  # tabular CFR with independent heads stalls at 0.178
    assert figures["exploitability"] < 0.015


def test_the_seed_and_the_iterations_fix_the_figures():
    game = load_game("leduc")
    first = learn(game, 8, seed=3)
    assert scores(first) == scores(learn(game, 8, seed=3, train__evaluation_growth=3))
    assert scores(first) != scores(learn(game, 8, seed=4))
