"""Tell beliefs and steps apart by their node and marks."""

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.compiled import njit


@njit(cache=True, inline="always")
def _scramble(x: np.uint64) -> np.uint64:
    """Apply the finaliser of SplitMix64."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@njit(cache=True)
def row_keys(nodes: Array, marks: Array) -> Array:
    """Return a 64-bit digest of each row: [B]. Stored strategies depend on this function."""
    keys = np.empty(len(nodes), np.uint64)
    width = marks.shape[1]
    for row in range(len(nodes)):
        key = _scramble(np.uint64(nodes[row]) + np.uint64(0x9E3779B97F4A7C15))
        for first in range(0, width, 8):
            word = np.uint64(0)
            for place in range(first, min(first + 8, width)):
                word = (word << np.uint64(8)) | np.uint64(marks[row, place])
            key = _scramble(key ^ word)
        keys[row] = key
    return keys


@njit(cache=True)
def distinct_rows(nodes: Array, marks: Array) -> tuple[Array, Array]:
    """Return the first row of each distinct kind [D], and each row's kind [B].

    Rows are compared in full, so a collision of digests cannot merge two beliefs.
    """
    keys = row_keys(nodes, marks)
    size = 2
    while size < 2 * len(nodes):
        size *= 2
    buckets = np.full(size, -1, np.int32)
    firsts, kinds = np.empty(len(nodes), np.int32), np.empty(len(nodes), np.int32)
    count = 0
    for row in range(len(nodes)):
        bucket = np.int64(keys[row] & np.uint64(size - 1))
        while buckets[bucket] >= 0:
            other = buckets[bucket]
            same = nodes[other] == nodes[row]
            for place in range(marks.shape[1]):
                same &= marks[other, place] == marks[row, place]
            if same:
                break
            bucket = (bucket + 1) & (size - 1)
        if buckets[bucket] < 0:
            buckets[bucket], firsts[count], kinds[row] = row, row, count
            count += 1
        else:
            kinds[row] = kinds[buckets[bucket]]
    return firsts[:count], kinds
