"""The paper's mapping from a coordinator's policy back to joint plans of the original game."""

import numpy as np

from pubteam_rl.beliefs.graph import Graph, vertex_flows
from pubteam_rl.beliefs.sequences import EMPTY, complete_plans, plans_from_reaches
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.beliefs.unfold import unfold
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Policy

_DUST = 1e-12


class Decomposition:
    """A policy's flow through the steps that it reaches, from which plans are peeled."""

    def __init__(self, side: Side, policy: Policy) -> None:
        self._side = side
        shares, sequences = [np.empty(0)], [np.empty(0, np.int64)]

        def branch(steps: Steps, _: Array) -> tuple[Array, Array]:
            probabilities = policy(steps)
            taken = probabilities > 0
            shares.append(probabilities[taken])
            sequences.append(steps.sequences()[taken])
            return taken, np.empty((*taken.shape, 0))

        self._graph = graph = unfold(side, branch, np.empty(0))
        probabilities = graph.slot_probabilities(np.concatenate(shares))
        self._flows = graph.slot_flows(vertex_flows(graph, probabilities), probabilities)
        self._sequence = np.full(len(probabilities), EMPTY)
        self._sequence[graph.is_action] = np.concatenate(sequences)

    def exact(self, most: int) -> PlanMixture | None:
        """Return plans that play just as the policy does, or None if `most` are too few."""
        if len(self._side.members) <= 1:
            return self._behaviour()
        weights, plans = self._peel(most, _DUST)
        return self._mixture(weights, plans) if weights.sum() > 1 - 1e-9 else None

    def rounded(self, most: int) -> PlanMixture:
        """Return at most `most` plans, which miss each reach by about `1 / most`."""
        return self._mixture(*self._peel(most, 1 / most))

    def draw(self, rng: np.random.Generator) -> Array:
        """Return one pure plan [Q]. Drawn afresh for each hand, it plays just as the policy does.

        Information sets that the plan rules out have no action.
        """
        plan = np.zeros(self._side.sequences.first[-1], np.uint8)
        _draw(self._graph, self._flows, self._sequence, rng, plan)
        return plan

    def _peel(self, most: int, least_weight: float) -> tuple[Array, Array]:
        plans = np.zeros((most, self._side.sequences.first[-1]), np.uint8)
        weights = _peel(self._graph, self._flows.copy(), self._sequence, least_weight, plans)
        return weights, plans[: len(weights)]

    def _mixture(self, weights: Array, plans: Array) -> PlanMixture:
        merged: dict[bytes, list[int]] = {}
        for row, plan in enumerate(plans):
            merged.setdefault(plan.tobytes(), []).append(row)
        totals = np.array([weights[rows].sum() for rows in merged.values()])
        plans = complete_plans(self._side.sequences, plans[[rows[0] for rows in merged.values()]])
        order = np.argsort(-totals, kind="stable")
        return PlanMixture(self._side, totals[order] / totals.sum(), plans[order])

    def _behaviour(self) -> PlanMixture:
        """A lone player has nobody to correlate with, so one mixed plan says it all."""
        sequences = self._side.sequences
        flows = np.bincount(self._sequence, self._flows, sequences.first[-1])
        plan = plans_from_reaches(sequences, flows[None])
        return PlanMixture(self._side, np.ones(1), plan)


@njit(cache=True)
def _peel(graph: Graph, flows: Array, sequence: Array, least_weight: float, plans: Array) -> Array:
    """Fill rows of `plans` by always taking the slot with the most flow left. Return weights."""
    weights = np.zeros(len(plans))
    stack, path = np.empty(len(flows) + 1, np.int32), np.empty(len(flows), np.int32)
    left, count = 1.0, 0
    while count < len(plans) and left > _DUST:
        stack[0], height, length, weight = graph.num_terminals, 1, 0, left
        while height:
            height -= 1
            first, end = graph.first_slot[stack[height]], graph.first_slot[stack[height] + 1]
            slot = first + np.argmax(flows[first:end])
            path[length], length, weight = slot, length + 1, min(weight, flows[slot])
            for edge in range(graph.first_edge[slot], graph.first_edge[slot + 1]):
                if graph.target[edge] >= graph.num_terminals:
                    stack[height], height = graph.target[edge], height + 1
        weights[count] = weight = min(max(weight, least_weight), left)
        for slot in path[:length]:
            flows[slot] -= weight
            plans[count, sequence[slot]] = 1
        left, count = left - weight, count + 1
    return weights[:count]


@njit(cache=True)
def _draw(
    graph: Graph, flows: Array, sequence: Array, rng: np.random.Generator, plan: Array
) -> None:
    """Fill `plan` by taking a slot at each vertex, in proportion to the flows."""
    stack = [np.int64(graph.num_terminals)]
    while stack:
        vertex = stack.pop()
        first, end = graph.first_slot[vertex], graph.first_slot[vertex + 1]
        slot, left = first, rng.random() * flows[first:end].sum()
        while slot < end - 1 and left >= flows[slot]:
            slot, left = slot + 1, left - flows[slot]
        plan[sequence[slot]] = 1
        for edge in range(graph.first_edge[slot], graph.first_edge[slot + 1]):
            if graph.target[edge] >= graph.num_terminals:
                stack.append(np.int64(graph.target[edge]))
