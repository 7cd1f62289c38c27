"""Tabular CFR on the belief DAGs, with alternating updates."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba.typed import List

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.kernels.block_passes import Tables, back_up, push_down
from pubteam_rl.algorithms.tabular.kernels.blocks import Blocks, Layout
from pubteam_rl.algorithms.tabular.update_rules import (
    VARIANTS,
    CfrConfig,
    Restarts,
    cfr_tables,
    schedule,
)
from pubteam_rl.beliefs.payoffs import payoff_terms
from pubteam_rl.core.algorithm import Algorithm, State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.core.stateful import Parts
from pubteam_rl.core.threads import Threads
from pubteam_rl.evaluation.dag import BeliefDag, DagPolicy
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.policy import Strategy


class _Side(NamedTuple):
    """What compiled code needs of one side. The payoff's terms are sorted by its terminals."""

    blocks: Blocks
    tables: Tables
    realization: Array  # [terminals]
    first_term: Array  # [terminals + 1]
    other_terminal: Array
    payoff: Array


class Cfr(Algorithm):
    """Each iteration is two passes over each side's DAG. Threads do not change its metrics."""

    def __init__(self, evaluator: Evaluator, config: CfrConfig, context: Context) -> None:
        threads = context.threads
        self._dags, self._variant = evaluator.dags, VARIANTS[config.variant]
        self._layouts = [Layout(dag.graph, threads) for dag in self._dags]
        *terminals, terms = payoff_terms(*evaluator.sides, evaluator.scale.centre)
        predicts = schedule(self._variant, 1).prediction > 0
        self._sides = [
            _first_side(
                dag, layout, terminals[own], terminals[1 - own], dag.side.sign * terms, predicts
            )
            for own, (dag, layout) in enumerate(zip(self._dags, self._layouts, strict=True))
        ]
        sums = [(side.tables.regrets, side.tables.average) for side in self._sides]
        self._restarts = Restarts(evaluator.scale, sums, self._policy)
        self._bundle, self._threads = _bundle(*self._sides), Threads(threads)
        self._schedules = [layout.schedule for layout in self._layouts]
        self._alone = all(len(shares) == 1 for levels in self._schedules for shares in levels)

    def advance(self) -> dict[str, float]:
        bundle, now = self._bundle, (self._variant, self._restarts.next_iteration())
        if self._alone:
            _iterate(bundle, *now)
            return {}
        for own, levels in enumerate(self._schedules):
            _value_terminals(bundle, own)
            for shares in levels:
                self._threads.run([partial(_back_up, bundle, own, s, *now) for s in shares])
            # Only the first level's partitions push to vertices that no other partition does.
            _push_from_root(bundle, own, sum(map(len, levels[0])), *now)
            self._threads.run([partial(_push_down, bundle, own, s, *now) for s in levels[0]])
            _read_terminals(bundle, own)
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
            stored = self._in_graph_order(own)
            Parts(**cfr_tables(stored)).load_state_dict(state[SIDE_NAMES[own]])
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
        """Return a side's current policy [L], in the blocks' order."""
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
    first_term = np.searchsorted(mine[order], np.arange(dag.graph.num_terminals + 1)).astype(
        np.uint32
    )
    by_terminal = first_term, theirs[order].astype(np.uint32), terms[order]
    return _Side(layout.blocks, tables, uniform.realization.copy(), *by_terminal)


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
        _value_terminals(sides, own)
        _back_up(sides, own, np.arange(len(sides[own].blocks.first_block) - 1), variant, iteration)
        _push_from_root(sides, own, 0, variant, iteration)
        _read_terminals(sides, own)


@njit(cache=True, fastmath={"nnan", "nsz", "contract"})
def _value_terminals(sides: Any, own: int) -> None:
    _, tables, _, first_term, other_terminal, payoff = sides[own]
    values, reach = tables.values, sides[1 - own].realization
    for terminal in range(len(first_term) - 1):
        total = 0.0
        for term in range(first_term[terminal], first_term[terminal + 1]):
            total += payoff[term] * reach[other_terminal[term]]
        values[terminal] = total


@njit(cache=True, nogil=True)
def _back_up(sides: Any, own: int, partitions: Array, variant: _Variant, iteration: int) -> None:
    side = sides[own]
    back_up(side.blocks, side.tables, partitions, schedule(variant, iteration))


@njit(cache=True, nogil=True)
def _push_down(sides: Any, own: int, partitions: Array, variant: _Variant, iteration: int) -> None:
    side = sides[own]
    push_down(side.blocks, side.tables, partitions, schedule(variant, iteration).weight)


@njit(cache=True)
def _push_from_root(sides: Any, own: int, first: int, variant: _Variant, iteration: int) -> None:
    """Push the reach through all partitions from the `first` on."""
    side = sides[own]
    side.tables.flows[side.blocks.root] = 1.0
    _push_down(sides, own, np.arange(first, len(side.blocks.first_block) - 1), variant, iteration)


@njit(cache=True)
def _read_terminals(sides: Any, own: int) -> None:
    realization, flows = sides[own].realization, sides[own].tables.flows
    for terminal in range(len(realization)):
        realization[terminal], flows[terminal] = flows[terminal], 0.0
