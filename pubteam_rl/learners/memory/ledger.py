"""The exact regrets of recent steps, against which a network's own are checked."""

import numpy as np

from pubteam_rl.algorithm import State
from pubteam_rl.arrays import Array
from pubteam_rl.learners.checkpointed import stored_array

_PLACES = 2**18
_LARGEST_GAP = 2.0  # a step that the network cannot fit must not pull ever harder


class Ledger:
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
