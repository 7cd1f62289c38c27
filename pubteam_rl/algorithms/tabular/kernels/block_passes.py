"""CFR's two passes over some partitions of a DAG in blocks.

Every index is unsigned. A signed one needs a check for wrapping around, which stops vectorisation.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pubteam_rl.algorithms.tabular.kernels.blocks import BLOCK, Blocks
from pubteam_rl.algorithms.tabular.update_rules import Update, revise
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.ranges.simd import prefetch_line

_at: Any = np.uint64
_FAST = {"nnan", "nsz", "contract"}
_ONE, _TWO, _THREE, _BITS = map(_at, (1, 2, 3, 64))
_AHEAD = _at(1024)  # edges
_TINY = 1e-300  # below this, a reciprocal would overflow


class Tables(NamedTuple):
    """One side's numbers, in the blocks' order."""

    regrets: Array  # [L]
    policy: Array  # [L] if the variant predicts. Else it is empty, as the regrets give it.
    average: Array  # [L] the weighted sum of reaches
    values: Array  # [cells]
    flows: Array  # [cells] the reach that a vertex has yet to pass on


class _Block(NamedTuple):
    """A block's first cell, slot, edge and degree, its vertices, and each one's slots and edges."""

    cell: int
    slot: int
    edge: int
    shape: int
    size: int
    actions: int
    edges: int


@njit(cache=True, inline="always")
def _block(blocks: Blocks, index: int) -> _Block:
    size, edge = _at(blocks.size[index]), _at(blocks.first_edge[index])
    cell, slot = _at(blocks.first_cell[index]), _at(blocks.first_slot[index])
    shape = _at(blocks.first_degree[index])
    actions = _at(blocks.first_degree[index + 1]) - shape
    edges = (_at(blocks.first_edge[index + 1]) - edge) // size
    return _Block(cell, slot, edge, shape, size, actions, edges)


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def back_up(blocks: Blocks, tables: Tables, partitions: Array, update: Update) -> None:
    """Back the values up from the terminals, and at each step update the regrets."""
    regrets, policy, values, target = tables.regrets, tables.policy, tables.values, blocks.target
    gains, predicts = np.empty(blocks.widest * BLOCK), len(policy) > 0
    for partition in partitions:
        for index in range(blocks.first_block[partition], blocks.first_block[partition + 1]):
            block = _block(blocks, index)
            edge, size, edges = block.edge, block.size, block.edges
            for action in range(block.actions):
                row, degree = action * size, blocks.degree[block.shape + action]
                taken = _at(1 if degree % 2 else min(degree, 2))  # so that pairs are left
                for i in range(size):
                    at = edge + i * edges
                    prefetch_line(target, at + _AHEAD, 0)
                    prefetch_line(regrets, block.slot + row + i, 0)
                    gain = values[target[at]] if taken else 0.0
                    gains[row + i] = gain + values[target[at + _ONE]] if taken == 2 else gain
                edge += taken
                for _ in range((degree - taken) // _TWO):
                    for i in range(size):
                        at = edge + i * edges
                        gains[row + i] += values[target[at]] + values[target[at + _ONE]]
                    edge += _TWO
            if block.actions == 1:
                for i in range(size):
                    values[block.cell + i] = gains[i]
            # With constants, the usual cases become vector code.
            elif block.actions == 2 and not predicts:
                _revise(regrets, policy, values, gains, block, _TWO, False, update)
            elif block.actions == 2:
                _revise(regrets, policy, values, gains, block, _TWO, True, update)
            elif block.actions == 3 and not predicts:
                _revise(regrets, policy, values, gains, block, _THREE, False, update)
            else:
                _revise(regrets, policy, values, gains, block, block.actions, predicts, update)
        for entry in range(blocks.first_entry[partition], blocks.first_entry[partition + 1]):
            values[_at(entry)] = values[blocks.entry_cell[_at(entry - blocks.num_terminals)]]


@njit(cache=True, inline="always")
def _revise(
    regrets: Array,
    policy: Array,
    values: Array,
    gains: Array,
    block: _Block,
    actions: int,
    predicts: bool,
    update: Update,
) -> None:
    """Value a block's vertices and update their regrets, given the gains [actions * size]."""
    for i in range(block.size):
        first, total, value = block.slot + i * actions, 0.0, 0.0
        for action in range(actions):
            total += policy[first + action] if predicts else max(regrets[first + action], 0.0)
        even, scale = _matching(total, actions)
        for action in range(actions):
            weight = policy[first + action] if predicts else max(regrets[first + action], 0.0)
            value += (weight + even) * scale * gains[action * block.size + i]
        values[block.cell + i], total = value, 0.0
        for action in range(actions):
            at, advantage = first + action, gains[action * block.size + i] - value
            regrets[at], weight = revise(regrets[at], advantage, update)
            if predicts:
                policy[at], total = weight, total + weight
        if predicts:
            even, scale = _matching(total, actions)
            for action in range(actions):
                policy[first + action] = (policy[first + action] + even) * scale


