"""Rows of uneven length. They hold what seats see, and their legal actions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array, starts
from pubteam_rl.core.jit import njit


@dataclass(frozen=True, eq=False)
class Sparse:
    """N rows with E entries in all. Row `n` has the entries `first[n]:first[n + 1]`."""

    first: Array  # [N + 1] int32
    column: Array  # [E] int32
    value: Array  # [E] float32
    features: "Sparse | None" = None  # of legal actions, in some games: a row for each entry

    @classmethod
    def of(cls, counts: Array, columns: Array) -> "Sparse":
        """Return rows of these lengths [N], with a one in each of the columns [E]."""
        return cls(starts(counts), np.asarray(columns, np.int32), np.ones(len(columns), np.float32))

    @classmethod
    def one_hot(cls, columns: Array) -> "Sparse":
        """Return a row for each column [N]. A negative one gives an empty row."""
        return cls.of(columns >= 0, columns[columns >= 0])

    @classmethod
    def from_dense(cls, matrix: Array) -> "Sparse":
        """Return the entries of a matrix that are not zero."""
        return cls(*_nonzero(np.ascontiguousarray(matrix, np.float32)))

    def __len__(self) -> int:
        return len(self.first) - 1

    @cached_property
    def counts(self) -> Array:
        """[N] the rows' lengths."""
        return self.first[1:] - self.first[:-1]

    @cached_property
    def row(self) -> Array:
        """[E] each entry's row."""
        return np.repeat(np.arange(len(self)), self.counts)

    def dense(self, columns: int) -> Array:
        """Return the matrix [N, columns]. Entries in the same place add up."""
        matrix = np.zeros(len(self) * columns, np.float32)
        np.add.at(matrix, self.row * columns + self.column, self.value)
        return matrix.reshape(len(self), columns)

    def holding(self, values: Array) -> "Sparse":
        """Return the same columns with other values [E]."""
        return Sparse(self.first, self.column, values.astype(np.float32, copy=False), self.features)

    def sums(self, values: Array) -> Array:
        """Add up values [E] within each row: [N]."""
        return np.bincount(self.row, values, len(self)).astype(np.float32)

    def maxima(self, values: Array) -> Array:
        """Return the largest of the values [E] in each row, which must have some: [N]."""
        return _maxima(self.first, values)

    def span(self, low: int, high: int) -> "Sparse":
        """Return the rows `low:high`, without copying their entries."""
        first = self.first[low : high + 1]
        entries = slice(first[0], first[-1])
        features = None if self.features is None else self.features.span(first[0], first[-1])
        return Sparse(first - first[0], self.column[entries], self.value[entries], features)

    def before(self, columns: int) -> "Sparse":
        """Return the rows' entries in the first so many columns."""
        if self.column.max(initial=0) < columns:
            return self
        kept = self.column < columns
        return Sparse(starts(kept)[self.first], self.column[kept], self.value[kept])

    def take(self, rows: Array) -> "Sparse":
        """Return some of the rows."""
        taken = beside([Block(self, 0, rows)])
        if self.features is None:
            return taken
        return taken.described_by(self.features.take(self.entries(rows)))

    def described_by(self, features: "Sparse | None") -> "Sparse":
        """Return the same rows, with a row of features for each entry."""
        return Sparse(self.first, self.column, self.value, features)

    def entry_features(self) -> "Sparse":
        """Return `features`, or else an empty row for each entry."""
        if self.features is None:
            return Sparse.one_hot(np.full(len(self.column), -1))
        return self.features

    def only(self, entries: Array) -> "Sparse":
        """Return a row for each of some entries, with a one in its column."""
        features = None if self.features is None else self.features.take(entries)
        return Sparse.one_hot(self.column[entries]).described_by(features)

    def entries(self, rows: Array) -> Array:
        """Return where the entries of `take(rows)` stand among these."""
        counts = self.counts[rows]
        own = starts(counts)
        return np.repeat(self.first[rows] - own[:-1], counts) + np.arange(own[-1])


class Block(NamedTuple):
    """Some rows of a table, or all of them, with their columns moved right by `shift`."""

    table: Sparse
    shift: int = 0
    rows: Array | None = None


def beside(blocks: Sequence[Block]) -> Sparse:
    """Join blocks of equally many rows, side by side."""
    if all(rows is None and len(table) == 1 for table, _, rows in blocks):  # as a bot asks
        column = np.concatenate([b.table.column + b.shift for b in blocks], dtype=np.int32)
        value = np.concatenate([b.table.value for b in blocks], dtype=np.float32)
        return Sparse(np.array([0, len(column)], np.int32), column, value)
    picked = [np.arange(len(t)) if r is None else r.astype(np.int64) for t, _, r in blocks]
    counts = [block.table.counts[rows] for block, rows in zip(blocks, picked, strict=True)]
    first = starts(np.sum(counts, axis=0))
    joined = Sparse(first, np.empty(first[-1], np.int32), np.empty(first[-1], np.float32))
    ends = first[:-1].copy()
    for (table, shift, _), rows in zip(blocks, picked, strict=True):
        source = table.first, table.column, table.value
        _append(*source, rows, shift, ends, joined.column, joined.value)
    return joined


def stack(tables: Sequence[Sparse]) -> Sparse:
    """Join tables, one under another."""
    described = any(table.features is not None for table in tables)
    return Sparse(
        starts(np.concatenate([table.counts for table in tables])),
        np.concatenate([table.column for table in tables]),
        np.concatenate([table.value for table in tables]),
        stack([table.entry_features() for table in tables]) if described else None,
    )


@njit(cache=True, nogil=True)
def _append(
    first: Array,
    column: Array,
    value: Array,
    rows: Array,
    shift: int,
    ends: Array,
    new_column: Array,
    new_value: Array,
) -> None:
    for n, row in enumerate(rows):
        at = np.uint64(ends[n])  # unsigned, which spares numba its test for negative indices
        for entry in range(np.uint64(first[row]), np.uint64(first[row + 1])):
            new_column[at], new_value[at] = column[entry] + shift, value[entry]
            at += np.uint64(1)
        ends[n] = at


@njit(cache=True, nogil=True)
def _nonzero(matrix: Array) -> tuple[Array, Array, Array]:
    first = np.zeros(len(matrix) + 1, np.int32)
    for n in range(len(matrix)):
        count = 0
        for k in range(matrix.shape[1]):
            count += matrix[n, k] != 0
        first[n + 1] = first[n] + count
    column, value = np.empty(first[-1], np.int32), np.empty(first[-1], np.float32)
    for n in range(len(matrix)):
        at, k = first[n], 0
        while at < first[n + 1]:
            if matrix[n, k] != 0:
                column[at], value[at] = k, matrix[n, k]
                at += 1
            k += 1
    return first, column, value


@njit(cache=True, nogil=True)
def _maxima(first: Array, values: Array) -> Array:
    best = values[first[:-1]]
    for n in range(len(best)):
        for entry in range(first[n] + 1, first[n + 1]):
            best[n] = max(best[n], values[entry])
    return best
