"""The learners that see only dealt hands. Listed games score them exactly."""

import ast
import inspect
import runpy

import numpy as np
import pytest

import pubteam_rl
from pubteam_rl import VisibilityGame, load_game
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.sampled import ppo
from pubteam_rl.algorithms.sampled.average import Reservoir
from pubteam_rl.algorithms.sampled.psro import maximin
from pubteam_rl.algorithms.sampled.reaches import reaches
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.evaluation.estimates import estimate
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.models.seat_network import Shape
from pubteam_rl.policies.mixtures import UNIFORM
from pubteam_rl.policies.seat_plans import list_plans
from pubteam_rl.simulators.sparse import Sparse
from pubteam_rl.training.responses import Responder
from tests.commands import ROOT
from tests.simulated_runs import LEARNERS, small_run
from tests.simulators.leaks import show_listed_hands

QUICK = {"algo__hidden": [32, 32], "algo__choices": 1024, "algo__minibatches": 4}
ROUNDS = {"psro": {"algo__response_iterations": 10, "algo__table_choices": 2048}}


@pytest.mark.parametrize(
    ("algo", "iterations"), [("ppo", 150), ("psro", 100), ("deep_cfr", 350), ("nfsp", 150)]
)
@pytest.mark.slow
def test_the_signal_earns_more_than_no_coordination_can(algo, iterations):
    """Without a shared secret this game is worth 0.25, and with one 0.5."""
    rules = runpy.run_path(str(ROOT / "examples" / "bring_a_game.py"))["rules"]
    game = VisibilityGame(rules, 3).against(2, mode="simulated")
    run = small_run(game, algo, iterations, **QUICK, **ROUNDS.get(algo, {}))
    assert run.figures["lower_bound"] > 0.3


@pytest.mark.parametrize("algo", LEARNERS)
def test_an_unseen_move_carries_no_signal(algo):
    """The guess is right half the time. Exact scores never meet a batch, so dealt hands tell."""
    path = ROOT / "tests/efg_games/hidden_signal.efg"
    game, strategies = load_game("efg", path=path, adversary=2, mode="simulated"), []
    with pytest.MonkeyPatch.context() as patch:
        spy = "pubteam_rl.training.scorer.list_plans"
        patch.setattr(spy, lambda g, sides: strategies.append(sides) or list_plans(g, sides))
        run = small_run(game, algo, 30, algo__learning_rate=0.02)
    dealt = estimate(RolloutWorkers(game), strategies[-1], 10_000, seed=0)
    assert dealt.value < 0.5 + 2 * dealt.error, "a leak"
    assert run.figures["lower_bound"] == pytest.approx(0.5)
    assert run.figures["upper_bound"] == pytest.approx(0.5)


@pytest.mark.parametrize("algo", LEARNERS)
def test_a_leaky_encoder_fails_that_test(algo, monkeypatch):
    show_listed_hands(monkeypatch)
    with pytest.raises(AssertionError, match="a leak"):
        test_an_unseen_move_carries_no_signal(algo)


def test_ppo_learns_tiny_bridge():
    run = small_run(load_game("tiny_bridge"), "ppo", 30, **QUICK, evaluation__hands=2000)
    figures = run.figures
    gain = figures["value_against_uniform"] - figures["uniform_value"]
    assert gain > 4 * figures["value_against_uniform_error"]


@pytest.mark.parametrize("side", [TEAM, ADVERSARY])
def test_a_learned_response_finds_most_of_the_exact_one(side):
    game, sides = load_game("leduc"), (UNIFORM, UNIFORM)
    evaluator = Evaluator(game)
    responder = Responder(game, sides, side, Context())
    for _ in range(14):
        responder.advance()
    exact = evaluator.evaluate(list_plans(game, sides))
    found = evaluator.evaluate(list_plans(game, responder.strategy()))
    best = exact.upper_bound if side == TEAM else exact.lower_bound
    assert 0.8 < (found.team_value - exact.team_value) / (best - exact.team_value) < 1 + 1e-9


def test_reaches_undo_exploration():
    class First:
        signals = 2, 1

        def __call__(self, features, legal):
            return (np.arange(len(legal.column)) == legal.first[legal.row]).astype(np.float32)

    first = UNIFORM._replace(policies=[First()])
    choices = (
        RolloutWorkers(load_game("kuhn")).play((first, first), 20_000, 0, [0, 1], 0.4).decisions
    )
    reach = reaches(choices)
    # The policies alone give each hand one draw and three checks.
    assert (reach.own * reach.others).sum() / 20_000 == pytest.approx(4, abs=0.1)
    assert (reach.own[choices.seat == 0] > 0).mean() > (reach.own[choices.seat == 1] > 0).mean()


def test_the_reservoir_is_bounded_and_keeps_the_weights():
    reservoir, rng = Reservoir(4000, Shape(2, 1, [1], None)), np.random.default_rng(0)
    for kind in [0, 1] * 20:
        features, legal = Sparse.one_hot(np.full(1000, kind)), Sparse.one_hot(np.zeros(1000, int))
        reservoir.add(features, legal, np.full(1000, 1.0 + 3 * kind), rng)
        assert sum(len(part["weights"]) for part in reservoir.state_dict()["parts"]) <= 4500
    features, legal = reservoir.sample(20_000, rng)
    assert np.average(features.column, weights=legal.value) == pytest.approx(0.8, abs=0.03)


def test_ppo_uses_only_public_names_and_what_is_common():
    nodes = list(ast.walk(ast.parse(inspect.getsource(ppo))))
    whole = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert not any(name.startswith("pubteam_rl") for name in whole)
    ours = [n for n in nodes if isinstance(n, ast.ImportFrom) and n.module.startswith("pubteam_rl")]
    others = [n for n in ours if not n.module.startswith("pubteam_rl.algorithms.common.")]
    assert {alias.name for node in others for alias in node.names} <= set(pubteam_rl.__all__)


def test_the_table_is_solved():
    assert maximin(np.array([[2.0, -1], [-1, 1], [-2, -2]])) == pytest.approx([0.4, 0.6, 0])
