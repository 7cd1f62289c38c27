"""Values computed by independent solvers."""

import pytest

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.cfr import Cfr
from pubteam_rl.algorithms.tabular.lp import LinearProgram, LpConfig
from pubteam_rl.algorithms.tabular.update_rules import CfrConfig
from pubteam_rl.core.errors import UserError
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games import load_game
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import uniform

BY_SEAT = [
    ("kuhn", {"ranks": 3}, (0, 0, 0)),
    ("kuhn", {"ranks": 4}, (5 / 132, 7 / 264, -1 / 24)),
    ("kuhn", {"ranks": 5}, (0.04368736, 0.01628926, -0.02519005)),
    ("leduc", {}, (0.19865809, 0.25302649, 0.21484328)),
    ("leduc", {"ranks": 2, "raises": 2}, (0.54930320, 0.62840498, 0.51550256)),
]
TWO_PLAYER_LEDUC = {"players": 2, "suits": 2, "raises": 2, "adversary": 1}
VALUES = [
    *((n, s | {"adversary": seat}, v) for n, s, row in BY_SEAT for seat, v in enumerate(row)),
    ("kuhn", {"players": 2, "ranks": 3, "adversary": 1}, -1 / 18),
    ("leduc", TWO_PLAYER_LEDUC, -0.08560642),
]


@pytest.mark.parametrize(("name", "settings", "value"), VALUES)
def test_lp_gives_the_tmecor_and_other_bounds_contain_it(name, settings, value):
    game = load_game(name, **settings)
    evaluator = Evaluator(game)
    solver = LinearProgram(evaluator, LpConfig("lp"), Context())
    solver.advance()
    strategy = solver.strategy()
    scores = evaluator.evaluate(strategy)
    assert [scores.lower_bound, scores.team_value, scores.upper_bound] == pytest.approx(
        [value] * 3, abs=1e-7
    )
    bounds = Evaluator(game, max_dag_edges=0).evaluate(strategy, proof_seconds=1)
    assert (bounds.upper_bound_method == "exact") == (game.players == 2)
    assert bounds.lower_bound - 1e-8 <= value <= bounds.upper_bound + 1e-8
    assert bounds.found_response_value <= value + 1e-7


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("kuhn", (-0.23437500, -0.78125000, 0.58333333)),
        ("leduc", (-0.56787109, -2.22526042, 1.63299851)),
    ],
)
def test_uniform_play(name, expected):
    evaluator = Evaluator(load_game(name))
    for strategy in ((uniform, uniform), [PlanMixture.uniform(s) for s in evaluator.sides]):
        scores = evaluator.evaluate(strategy)
        found = scores.team_value, scores.lower_bound, scores.upper_bound
        assert found == pytest.approx(expected, abs=1e-8)


def test_two_player_gap_is_openspiels_nash_conv():
    scores = Evaluator(load_game("leduc", **TWO_PLAYER_LEDUC)).evaluate((uniform, uniform))
    assert 2 * scores.exploitability == pytest.approx(4.74722222, abs=1e-8)


@pytest.mark.parametrize(
    ("variant", "reached"),
    [
        ("cfr", 1e-2),
        ("cfr_plus", 1e-3),
        ("linear_cfr_plus", 1e-3),
        ("dcfr", 1e-4),
        ("dcfr_plus", 1e-4),
        ("pcfr_plus", 1e-4),
        ("pdcfr_plus", 1e-6),
    ],
)
def test_cfr_variants_close_in_on_the_tmecor(variant, reached):
    evaluator = Evaluator(load_game("kuhn"))
    solver = Cfr(evaluator, CfrConfig("cfr", variant), Context())
    for _ in range(2000):
        solver.advance()
    scores = evaluator.evaluate(solver.strategy())
    assert scores.lower_bound - 1e-12 <= 5 / 132 <= scores.upper_bound + 1e-12
    assert scores.exploitability < reached


def test_a_policy_that_would_be_misscored_is_refused():
    evaluator = Evaluator(load_game("kuhn"))
    for policy, cause in [
        (lambda steps: steps.legal * 1.0, "add up to 1"),
        (lambda steps: uniform(steps)[:, ::-1], "legal actions alone"),
        (lambda steps: uniform(steps)[:1, :2], "one row for each step"),
        (PlanMixture.uniform(evaluator.sides[1]), "cannot play the team"),
    ]:
        with pytest.raises(UserError, match=cause):
            evaluator.evaluate((policy, uniform))
