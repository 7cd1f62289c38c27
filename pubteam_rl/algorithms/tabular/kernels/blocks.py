"""A belief DAG, laid out so that passes over it run in vector code and on several threads.

A *block* is a run of vertices that have the same numbers of slots and edges, and do not depend on
each other. A loop over a block therefore has no branch to mispredict. A vertex's slots lie
together, and so do its edges, so a pass that skips most vertices reads few cache lines.

A *partition* is a run of blocks that is small enough to stay in the cache. Partitions come in
*levels*. An edge leads to an earlier block of its own partition, or to an earlier level. No two
partitions of the first level share a terminal.

A vertex's value and reach are kept in a *cell*. Each thread has a run of cells that its partitions
use in turn, so those stay in the cache. A terminal has a cell of its own, and so has an *entry*:
the root, or a vertex that another partition leads to. An entry's numbers are copied between its two
cells.
"""

from typing import NamedTuple

import numpy as np

from pubteam_rl.beliefs.graph import Graph
from pubteam_rl.beliefs.masks import find_root
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit

BLOCK = 256  # vertices, at most
_PARTITIONS = 48  # about
_LEAST_PART = 16_384  # edges
_THREADED_EDGES = 150_000  # a smaller level is over before a second thread has woken
_SLACK = (
    6  # a connected piece may grow to this many partitions, before the rest goes to a later level
)


class Blocks(NamedTuple):
    """T blocks in P partitions. The terminals' cells come first, and the N entries' follow."""

    num_terminals: int
    root: int  # its own cell
    widest: int  # the most slots of a vertex
    first_block: Array  # [P + 1]
    first_entry: Array  # [P + 1] their own cells
    entry_cell: Array  # [N] each one's cell within its partition
    target: Array  # [E] cells
    first_cell: Array  # [T]
    size: Array  # [T]
    first_slot: Array  # [T]
    first_edge: Array  # [T + 1]
    first_degree: Array  # [T + 1]
    degree: Array  # the edges of each slot, for one vertex of each block


