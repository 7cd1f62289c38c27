"""Let regret matching forget the huge payoffs that its first, uniform iterations ran into.

A penalty of 1e9 leaves regrets of that size on the other actions, and ordinary payoffs would need
1e9 iterations to move them. Any regrets are a valid start, so the guarantee of CFR is kept.
"""

from collections.abc import Iterable

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.stakes import Stakes

_CHECKS = frozenset(2**power for power in range(2, 11))


def should_restart(regrets: Iterable[Array], stakes: Stakes, iteration: int, age: int) -> bool:
    """Return whether a regret is larger than `age` iterations at the stakes could have made it."""
    if iteration not in _CHECKS:
        return False
    most = age * max(stakes.high - stakes.low, stakes.spread)
    return any(table.max(initial=0) > most for table in regrets)


def shrink_regrets(regrets: Array, policy: Array, stakes: Stakes) -> None:
    """Cut the regrets down to a small share of the stakes, and keep the policy that they give."""
    np.clip(regrets, 0.0, policy * stakes.spread / 100, out=regrets)
