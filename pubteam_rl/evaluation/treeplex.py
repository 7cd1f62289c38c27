"""One decision maker's tree of choices, laid out so that passes over it run in SIMD vectors."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array, starts
from pubteam_rl.core.jit import njit
from pubteam_rl.evaluation.regret_matching import Pace, matched, revise

ROOT = 0
BLOCK = 1024  # a block's arrays stay in the first-level cache
_ULP = 2.0**-52


class Treeplex(NamedTuple):
    """D decisions with L slots: `ROOT`, and one for each action of each decision.

    A block is a run of decisions of one depth with equally many actions. Its slots hold all their
    first actions, then all their second ones, and so on. Shallower blocks come first.
    """

    blocks: Array  # [B, 4] the first decision, the first slot, the decisions, their actions
    parent: Array  # [D] the slot that leads to each decision


def lay_out(parent: Array, eldest: Array, action: Array, depth: Array) -> tuple[Treeplex, Array]:
    """Return the treeplex of L sequences, of which the first is empty, and their slots [L].

    Each has its `parent` sequence, the sequence that is `eldest` in its decision, its `action`
    within that, and its `depth`.
    """
    widths = np.bincount(eldest[1:], minlength=len(eldest))
    decisions = np.flatnonzero(widths)
    kind = depth[decisions].astype(np.int64) * (widths.max() + 1) + widths[decisions]
    order = np.argsort(kind, kind="stable")
    decisions, kind = decisions[order], kind[order]
    opens = (np.arange(len(kind)) - np.searchsorted(kind, kind)) % BLOCK == 0
    first = np.flatnonzero(opens)
    counts, actions = np.diff(first, append=len(kind)), widths[decisions[first]]
    first_slot = 1 + starts(counts * actions)[:-1]
    block = np.cumsum(opens) - 1
    slot, stride = np.zeros((2, len(eldest)), np.uint32)
    slot[decisions] = first_slot[block] + np.arange(len(kind)) - first[block]
    stride[decisions] = counts[block]
    slot = (slot[eldest] + action * stride[eldest]).astype(np.uint32)
    blocks = np.column_stack([first, first_slot, counts, actions]).astype(np.int64)
    return Treeplex(blocks, slot[parent[decisions]]), slot


def uniform_policy(tree: Treeplex) -> Array:
    """Return equal probabilities for the actions of each decision: [L]."""
    counts, actions = tree.blocks[:, 2:].T
    return np.append(1.0, np.repeat(1 / actions, counts * actions)).astype(np.float32)


@njit(cache=True, inline="always")
def add_up(first: float, second: float) -> float:
    """Return a sum that is never below the true one."""
    total = first + second
    return total + abs(total) * _ULP


@njit(cache=True, nogil=True)
def best_value(tree: Treeplex, values: Array) -> float:
    """Return no less than any policy earns from the slots' float64 values [L], which it spoils."""
    for block in range(len(tree.blocks) - 1, -1, -1):
        decision, slot, count, actions = tree.blocks[block]
        best = values[slot : slot + count]
        for action in range(1, actions):
            other = values[slot + action * count :]
            for k in range(count):
                best[k] = max(best[k], other[k])
        parent = tree.parent[decision:]
        for k in range(count):
            values[parent[k]] = add_up(values[parent[k]], best[k])
    return values[ROOT]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def learn(tree: Treeplex, values: Array, regrets: Array, policy: Array, pace: Pace) -> None:
    """Update regrets and policy [L] from the slots' values [L], which become the new reaches."""
    zero = np.float32(0)
    mean, total = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    for block in range(len(tree.blocks) - 1, -1, -1):
        decision, slot, count, actions = tree.blocks[block]
        for k in range(count):
            mean[k] = total[k] = zero
        for first in range(slot, slot + actions * count, count):
            value, prob = values[first:], policy[first:]
            for k in range(count):
                mean[k] += value[k] * prob[k]
        for first in range(slot, slot + actions * count, count):
            value, regret = values[first:], regrets[first:]
            for k in range(count):
                regret[k] = new = revise(regret[k], value[k] - mean[k], pace)
                total[k] += new
        for first in range(slot, slot + actions * count, count):
            regret, prob = regrets[first:], policy[first:]
            for k in range(count):
                prob[k] = matched(regret[k], total[k], prob[k])
        parent = tree.parent[decision:]
        for k in range(count):
            values[parent[k]] += mean[k]

    values[ROOT] = 1
    for block in range(len(tree.blocks)):
        decision, slot, count, actions = tree.blocks[block]
        parent = tree.parent[decision:]
        for k in range(count):
            mean[k] = values[parent[k]]
        for first in range(slot, slot + actions * count, count):
            reach, prob = values[first:], policy[first:]
            for k in range(count):
                reach[k] = mean[k] * prob[k]
