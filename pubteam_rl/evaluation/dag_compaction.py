"""Shrink a graph that will be passed over many times."""

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.graph import Graph
from pubteam_rl.compiled import njit


def compact(graph: Graph) -> Graph:
    """Splice out each belief that has one parent or one child. Steps keep their order.

    This never adds an edge, and it leaves a lone player with just its sequence form.
    """
    return Graph(graph.num_sinks, *_compact(graph))


@njit(cache=True)
def _compact(graph: Graph) -> tuple[Array, Array, Array, Array]:
    first_slot, first_edge, target = graph.first_slot, graph.first_edge, graph.target
    vertices = len(first_slot) - 1
    parents = np.zeros(vertices, np.int32)
    for child in target:
        parents[child] += 1
    # What an edge to a vertex turns into: one edge, or all those of a spliced vertex.
    width, kept = np.empty(vertices, np.int32), np.empty(vertices, np.bool_)
    for vertex in range(vertices):
        width[vertex], kept[vertex] = 1, True
    for vertex in range(vertices - 1, graph.num_sinks, -1):
        slot = first_slot[vertex]
        if not graph.is_action[slot]:
            total = 0
            for edge in range(first_edge[slot], first_edge[slot + 1]):
                total += width[target[edge]]
            if parents[vertex] == 1 or total <= 1:
                width[vertex], kept[vertex] = total, False
    number = parents  # the counts are no longer needed
    count = 0
    for vertex in range(vertices):
        number[vertex] = count
        count += kept[vertex]

    new_slot, new_edge = np.zeros(count + 1, np.int32), np.zeros(len(first_edge), np.int32)
    new_target, is_action = (
        np.empty(len(target), np.int32),
        np.empty(len(graph.is_action), np.bool_),
    )
    stack, slots, edges = np.empty(len(target) + 1, np.int32), 0, 0
    for vertex in range(graph.num_sinks, vertices):
        if not kept[vertex]:
            continue
        for slot in range(first_slot[vertex], first_slot[vertex + 1]):
            stack[0], height = slot, 1
            while height:
                height -= 1
                top = stack[height]
                for edge in range(first_edge[top], first_edge[top + 1]):
                    if kept[target[edge]]:
                        new_target[edges], edges = number[target[edge]], edges + 1
                    else:
                        stack[height], height = first_slot[target[edge]], height + 1
            is_action[slots], new_edge[slots + 1], slots = graph.is_action[slot], edges, slots + 1
        new_slot[number[vertex] + 1] = slots
    return new_slot, new_edge[: slots + 1], new_target[:edges], is_action[:slots]
