"""Compiled code trusts its shapes, so nothing of another shape may reach it."""

import copy

import numpy as np
import pytest

from pubteam_rl import UserError, evaluate, load_game
from pubteam_rl.algorithms.common.process_group import ProcessGroup
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import uniform
from pubteam_rl.training.algorithms import set_up
from pubteam_rl.training.config import default_settings, parse_run

DAMAGE = [lambda a: a[..., :-1], lambda a: a[:0], lambda a: a[None], lambda a: a * np.nan, str]


def arrays(state, path=()):
    for key, value in state.items():
        if isinstance(value, dict):
            yield from arrays(value, (*path, key))
        elif isinstance(value, np.ndarray):
            yield path, key


@pytest.mark.parametrize(
    "algo", ["lp", "cfr", "column_generation", "no_coordination", "joint_search"]
)
def test_a_checkpoint_with_any_damaged_array_is_refused(algo):
    game = load_game("simple_bidding" if algo == "joint_search" else "kuhn")
    config, evaluator = parse_run(default_settings("kuhn", algo)), Evaluator(game)
    solver = set_up(config, game, ProcessGroup())[0]
    solver.advance()
    state = copy.deepcopy(solver.state_dict())
    scores = evaluator.evaluate(solver.strategy())
    assert list(arrays(state))
    for path, key in arrays(state):
        for damage in DAMAGE:
            part = damaged = copy.deepcopy(state)
            for name in path:
                part = part[name]
            part[key] = damage(part[key])
            with pytest.raises(ValueError, match=r"^its? "):
                solver.load_state_dict(damaged)
    solver.load_state_dict(state)
    assert evaluator.evaluate(solver.strategy()) == scores


@pytest.mark.parametrize(
    ("weights", "change"),
    [
        ([1.0], lambda plans: plans[:, :3]),
        ([1.0], lambda plans: plans[0]),
        ([0.5, 0.5], lambda plans: plans),
        ([2.0], lambda plans: plans),
        ([1.0], lambda plans: plans * 2),
        ([1.0], lambda plans: plans * np.nan),
    ],
)
def test_a_hand_made_mixture_must_fit(weights, change):
    game = load_game("kuhn")
    even = PlanMixture.uniform(Evaluator(game).sides[0])
    with pytest.raises(UserError, match="mixture"):
        evaluate(game, (PlanMixture(even.side, np.array(weights), change(even.plans)), uniform))
