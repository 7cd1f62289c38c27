"""The passes over blocks against plain ones over the graph."""

import numpy as np
import pytest

from pubteam_rl import load_game
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.cfr import Cfr
from pubteam_rl.algorithms.tabular.update_rules import VARIANTS, CfrConfig, schedule
from pubteam_rl.beliefs.graph import slot_values
from pubteam_rl.beliefs.payoffs import evaluate_terminals
from pubteam_rl.evaluation.dag import DagPolicy
from pubteam_rl.evaluation.evaluator import Evaluator


@pytest.mark.parametrize("variant", ["dcfr", "pdcfr_plus"])
@pytest.mark.parametrize(
    "settings",
    [
        {"name": "leduc", "ranks": 2, "raises": 2},
        {"name": "named", "id": "3D2"},
        {"name": "named", "id": "4K5v2"},
    ],
)
def test_an_iteration_is_that_of_plain_cfr(settings, variant, monkeypatch):
    monkeypatch.setattr("pubteam_rl.algorithms.tabular.kernels.blocks._THREADED_EDGES", 0)
    monkeypatch.setattr("pubteam_rl.algorithms.tabular.kernels.blocks._LEAST_PART", 50)
    evaluator, rng = Evaluator(load_game(**settings)), np.random.default_rng(0)
    solver = Cfr(evaluator, CfrConfig("cfr", variant), Context(threads=2))
    state = solver.state_dict() | {"iteration": 9, "age": 9}
    for name, dag in zip(("team", "adversary"), evaluator.dags, strict=True):
        counts = np.diff(dag.graph.first_slot[dag.graph.num_terminals :])
        regrets = rng.normal(size=counts.sum()) * np.repeat(counts > 1, counts)
        policy = DagPolicy(dag, regrets.clip(0))
        state[name] |= {"regrets": regrets, "policy": policy.probabilities}
        state[name]["realization"] = policy.realization
    solver.load_state_dict(state)
    solver.advance()
    found, update = solver.state_dict(), schedule(VARIANTS[variant], 10)

    reach = state["adversary"]["realization"]
    for own, name in enumerate(("team", "adversary")):
        dag, before = evaluator.dags[own], state[name]
        gains = evaluate_terminals(
            dag.side, evaluator.sides[1 - own], reach, evaluator.scale.centre
        )
        values = slot_values(dag.graph, before["policy"], gains)
        first = dag.graph.first_slot[dag.graph.num_terminals :]
        means = np.add.reduceat(values * before["policy"], first[:-1])
        advantages = values - np.repeat(means, np.diff(first))
        kept = np.where(before["regrets"] > 0, update.keep_positive, update.keep_negative)
        regrets = kept * before["regrets"] + advantages
        np.testing.assert_allclose(found[name]["regrets"], regrets, atol=1e-12)
        weights = (regrets.clip(0) + update.prediction * advantages).clip(0)
        # Where rounding alone makes a weight positive, any policy is right.
        clear = np.repeat(np.add.reduceat(weights, first[:-1]) > 1e-6, np.diff(first))
        matched = DagPolicy(dag, weights).probabilities
        np.testing.assert_allclose(found[name]["policy"][clear], matched[clear], atol=1e-8)
        policy = DagPolicy(dag, found[name]["policy"])
        np.testing.assert_allclose(found[name]["average"], update.weight * policy.slot_flows)
        reach = policy.realization
        np.testing.assert_allclose(found[name]["realization"], reach)
