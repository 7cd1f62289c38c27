"""The relaxation of a side's joint plans to products of its members' sequences.

A *product* is one sequence for each member, and stands for the probability that all are played.
The products are those at the terminals, with all that these lead back to, and their siblings. Under
any joint plan they obey the sequence-form equations in each factor. For two members, these
equations give von Stengel and Forges's polytope.

One *copy* of the products for each member makes that easy to optimise over. In a copy the members
choose one after another, each knowing the sequences of those before it, so a copy is a treeplex.
Each member is last in one copy, and the polytope is where the copies agree.
"""

import math
from typing import NamedTuple

import numpy as np

from pubteam_rl.beliefs.sequences import EMPTY, Sequences
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import TooLargeError
from pubteam_rl.core.jit import njit
from pubteam_rl.evaluation.treeplex import Treeplex, lay_out

MAX_SLOTS = 50_000_000  # products times copies; each takes about 40 bytes


class Products(NamedTuple):
    """A side's P products in C copies. A product's number is its slot in the first copy."""

    copies: list[Treeplex]
    slots: Array  # [C, P] each product's slot in each copy
    of_terminal: Array  # [terminals]

    @property
    def size(self) -> int:
        """P."""
        return int(self.slots.shape[1])


class _Factor(NamedTuple):
    """One member's S sequences, as digits of the products' keys. Digit 0 is the empty one."""

    place: int  # what a digit is worth in a key
    of_terminal: Array  # [terminals]
    parent: Array  # [S]
    action: Array  # [S] counted within the information set
    width: Array  # [S] the actions of that set
    depth: Array  # [S]

    def digits(self, keys: Array) -> Array:
        return keys // self.place % len(self.parent)


def list_products(sequences: Sequences, most_slots: int = MAX_SLOTS) -> Products:
    """List a side's products, or raise `TooLargeError`."""
    factors = _factors(sequences)
    terminals = np.zeros(len(sequences.of_terminal), np.int64)
    eldest = terminals.copy()
    for factor in factors:
        terminals += factor.of_terminal * factor.place
        eldest += (factor.of_terminal - factor.action[factor.of_terminal]) * factor.place
    keys = _closure(_distinct(eldest), factors, most_slots // max(len(factors), 1))
    laid = [_copy(keys, factors[k:] + factors[:k]) for k in range(max(len(factors), 1))]
    number = laid[0][1]
    slots = np.empty((len(laid), len(keys)), np.uint32)
    for copy, (_, slot) in enumerate(laid):
        slots[copy, number] = slot
    return Products([tree for tree, _ in laid], slots, number[np.searchsorted(keys, terminals)])


def _factors(sequences: Sequences) -> list[_Factor]:
    counts = np.diff(sequences.first, prepend=EMPTY)
    owner = np.append(-1, sequences.member).repeat(counts)
    parent = np.append(EMPTY, sequences.parent).repeat(counts)
    action = np.arange(len(owner)) - np.append(EMPTY, sequences.first[:-1]).repeat(counts)
    width, depth = counts.repeat(counts), _depths(parent)
    last = sequences.of_terminal
    factors: list[_Factor] = []
    for member in np.unique(sequences.member):  # one that never chooses needs no copy
        own = np.append(EMPTY, np.flatnonzero(owner == member))
        place = math.prod(len(factor.parent) for factor in factors)
        _require_room(place * len(own), 2**62)
        of_terminal, above = (np.searchsorted(own, s) for s in (last[:, member], parent[own]))
        factors.append(_Factor(place, of_terminal, above, action[own], width[own], depth[own]))
    return factors


def _closure(keys: Array, factors: list[_Factor], most: int) -> Array:
    """Return all keys in order, given those of the terminals with first actions for their own."""
    for factor in factors:
        found = [keys]
        while len(found[-1]):
            digits = factor.digits(found[-1])
            above = factor.parent[digits] - factor.action[factor.parent[digits]]
            found.append(_distinct((found[-1] + (above - digits) * factor.place)[digits > 0]))
            _require_room(sum(map(len, found)), most)
        keys = _distinct(np.concatenate(found))
    for factor in factors:
        widths = factor.width[factor.digits(keys)]
        _require_room(int(widths.sum()), most)
        actions = np.arange(widths.sum()) - (np.cumsum(widths) - widths).repeat(widths)
        keys = keys.repeat(widths) + actions * factor.place
    return np.sort(keys)


def _copy(keys: Array, order: list[_Factor]) -> tuple[Treeplex, Array]:
    """Lay the products out so that each hangs by its last factor that is not empty."""
    parent, eldest = keys.copy(), keys.copy()
    action, depth = np.zeros((2, len(keys)), np.int32)
    for factor in order:
        digits = factor.digits(keys)
        chosen = digits > 0
        np.copyto(parent, keys + (factor.parent[digits] - digits) * factor.place, where=chosen)
        np.copyto(eldest, keys - factor.action[digits] * factor.place, where=chosen)
        np.copyto(action, factor.action[digits], where=chosen)
        depth += factor.depth[digits]
    parent, eldest = np.searchsorted(keys, parent), np.searchsorted(keys, eldest)
    return lay_out(parent, eldest, action, depth)


def _distinct(keys: Array) -> Array:
    """Do as `np.unique`, whose hashing is several times slower on these."""
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) > 0]


def _require_room(size: int, most: int) -> None:
    if size > most:
        raise TooLargeError("the side has too many products of sequences")


@njit(cache=True)
def _depths(parent: Array) -> Array:
    depth = np.zeros(len(parent), np.int32)
    for sequence in range(1, len(parent)):
        depth[sequence] = depth[parent[sequence]] + 1
    return depth
