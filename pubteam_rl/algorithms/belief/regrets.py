"""What Deep CFR keeps of past advantages: their means, or recent steps' exact regrets."""

import numpy as np

from pubteam_rl.algorithms.common.checkpointed import stored_steps
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps, distinct_rows
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.stateful import stored_array, stored_number

_PLACES = 2**18
_LARGEST_GAP = 2.0  # a step that the network cannot fit must not pull ever harder


class AdvantageMemory:
    """The original Deep CFR's memory of advantages, with the rows of one step merged.

    It holds each step's mean advantages, with iteration t weighted by t, and their total weight.
    A least-squares fit to all rows has that mean as its optimum. A sample of the rows would add
    noise that does not shrink, while the mean does. Past `capacity` steps, some are dropped at
    random, the seldom seen ones likeliest.
    """

    def __init__(self, side: Side, capacity: int) -> None:
        self._capacity, self._steps = capacity, Steps.join(side, [])
        self._means = np.empty((0, side.game.num_actions), np.float32)
        self._weights = np.empty(0, np.float32)

    def revisit(
        self, steps: Steps, advantages: Array, iteration: int, others: int, rng: np.random.Generator
    ) -> tuple[Steps, Array]:
        """Add some steps' advantages [B, A].

        Return those steps and `others` drawn from all, each with its weighted sum [B + others, A].
        """
        held, both = len(self._steps), Steps.join(steps.side, [self._steps, steps])
        weights = np.append(self._weights, np.full(len(steps), float(iteration)))
        terms = np.vstack([self._means, advantages]) * weights[:, None]
        firsts, kinds = distinct_rows(both.states, both.marks)
        sums = np.column_stack([np.bincount(kinds, column) for column in terms.T])
        weights = np.bincount(kinds, weights)
        kept = np.arange(len(firsts))
        if len(kept) > self._capacity:
            kept = np.sort(np.argsort(rng.random(len(kept)) / weights)[: self._capacity])
        self._steps, self._weights = both[firsts[kept]], weights[kept].astype(np.float32)
        self._means = (sums[kept] / weights[kept, None]).astype(np.float32)
        drawn = rng.integers(len(firsts), size=others) if others else kept[:0]
        rows = np.append(kinds[held:], drawn)
        return both[firsts[rows]], sums[rows]

    def state_dict(self) -> State:
        """Return the rows."""
        columns = self._steps.columns() | {"advantages": self._means, "ages": self._weights}
        return {"seen": len(self._steps), "columns": columns}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned, or format 2's sample of all rows ever `seen`."""
        if seen := stored_number(state, "seen", int, 0, 2**62):
            columns = state["columns"]
            self._steps = stored_steps(self._steps.side, columns)
            rows, actions = len(self._steps), self._means.shape[1]
            self._means = stored_array(columns, "advantages", np.float32, (rows, actions))
            ages = stored_array(columns, "ages", np.float32, (rows,), least=1)
            self._weights = (ages * (seen / max(rows, 1))).astype(np.float32)


class RegretCache:
    """Adds up each step's advantages as regret matching+ does. Nothing is played from it.

    Its size is fixed. A step takes the place of any other whose key leads there, and starts from
    the network's output.
    """

    def __init__(self, actions: int) -> None:
        self._keys = np.zeros(_PLACES, np.uint64)
        self._regrets = np.zeros((_PLACES, actions), np.float32)

    def gaps(self, keys: Array, kept: Array, discount: float, advantages: Array) -> Array:
        """Return how far some steps' regrets are above the network's [B, A], and then update them.

        Args:
            keys: [B] the steps'.
            kept: [B, A] the network's regrets, after the `discount`.
            advantages: [B, A] the new ones.
        """
        places = _places(keys)
        gaps = discount * self._regrets.take(places, axis=0) - kept
        gaps = gaps.clip(-_LARGEST_GAP, _LARGEST_GAP) * (self._keys[places] == keys)[:, None]
        self._keys[places], self._regrets[places] = keys, (kept + gaps + advantages).clip(min=0)
        return gaps

    def state_dict(self) -> State:
        """Return the steps that have a place."""
        used = np.flatnonzero(self._keys)
        return {"keys": self._keys[used], "regrets": self._regrets[used]}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        keys = stored_array(state, "keys", np.uint64, (None,))
        shape = len(keys), self._regrets.shape[1]
        regrets = stored_array(state, "regrets", np.float32, shape, least=0)
        self._keys[:], self._regrets[:] = 0, 0
        self._keys[_places(keys)], self._regrets[_places(keys)] = keys, regrets


def _places(keys: Array) -> Array:
    return (keys % np.uint64(_PLACES)).astype(np.int64)
