"""A belief DAG, laid out so that passes over it run in vector code and on several threads.

A *tile* is a run of vertices that have the same numbers of slots and edges, and do not depend on
each other. A loop over a tile therefore has no branch to mispredict. A vertex's slots lie together,
and so do its edges, so a pass that skips most vertices reads few cache lines.

A *part* is a run of tiles that is small enough to stay in the cache. Parts come in *stages*. An
edge leads to an earlier tile of its own part, or to an earlier stage. No two parts of the first
stage share a sink.

A vertex's value and reach are kept in a *cell*. Each thread has a run of cells that its parts use
in turn, so those stay in the cache. A sink has a cell of its own, and so has an *entry*: the root,
or a vertex that another part leads to. An entry's numbers are copied between its two cells.
"""

from typing import NamedTuple

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.graph import Graph
from pubteam_rl.beliefs.marks import find_root
from pubteam_rl.compiled import njit

TILE = 256  # vertices, at most
_PARTS = 48  # about
_LEAST_PART = 16_384  # edges
_THREADED_EDGES = 150_000  # a smaller stage is over before a second thread has woken
_SLACK = 6  # a connected piece may grow to this many parts, before the rest goes to a later stage


class Tiles(NamedTuple):
    """T tiles in P parts. A sink's cell has the sink's number, and the N entries' cells follow."""

    num_sinks: int
    root: int  # its own cell
    widest: int  # the most slots of a vertex
    first_tile: Array  # [P + 1]
    first_entry: Array  # [P + 1] their own cells
    entry_cell: Array  # [N] each one's cell within its part
    target: Array  # [E] cells
    first_cell: Array  # [T]
    size: Array  # [T]
    first_slot: Array  # [T]
    first_edge: Array  # [T + 1]
    first_degree: Array  # [T + 1]
    degree: Array  # the edges of each slot, for one vertex of each tile


