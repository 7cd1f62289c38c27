"""What sets NFSP's floor on Leduc: put an exact part in the place of each learned one in turn."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.harness import Figures, print_table
from benchmarks.solvers import with_defaults
from pubteam_rl import load_game
from pubteam_rl.beliefs.graph import best_response
from pubteam_rl.core.arrays import Array
from pubteam_rl.evaluation.dag import DagPolicy
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.policies.policy import uniform

_CONSTANT = {"anticipation": 0.1, "anticipation_decay": None}


def nfsp_floor(iterations: int = 1000) -> None:
    """Print the exploitability after equal iterations, with constant and fading anticipation."""
    cases: dict[str, dict[str, Any]] = {"anticipation 0.1 throughout": _CONSTANT, "fading": {}}
    print_table((name, _study(changes, iterations)) for name, changes in cases.items())


def _study(changes: dict[str, Any], iterations: int) -> Figures:
    learner: Any
    evaluator, learner = with_defaults("nfsp", {"name": "leduc"}, changes=changes)
    for _ in range(iterations):
        learner.advance()
    backup = learner._backup
    return {
        "all learned": evaluator.evaluate(learner.strategy()).exploitability,
        "exact average": _exploitability(evaluator, [memory.mean for memory in backup.memories]),
        "exact average, response and sampling": _fictitious_play(backup._config, iterations),
    }


def _fictitious_play(config: Any, iterations: int) -> float:
    evaluator = Evaluator(load_game("leduc"))
    means = [evaluator.realization(side, uniform) for side in range(2)]
    latest, total = list(means), 0.0
    for iteration in range(1, iterations + 1):
        weight, share = float(iteration) ** config.average_power, config.response_share(iteration)
        total += weight
        for own, dag in enumerate(evaluator.dags):
            other = means[1 - own] + share * (latest[1 - own] - means[1 - own])
            choices = best_response(dag.graph, evaluator.gains(own, other))[1]
            chosen = np.zeros(len(dag.graph.is_action))
            chosen[choices[dag.graph.num_terminals :]] = 1
            latest[own] = DagPolicy(dag, chosen).realization
            means[own] = means[own] + weight / total * (latest[own] - means[own])
    return _exploitability(evaluator, means)


def _exploitability(evaluator: Evaluator, realizations: Sequence[Array]) -> float:
    gains = (evaluator.gains(own, realizations[1 - own]) for own in range(2))
    pairs = zip(evaluator.dags, gains, strict=True)
    return sum(float(best_response(dag.graph, own)[0]) for dag, own in pairs) / 2
