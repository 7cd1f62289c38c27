"""Units, offsets and untaken extremes change neither the answer nor what is claimed of it."""

import json

import numpy as np
import pytest

from pubteam_rl import load_game, train
from pubteam_rl.beliefs.payoff_scale import payoff_scale, proves_value, scale_around
from pubteam_rl.evaluation.bounds.integer_program import ResponseProgram
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.training.baselines import find_baseline
from tests.algorithms.tabular.flag_games import flag_game
from tests.solving import SOLVERS, run_solver

CHANGES = [
    {},
    {"scale": 1e-9},
    {"scale": 1e12},
    {"offset": 1e8},
    {"penalty": 1e4},
    {"penalty": 1e9},
    {"rival_penalty": 1e12},
    {"prize": 1e14},
    {"gamble": 1e9},
    {"penalty": 1e9, "rival_penalty": 1e12, "prize": 1e6, "offset": -1e6},
    {"penalty": 1e9, "prize": 1e9, "scale": 1e-9},
]


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PUBTEAM_CACHE", str(tmp_path))


def in_units(figure, change):
    return (figure - change.get("offset", 0)) / change.get("scale", 1)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_the_flag_game_is_worth_a_half(change, solver):
    figures = run_solver(flag_game(**change), solver)
    keys = "lower_bound", "tmecor_value", "upper_bound"
    lower, value, upper = (in_units(figures[key], change) for key in keys)
    assert lower <= 0.5 <= upper
    assert [lower, value, upper] == pytest.approx([0.5] * 3, abs=2e-6)
    assert figures["stopped_by"] in ("solved", "target")


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_threat_that_is_made_once_in_a_billion_hands(solver):
    figures = run_solver(flag_game(deterred=1e9, penalty=1e13), solver, {"train.iterations": 2000})
    # The team checks with the chance p = 0.5 / (1e9 + 0.5), and then earns nothing.
    value = 0.5 * (1 - 0.5 / (1e9 + 0.5))
    assert figures["lower_bound"] <= value <= figures["upper_bound"]
    if solver == "cfr":  # it would need about 1e9 iterations, and must claim nothing
        assert (figures["tmecor_value"], figures["stopped_by"]) == (None, "iterations")
    else:
        assert figures["tmecor_value"] == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_independent_play_gets_a_quarter_beside_a_baseline_of_a_half(change):
    settings = {"train.iterations": 100, "train.evaluation_growth": 100, "train.progress": False}
    figures = train(flag_game(**change), "no_coordination", settings).figures
    found = [in_units(figures[key], change) for key in ("lower_bound", "tmecor_value")]
    assert found == pytest.approx([0.25, 0.5], abs=1e-4)


@pytest.mark.parametrize(
    ("solver", "offset"), [*zip(SOLVERS, (1e13, 2e13, 3e13, -4e14), strict=True)]
)
def test_where_precision_runs_out_the_bounds_hold_and_no_value_is_given(solver, offset, caplog):
    figures = run_solver(flag_game(offset=offset), solver)
    assert figures["lower_bound"] < offset + 0.5 < figures["upper_bound"]
    assert figures["tmecor_value"] is None
    assert figures["stopped_by"] != "solved"
    assert "Precision ran out" in caplog.text


def test_a_given_target_is_in_the_games_units():
    figures = run_solver(flag_game(scale=1e6), "cfr", {"train.target": 100.0})
    assert 10 < figures["exploitability"] <= 100
    assert figures["tmecor_value"] is None


@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_the_scale_leave_the_extremes_out(change):
    game = flag_game(**change)
    low, high, spread, _ = payoff_scale(game)
    assert [in_units(low, change), in_units(high, change)] == pytest.approx([0, 1])
    assert not proves_value(game, low + 0.4999 * spread, low + 0.5 * spread)


def test_the_scale_of_an_ordinary_game_is_its_range():
    game = load_game("kuhn")
    assert payoff_scale(game)[:2] == scale_around(game, 0.04)[:2] == game.payoff_range
    assert (payoff_scale(game).resolution, payoff_scale(game).centre) == (1, 0)


def test_a_tie_break_sets_no_scale():
    assert payoff_scale(flag_game(penalty=1e-9)).spread == pytest.approx(1)


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_the_integer_program_is_tight_beside_a_huge_loss(unit):
    evaluator = Evaluator(load_game("kuhn"))
    gains = unit * evaluator.gains(0, PlanMixture.uniform(evaluator.sides[1]).realization)
    gains[np.argmin(gains)] = -1e12 * unit
    exact = evaluator.responders[0].respond(gains, 0).bound
    bound = ResponseProgram(evaluator.sides[0].sequences).solve(gains, 60).bound
    assert exact <= bound <= exact + 1e-6 * unit


@pytest.mark.parametrize(
    "wrong", [{"format": 1, "bounds": [0.25, 0.25]}, {"bounds": [0.75, 0.25]}, {"bounds": "x"}]
)
def test_an_old_or_damaged_cache_is_not_believed(wrong, tmp_path):
    evaluator = Evaluator(flag_game(penalty=1e9))
    find_baseline(evaluator, 60)
    (path,) = tmp_path.rglob("*.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | wrong))
    assert find_baseline(evaluator, 60).value == pytest.approx(0.5)


def test_games_that_differ_past_float32_have_their_own_baselines():
    for scale in (1, 2):
        baseline = find_baseline(Evaluator(flag_game(scale, offset=1e9)), 60)
        assert baseline.value - 1e9 == pytest.approx(scale / 2, abs=1e-6)
