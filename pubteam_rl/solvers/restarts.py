"""Let regret matching forget the huge payoffs that its first, uniform iterations ran into.

A penalty of 1e9 leaves regrets of that size on the other actions, and ordinary payoffs would need
1e9 iterations to move them. Any regrets are a valid start, so the guarantee of CFR is kept.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pubteam_rl.algorithm import State
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.stakes import Stakes
from pubteam_rl.solvers.states import stored_count

_CHECKS = frozenset(2**power for power in range(2, 11))


class Restarts:
    """Counts iterations, and restarts where a regret is more than the stakes could have made it.

    Args:
        tables: each side's regrets and weighted sum of reaches. They change in place.
        policy: gives a side's current policy, laid out as its regrets.
    """

    def __init__(
        self, stakes: Stakes, tables: Sequence[tuple[Array, Array]], policy: Callable[[int], Array]
    ) -> None:
        self._stakes, self._tables, self._policy = stakes, tables, policy
        self._iteration = self._age = 0

    def next_iteration(self) -> int:
        """Return its number for the discounts and weights, which counts from the last restart."""
        if self._iteration in _CHECKS:
            low, high, spread, _ = self._stakes
            most = self._age * max(high - low, spread)
            if any(regrets.max(initial=0) > most for regrets, _ in self._tables):
                self._age = 1  # the first iteration would discount the regrets to nothing
                for own, (regrets, average) in enumerate(self._tables):
                    # Scaled like this, the regrets still give the same policy.
                    np.clip(regrets, 0.0, self._policy(own) * spread / 100, out=regrets)
                    average[:] = 0.0
        self._iteration += 1
        self._age += 1
        return self._age

    def state_dict(self) -> State:
        """Return the counts."""
        return {"iteration": self._iteration, "age": self._age}

    def load_state_dict(self, state: State) -> None:
        """Restore the counts. Formats 1 and 2 had no restarts."""
        self._iteration = stored_count(state["iteration"])
        self._age = stored_count(state.get("age", self._iteration))
