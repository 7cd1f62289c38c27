"""Follow a policy down every public branch, exactly or by drawing plans from it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pubteam_rl.beliefs.graph import vertex_flows
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.beliefs.unfold import unfold
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.policies.policy import Policy
from pubteam_rl.policies.table import StepTable


class Play(NamedTuple):
    """Where a policy goes.

    Attributes:
        table: the reach of each action of each step that it visits. This is the same policy.
        realization: [terminals] the reach of each terminal.
    """

    table: StepTable
    realization: Array


def play(side: Side, policy: Policy) -> Play:
    """Follow every action that has any probability."""
    return _follow(side, lambda steps, _: policy(steps))


def play_sample(
    side: Side, policy: Policy, plans: float, max_steps: int, rng: np.random.Generator
) -> Play:
    """Follow about `plans` pure plans drawn from the policy. The result is unbiased.

    Plans that agree share their work. Past `max_steps` steps, they no longer part ways.
    """
    visited = 0

    def choose(steps: Steps, reach: Array) -> Array:
        nonlocal visited
        visited += len(steps)
        draws = np.maximum(np.rint(reach * plans * (visited <= max_steps)), 1)
        return spread(policy(steps), draws, rng.random(len(steps))) / draws[:, None]

    return _follow(side, choose)


@njit(cache=True)
def spread(probabilities: Array, draws: Array, noise: Array) -> Array:
    """Share out whole draws [B] among actions [B, A] by systematic sampling, with noise [B].

    Each count has the right mean, and is within 1 of it.
    """
    counts, actions = np.empty(probabilities.shape), probabilities.shape[1]
    for row in range(len(draws)):
        total = passed = given = 0.0
        for action in range(actions):
            total += probabilities[row, action]
        for action in range(actions):
            passed += probabilities[row, action]
            upto = min(np.floor(passed / total * draws[row] + noise[row]), draws[row])
            counts[row, action], given = upto - given, upto
    return counts


@njit(cache=True)
def draw(probabilities: Array, rows: Array, rng: np.random.Generator) -> Array:
    """Draw one action from each of some rows [B] of probabilities [D, A]."""
    actions = np.zeros(len(rows), np.int64)
    for k in range(len(rows)):
        left = rng.random()
        for action in range(probabilities.shape[1]):
            if probabilities[rows[k], action] > 0 and left >= 0:
                actions[k] = action
                left -= probabilities[rows[k], action]
    return actions


def _follow(side: Side, choose: Callable[[Steps, Array], Array]) -> Play:
    keys = [np.empty(0, np.uint64)]
    flows = [np.empty((0, side.game.num_actions))]
    shares = [np.empty(0)]

    def branch(steps: Steps, loads: Array) -> tuple[Array, Array]:
        probabilities = choose(steps, loads[:, 0])
        taken = probabilities > 0
        keys.append(steps.keys())
        flows.append(loads * probabilities)
        shares.append(probabilities[taken])
        return taken, flows[-1][:, :, None]

    graph = unfold(side, branch, np.ones(1))
    reach = vertex_flows(graph, graph.slot_probabilities(np.concatenate(shares)))
    table = StepTable(side.owner, np.concatenate(keys), np.concatenate(flows))
    return Play(table, reach[: side.num_terminals])
