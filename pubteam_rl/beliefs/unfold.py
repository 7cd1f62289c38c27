"""Walk one side's beliefs a layer at a time, merging equal ones, and record the graph.

The caller decides which actions to take at each layer of steps. A learner takes as many as its
budget allows; the exact solvers take them all.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pubteam_rl.beliefs.graph import Graph
from pubteam_rl.beliefs.masks import NO_CURSOR
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps, distinct_rows
from pubteam_rl.beliefs.successors import Edges, belief_edges, count_belief_edges, step_edges
from pubteam_rl.core.arrays import Array, starts
from pubteam_rl.core.errors import TooLargeError
from pubteam_rl.core.jit import njit

# Given steps and their loads [B, C], return the actions to take [B, A] and their loads [B, A, C].
Branch = Callable[[Steps, Array], tuple[Array, Array]]
MAX_EDGES = 2**31 - 1


class _Layer(NamedTuple):
    """Beliefs or steps, with their loads [B, C]."""

    nodes: Array
    masks: Array
    cursors: Array
    loads: Array


def unfold(side: Side, branch: Branch, load: Array, max_edges: int = MAX_EDGES) -> Graph:
    """Return the graph that `branch` picks out. Its action slots are in the order of the calls.

    `load` [C] is whatever the caller wants carried along, such as a reach probability. It is
    copied down every public branch, and added up where paths merge.
    """
    builder = _Builder(side.num_terminals, max_edges)
    nodes, masks, loads = np.zeros(1, np.int32), side.root_masks(), load[None]
    while len(nodes):
        room = count_belief_edges(side.arrays, nodes, masks)
        builder.reserve(room)
        edges = belief_edges(side.arrays, nodes, masks, room)
        nodes, masks, cursors, loads = builder.add(np.ones((len(nodes), 1), np.bool_), edges, loads)
        while len(nodes):
            taken, loads = branch(Steps(side, nodes, masks, cursors), loads)
            edges = step_edges(side.arrays, nodes, masks, cursors, taken)
            loads = loads.reshape(taken.size, len(load))
            nodes, masks, cursors, loads = builder.add(taken, edges, loads)
        nodes, masks, _, loads = builder.descend()
    return builder.graph()


class _Builder:
    def __init__(self, num_terminals: int, max_edges: int) -> None:
        self.num_terminals = self.vertices = num_terminals
        self.room = self.max_edges = max_edges
        self.slots = [np.zeros(num_terminals, np.int32)]
        self.degrees: list[Array] = []
        self.targets: list[Array] = []
        self.is_action: list[bool] = []
        # Edges to the next depth's beliefs, which get their numbers once all are known.
        self.waiting: list[tuple[Array, Array]] = []
        self.deeper: list[tuple[Array, ...]] = []

    def reserve(self, edges: int) -> None:
        if edges > self.room:
            raise TooLargeError(f"the belief DAG has more than {self.max_edges:,} edges")

    def add(self, taken: Array, edges: Edges, loads: Array) -> _Layer:
        """Record a layer with the slots `taken` [B, A], and return the steps that follow it."""
        self.reserve(len(edges[0]))
        self.room -= len(edges[0])
        self.vertices += len(taken)
        is_action = bool(self.waiting)
        owners, *listed = edges
        slots, degrees, targets, to_steps, waiting, cells = _route(
            taken, owners, edges[1], edges[3], self.vertices
        )
        ahead = _Layer(*_gather(*listed, loads, to_steps, cells))
        if not is_action:  # later steps of a chain differ in their prefixes, so cannot merge
            ahead, kinds = _merge(ahead)
            targets[to_steps] = self.vertices + kinds
        self.slots.append(slots)
        self.degrees.append(degrees)
        self.targets.append(targets)
        self.is_action.append(is_action)
        self.waiting.append((targets, waiting))
        self.deeper.append(_gather(*listed, loads, waiting, cells))
        return ahead

    def descend(self) -> _Layer:
        """Return the distinct beliefs one public move deeper."""
        layer, kinds = _merge(_Layer(*map(np.concatenate, zip(*self.deeper, strict=True))))
        kinds += self.vertices
        for targets, waiting in self.waiting:
            targets[waiting], kinds = kinds[: len(waiting)], kinds[len(waiting) :]
        self.waiting, self.deeper = [], []
        return layer

    def graph(self) -> Graph:
        return Graph(
            self.num_terminals,
            starts(np.concatenate(self.slots)),
            starts(np.concatenate(self.degrees)),
            np.concatenate(self.targets),
            np.repeat(self.is_action, [len(degrees) for degrees in self.degrees]),
        )


def _merge(layer: _Layer) -> tuple[_Layer, Array]:
    """Return the distinct rows with their total loads, and which of them each row is."""
    firsts, kinds = distinct_rows(layer.nodes, layer.masks)
    totals = np.zeros((len(firsts), layer.loads.shape[1]))
    _add_rows(layer.loads, kinds, totals)
    return _Layer(*_gather(layer.nodes, layer.masks, layer.cursors, totals, firsts, kinds)), kinds


@njit(cache=True)
def _add_rows(rows: Array, kinds: Array, totals: Array) -> None:
    for row in range(len(rows)):
        for column in range(rows.shape[1]):
            totals[kinds[row], column] += rows[row, column]


@njit(cache=True)
def _route(
    taken: Array, owners: Array, nodes: Array, cursors: Array, next_vertex: int
) -> tuple[Array, ...]:
    """Sort a layer's edges into those to terminals, to steps and to deeper beliefs.

    Returns each vertex's slots, each slot's edges, the targets, the edges to steps, those to
    beliefs, and the cell of `taken` that each edge comes from.
    """
    slots, slot_cells = np.zeros(len(taken), np.int32), np.zeros(taken.size, np.int32)
    count = 0
    for row in range(len(taken)):
        for action in range(taken.shape[1]):
            slot_cells[count] = row * taken.shape[1] + action
            slots[row] += taken[row, action]
            count += taken[row, action]
    degrees, edges = np.zeros(count, np.int32), len(owners)
    targets, cells = np.empty(edges, np.int32), np.empty(edges, np.int32)
    to_steps, waiting = np.empty(edges, np.int32), np.empty(edges, np.int32)
    steps = beliefs = 0
    for edge in range(edges):
        degrees[owners[edge]] += 1
        targets[edge], cells[edge] = nodes[edge], slot_cells[owners[edge]]
        if cursors[edge] >= 0:
            to_steps[steps], targets[edge] = edge, next_vertex + steps
            steps += 1
        elif cursors[edge] == NO_CURSOR:
            waiting[beliefs] = edge
            beliefs += 1
    return slots, degrees, targets, to_steps[:steps], waiting[:beliefs], cells


@njit(cache=True)
def _gather(
    nodes: Array, masks: Array, cursors: Array, loads: Array, rows: Array, load_of: Array
) -> tuple[Array, ...]:
    """Return the columns of a layer of some rows. Row `r` gets the load `loads[load_of[r]]`."""
    out_nodes, out_cursors = np.empty(len(rows), np.int32), np.empty(len(rows), np.int32)
    out_masks = np.empty((len(rows), masks.shape[1]), np.uint8)
    out_loads = np.empty((len(rows), loads.shape[1]))
    for k in range(len(rows)):
        row = rows[k]
        out_nodes[k], out_cursors[k] = nodes[row], cursors[row]
        for place in range(masks.shape[1]):
            out_masks[k, place] = masks[row, place]
        for column in range(loads.shape[1]):
            out_loads[k, column] = loads[load_of[row], column]
    return out_nodes, out_masks, out_cursors, out_loads
