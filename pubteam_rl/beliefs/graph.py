"""A graph of one side's beliefs and steps in flat arrays, and passes over it."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit


class Graph(NamedTuple):
    """V vertices, L slots and E edges. A vertex picks one slot, then follows all of its edges.

    A step has a slot for each action that was taken from it, and a belief has one slot. The
    terminals come first, and have none. Then comes the root, and from there all edges lead forward
    or to a terminal. One pure strategy reaches a vertex along at most one path.
    """

    num_terminals: int
    first_slot: Array  # [V + 1]
    first_edge: Array  # [L + 1]
    target: Array  # [E]
    is_action: Array  # [L] whether the slot is a step's

    def slot_probabilities(self, actions: Array) -> Array:
        """Spread the probabilities of the taken actions, in order, over all slots: [L]."""
        probabilities = np.ones(len(self.is_action))
        probabilities[self.is_action] = actions
        return probabilities

    def slot_flows(self, flows: Array, probabilities: Array) -> Array:
        """Return each slot's reach [L], given the vertices' [V] and slot probabilities [L]."""
        return np.repeat(flows, np.diff(self.first_slot)) * probabilities


@njit(cache=True)
def vertex_flows(graph: Graph, probabilities: Array) -> Array:
    """Return each vertex's reach [V] under slot probabilities [L]. Terminals come first."""
    flows = np.zeros(len(graph.first_slot) - 1)
    flows[graph.num_terminals] = 1.0
    for vertex in range(graph.num_terminals, len(flows)):
        if flows[vertex] == 0.0:
            continue
        for slot in range(graph.first_slot[vertex], graph.first_slot[vertex + 1]):
            flow = flows[vertex] * probabilities[slot]
            for edge in range(graph.first_edge[slot], graph.first_edge[slot + 1]):
                flows[graph.target[edge]] += flow
    return flows


@njit(cache=True)
def slot_values(graph: Graph, probabilities: Array, terminal_values: Array) -> Array:
    """Return the value of taking each slot, then playing by the probabilities [L]: [L]."""
    values = np.zeros(len(graph.first_slot) - 1)
    for terminal in range(graph.num_terminals):
        values[terminal] = terminal_values[terminal]
    result = np.empty(len(probabilities))
    for vertex in range(len(values) - 1, graph.num_terminals - 1, -1):
        for slot in range(graph.first_slot[vertex], graph.first_slot[vertex + 1]):
            total = 0.0
            for edge in range(graph.first_edge[slot], graph.first_edge[slot + 1]):
                total += values[graph.target[edge]]
            result[slot] = total
            values[vertex] += probabilities[slot] * total
    return result


@njit(cache=True, nogil=True)
def best_response(graph: Graph, terminal_values: Array) -> tuple[float, Array]:
    """Return the most that a strategy on the graph can earn, and its slot at each vertex [V]."""
    values = np.empty(len(graph.first_slot) - 1)
    for vertex in range(len(values)):
        values[vertex] = terminal_values[vertex] if vertex < graph.num_terminals else -np.inf
    choices = np.zeros(len(values), np.int32)
    for vertex in range(len(values) - 1, graph.num_terminals - 1, -1):
        for slot in range(graph.first_slot[vertex], graph.first_slot[vertex + 1]):
            total = 0.0
            for edge in range(graph.first_edge[slot], graph.first_edge[slot + 1]):
                total += values[graph.target[edge]]
            if total > values[vertex]:
                values[vertex], choices[vertex] = total, slot
    return values[graph.num_terminals], choices