class Layout:
    """A graph in tiles.

    Attributes:
        places: [L] where each of the graph's slots now is.
        schedule: each thread's parts, stage by stage.
        cells: how many there are.
    """

    def __init__(self, graph: Graph, threads: int) -> None:
        size, sinks = max(len(graph.target) // _PARTS, _LEAST_PART), graph.num_sinks
        part, stages, edges = _partition(graph, size, _SLACK * size)
        self.schedule = [
            _shares(np.flatnonzero(stages == k), edges, threads) for k in np.unique(stages)
        ]
        keys = _keys(graph, part)
        order = sinks + np.argsort(keys, kind="stable").astype(np.int32)
        entries = order[_is_entry(graph, part)[order]]
        counts = np.bincount(part[sinks:], minlength=len(stages))
        starts = np.empty(len(stages), np.int64)
        for stage in self.schedule:
            for thread, parts in enumerate(stage):
                starts[parts] = sinks + len(entries) + thread * counts.max()
        self.cells = int(starts.max() + counts.max()) + TILE  # a scan reads past its tile
        inner, outer = np.tile(np.arange(len(part), dtype=np.uint32), (2, 1))
        inner[order] = np.repeat(starts + counts - counts.cumsum(), counts) + np.arange(len(order))
        outer[entries] = sinks + np.arange(len(entries))
        target = np.empty(len(graph.target), np.uint32)  # numpy asks for huge pages, unlike numba
        self.places, first_tile, *columns = _lay_out(graph, order, keys, part, inner, outer, target)
        first_entry = sinks + np.searchsorted(part[entries], np.arange(len(stages) + 1))
        head = sinks, int(outer[sinks]), int(np.diff(graph.first_slot).max())
        self.tiles = Tiles(*head, first_tile, first_entry, inner[entries], target, *columns)


def _shares(parts: Array, edges: Array, threads: int) -> list[Array]:
    """Deal some parts out to the threads, the largest first."""
    threads = min(threads, len(parts)) if edges[parts].sum() > _THREADED_EDGES else 1
    shares: list[list[int]] = [[] for _ in range(threads)]
    for part in parts[np.argsort(-edges[parts], kind="stable")]:
        min(shares, key=lambda share: edges[share].sum()).append(part)
    return [np.sort(share) for share in shares]


@njit(cache=True)
def _partition(graph: Graph, size: int, limit: int) -> tuple[Array, Array, Array]:
    """Return each vertex's part [V], and each part's stage and edges [P].

    From the sinks up, a vertex joins its children of the latest stage into one piece. If that
    would have over `limit` edges, it starts a piece of the next stage. Pieces fill parts of `size`.
    """
    count, target = len(graph.first_slot) - 1, graph.target
    links, seen = np.arange(count, dtype=np.int32), np.zeros(count, np.int32)
    stage, edges = np.zeros(count, np.int32), np.zeros(count, np.int32)
    for vertex in range(count - 1, graph.num_sinks - 1, -1):
        first, end = graph.first_slot[vertex], graph.first_slot[vertex + 1]
        first, end = graph.first_edge[first], graph.first_edge[end]
        for edge in range(first, end):
            stage[vertex] = max(stage[vertex], stage[target[edge]])
        total = end - first
        for edge in range(first, end):
            piece = find_root(links, target[edge])
            if stage[piece] == stage[vertex] and seen[piece] != vertex:
                seen[piece], total = vertex, total + edges[piece]
        if total > limit:
            stage[vertex], edges[vertex] = stage[vertex] + 1, end - first
            continue
        own = vertex
        for edge in range(first, end):
            piece = find_root(links, target[edge])
            if stage[piece] == stage[vertex]:
                links[own], own = piece, piece
        edges[own] = total

    part, stages, filled = seen, [0], [0]
    pieces = np.flatnonzero(links == np.arange(count, dtype=np.int32))
    for piece in pieces[np.argsort(stage[pieces], kind="mergesort")]:
        if stage[piece] != stages[-1] or filled[-1] >= size:
            stages.append(stage[piece])
            filled.append(0)
        part[piece] = len(stages) - 1
        filled[-1] += edges[piece]
    for vertex in range(count):
        part[vertex] = part[find_root(links, vertex)]
    return part, np.array(stages), np.array(filled)


@njit(cache=True)
def _keys(graph: Graph, part: Array) -> Array:
    """Return numbers [V - sinks] that sort vertices by part, by height, and by a hash of shape."""
    height, keys = np.zeros(len(part), np.int32), np.empty(len(part) - graph.num_sinks, np.int64)
    for vertex in range(len(part) - 1, graph.num_sinks - 1, -1):
        shape = 0
        for slot in range(graph.first_slot[vertex], graph.first_slot[vertex + 1]):
            first, end = graph.first_edge[slot], graph.first_edge[slot + 1]
            shape = (shape * 1021 + end - first + 1) & (2**20 - 1)
            for edge in range(first, end):
                if part[graph.target[edge]] == part[vertex]:
                    height[vertex] = max(height[vertex], height[graph.target[edge]] + 1)
        keys[vertex - graph.num_sinks] = (part[vertex] * 2**31 + height[vertex]) * 2**20 + shape
    return keys


@njit(cache=True)
def _is_entry(graph: Graph, part: Array) -> Array:
    entry, first_slot = np.zeros(len(part), np.bool_), graph.first_slot
    entry[graph.num_sinks] = True
    for vertex in range(graph.num_sinks, len(part)):
        first, end = graph.first_edge[first_slot[vertex]], graph.first_edge[first_slot[vertex + 1]]
        for child in graph.target[first:end]:
            entry[child] |= part[child] != part[vertex]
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
    graph: Graph, order: Array, keys: Array, part: Array, inner: Array, outer: Array, target: Array
) -> tuple[Array, Array, Array, Array, Array, Array, Array, Array]:
    """Fill `target`. `inner` and `outer` [V] are a vertex's cell for its part, and for others."""
    sinks, first_slot, first_edge = graph.num_sinks, graph.first_slot, graph.first_edge
    places = np.empty(len(graph.is_action), np.int32)
    tiles_in = np.zeros(part.max() + 2, np.int64)
    cells, sizes, slots, edges, shapes, degrees = [0][:0], [0][:0], [0], [0], [0], [0][:0]
    start = 0
    while start < len(order):
        model, size = order[start], 1
        while (
            size < min(TILE, len(order) - start)
            and keys[order[start + size] - sinks] == keys[model - sinks]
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
                    target[edge] = inner[child] if part[child] == part[model] else outer[child]
                    edge += 1
        start += size
        tiles_in[part[model] + 1] += 1
        cells.append(inner[model])
        sizes.append(size)
        slots.append(place)
        edges.append(edge)
        shapes.append(len(degrees))
    return (
        places,
        tiles_in.cumsum(),
        np.array(cells, np.uint32),
        np.array(sizes, np.uint32),
        np.array(slots, np.uint32),
        np.array(edges, np.uint32),
        np.array(shapes, np.uint32),
        np.array(degrees, np.uint32),
    )
