"""A belief DAG, laid out so that passes over it run in vector code and on several threads.

A *tile* is a run of vertices that have the same numbers of slots and edges, and do not depend on
each other. It holds the first slots of all its vertices, then the second, and so on, and their
edges likewise. A loop over a tile therefore has no branch to mispredict.

A *part* is a run of tiles that is small enough to stay in the cache. Parts come in *stages*. An
edge leads to an earlier tile of its own part, or to an earlier stage. No two parts of the first
stage share a sink.
"""

from typing import NamedTuple

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.graph import Graph
from pubteam_rl.compiled import njit

TILE = 256  # vertices, at most
_PARTS = 48  # about
_LEAST_PART = 16_384  # edges
_SLACK = 6  # a connected piece may grow to this many parts, before the rest goes to a later stage


class Tiles(NamedTuple):
    """T tiles in P parts. The sinks keep their numbers, and the root is numbered `root`."""

    num_sinks: int
    root: int
    widest: int  # the most slots of a vertex
    first_tile: Array  # [P + 1]
    first_vertex: Array  # [T + 1]
    first_slot: Array  # [T]
    first_edge: Array  # [T]
    first_degree: Array  # [T + 1]
    degree: Array  # the edges of each slot, for one vertex of each tile
    target: Array  # [E]


class Layout:
    """A graph in tiles.

    Attributes:
        places: [L] where each of the graph's slots now is.
        stages: [P] each part's stage.
        edges: [P] each part's number of edges.
    """

    def __init__(self, graph: Graph) -> None:
        size = max(len(graph.target) // _PARTS, _LEAST_PART)
        part, self.stages, self.edges = _partition(graph, size, _SLACK * size)
        keys = _keys(graph, part)
        order = np.argsort(keys, kind="stable").astype(np.int32)
        self.places, root, *columns = _lay_out(graph, order, keys, len(self.stages))
        self.tiles = Tiles(graph.num_sinks, root, int(np.diff(graph.first_slot).max()), *columns)

    def shares(self, stage: int, threads: int) -> list[Array]:
        """Deal a stage's parts out to some threads, the largest first."""
        parts = np.flatnonzero(self.stages == stage)
        shares: list[list[int]] = [[] for _ in range(min(threads, len(parts)))]
        for part in parts[np.argsort(-self.edges[parts], kind="stable")]:
            min(shares, key=lambda share: self.edges[share].sum()).append(part)
        return [np.sort(share) for share in shares]


@njit(cache=True, inline="always")
def _leader(links: Array, vertex: int) -> int:
    while links[vertex] != vertex:
        links[vertex] = links[links[vertex]]
        vertex = links[vertex]
    return vertex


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
            piece = _leader(links, target[edge])
            if stage[piece] == stage[vertex] and seen[piece] != vertex:
                seen[piece], total = vertex, total + edges[piece]
        if total > limit:
            stage[vertex], edges[vertex] = stage[vertex] + 1, end - first
            continue
        own = vertex
        for edge in range(first, end):
            piece = _leader(links, target[edge])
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
        part[vertex] = part[_leader(links, vertex)]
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
    graph: Graph, order: Array, keys: Array, parts: int
) -> tuple[Array, int, Array, Array, Array, Array, Array, Array, Array]:
    sinks, first_slot, first_edge = graph.num_sinks, graph.first_slot, graph.first_edge
    number = np.arange(len(first_slot) - 1, dtype=np.uint32)
    for rank in range(len(order)):
        number[sinks + order[rank]] = sinks + rank
    places = np.empty(len(graph.is_action), np.int32)
    target = np.empty(len(graph.target), np.uint32)
    tiles_in = np.zeros(parts + 1, np.int64)
    vertices, slots, edges, shapes, degrees = [sinks], [0], [0], [0], [0][:0]
    start = 0
    while start < len(order):
        key, model, size = keys[order[start]], sinks + order[start], 1
        while (
            size < min(TILE, len(order) - start)
            and keys[order[start + size]] == key
            and _same_shape(first_slot, first_edge, model, sinks + order[start + size])
        ):
            size += 1
        place, edge = slots[-1], edges[-1]
        first = first_slot[model]
        for k in range(first_slot[model + 1] - first):
            degrees.append(first_edge[first + k + 1] - first_edge[first + k])
            for i in range(size):
                slot = first_slot[sinks + order[start + i]] + k
                places[slot] = place + i
                for e in range(degrees[-1]):
                    target[edge + e * size + i] = number[graph.target[first_edge[slot] + e]]
            place, edge = place + size, edge + degrees[-1] * size
        start += size
        tiles_in[(key >> 51) + 1] += 1
        vertices.append(sinks + start)
        slots.append(place)
        edges.append(edge)
        shapes.append(len(degrees))
    return (
        places,
        sinks + int(np.argmin(order)),
        tiles_in.cumsum(),
        np.array(vertices, np.uint32),
        np.array(slots, np.uint32),
        np.array(edges, np.uint32),
        np.array(shapes, np.uint32),
        np.array(degrees, np.uint32),
        target,
    )
