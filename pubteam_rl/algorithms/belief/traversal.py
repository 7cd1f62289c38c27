"""Sampled traversals: unbiased reaches and advantages, at a cost set by a budget.

*Sampled trajectories* pick the steps to learn from. At those steps every legal action is valued by
*rollouts*, which are pure plans drawn from the current policy. Both go down every branch that a
player can take, and sum exactly over private states. Public chance thins the trajectories, but not
the rollouts. Whatever reaches the same step shares its work from there on.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pubteam_rl.beliefs.graph import slot_values, vertex_flows
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.beliefs.unfold import unfold
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.policies.playout import spread
from pubteam_rl.policies.policy import Policy
from pubteam_rl.policies.table import StepTable

_TRAJECTORIES, _ROLLOUTS, _PREFIX_ODDS = range(3)


class Sampling(NamedTuple):
    """How much to sample.

    Attributes:
        trajectories: how many start at the root. It need not be whole.
        rollouts: how many start from each action of a picked step.
        exploration: the share of a trajectory's choices that are uniform, not the policy's.
        max_steps: past this many picked steps, trajectories stop and rollouts no longer part ways.
    """

    trajectories: float
    rollouts: int
    exploration: float
    max_steps: int


class Traversal:
    """One sample of where a side's policy goes, and of where it could go instead.

    Attributes:
        steps: the B picked steps.
        prefix_odds: [B] the policy's probability of the earlier actions in each one's chain.
        realization: [terminals] an estimate of the policy's realization.
        visited: the number of steps that the policy was asked about.
    """

    def __init__(
        self, side: Side, policy: Policy, sampling: Sampling, rng: np.random.Generator
    ) -> None:
        # All rollouts use one number at an information set, so that sampling noise cancels in an
        # advantage.
        noise = rng.random(len(side.game.tree.source))
        layers: list[Steps] = []
        none = np.empty((0, side.game.num_actions))
        records = [(np.empty(0, np.bool_), none > 0, none, np.empty(0))]
        room = sampling.max_steps

        def branch(steps: Steps, loads: Array) -> tuple[Array, Array]:
            nonlocal room
            # A load counts trajectories as if chance had never thinned them.
            mass = side.public_chance[steps.nodes]
            draws = rng.random((2, len(steps)))
            trajectories = np.floor(loads[:, _TRAJECTORIES] * mass + draws[0]) * (room > 0)
            picked = trajectories > 0
            if room <= 0:
                loads[:, _ROLLOUTS] = 1
            if steps.starts_chains:
                loads[:, _PREFIX_ODDS] = 1
            room -= int(np.count_nonzero(picked))
            taken, shares, onward = _branch(
                policy(steps),
                steps.legal,
                trajectories,
                draws[1],
                loads,
                noise[steps.states],
                sampling.rollouts,
                sampling.exploration,
            )
            onward[:, :, _TRAJECTORIES] /= mass[:, None]
            layers.append(steps)
            records.append((picked, taken, shares, loads[:, _PREFIX_ODDS]))
            return taken, onward

        plans = np.ceil(sampling.trajectories) * sampling.rollouts
        self._graph = unfold(side, branch, np.array([sampling.trajectories, plans, 1.0]))
        picked, self._taken, shares, odds = map(np.concatenate, zip(*records, strict=True))
        self._all = Steps.join(side, layers)
        self._rows = np.flatnonzero(picked)
        self._shares = shares.take(self._rows, axis=0)
        self._probabilities = self._graph.slot_probabilities(shares[self._taken])
        self._flows = vertex_flows(self._graph, self._probabilities)
        self.steps, self.prefix_odds = self._all[self._rows], odds[self._rows]
        self.realization = self._flows[: side.num_terminals]
        self.visited = len(picked)

    def played(self) -> tuple[Steps, Array]:
        """Return the steps that the policy reaches, and each action's estimated reach [B, A]."""
        flows = self._action_flows
        rows = np.flatnonzero(np.einsum("ba->b", flows))
        return self._all[rows], flows.take(rows, axis=0)

    def reaches(self) -> Array:
        """Return the policy's estimated probability of leading to each picked step: [B]."""
        return np.einsum("ba->b", self._action_flows.take(self._rows, axis=0))

    def table(self) -> StepTable:
        """Return what `played` does, as a policy."""
        steps, flows = self.played()
        return StepTable(steps.side.owner, steps.keys(), flows)

    def advantages(self, terminal_values: Array) -> Array:
        """Return each action's counterfactual value less the policy's: [B, A], 0 if illegal."""
        values = self._by_step(slot_values(self._graph, self._probabilities, terminal_values))
        values = values.take(self._rows, axis=0)
        return (values - np.einsum("ba,ba->b", self._shares, values)[:, None]) * self.steps.legal

    @cached_property
    def _action_flows(self) -> Array:
        """[visited, A] each action's estimated reach."""
        return self._by_step(self._graph.slot_flows(self._flows, self._probabilities))

    def _by_step(self, slots: Array) -> Array:
        result = np.zeros(self._taken.shape)
        result[self._taken] = slots[self._graph.is_action]
        return result


@njit(cache=True)
def _branch(
    policy: Array,
    legal: Array,
    trajectories: Array,
    trajectory_noise: Array,
    loads: Array,
    noise: Array,
    rollouts: int,
    exploration: float,
) -> tuple[Array, Array, Array]:
    """Return the actions to follow [B, A], their shares in the step's value, and their loads."""
    plans, explore = np.empty(len(policy)), np.empty(policy.shape)
    for row in range(len(policy)):
        plans[row], choices = loads[row, _ROLLOUTS], 0
        for action in range(policy.shape[1]):
            choices += legal[row, action]
        for action in range(policy.shape[1]):
            even = legal[row, action] / choices
            explore[row, action] = (1 - exploration) * policy[row, action] + exploration * even
    counts, walks = spread(policy, plans, noise), spread(explore, trajectories, trajectory_noise)
    taken, shares = np.zeros(policy.shape, np.bool_), np.zeros(policy.shape)
    onward = np.zeros((*policy.shape, 3))
    for row in range(len(policy)):
        for action in range(policy.shape[1]):
            prob, count = policy[row, action], counts[row, action]
            if trajectories[row] and legal[row, action]:
                # Every action is followed from here, so the shares need no sampling.
                taken[row, action], shares[row, action] = True, prob
                onward[row, action, _TRAJECTORIES] = walks[row, action]
                onward[row, action, _ROLLOUTS] = max(count, rollouts)
                onward[row, action, _PREFIX_ODDS] = loads[row, _PREFIX_ODDS] * prob
            elif count > 0:
                taken[row, action], shares[row, action] = True, count / loads[row, _ROLLOUTS]
                onward[row, action, _ROLLOUTS] = count
    return taken, shares, onward
