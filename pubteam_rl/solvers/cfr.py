"""Tabular CFR on the belief DAGs, with alternating updates."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba.typed import List

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.payoffs import payoff_terms
from pubteam_rl.compiled import njit
from pubteam_rl.evaluation.dag import BeliefDag, DagPolicy
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.solvers.restarts import Restarts
from pubteam_rl.solvers.states import restore_tables
from pubteam_rl.solvers.tile_passes import Tables, back_up, push_down
from pubteam_rl.solvers.tiles import Layout, Tiles
from pubteam_rl.solvers.variants import VARIANTS, CfrConfig, schedule
from pubteam_rl.threads import Threads


class _Side(NamedTuple):
    """What compiled code needs of one side. The payoff's terms are sorted by the side's sinks."""

    tiles: Tiles
    tables: Tables
    realization: Array  # [sinks]
    first_term: Array  # [sinks + 1]
    other_sink: Array
    payoff: Array


class Cfr(Algorithm):
    """Each iteration is two passes over each side's DAG. Its figures do not depend on `threads`."""

    def __init__(self, evaluator: Evaluator, config: CfrConfig, threads: int = 1) -> None:
        self._dags, self._variant = evaluator.dags, VARIANTS[config.variant]
        self._layouts = [Layout(dag.graph, threads) for dag in self._dags]
        *sinks, terms = payoff_terms(*evaluator.sides, evaluator.stakes.centre)
        predicts = schedule(self._variant, 1).prediction > 0
        self._sides = [
            _first_side(dag, layout, sinks[own], sinks[1 - own], dag.side.sign * terms, predicts)
            for own, (dag, layout) in enumerate(zip(self._dags, self._layouts, strict=True))
        ]
        sums = [(side.tables.regrets, side.tables.average) for side in self._sides]
        self._restarts = Restarts(evaluator.stakes, sums, self._policy)
        self._bundle, self._threads = _bundle(*self._sides), Threads(threads)
        self._schedules = [layout.schedule for layout in self._layouts]
        self._alone = all(len(shares) == 1 for stages in self._schedules for shares in stages)

    def advance(self) -> dict[str, float]:
        bundle, now = self._bundle, (self._variant, self._restarts.next_iteration())
        if self._alone:
            _iterate(bundle, *now)
            return {}
        for own, stages in enumerate(self._schedules):
            _value_sinks(bundle, own)
            for shares in stages:
                self._threads.run([partial(_back_up, bundle, own, s, *now) for s in shares])
            # Only the first stage's parts push to vertices that no other part does.
            _push_from_root(bundle, own, sum(map(len, stages[0])), *now)
            self._threads.run([partial(_push_down, bundle, own, s, *now) for s in stages[0]])
            _read_sinks(bundle, own)
        return {}

    def strategy(self) -> Strategy:
        team, adversary = (
            DagPolicy(dag, side.tables.average[layout.places])
            for dag, side, layout in zip(self._dags, self._sides, self._layouts, strict=True)
        )
        return team, adversary

    def state_dict(self) -> State:
        sides = {name: self._in_graph_order(own) for own, name in enumerate(SIDE_NAMES)}
        return sides | self._restarts.state_dict()

    def load_state_dict(self, state: State) -> None:
        for own, side in enumerate(self._sides):
            restore_tables(stored := self._in_graph_order(own), state[SIDE_NAMES[own]])
            side.realization[:] = stored.pop("realization")
            for name, table in stored.items():
                if len(kept := getattr(side.tables, name)):
                    kept[self._layouts[own].places] = table
        self._restarts.load_state_dict(state)

    def _in_graph_order(self, own: int) -> State:
        side, places = self._sides[own], self._layouts[own].places
        regrets, policy, average = side.tables.regrets, self._policy(own), side.tables.average
        tables = {"regrets": regrets[places], "policy": policy[places], "average": average[places]}
        return tables | {"realization": side.realization.copy()}

    def _policy(self, own: int) -> Array:
        """Return a side's current policy [L], in the tiles' order."""
        tables, places = self._sides[own].tables, self._layouts[own].places
        if len(tables.policy):
            return tables.policy
        policy = np.empty(len(places))
        policy[places] = DagPolicy(self._dags[own], tables.regrets[places].clip(0)).probabilities
        return policy


def _first_side(
    dag: BeliefDag, layout: Layout, mine: Array, theirs: Array, terms: Array, predicts: bool
) -> _Side:
    slots, cells = len(dag.graph.is_action), layout.cells
    uniform = DagPolicy(dag, np.ones(slots))
    tables = Tables(*map(np.zeros, (slots, slots * predicts, slots, cells, cells)))
    if predicts:
        tables.policy[layout.places] = uniform.probabilities
    order = np.argsort(mine, kind="stable")
    first_term = np.searchsorted(mine[order], np.arange(dag.graph.num_sinks + 1)).astype(np.uint32)
    by_sink = first_term, theirs[order].astype(np.uint32), terms[order]
    return _Side(layout.tiles, tables, uniform.realization.copy(), *by_sink)


@njit(cache=True)
def _bundle(team: _Side, adversary: _Side) -> Any:
    """Wrap arrays as one object. On a small game, passing them singly costs more than the work."""
    bundle = List()
    bundle.append(team)
    bundle.append(adversary)
    return bundle


_Variant = tuple[float, float, float, float]


@njit(cache=True)
def _iterate(sides: Any, variant: _Variant, iteration: int) -> None:
    for own in range(len(sides)):
        _value_sinks(sides, own)
        _back_up(sides, own, np.arange(len(sides[own].tiles.first_tile) - 1), variant, iteration)
        _push_from_root(sides, own, 0, variant, iteration)
        _read_sinks(sides, own)


@njit(cache=True, fastmath={"nnan", "nsz", "contract"})
def _value_sinks(sides: Any, own: int) -> None:
    _, tables, _, first_term, other_sink, payoff = sides[own]
    values, reach = tables.values, sides[1 - own].realization
    for sink in range(len(first_term) - 1):
        total = 0.0
        for term in range(first_term[sink], first_term[sink + 1]):
            total += payoff[term] * reach[other_sink[term]]
        values[sink] = total


@njit(cache=True, nogil=True)
def _back_up(sides: Any, own: int, parts: Array, variant: _Variant, iteration: int) -> None:
    side = sides[own]
    back_up(side.tiles, side.tables, parts, schedule(variant, iteration))


@njit(cache=True, nogil=True)
def _push_down(sides: Any, own: int, parts: Array, variant: _Variant, iteration: int) -> None:
    side = sides[own]
    push_down(side.tiles, side.tables, parts, schedule(variant, iteration).weight)


@njit(cache=True)
def _push_from_root(sides: Any, own: int, first: int, variant: _Variant, iteration: int) -> None:
    """Push the reach through all parts from the `first` on."""
    side = sides[own]
    side.tables.flows[side.tiles.root] = 1.0
    _push_down(sides, own, np.arange(first, len(side.tiles.first_tile) - 1), variant, iteration)


@njit(cache=True)
def _read_sinks(sides: Any, own: int) -> None:
    realization, flows = sides[own].realization, sides[own].tables.flows
    for sink in range(len(realization)):
        realization[sink], flows[sink] = flows[sink], 0.0
