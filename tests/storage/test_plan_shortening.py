import json

import numpy as np
import pytest

from pubteam_rl import load_export, load_game
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.signal_cfr import SignalCfr, SignalCfrConfig
from pubteam_rl.evaluation.bounds.response_search import random_plans
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.evaluation.mixtures import merged, reweighted, to_decimals
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.storage import plan_shortening
from pubteam_rl.storage.plan_writer import export_strategy


@pytest.fixture(scope="module")
def trained():
    """Return a mixture of many iterates, as a learner leaves it."""
    evaluator = Evaluator(load_game("leduc"), 0)
    solver, mixtures = SignalCfr(evaluator, SignalCfrConfig("signal_cfr", 32), Context()), []
    for _ in range(12):
        for _ in range(5):
            solver.advance()
        mixtures.append(solver.strategy()[0])
    weights = np.concatenate([mixture.weights for mixture in mixtures]) / len(mixtures)
    team = PlanMixture(evaluator.sides[0], weights, np.vstack([m.plans for m in mixtures]))
    return evaluator, (team, solver.strategy()[1])


def test_a_long_mixture_exports_short_and_gives_up_little(trained, tmp_path, monkeypatch):
    monkeypatch.setattr(plan_shortening, "_SMALL_CHOICES", 5_000)
    (evaluator, strategy), path = trained, tmp_path / "plans.json"
    export_strategy(path, evaluator, strategy, 0)
    written = json.loads(path.read_text())
    assert len(written["team"]) < len(strategy[0].weights) / 4
    choices = written["team"][0]["players"]["1"].values()
    assert all(round(p, 5) == p for c in choices if isinstance(c, dict) for p in c.values())
    guarantee = evaluator.evaluate(load_export(path)[1]).lower_bound
    assert guarantee == pytest.approx(written["lower_bound"], abs=1e-9)
    assert guarantee >= evaluator.evaluate(strategy).lower_bound - 0.001


def test_new_weights_raise_the_guarantee(trained):
    evaluator, (team, adversary) = trained
    few = merged(team, 40)
    before, after = (
        evaluator.evaluate((own, adversary)).lower_bound
        for own in (few, reweighted(evaluator, few))
    )
    assert after > before


def test_rounded_plans_still_add_up(trained):
    side = trained[0].sides[0]
    plans = random_plans(side.sequences, 3, np.random.default_rng(0)).astype(np.float32)
    rounded = to_decimals(PlanMixture(side, np.ones(3) / 3, plans), 2).plans
    assert rounded.min() >= 0
    assert np.abs(rounded - plans).max() <= 0.0101
    assert np.add.reduceat(rounded, side.sequences.first[:-1], axis=1) == pytest.approx(1)
