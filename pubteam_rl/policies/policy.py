"""Policies: how one side plays, as action probabilities at each step."""

from collections.abc import Callable

import numpy as np

from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.jit import njit

# Maps B steps to probabilities [B, A], which are zero for illegal actions.
Policy = Callable[[Steps], Array]
# The team's policy, then the adversary's.
Strategy = tuple[Policy, Policy]


def require_strategy(strategy: object) -> None:
    """Refuse what is not a pair of policies."""
    require(
        isinstance(strategy, tuple | list) and len(strategy) == 2 and all(map(callable, strategy)),
        "a strategy is a pair of policies, the team's and the adversary's, such as run.strategy",
    )


def uniform(steps: Steps) -> Array:
    """Play every legal action equally often."""
    return steps.legal / steps.legal.sum(axis=1, keepdims=True)


def regret_discount(iterations: int, power: float, offset: float = 1.5) -> float:
    """Return the share of its regrets that discounted CFR keeps after some iterations."""
    age = iterations**power
    return float(age / (age + offset))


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
