import json

import numpy as np
import pytest

from pubteam_rl import load_game
from pubteam_rl.core import deadline
from pubteam_rl.evaluation.bounds.dual import dual_bound
from pubteam_rl.evaluation.bounds.response_search import random_plans
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.policies.plans import PlanMixture
from tests.algorithms.tabular.flag_games import flag_game
from tests.games.samples import FILES
from tests.random_games import random_game

pytestmark = pytest.mark.slow

ROWS = [line.split("\t") for line in (FILES / "expected.tsv").read_text().splitlines()[1:]]


def random_strategy(evaluator, rng):
    return tuple(
        PlanMixture(side, np.array([0.3, 0.7]), random_plans(side.sequences, 2, rng))
        for side in evaluator.sides
    )


def check_bounds(game, seed):
    exact, loose, rng = Evaluator(game), Evaluator(game, 0), np.random.default_rng(seed)
    strategy = random_strategy(exact, rng)
    truth = exact.evaluate(strategy)
    for seconds, quick in [(0, False), (60, True), (60, False)]:
        scores = loose.evaluate(strategy, seconds, quick)
        assert scores.lower_bound <= truth.lower_bound + 1e-13 * abs(truth.lower_bound)
        assert scores.upper_bound >= truth.upper_bound - 1e-13 * abs(truth.upper_bound)
    # The evaluator never reports less than a plan that it found, which could hide a wrong bound.
    for index, side in enumerate(exact.sides):
        if len(side.members) > 1:
            gains = exact.gains(index, strategy[1 - index].realization)
            best, dual = (
                exact.responders[index].respond(gains, 0).bound,
                loose.responders[index].dual,
            )
            shape = len(dual.products.copies) - 1, dual.products.size
            bounds = [dual.quick_bound(gains), dual.tighten(gains, best, None)]
            for size in (0, 1e-3, 1, 1e18):
                bounds.append(dual_bound(dual.products, gains, size * rng.normal(size=shape)))
            assert min(bounds) >= best - 1e-14 * abs(best)
            assert bounds[1] < best + 0.05 * exact.scale.spread


@pytest.mark.parametrize(("name", "adversary"), [row[:2] for row in ROWS])
def test_no_bound_is_on_the_wrong_side_in_the_sample_games(name, adversary):
    check_bounds(load_game("efg", path=str(FILES / name), adversary=json.loads(adversary)), 0)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("players", "adversary"), [(3, [2]), (4, [0]), (4, [1, 3]), (4, [0, 1, 2])]
)
def test_no_bound_is_on_the_wrong_side_in_random_games(players, adversary, seed):
    check_bounds(random_game(seed, players).against(adversary), seed)


@pytest.mark.parametrize("change", [{"scale": 1e-60}, {"offset": 1e8}, {"penalty": 1e12}], ids=str)
def test_no_bound_minds_the_payoffs_units(change):
    check_bounds(flag_game(**change), 0)


def test_the_dual_is_far_tighter_than_the_relaxation_and_keeps_the_deadline():
    game = load_game("leduc", ranks=4)
    evaluator = Evaluator(game, 0)
    strategy = tuple(map(PlanMixture.uniform, evaluator.sides))
    truth, loose = Evaluator(game).evaluate(strategy), evaluator.evaluate(strategy)
    quick = evaluator.evaluate(strategy, 60, quick=True)
    assert (loose.upper_bound_method, quick.upper_bound_method) == ("relaxation", "dual")
    assert 0 <= quick.upper_bound - truth.upper_bound < (loose.upper_bound - truth.upper_bound) / 4
    with deadline.limited(None, lambda: True):
        assert evaluator.evaluate(strategy, 60).upper_bound == loose.upper_bound


@pytest.mark.parametrize("number", [np.nan, np.inf, -1e308, 1e280, -5.0])
@pytest.mark.parametrize("extra", [0, 1])
def test_a_false_certificate_proves_nothing(number, extra):
    game = load_game("kuhn")
    evaluator = Evaluator(game, 0)
    strategy = random_strategy(evaluator, np.random.default_rng(0))
    size = evaluator.responders[0].dual.products.size
    strategy[1].certificate = np.full((1, size + extra), number)
    truth = Evaluator(game).evaluate(strategy).upper_bound
    assert truth - 1e-13 <= evaluator.evaluate(strategy, 60).upper_bound < truth + 1e-3
