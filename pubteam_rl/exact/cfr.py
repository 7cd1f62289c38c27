"""Tabular CFR on the belief DAGs, with alternating updates."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numba import njit

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.arrays import Array
from pubteam_rl.env.graph import Graph
from pubteam_rl.env.payoffs import sink_values
from pubteam_rl.env.policy import Strategy
from pubteam_rl.exact.dag import DagPolicy
from pubteam_rl.exact.evaluation import Evaluator
from pubteam_rl.games.game import SIDE_NAMES

Variant = Literal[
    "cfr", "cfr_plus", "linear_cfr_plus", "dcfr", "dcfr_plus", "pcfr_plus", "pdcfr_plus"
]
# The power of the discount on positive regrets (None keeps them whole), the factor on negative
# ones, the prediction, and the power of the iteration that weights the average.
_VARIANTS: dict[Variant, tuple[float | None, float, float, float]] = {
    "cfr": (None, 1.0, 0.0, 0),
    "cfr_plus": (None, 0.0, 0.0, 1),
    "linear_cfr_plus": (1, 0.0, 0.0, 1),
    "dcfr": (1.5, 0.5, 0.0, 2),
    "dcfr_plus": (1.5, 0.0, 0.0, 4),
    "pcfr_plus": (None, 0.0, 1.0, 2),
    "pdcfr_plus": (2.3, 0.0, 1.0, 5),
}


@dataclass(frozen=True)
class CfrConfig:
    """The settings of `conf/algo/cfr.yaml`."""

    name: str
    variant: Variant


class Update(NamedTuple):
    """What a variant does in one iteration.

    Attributes:
        keep_positive, keep_negative: the factors on the regrets so far, by their sign.
        prediction: how much of the latest advantage counts again when regrets are matched.
        weight: the new policy's weight in the average.
    """

    keep_positive: float
    keep_negative: float
    prediction: float
    weight: float


def schedule(variant: Variant, iteration: int) -> Update:
    """Return a variant's update for an iteration, counted from 1."""
    discount, keep_negative, prediction, power = _VARIANTS[variant]
    keep = 1.0 if discount is None else 1 - 1 / ((iteration - 1) ** discount + 1)
    return Update(keep, keep_negative, prediction, float(iteration) ** power)


class _Tables(NamedTuple):
    """One side's regrets, policy and weighted sum of reaches by slot [L], and its realization."""

    regrets: Array
    policy: Array
    average: Array
    realization: Array


class Cfr(Algorithm):
    """Each iteration is two passes over each side's DAG."""

    def __init__(self, evaluator: Evaluator, config: CfrConfig) -> None:
        self._sides, self._dags, self._variant = evaluator.sides, evaluator.dags, config.variant
        self._iteration = 0
        self._tables = []
        for dag in self._dags:
            slots = len(dag.graph.is_action)
            uniform = DagPolicy(dag, np.ones(slots))
            start = uniform.probabilities, np.zeros(slots), uniform.realization.copy()
            self._tables.append(_Tables(np.zeros(slots), *start))
        self._scratch = np.empty(max(len(dag.graph.first_slot) for dag in self._dags))

    def advance(self) -> dict[str, float]:
        self._iteration += 1
        update = schedule(self._variant, self._iteration)
        for own, other in ((0, 1), (1, 0)):
            graph, tables = self._dags[own].graph, self._tables[own]
            self._scratch[: graph.num_sinks] = sink_values(
                self._sides[own], self._sides[other], self._tables[other].realization
            )
            _update_regrets(graph, tables, update, self._scratch)
            _update_average(graph, tables, update.weight, self._scratch)
        return {}

    def strategy(self) -> Strategy:
        team, adversary = map(DagPolicy, self._dags, (tables.average for tables in self._tables))
        return team, adversary

    def state_dict(self) -> State:
        sides = {name: t._asdict() for name, t in zip(SIDE_NAMES, self._tables, strict=True)}
        return sides | {"iteration": self._iteration}

    def load_state_dict(self, state: State) -> None:
        self._tables = [_Tables(**state[name]) for name in SIDE_NAMES]
        self._iteration = state["iteration"]


@njit(cache=True, error_model="numpy")
def _update_regrets(graph: Graph, tables: _Tables, update: Update, values: Array) -> None:
    """Back values [V] up from the sinks, and at each step update the regrets and the policy."""
    first_slot, first_edge, target = graph.first_slot, graph.first_edge, graph.target
    regrets, policy = tables.regrets, tables.policy
    gains = np.empty(256)
    for vertex in range(len(first_slot) - 2, graph.num_sinks - 1, -1):
        first, count = np.uint32(first_slot[vertex]), first_slot[vertex + 1] - first_slot[vertex]
        value = 0.0
        for k in range(np.uint32(count)):
            gain = 0.0
            for edge in range(first_edge[first + k], first_edge[first + k + np.uint32(1)]):
                gain += values[np.uint32(target[np.uint32(edge)])]
            gains[k] = gain
            value += gain * policy[first + k]
        values[vertex] = value
        if count > 1:
            match_regrets(gains, value, update, regrets, policy, first, count)


@njit(cache=True, inline="always")
def match_regrets(
    gains: Array,
    value: float,
    update: Update,
    regrets: Array,
    policy: Array,
    first: int,
    count: int,
) -> None:
    """Update `count` regrets and probabilities from `first` on. This overwrites `gains`."""
    total = 0.0
    for k in range(np.uint32(count)):
        old, advantage = regrets[np.uint32(first) + k], gains[k] - value
        new = update.keep_positive * max(old, 0.0) + update.keep_negative * min(old, 0.0)
        regrets[np.uint32(first) + k] = new = new + advantage
        gains[k] = max(max(new, 0.0) + update.prediction * advantage, 0.0)
        total += gains[k]
    for k in range(np.uint32(count)):
        policy[np.uint32(first) + k] = gains[k] / total if total > 0 else 1 / count


@njit(cache=True)
def _update_average(graph: Graph, tables: _Tables, weight: float, flows: Array) -> None:
    """Push the policy's reach down to the sinks, adding it to the average on the way."""
    first_slot, first_edge, target = graph.first_slot, graph.first_edge, graph.target
    policy, average = tables.policy, tables.average
    flows[: len(first_slot)] = 0.0
    flows[graph.num_sinks] = 1.0
    for vertex in range(graph.num_sinks, len(first_slot) - 1):
        if flows[vertex] > 0.0:
            for slot in range(first_slot[vertex], first_slot[vertex + 1]):
                flow = flows[vertex] * policy[slot]
                average[slot] += weight * flow
                for edge in range(first_edge[slot], first_edge[slot + 1]):
                    flows[target[edge]] += flow
    tables.realization[:] = flows[: graph.num_sinks]
