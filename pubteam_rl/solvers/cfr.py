"""Tabular CFR on the belief DAGs, with alternating updates."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numba.typed import List

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.graph import Graph
from pubteam_rl.beliefs.payoffs import payoff_terms
from pubteam_rl.compiled import njit
from pubteam_rl.evaluation.dag import BeliefDag, DagPolicy
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.games.limits import MAX_ACTIONS
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.solvers.restarts import Restarts
from pubteam_rl.solvers.states import restore_tables

Variant = Literal[
    "cfr", "cfr_plus", "linear_cfr_plus", "dcfr", "dcfr_plus", "pcfr_plus", "pdcfr_plus"
]
# The power of the discount on positive regrets (0 keeps them whole), the factor on negative
# ones, the prediction, and the power of the iteration that weights the average.
VARIANTS: dict[Variant, tuple[float, float, float, float]] = {
    "cfr": (0.0, 1.0, 0.0, 0.0),
    "cfr_plus": (0.0, 0.0, 0.0, 1.0),
    "linear_cfr_plus": (1.0, 0.0, 0.0, 1.0),
    "dcfr": (1.5, 0.5, 0.0, 2.0),
    "dcfr_plus": (1.5, 0.0, 0.0, 4.0),
    "pcfr_plus": (0.0, 0.0, 1.0, 2.0),
    "pdcfr_plus": (2.3, 0.0, 1.0, 5.0),
}
# The passes index by unsigned numbers, which need no wrap-around check, in plain while loops: the
# runs are two or three long, and a vectorised loop spends more than that on setting out.
_at: Any = np.uint32
_FAST = {"nnan", "nsz", "contract"}
_TINY = 1e-300  # below this, a reciprocal would overflow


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


@njit(cache=True)
def schedule(variant: tuple[float, float, float, float], iteration: int) -> Update:
    """Return the update of one of the `VARIANTS` for an iteration, counted from 1."""
    discount, keep_negative, prediction, power = variant
    keep = 1 - 1 / ((iteration - 1.0) ** discount + 1) if discount else 1.0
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
        self._dags, self._variant = evaluator.dags, VARIANTS[config.variant]
        self._tables = tuple(map(_first_tables, self._dags))
        self._restarts = Restarts(evaluator.stakes, [tables[:3] for tables in self._tables])
        self._problem = _bundle(
            tuple(dag.graph for dag in self._dags),
            payoff_terms(*evaluator.sides, evaluator.stakes.centre),
            self._tables,
            np.empty(max(len(dag.graph.first_slot) for dag in self._dags)),
        )

    def advance(self) -> dict[str, float]:
        _iterate(self._problem, self._variant, self._restarts.next_iteration())
        return {}

    def strategy(self) -> Strategy:
        team, adversary = map(DagPolicy, self._dags, (tables.average for tables in self._tables))
        return team, adversary

    def state_dict(self) -> State:
        sides = {name: t._asdict() for name, t in zip(SIDE_NAMES, self._tables, strict=True)}
        return sides | self._restarts.state_dict()

    def load_state_dict(self, state: State) -> None:
        for name, tables in zip(SIDE_NAMES, self._tables, strict=True):
            restore_tables(tables._asdict(), state[name])
        self._restarts.load_state_dict(state)


def _first_tables(dag: BeliefDag) -> _Tables:
    slots = len(dag.graph.is_action)
    uniform = DagPolicy(dag, np.ones(slots))
    return _Tables(
        np.zeros(slots), uniform.probabilities, np.zeros(slots), uniform.realization.copy()
    )


@njit(cache=True)
def _bundle(*parts: Any) -> Any:
    """Wrap arrays as one object. On a small game, passing them singly costs more than the work."""
    bundle = List()
    bundle.append(parts)
    return bundle


@njit(cache=True)
def _iterate(problem: Any, variant: tuple[float, float, float, float], iteration: int) -> None:
    graphs, (team_sinks, adversary_sinks, terms), tables, scratch = problem[0]
    update, sinks = schedule(variant, iteration), (team_sinks, adversary_sinks)
    for own in range(2):
        mine, theirs, reach = sinks[own], sinks[1 - own], tables[1 - own].realization
        sign = 1.0 - 2 * own  # the adversary minimises
        scratch[: graphs[own].num_sinks] = 0.0
        for k in range(len(terms)):
            scratch[_at(mine[k])] += sign * terms[k] * reach[_at(theirs[k])]
        _update_regrets(graphs[own], tables[own], update, scratch)
        _update_average(graphs[own], tables[own], update.weight, scratch)


@njit(cache=True, inline="always")
def revise(regret: float, advantage: float, update: Update) -> tuple[float, float]:
    """Return an action's new regret, and its weight in the new policy."""
    regret = (update.keep_positive if regret > 0 else update.keep_negative) * regret + advantage
    return regret, max(max(regret, 0.0) + update.prediction * advantage, 0.0)


@njit(cache=True, fastmath=_FAST, error_model="numpy")
def _update_regrets(graph: Graph, tables: _Tables, update: Update, values: Array) -> None:
    """Back values [V] up from the sinks, and at each step update the regrets and the policy."""
    first_slot, first_edge, target = graph.first_slot, graph.first_edge, graph.target
    regrets, policy = tables.regrets, tables.policy
    gains = np.empty(MAX_ACTIONS)
    for vertex in range(len(first_slot) - 2, graph.num_sinks - 1, -1):
        first, end = _at(first_slot[_at(vertex)]), _at(first_slot[_at(vertex + 1)])
        value, slot = 0.0, first
        while slot < end:
            gain, edge, stop = 0.0, _at(first_edge[slot]), _at(first_edge[_at(slot + 1)])
            while edge < stop:
                gain, edge = gain + values[_at(target[edge])], _at(edge + 1)
            gains[_at(slot - first)] = gain
            value, slot = value + gain * policy[slot], _at(slot + 1)
        values[_at(vertex)] = value
        if end - first == 1:
            continue
        total, slot = 0.0, first
        while slot < end:
            regrets[slot], weight = revise(regrets[slot], gains[_at(slot - first)] - value, update)
            policy[slot], total, slot = weight, total + weight, _at(slot + 1)
        even = 0.0 if total > _TINY else 1.0
        scale, slot = 1 / (total + even * (end - first)), first
        while slot < end:
            policy[slot], slot = (policy[slot] + even) * scale, _at(slot + 1)


@njit(cache=True, fastmath=_FAST)
def _update_average(graph: Graph, tables: _Tables, weight: float, flows: Array) -> None:
    """Push the policy's reach down to the sinks, adding it to the average on the way."""
    first_slot, first_edge, target = graph.first_slot, graph.first_edge, graph.target
    policy, average, realization = tables.policy, tables.average, tables.realization
    flows[: len(first_slot)] = 0.0
    flows[graph.num_sinks] = 1.0
    for vertex in range(graph.num_sinks, len(first_slot) - 1):
        reach = flows[_at(vertex)]
        if reach == 0.0:
            continue
        slot, end = _at(first_slot[_at(vertex)]), _at(first_slot[_at(vertex + 1)])
        while slot < end:
            flow, edge = reach * policy[slot], _at(first_edge[slot])
            average[slot] += weight * flow
            slot = _at(slot + 1)
            while edge < _at(first_edge[slot]):
                flows[_at(target[edge])] += flow
                edge = _at(edge + 1)
    for sink in range(graph.num_sinks):
        realization[sink] = flows[sink]
