"""Policies: how one side plays, as action probabilities at each step."""

from collections.abc import Callable

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.compiled import njit

# Maps B steps to probabilities [B, A], which are zero for illegal actions.
Policy = Callable[[Steps], Array]
# The team's policy, then the adversary's.
Strategy = tuple[Policy, Policy]


def uniform(steps: Steps) -> Array:
    """Play every legal action equally often."""
    return steps.legal / steps.legal.sum(axis=1, keepdims=True)


@njit(cache=True)
def match_weights(weights: Array, legal: Array) -> Array:
    """Play in proportion to the positive legal weights [B, A], as regret matching does.

    A row with none plays its best legal actions, equally.
    """
    result = np.zeros(weights.shape)
    for row in range(len(weights)):
        best, total = -np.inf, 0.0
        for action in range(weights.shape[1]):
            if legal[row, action]:
                best = max(best, weights[row, action])
        for action in range(weights.shape[1]):
            if legal[row, action]:
                weight = weights[row, action]
                result[row, action] = max(weight, 0.0) if best > 0 else 1.0 * (weight == best)
                total += result[row, action]
        for action in range(weights.shape[1]):
            result[row, action] /= total
    return result
