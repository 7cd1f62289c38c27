"""The tables of subsets, against the belief DAG."""

import numpy as np
import pytest

from pubteam_rl import load_game
from pubteam_rl.beliefs.graph import best_response
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core import deadline
from pubteam_rl.evaluation.bounds.subsets import respond_by_subsets
from pubteam_rl.evaluation.dag import BeliefDag
from pubteam_rl.policies.plans import PlanMixture
from tests.random_games import random_game


def agrees_with_the_dag(game):
    """Check random terminal values, and return whether the method applied."""
    side = Side(game, 0)
    values = np.random.default_rng(0).normal(size=side.num_terminals)
    answer = respond_by_subsets(side, values)
    if answer is not None:
        earned = PlanMixture(side, np.ones(1), answer[1][None]).realization @ values
        best = best_response(BeliefDag(side).graph, values)[0]
        assert [answer[0], earned] == pytest.approx([best, best], abs=1e-10)
    return answer is not None


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("two_suit_bidding", {"size": 2}),
        ("kuhn", {"adversary": []}),
        ("kuhn", {"players": 2}),
        ("leduc", {"ranks": 2}),
        ("openspiel", {"spec": "tiny_hanabi", "adversary": []}),
    ],
)
def test_games_with_public_actions(name, settings):
    assert agrees_with_the_dag(load_game(name, **settings))


@pytest.mark.slow
def test_random_games_get_the_right_answer_or_none():
    applied = [
        agrees_with_the_dag(random_game(seed, 2).against([] if seed % 3 else 0))
        for seed in range(20)
    ]
    assert 3 < sum(applied) < len(applied)


def test_no_answer_comes_too_late_or_for_too_many_states():
    small, large = (Side(load_game("simple_bidding", size=size), 0) for size in (4, 16))
    assert respond_by_subsets(large, np.ones(large.num_terminals)) is None
    with deadline.limited(0):
        assert respond_by_subsets(small, np.ones(small.num_terminals)) is None
