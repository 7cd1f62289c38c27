"""Steps: a prescription made one private state at a time.

A step is a part of a belief, the actions already given to its earlier states, and a cursor on the
state that gets the next. A chain of steps replaces one choice among A^S prescriptions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pubteam_rl.beliefs.masks import (
    NO_CURSOR,
    POSSIBLE,
    PRESCRIBED,
    next_cursor,
    place_masses,
    split,
)
from pubteam_rl.beliefs.side import Side, SideArrays
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit


@dataclass(frozen=True, eq=False)
class Steps:
    """A batch of one side's steps.

    Attributes:
        nodes: [B] int32, public nodes.
        marks: [B, M * S] uint8, belief masks, as in `pubteam_rl.beliefs.masks`.
        cursors: [B] int32, the mover's private state that is to get an action.
    """

    side: Side
    nodes: Array
    marks: Array
    cursors: Array

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, rows: Array | slice) -> "Steps":
        """Return the steps at some indices, or in a slice."""
        masks = self.marks[rows] if isinstance(rows, slice) else self.marks.take(rows, axis=0)
        return Steps(self.side, self.nodes[rows], masks, self.cursors[rows])

    @classmethod
    def join(cls, side: Side, batches: Sequence["Steps"]) -> "Steps":
        """Concatenate any number of batches."""
        nothing = np.empty(0, np.int32)
        return cls(
            side,
            np.concatenate([nothing, *(steps.nodes for steps in batches)]),
            np.concatenate([side.root_masks()[:0], *(steps.marks for steps in batches)]),
            np.concatenate([nothing, *(steps.cursors for steps in batches)]),
        )

    def columns(self) -> dict[str, Array]:
        """Return the arrays by name, for a buffer."""
        return {"nodes": self.nodes, "marks": self.marks, "cursors": self.cursors}

    @classmethod
    def from_columns(cls, side: Side, columns: dict[str, Array]) -> "Steps":
        """Undo `columns`. Other names are ignored."""
        return cls(side, columns["nodes"], columns["marks"], columns["cursors"])

    @cached_property
    def states(self) -> Array:
        """[B] the cursor's index among all the tree's private states."""
        side = self.side.arrays
        return side.first_state[self.nodes, side.mover[self.nodes]] + self.cursors

    @cached_property
    def places(self) -> Array:
        """[B] the cursor's place in its mask."""
        return self.side.arrays.mover[self.nodes] * self.side.arrays.size + self.cursors

    @cached_property
    def legal(self) -> Array:
        """[B, A] the actions that the cursor's state may get."""
        return self.side.game.tree.legal.take(self.states, axis=0)

    @property
    def starts_chains(self) -> bool:
        """Whether no step of the batch has an earlier action in its prescription."""
        return bool(self.marks.max(initial=0) <= POSSIBLE)

    def sequences(self) -> Array:
        """Return each legal action's index among `side.sequences`: [B, A]."""
        sequences = self.side.sequences
        first = sequences.first[sequences.infoset_of[self.states]]
        return first[:, None] + self.legal.cumsum(axis=1) - 1

    def keys(self) -> Array:
        """Return a 64-bit name for each step: [B]."""
        return row_keys(self.nodes, self.marks)

    def mass(self) -> Array:
        """Return chance's probability of the cursor's state jointly with the belief: [B]."""
        masses = place_masses(self.side.arrays, self.nodes, self.marks)
        return masses[np.arange(len(self)), self.places]

    def without_prefix(self) -> "Steps":
        """Return the steps as seen by a head that ignores the actions of the earlier states."""
        return Steps(self.side, self.nodes, np.minimum(self.marks, POSSIBLE), self.cursors)

    def pool(self, values: Array) -> tuple["Steps", Array]:
        """Return the distinct steps, and for each the sum of its rows of `values` [B, ...]."""
        firsts, kinds = distinct_rows(self.states, self.marks)
        flat = values.reshape(len(self), math.prod(values.shape[1:]))
        sums = np.column_stack([np.bincount(kinds, column) for column in flat.T])
        return self[firsts], sums.reshape(len(firsts), *values.shape[1:])

    def after(self, actions: Array) -> tuple["Steps", Array]:
        """Give each cursor its action [B]. Return the next steps, and the rows that have one."""
        masks = self.marks.copy()
        masks[np.arange(len(self)), self.places] = PRESCRIBED + actions
        cursors = _next_cursors(self.side.arrays, self.nodes, masks, self.cursors)
        rows = np.flatnonzero(cursors != NO_CURSOR)
        return Steps(self.side, self.nodes, masks, cursors)[rows], rows