@njit(cache=True, inline="always")
def _matching(total: float, actions: int) -> tuple[float, float]:
    """Return the term and the factor that turn weights with this total into probabilities."""
    even = 0.0 if total > _TINY else 1.0
    return even, 1 / (total + even * actions)


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def push_down(blocks: Blocks, tables: Tables, partitions: Array, weight: float) -> None:
    """Push the policy's reach towards the terminals, adding it to the average on the way."""
    average, flows, target, degree = tables.average, tables.flows, blocks.target, blocks.degree
    weights = tables.policy if len(tables.policy) else tables.regrets
    reached = np.empty(BLOCK, np.uint64)
    for partition in partitions[::-1]:
        for entry in range(blocks.first_entry[partition], blocks.first_entry[partition + 1]):
            flows[blocks.entry_cell[_at(entry - blocks.num_terminals)]] = flows[_at(entry)]
            flows[_at(entry)] = 0.0
        for index in range(
            blocks.first_block[partition + 1] - 1, blocks.first_block[partition] - 1, -1
        ):
            cell, slot, first_edge, shape, size, actions, edges = _block(blocks, index)
            count = _at(0)
            # The policy reaches few vertices. A mask finds them without a branch for each other.
            for word in range((size + _BITS - _ONE) // _BITS):
                mask, start = _at(0), word * _BITS
                for i in range(_BITS):
                    mask |= _at(flows[cell + start + i] > 0) << i
                mask &= ~_at(0) >> (_BITS - min(_BITS, size - start))
                while mask:
                    reached[count] = i = start + trailing_zeros(mask)
                    prefetch_line(weights, slot + i * actions, 0)
                    prefetch_line(average, slot + i * actions, 0)
                    prefetch_line(target, first_edge + i * edges, 0)
                    count, mask = count + _ONE, mask & (mask - _ONE)
            for k in range(count):
                i = reached[k]
                at, edge, flow = slot + i * actions, first_edge + i * edges, flows[cell + i]
                flows[cell + i] = 0.0
                if actions == 2:  # the usual case, with one loop over the edges
                    one, other = max(weights[at], 0.0), max(weights[at + _ONE], 0.0)
                    even, scale = _matching(one + other, _TWO)
                    one, other = (one + even) * scale * flow, (other + even) * scale * flow
                    average[at] += weight * one
                    average[at + _ONE] += weight * other
                    for e in range(edges):
                        flows[target[edge + e]] += one if e < degree[shape] else other
                    continue
                total = 0.0
                for action in range(actions):
                    total += max(weights[at + action], 0.0)
                even, scale = _matching(total, actions)
                for action in range(actions):
                    reach = (max(weights[at + action], 0.0) + even) * scale * flow
                    average[at + action] += weight * reach
                    for _ in range(degree[shape + action]):
                        flows[target[edge]] += reach
                        edge += _ONE
