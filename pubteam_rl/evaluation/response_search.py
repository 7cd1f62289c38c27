"""Quick joint responses: members take turns to best-respond until none can gain."""

import numpy as np

from pubteam_rl import deadline
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.sequences import (
    EMPTY,
    Sequences,
    normalise_plans,
    sequence_gains,
    sequence_reaches,
)
from pubteam_rl.compiled import njit

_ROUNDS = 50


@njit(cache=True, nogil=True)
def improve(sequences: Sequences, sink_values: Array, plan: Array, first_member: int) -> float:
    """Turn a plan [Q] into a pure one that no member can better alone. Return what it earns."""
    members = sequences.of_sink.shape[1]
    value, stalled = -np.inf, 0
    for turn in range(_ROUNDS * members):
        member = (first_member + turn) % members
        gains = sequence_gains(sequences, member, sequence_reaches(sequences, plan), sink_values)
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
    sequences: Sequences, sink_values: Array, starts: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Improve each start [K, Q]. Return the values [K] and the pure plans [K, Q], best first.

    Once the deadline has passed, the starts after the first are left out.
    """
    plans = starts.astype(np.float64)
    openers = rng.integers(sequences.of_sink.shape[1], size=len(plans))
    earned = []
    for plan, opener in zip(plans, openers, strict=True):
        earned.append(improve(sequences, sink_values, plan, opener))
        if not deadline.seconds_left():
            break
    values = np.array(earned)
    order = np.argsort(-values, kind="stable")
    return values[order], plans[order].astype(np.uint8)


def random_plans(sequences: Sequences, count: int, rng: np.random.Generator) -> Array:
    """Return mixed plans [count, Q] that lean hard on random actions."""
    return normalise_plans(sequences, rng.random((count, sequences.first[-1])) ** 4 + 1e-9)
