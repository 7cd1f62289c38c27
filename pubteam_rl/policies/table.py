"""A policy held as a hash table of steps."""

import numpy as np

from pubteam_rl.beliefs.side import Owner, Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.jit import njit
from pubteam_rl.policies.policy import match_weights

_ABSENT = -1


class StepTable:
    """A policy that looks steps up by key, and plays uniformly at steps that it does not hold.

    When the weights are reach probabilities, adding tables mixes their policies exactly, with the
    correlation between private states intact.

    Args:
        owner: the side whose steps these are.
        keys: [K] uint64, from `Steps.keys`.
        weights: [K, A] float64, in proportion to the action probabilities.
    """

    def __init__(self, owner: Owner, keys: Array, weights: Array) -> None:
        require(
            keys.ndim == 1 and weights.ndim == 2 and len(keys) == len(weights),
            "a table needs K keys and K rows of weights",
        )
        self.owner = owner
        self._keys, self._weights, self._count = keys, weights, len(keys)
        self._buckets = np.empty(0, np.int32)

    @classmethod
    def empty(cls, side: Side) -> "StepTable":
        """Return a table that holds no step."""
        return cls(side.owner, np.empty(0, np.uint64), np.empty((0, side.game.num_actions)))

    def __len__(self) -> int:
        return self._count

    @property
    def keys(self) -> Array:
        """[K] in the order in which they were added."""
        return self._keys[: self._count]

    @property
    def weights(self) -> Array:
        """[K, A]."""
        return self._weights[: self._count]

    def __call__(self, steps: Steps) -> Array:
        self.owner.require(steps.side.owner)
        return self.lookup(steps.keys(), steps.legal)

    def lookup(self, keys: Array, legal: Array) -> Array:
        """Return the probabilities [B, A] at the steps with these keys [B] and legal actions."""
        self._require_width(legal)
        self._index(self._count)
        return match_weights(_fetch(self._buckets, self._keys, self._weights, keys), legal)

    def add(self, other: "StepTable", scale: float) -> None:
        """Add another table's weights, times `scale`."""
        other.owner.require(self.owner)
        self._require_width(other.weights)
        needed = self._count + len(other)
        if needed > len(self._keys):
            spare = needed + needed // 4 - self._count
            self._keys = np.pad(self.keys, (0, spare))
            self._weights = np.pad(self.weights, ((0, spare), (0, 0)))
        self._index(needed)
        own = self._buckets, self._keys, self._weights, self._count
        self._count = _add(*own, other.keys, scale * other.weights)

    def _require_width(self, rows: Array) -> None:
        require(self._weights.shape[1] == rows.shape[1], "a table needs a weight for each action")

    def _index(self, rows: int) -> None:
        if len(self._buckets) <= 2 * rows:
            self._buckets = _make_buckets(self.keys, 1 << (2 * rows).bit_length())


@njit(cache=True, inline="always")
def _bucket(buckets: Array, keys: Array, key: np.uint64) -> np.int64:
    """Return the bucket that holds a key's row, or the empty one that would."""
    bucket = np.int64(key & np.uint64(len(buckets) - 1))
    while buckets[bucket] != _ABSENT and keys[buckets[bucket]] != key:
        bucket = (bucket + 1) & (len(buckets) - 1)
    return bucket


@njit(cache=True)
def _make_buckets(keys: Array, size: int) -> Array:
    buckets = np.full(size, _ABSENT, np.int32)
    for row in range(len(keys)):
        buckets[_bucket(buckets, keys, keys[row])] = row
    return buckets


@njit(cache=True)
def _fetch(buckets: Array, keys: Array, weights: Array, wanted: Array) -> Array:
    found = np.zeros((len(wanted), weights.shape[1]))
    for k in range(len(wanted)):
        row = buckets[_bucket(buckets, keys, wanted[k])]
        for action in range(weights.shape[1] * (row != _ABSENT)):
            found[k, action] = weights[row, action]
    return found


@njit(cache=True)
def _add(
    buckets: Array, keys: Array, weights: Array, count: int, new_keys: Array, new_weights: Array
) -> int:
    for k in range(len(new_keys)):
        bucket = _bucket(buckets, keys, new_keys[k])
        if buckets[bucket] == _ABSENT:
            buckets[bucket], keys[count] = count, new_keys[k]
            count += 1
        for action in range(weights.shape[1]):
            weights[buckets[bucket], action] += new_weights[k, action]
    return count