class Layout:
    """A graph in blocks.

    Attributes:
        places: [L] where each of the graph's slots now is.
        schedule: each thread's partitions, level by level.
        cells: how many there are.
    """

    def __init__(self, graph: Graph, threads: int) -> None:
        size, terminals = max(len(graph.target) // _PARTITIONS, _LEAST_PART), graph.num_terminals
        partition, levels, edges = _cut_up(graph, size, _SLACK * size)
        self.schedule = [
            _shares(np.flatnonzero(levels == k), edges, threads) for k in np.unique(levels)
        ]
        keys = _keys(graph, partition)
        order = terminals + np.argsort(keys, kind="stable").astype(np.int32)
        entries = order[_is_entry(graph, partition)[order]]
        counts = np.bincount(partition[terminals:], minlength=len(levels))
        starts = np.empty(len(levels), np.int64)
        for level in self.schedule:
            for thread, partitions in enumerate(level):
                starts[partitions] = terminals + len(entries) + thread * counts.max()
        self.cells = int(starts.max() + counts.max()) + BLOCK  # a scan reads past its block
        inner, outer = np.tile(np.arange(len(partition), dtype=np.uint32), (2, 1))
        inner[order] = np.repeat(starts + counts - counts.cumsum(), counts) + np.arange(len(order))
        outer[entries] = terminals + np.arange(len(entries))
        target = np.empty(len(graph.target), np.uint32)  # numpy asks for huge pages, unlike numba
        self.places, first_block, *columns = _lay_out(
            graph, order, keys, partition, inner, outer, target
        )
        first_entry = terminals + np.searchsorted(partition[entries], np.arange(len(levels) + 1))
        head = terminals, int(outer[terminals]), int(np.diff(graph.first_slot).max())
        self.blocks = Blocks(*head, first_block, first_entry, inner[entries], target, *columns)


def _shares(partitions: Array, edges: Array, threads: int) -> list[Array]:
    """Deal some partitions out to the threads, the largest first."""
    threads = min(threads, len(partitions)) if edges[partitions].sum() > _THREADED_EDGES else 1
    shares: list[list[int]] = [[] for _ in range(threads)]
    for partition in partitions[np.argsort(-edges[partitions], kind="stable")]:
        min(shares, key=lambda share: edges[share].sum()).append(partition)
    return [np.sort(share) for share in shares]


@njit(cache=True)
def _cut_up(graph: Graph, size: int, limit: int) -> tuple[Array, Array, Array]:
    """Return each vertex's partition [V], and each partition's level and edges [P].

    From the terminals up, a vertex joins its children of the latest level into one piece. If that
    would have over `limit` edges, it starts a piece of the next level. Pieces fill partitions of
    `size`.
    """
    count, target = len(graph.first_slot) - 1, graph.target
    links, seen = np.arange(count, dtype=np.int32), np.zeros(count, np.int32)
    level, edges = np.zeros(count, np.int32), np.zeros(count, np.int32)
    for vertex in range(count - 1, graph.num_terminals - 1, -1):
        first, end = graph.first_slot[vertex], graph.first_slot[vertex + 1]
        first, end = graph.first_edge[first], graph.first_edge[end]
        for edge in range(first, end):
            level[vertex] = max(level[vertex], level[target[edge]])
        total = end - first
        for edge in range(first, end):
            piece = find_root(links, target[edge])
            if level[piece] == level[vertex] and seen[piece] != vertex:
                seen[piece], total = vertex, total + edges[piece]
        if total > limit:
            level[vertex], edges[vertex] = level[vertex] + 1, end - first
            continue
        own = vertex
        for edge in range(first, end):
            piece = find_root(links, target[edge])
            if level[piece] == level[vertex]:
                links[own], own = piece, piece
        edges[own] = total

    partition, levels, filled = seen, [0], [0]
    pieces = np.flatnonzero(links == np.arange(count, dtype=np.int32))
    for piece in pieces[np.argsort(level[pieces], kind="mergesort")]:
        if level[piece] != levels[-1] or filled[-1] >= size:
            levels.append(level[piece])
            filled.append(0)
        partition[piece] = len(levels) - 1
        filled[-1] += edges[piece]
    for vertex in range(count):
        partition[vertex] = partition[find_root(links, vertex)]
    return partition, np.array(levels), np.array(filled)


@njit(cache=True)
def _keys(graph: Graph, partition: Array) -> Array:
    """Return keys [V - terminals] that sort vertices by partition, height and a hash of shape."""
    height, keys = (
        np.zeros(len(partition), np.int32),
        np.empty(len(partition) - graph.num_terminals, np.int64),
    )
    for vertex in range(len(partition) - 1, graph.num_terminals - 1, -1):
        shape = 0
        for slot in range(graph.first_slot[vertex], graph.first_slot[vertex + 1]):
            first, end = graph.first_edge[slot], graph.first_edge[slot + 1]
            shape = (shape * 1021 + end - first + 1) & (2**20 - 1)
            for edge in range(first, end):
                if partition[graph.target[edge]] == partition[vertex]:
                    height[vertex] = max(height[vertex], height[graph.target[edge]] + 1)
        keys[vertex - graph.num_terminals] = (
            partition[vertex] * 2**31 + height[vertex]
        ) * 2**20 + shape
    return keys


@njit(cache=True)
def _is_entry(graph: Graph, partition: Array) -> Array:
    entry, first_slot = np.zeros(len(partition), np.bool_), graph.first_slot
    entry[graph.num_terminals] = True
    for vertex in range(graph.num_terminals, len(partition)):
        first, end = graph.first_edge[first_slot[vertex]], graph.first_edge[first_slot[vertex + 1]]
        for child in graph.target[first:end]:
            entry[child] |= partition[child] != partition[vertex]
    return entry


@njit(cache=True, inline="always")
def _same_shape(first_slot: Array, first_edge: Array, one: int, other: int) -> bool:
    mine, theirs = first_slot[one], first_slot[other]
    same = first_slot[one + 1] - mine == first_slot[other + 1] - theirs
    shift = first_edge[mine] - first_edge[theirs]
    for k in range(1, (first_slot[one + 1] - mine + 1) * same):
        same &= first_edge[mine + k] - first_edge[theirs + k] == shift
    return same


@njit(cache=True)
def _lay_out(
    graph: Graph,
    order: Array,
    keys: Array,
    partition: Array,
    inner: Array,
    outer: Array,
    target: Array,
) -> tuple[Array, Array, Array, Array, Array, Array, Array, Array]:
    """Fill `target`. `inner` and `outer` [V] are the cells within a partition and outside it."""
    terminals, first_slot, first_edge = graph.num_terminals, graph.first_slot, graph.first_edge
    places = np.empty(len(graph.is_action), np.int32)
    blocks_in = np.zeros(partition.max() + 2, np.int64)
    cells, sizes, slots, edges, shapes, degrees = [0][:0], [0][:0], [0], [0], [0], [0][:0]
    start = 0
    while start < len(order):
        model, size = order[start], 1
        while (
            size < min(BLOCK, len(order) - start)
            and keys[order[start + size] - terminals] == keys[model - terminals]
            and _same_shape(first_slot, first_edge, model, order[start + size])
        ):
            size += 1
        place, edge = slots[-1], edges[-1]
        for slot in range(first_slot[model], first_slot[model + 1]):
            degrees.append(first_edge[slot + 1] - first_edge[slot])
        for vertex in order[start : start + size]:
            for slot in range(first_slot[vertex], first_slot[vertex + 1]):
                places[slot], place = place, place + 1
                for child in graph.target[first_edge[slot] : first_edge[slot + 1]]:
                    target[edge] = (
                        inner[child] if partition[child] == partition[model] else outer[child]
                    )
                    edge += 1
        start += size
        blocks_in[partition[model] + 1] += 1
        cells.append(inner[model])
        sizes.append(size)
        slots.append(place)
        edges.append(edge)
        shapes.append(len(degrees))
    return (
        places,
        blocks_in.cumsum(),
        np.array(cells, np.uint32),
        np.array(sizes, np.uint32),
        np.array(slots, np.uint32),
        np.array(edges, np.uint32),
        np.array(shapes, np.uint32),
        np.array(degrees, np.uint32),
    )
