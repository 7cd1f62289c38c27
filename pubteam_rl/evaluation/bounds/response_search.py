"""Quick bounds on a joint response: members respond in turn, or see each other's states."""

import numpy as np

from pubteam_rl.beliefs.sequences import (
    EMPTY,
    Sequences,
    normalise_plans,
    sequence_gains,
    sequence_reaches,
)
from pubteam_rl.beliefs.side import DONE, Side, SideArrays, joint_parents
from pubteam_rl.core import deadline
from pubteam_rl.core.arrays import Array, starts
from pubteam_rl.core.jit import njit

_ROUNDS = 50


@njit(cache=True, nogil=True)
def improve(sequences: Sequences, terminal_values: Array, plan: Array, first_member: int) -> float:
    """Turn a plan [Q] into a pure one that no member can better alone. Return what it earns."""
    members = sequences.of_terminal.shape[1]
    value, stalled = -np.inf, 0
    for turn in range(_ROUNDS * members):
        member = (first_member + turn) % members
        gains = sequence_gains(
            sequences, member, sequence_reaches(sequences, plan), terminal_values
        )
        for infoset in range(len(sequences.parent) - 1, -1, -1):
            if sequences.member[infoset] == member:
                first, end = sequences.first[infoset], sequences.first[infoset + 1]
                best = first
                for sequence in range(first + 1, end):
                    # Ties keep the old choice, so that a random start also shapes unreached play.
                    if (gains[sequence], plan[sequence]) > (gains[best], plan[best]):
                        best = sequence
                plan[first:end] = 0.0
                plan[best] = 1.0
                gains[sequences.parent[infoset]] += gains[best]
        stalled = stalled + 1 if gains[EMPTY] - value <= 1e-15 * abs(gains[EMPTY]) else 0
        value = gains[EMPTY]
        if turn >= members - 1 and stalled >= members - 1:
            break
    return value


def search(
    sequences: Sequences, terminal_values: Array, starts: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Improve each start [K, Q]. Return the values [K] and the pure plans [K, Q], best first.

    Once the deadline has passed, the starts after the first are left out.
    """
    plans = starts.astype(np.float64)
    openers = rng.integers(sequences.of_terminal.shape[1], size=len(plans))
    earned = []
    for plan, opener in zip(plans, openers, strict=True):
        earned.append(improve(sequences, terminal_values, plan, opener))
        if not deadline.seconds_left():
            break
    values = np.array(earned)
    order = np.argsort(-values, kind="stable")
    return values[order], plans[order].astype(np.uint8)


def random_plans(sequences: Sequences, count: int, rng: np.random.Generator) -> Array:
    """Return mixed plans [count, Q] that lean hard on random actions."""
    return normalise_plans(sequences, rng.random((count, sequences.first[-1])) ** 4 + 1e-9)


def shared_information_value(side: Side, terminal_values: Array) -> float:
    """Return the most that the side could earn if it were one player who saw all its states."""
    arrays, tree = side.arrays, side.game.tree
    above_terminals = (tree.parent < 0) | (arrays.mover[tree.parent] != DONE)
    first = starts(np.diff(arrays.joint_range)[:, 0] * above_terminals)
    return _back_up(
        arrays, tree.legal, first, joint_parents(arrays, tree.parent, first), terminal_values
    )


@njit(cache=True, nogil=True)
def _back_up(
    side: SideArrays, legal: Array, first: Array, parents: Array, terminal_values: Array
) -> float:
    values = np.zeros(first[-1])
    for node in range(len(first) - 2, -1, -1):
        count, mover = first[node + 1] - first[node], side.mover[node]
        if mover == DONE:
            terminals = side.first_terminal[node]
            values[first[node] : first[node + 1]] = terminal_values[terminals : terminals + count]
            continue
        by_action = np.zeros((count, legal.shape[1]))
        for child in range(side.first_child[node], side.first_child[node + 1]):
            for j in range(first[child + 1] - first[child]):
                action = 0 if mover < 0 else max(side.need[_state(side, child, j, mover)], 0)
                by_action[parents[first[child] + j], action] += values[first[child] + j]
        for j in range(count):
            chooses = mover >= 0 and side.num_legal[_state(side, node, j, mover)] > 1
            row = by_action[j]
            best = row[legal[_state(side, node, j, mover)]].max() if chooses else row.sum()
            values[first[node] + j] = best
    return values[: first[1]].sum()


@njit(cache=True, inline="always")
def _state(side: SideArrays, node: int, joint: int, member: int) -> int:
    place = side.joint_places[side.joint_range[node, 0] + joint, member]
    return side.first_state[node, member] + place - member * side.size
