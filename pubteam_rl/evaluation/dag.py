"""The whole belief DAG of one side, and policies that live on it."""

from functools import cached_property

import numpy as np

from pubteam_rl.beliefs.graph import Graph, vertex_flows
from pubteam_rl.beliefs.masks import POSSIBLE
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.beliefs.unfold import MAX_EDGES, unfold
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import TooLargeError, require
from pubteam_rl.core.jit import njit
from pubteam_rl.evaluation.dag_size import estimate_edges
from pubteam_rl.policies.playout import play
from pubteam_rl.policies.policy import Policy
from pubteam_rl.policies.table import StepTable

_TRIAL_EDGES = 2_000_000


class BeliefDag:
    """Every belief and step that a side can reach.

    Attributes:
        graph: with one slot for each legal action of each step.
        keys: [K] the steps' keys, in the graph's order.
        legal: [K, A] their legal actions.
    """

    def __init__(self, side: Side, max_edges: int = MAX_EDGES) -> None:
        self.side = side
        keys = [np.empty(0, np.uint64)]
        legal = [np.empty((0, side.game.num_actions), np.bool_)]
        slots = 0

        def take_all(steps: Steps, _: Array) -> tuple[Array, Array]:
            nonlocal slots
            # Refuse at the head of a chain, before its prescriptions take any memory.
            if steps.starts_chains and slots + _prescriptions(steps) > max_edges / 2:
                raise TooLargeError(f"the belief DAG has more than {max_edges:,} edges")
            slots += int(steps.legal.sum())
            keys.append(steps.keys())
            legal.append(steps.legal)
            return steps.legal, np.empty((*steps.legal.shape, 0))

        self.graph = _compact(unfold(side, take_all, np.empty(0), max_edges))
        self.keys, self.legal = np.concatenate(keys), np.concatenate(legal)

    def slot_weights(self, policy: Policy) -> Array:
        """Return a policy's probability for each slot: [L]."""
        reached = play(self.side, policy).table
        return self.graph.slot_probabilities(reached.lookup(self.keys, self.legal)[self.legal])


def build_if_small(side: Side, max_edges: int) -> BeliefDag | None:
    """Return the side's DAG, or None if it is estimated or found to pass `max_edges`."""
    # The estimate can err far upwards on games with hidden moves, so a small trial has a say too.
    allowed = max_edges if estimate_edges(side) <= max_edges else min(max_edges, _TRIAL_EDGES)
    try:
        return BeliefDag(side, allowed)
    except TooLargeError:
        return None


class DagPolicy:
    """A policy given by non-negative weights [L] on the slots of a DAG."""

    def __init__(self, dag: BeliefDag, weights: Array) -> None:
        self.dag = dag
        require(np.shape(weights) == dag.graph.is_action.shape, "the weights do not fit the DAG")
        first_slot = dag.graph.first_slot[dag.graph.num_terminals :]
        counts = np.diff(first_slot)
        totals = np.add.reduceat(weights, first_slot[:-1], dtype=np.float64)
        # Where no slot has weight, all get the same.
        extra = np.repeat(totals == 0, counts)
        totals = np.where(totals == 0, counts, totals)
        self.probabilities = (weights + extra) / np.repeat(totals, counts)
        self._flows = vertex_flows(dag.graph, self.probabilities)

    @property
    def realization(self) -> Array:
        """[terminals] the reach of each terminal."""
        return self._flows[: self.dag.graph.num_terminals]

    @property
    def slot_flows(self) -> Array:
        """[L] the reach of each slot."""
        return self.dag.graph.slot_flows(self._flows, self.probabilities)

    @cached_property
    def table(self) -> StepTable:
        """The same policy, for the steps that it reaches."""
        weights = np.zeros(self.dag.legal.shape)
        weights[self.dag.legal] = self.slot_flows[self.dag.graph.is_action]
        reached = weights.any(axis=1)
        return StepTable(self.dag.side.owner, self.dag.keys[reached], weights[reached])

    def __call__(self, steps: Steps) -> Array:
        return self.table(steps)


def _prescriptions(steps: Steps) -> float:
    """Count the ways to finish the chains that start at these steps."""
    side = steps.side.arrays
    counts = np.ones(len(steps))
    for ahead in range(side.size):
        rows = np.flatnonzero(steps.cursors + ahead < side.size)
        rows = rows[steps.marks[rows, steps.places[rows] + ahead] == POSSIBLE]
        counts[rows] = np.minimum(counts[rows] * side.num_legal[steps.states[rows] + ahead], 1e18)
    return float(counts.sum())


def _compact(graph: Graph) -> Graph:
    """Splice out each belief that has one parent or one child. Steps keep their order.

    This never adds an edge, and it leaves a lone player with just its sequence form.
    """
    return Graph(graph.num_terminals, *_splice(graph))


@njit(cache=True)
def _splice(graph: Graph) -> tuple[Array, Array, Array, Array]:
    first_slot, first_edge, target = graph.first_slot, graph.first_edge, graph.target
    vertices = len(first_slot) - 1
    parents = np.zeros(vertices, np.int32)
    for child in target:
        parents[child] += 1
    # What an edge to a vertex turns into: one edge, or all those of a spliced vertex.
    width, kept = np.empty(vertices, np.int32), np.empty(vertices, np.bool_)
    for vertex in range(vertices):
        width[vertex], kept[vertex] = 1, True
    for vertex in range(vertices - 1, graph.num_terminals, -1):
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
    for vertex in range(graph.num_terminals, vertices):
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
