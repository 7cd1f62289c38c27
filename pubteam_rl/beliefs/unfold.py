"""Walk one side's beliefs a layer at a time, merging equal ones, and record the graph.

The caller decides which actions to take at each layer of steps. A learner takes as many as its
budget allows; the exact solvers take them all.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pubteam_rl.arrays import Array, starts
from pubteam_rl.beliefs.graph import Graph
from pubteam_rl.beliefs.keys import distinct_rows
from pubteam_rl.beliefs.marks import NO_CURSOR
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.beliefs.successors import Edges, belief_edges, count_belief_edges, step_edges
from pubteam_rl.compiled import njit
from pubteam_rl.errors import TooLargeError

# Given steps and their loads [B, C], return the actions to take [B, A] and their loads [B, A, C].
Branch = Callable[[Steps, Array], tuple[Array, Array]]
MAX_EDGES = 2**31 - 1


class _Layer(NamedTuple):
    """Beliefs or steps, with their loads [B, C]."""

    nodes: Array
    marks: Array
    cursors: Array
    loads: Array


def unfold(side: Side, branch: Branch, load: Array, max_edges: int = MAX_EDGES) -> Graph:
    """Return the graph that `branch` picks out. Its action slots are in the order of the calls.

    `load` [C] is whatever the caller wants carried along, such as a reach probability. It is
    copied down every public branch, and added up where paths merge.
    """
    builder = _Builder(side.num_sinks, max_edges)
    nodes, marks, loads = np.zeros(1, np.int32), side.root_marks(), load[None]
    while len(nodes):
        room = count_belief_edges(side.arrays, nodes, marks)
        builder.reserve(room)
        edges = belief_edges(side.arrays, nodes, marks, room)
        nodes, marks, cursors, loads = builder.add(np.ones((len(nodes), 1), np.bool_), edges, loads)
        while len(nodes):
            taken, loads = branch(Steps(side, nodes, marks, cursors), loads)
            edges = step_edges(side.arrays, nodes, marks, cursors, taken)
            loads = loads.reshape(taken.size, len(load))
            nodes, marks, cursors, loads = builder.add(taken, edges, loads)
        nodes, marks, _, loads = builder.descend()
    return builder.graph()


class _Builder:
    def __init__(self, num_sinks: int, max_edges: int) -> None:
        self.num_sinks = self.vertices = num_sinks
        self.room = self.max_edges = max_edges
        self.slots = [np.zeros(num_sinks, np.int32)]
        self.degrees: list[Array] = []
        self.targets: list[Array] = []
        self.is_action: list[bool] = []
        # Edges to the next depth's beliefs, which get their numbers once all are known.
        self.waiting: list[tuple[Array, Array]] = []
        self.deeper: list[_Layer] = []

    def reserve(self, edges: int) -> None:
        if edges > self.room:
            raise TooLargeError(f"the belief DAG has more than {self.max_edges:,} edges")

    def add(self, taken: Array, edges: Edges, loads: Array) -> _Layer:
        """Record a layer with the slots `taken` [B, A], and return the steps that follow it."""
        self.reserve(len(edges[0]))
        self.room -= len(edges[0])
        self.vertices += len(taken)
        is_action = bool(self.waiting)
        # Later steps of a chain differ in their prefixes, so only first steps can merge.
        slots, degrees, targets, ahead, waiting, deeper = _route(
            taken, *edges, loads, self.vertices, not is_action
        )
        self.slots.append(slots)
        self.degrees.append(degrees)
        self.targets.append(targets)
        self.is_action.append(is_action)
        self.waiting.append((targets, waiting))
        self.deeper.append(_Layer(*deeper))
        return _Layer(*ahead)

    def descend(self) -> _Layer:
        """Return the distinct beliefs one public move deeper."""
        nodes, marks, cursors, loads = map(np.concatenate, zip(*self.deeper, strict=True))
        layer, kinds = _merge(nodes, marks, cursors, loads)
        kinds += self.vertices
        for targets, waiting in self.waiting:
            targets[waiting], kinds = kinds[: len(waiting)], kinds[len(waiting) :]
        self.waiting, self.deeper = [], []
        return _Layer(*layer)

    def graph(self) -> Graph:
        return Graph(
            self.num_sinks,
            starts(np.concatenate(self.slots)),
            starts(np.concatenate(self.degrees)),
            np.concatenate(self.targets),
            np.repeat(self.is_action, [len(degrees) for degrees in self.degrees]),
        )


_Columns = tuple[Array, Array, Array, Array]


@njit(cache=True)
def _route(
    taken: Array,
    owners: Array,
    nodes: Array,
    marks: Array,
    cursors: Array,
    loads: Array,
    next_vertex: int,
    merge: bool,
) -> tuple[Array, Array, Array, _Columns, Array, _Columns]:
    """Sort a layer's edges into those to sinks, to steps and to deeper beliefs."""
    slots = np.zeros(len(taken), np.int32)
    cells = np.flatnonzero(taken)
    for cell in cells:
        slots[cell // taken.shape[1]] += 1
    degrees = np.zeros(len(cells), np.int32)
    for owner in owners:
        degrees[owner] += 1
    targets = nodes.copy()
    to_steps, waiting = np.flatnonzero(cursors >= 0), np.flatnonzero(cursors == NO_CURSOR)
    ahead = _gather(nodes, marks, cursors, loads, to_steps, cells[owners[to_steps]])
    kinds = np.arange(len(to_steps), dtype=np.int32)
    if merge:
        ahead, kinds = _merge(*ahead)
    for k in range(len(kinds)):
        targets[to_steps[k]] = next_vertex + kinds[k]
    deeper = _gather(nodes, marks, cursors, loads, waiting, cells[owners[waiting]])
    return slots, degrees, targets, ahead, waiting, deeper


@njit(cache=True)
def _gather(
    nodes: Array, marks: Array, cursors: Array, loads: Array, rows: Array, load_rows: Array
) -> _Columns:
    out_marks = np.empty((len(rows), marks.shape[1]), np.uint8)
    out_loads = np.empty((len(rows), loads.shape[1]))
    for k in range(len(rows)):
        for place in range(marks.shape[1]):
            out_marks[k, place] = marks[rows[k], place]
        for column in range(loads.shape[1]):
            out_loads[k, column] = loads[load_rows[k], column]
    return nodes[rows], out_marks, cursors[rows], out_loads


@njit(cache=True)
def _merge(nodes: Array, marks: Array, cursors: Array, loads: Array) -> tuple[_Columns, Array]:
    """Return the distinct rows with their total loads, and which of them each row is."""
    firsts, kinds = distinct_rows(nodes, marks)
    merged = _gather(nodes, marks, cursors, loads, firsts.astype(np.int64), firsts.astype(np.int64))
    totals = merged[3]
    totals[:] = 0.0
    for row in range(len(nodes)):
        for column in range(loads.shape[1]):
            totals[kinds[row], column] += loads[row, column]
    return merged, kinds
