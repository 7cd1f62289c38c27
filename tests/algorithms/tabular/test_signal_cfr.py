import json

import numpy as np
import pytest

from pubteam_rl import evaluate, load_game, load_run, train
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.kernels.payoff_form import PayoffForm
from pubteam_rl.algorithms.tabular.kernels.signal_player import SignalPlayer
from pubteam_rl.algorithms.tabular.signal_cfr import SignalCfr, SignalCfrConfig
from pubteam_rl.beliefs.payoffs import evaluate_terminals
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.evaluation.bounds.response_search import random_plans
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.training import baselines
from tests.algorithms.tabular.flag_games import flag_game
from tests.random_games import random_game
from tests.solving import solve

QUICK = {"baseline.seconds": 0, "evaluation.proof_seconds": 0, "wandb.mode": "disabled"}
QUICK |= {"train.evaluation_growth": 50, "train.progress": False}
NO_DAG = QUICK | {"evaluation.max_dag_edges": 0}
BOUNDS = ("lower_bound", "upper_bound", "team_value")


def scores(game, iterations, max_dag_edges=0, threads=1, signals=32):
    evaluator = Evaluator(game, max_dag_edges)
    solver = SignalCfr(evaluator, SignalCfrConfig("signal_cfr", signals), Context(threads=threads))
    for _ in range(iterations):
        solver.advance()
    return evaluator.evaluate(solver.strategy())


@pytest.mark.parametrize("adversary", [[1], [0, 3], [0, 1, 2]])
def test_the_kernels_agree_with_the_plain_passes(adversary):
    sides, rng = both_sides(random_game(3, 4).against(adversary)), np.random.default_rng(0)
    form = PayoffForm(sides, 0.5, 2.0)
    for side, other in (sides, sides[::-1]):
        reach = PlanMixture(other, np.ones(1), random_plans(other.sequences, 1, rng)).realization
        gains = form.gains(side, reach)
        assert 2 * gains == pytest.approx(evaluate_terminals(side, other, reach, 0.5))
        player = SignalPlayer(side, 40, (0,))
        player.update(gains)
        assert player.realization == pytest.approx(player.average().realization, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("seat", "value"), [(0, 0.19865809), (1, 0.25302649), (2, 0.21484328)])
def test_it_nears_the_tmecor_of_leduc_with_no_dag(seat, value):
    found = scores(load_game("leduc", adversary=seat), 300, signals=128)
    assert value - 0.004 < found.lower_bound <= value <= found.upper_bound < value + 0.05
    assert found.upper_bound_method == "dual"


def test_a_dag_that_fits_closes_the_gap():
    found = scores(load_game("kuhn", ranks=5), 500, max_dag_edges=10**6)
    assert [found.lower_bound, found.upper_bound] == pytest.approx([0.04368736] * 2, abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("adversary", [[3], [2, 3], [1, 2, 3]])
def test_it_serves_teams_of_three_and_team_against_team(adversary):
    game = load_game("kuhn", players=4, ranks=4, suits=2, adversary=adversary)
    found, exact = scores(game, 200), scores(game, 50, max_dag_edges=10**7)
    assert found.lower_bound <= exact.upper_bound
    assert exact.lower_bound <= found.upper_bound
    assert found.exploitability < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_it_solves_random_games(seed):
    game = random_game(seed, 4).against([[0], [1, 2]][seed % 2])
    found, value = scores(game, 200), solve(game)[1]
    assert value - 0.01 < found.lower_bound <= value + 1e-7
    assert value - 1e-7 <= found.upper_bound < value + 0.01


def test_with_no_adversary_it_plays_well_together():
    found = scores(load_game("simple_bidding", size=4), 100, signals=128)
    assert found.lower_bound == pytest.approx(2.25, abs=1e-3)
    assert found.upper_bound >= 2.25


@pytest.mark.parametrize("max_dag_edges", [0, 10**6])
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"scale": 1e-60},
        {"scale": 1e12},
        {"offset": 1e8},
        {"penalty": 1e9},
        {"penalty": 1e14},
        {"rival_penalty": 1e9},
        {"prize": 1e9},
    ],
    ids=str,
)
def test_units_offsets_and_untaken_extremes_change_nothing(change, max_dag_edges):
    found = scores(flag_game(**change), 150, max_dag_edges)
    bounds = np.array([found.lower_bound, found.upper_bound]) - change.get("offset", 0)
    lower, upper = bounds / change.get("scale", 1)
    assert 0.495 < lower <= 0.5 <= upper < 0.505


def test_threads_change_nothing():
    game = load_game("leduc", ranks=6)
    assert scores(game, 5, threads=2) == scores(game, 5)


@pytest.mark.parametrize("settings", [QUICK, NO_DAG])
def test_a_resumed_run_ends_as_an_unbroken_one(settings, tmp_path):
    game = load_game("kuhn", players=4, ranks=5, adversary=[0, 1])
    whole = train(game, "signal_cfr", settings | {"train.iterations": 40}).figures
    train(game, "signal_cfr", settings | {"train.iterations": 15}, tmp_path)
    resumed = train(game, settings={"resume": str(tmp_path), "train.iterations": 40}).figures
    assert [resumed[key] for key in BOUNDS] == [whole[key] for key in BOUNDS]


def test_the_stored_certificate_gives_the_bound_again(tmp_path):
    game = load_game("kuhn", ranks=12, adversary=2)
    figures = train(game, "signal_cfr", QUICK | {"train.iterations": 200}, tmp_path).figures
    again = evaluate(*load_run(tmp_path), proof_seconds=0)
    assert (again.upper_bound, again.upper_bound_method) == (figures["upper_bound"], "dual")
    assert -0.017 < again.lower_bound < -0.014012 < again.upper_bound < -0.009


def test_it_gives_the_baseline_even_after_an_empty_cache_entry(tmp_path, monkeypatch):
    monkeypatch.setenv("PUBTEAM_CACHE", str(tmp_path))
    monkeypatch.setattr("pubteam_rl.evaluation.bounds.integer_program.MAX_PRODUCTS", 0)
    evaluator = Evaluator(load_game("kuhn", players=4, ranks=5, adversary=[2, 3]), 0)
    path = baselines._cache_path(evaluator)
    path.parent.mkdir(parents=True)
    path.write_text(json.dumps({"format": baselines.FORMAT, "bounds": None, "seconds": 600}))
    found = baselines.find_baseline(evaluator, 600)
    assert -0.045 < found.lower < -0.0367
    assert -0.0369 < found.upper < -0.028
    assert baselines.find_baseline(evaluator, 0) == found