def first_steps(side: Side, nodes: Array, masks: Array) -> tuple[Steps, Array]:
    """Return the first step of each part of some beliefs, and the belief that each comes from.

    Beliefs and parts in which the side has no choice to make are left out.
    """
    owners, parts, cursors = _first_steps(side.arrays, nodes, masks, np.count_nonzero(masks))
    return Steps(side, nodes[owners], parts, cursors), owners


@njit(cache=True)
def _next_cursors(side: SideArrays, nodes: Array, masks: Array, cursors: Array) -> Array:
    following = np.empty(len(cursors), np.int32)
    for row in range(len(nodes)):
        following[row] = next_cursor(side, nodes[row], masks, row, cursors[row])
    return following


@njit(cache=True)
def _first_steps(
    side: SideArrays, nodes: Array, masks: Array, room: int
) -> tuple[Array, Array, Array]:
    width = masks.shape[1]
    owners, cursors = np.empty(room, np.int32), np.empty(room, np.int32)
    out = np.empty((room, width), np.uint8)
    parts, scratch = np.empty((side.size, width), np.uint8), np.empty((2, width), np.int32)
    count = 0
    for row in range(len(nodes)):
        if side.mover[nodes[row]] < 0:
            continue
        for part in range(split(side, np.int64(nodes[row]), masks, row, parts, scratch)):
            cursor = next_cursor(side, nodes[row], parts, part, NO_CURSOR)
            if cursor != NO_CURSOR:
                owners[count], cursors[count] = row, cursor
                for place in range(width):
                    out[count, place] = parts[part, place]
                count += 1
    return owners[:count], out[:count], cursors[:count]


@njit(cache=True, inline="always")
def _scramble(x: np.uint64) -> np.uint64:
    """Apply the finaliser of SplitMix64."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@njit(cache=True)
def row_keys(nodes: Array, masks: Array) -> Array:
    """Return a 64-bit digest of each row: [B]. Stored strategies depend on this function."""
    keys = np.empty(len(nodes), np.uint64)
    width = masks.shape[1]
    for row in range(len(nodes)):
        key = _scramble(np.uint64(nodes[row]) + np.uint64(0x9E3779B97F4A7C15))
        for first in range(0, width, 8):
            word = np.uint64(0)
            for place in range(first, min(first + 8, width)):
                word = (word << np.uint64(8)) | np.uint64(masks[row, place])
            key = _scramble(key ^ word)
        keys[row] = key
    return keys


@njit(cache=True)
def distinct_rows(nodes: Array, masks: Array) -> tuple[Array, Array]:
    """Return the first row of each distinct kind [D], and each row's kind [B].

    Rows are compared in full, so a collision of digests cannot merge two beliefs.
    """
    keys = row_keys(nodes, masks)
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
            for place in range(masks.shape[1]):
                same &= masks[other, place] == masks[row, place]
            if same:
                break
            bucket = (bucket + 1) & (size - 1)
        if buckets[bucket] < 0:
            buckets[bucket], firsts[count], kinds[row] = row, row, count
            count += 1
        else:
            kinds[row] = kinds[buckets[bucket]]
    return firsts[:count], kinds
