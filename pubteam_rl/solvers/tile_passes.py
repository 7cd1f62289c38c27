"""CFR's two passes over some parts of a tiled DAG.

Every index is unsigned. A signed one needs a check for wrapping around, which stops vectorisation.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pubteam_rl.arrays import Array
from pubteam_rl.compiled import njit
from pubteam_rl.solvers.prefetch import prefetch
from pubteam_rl.solvers.tiles import TILE, Tiles
from pubteam_rl.solvers.variants import Update, revise

_at: Any = np.uint64
_FAST = {"nnan", "nsz", "contract"}
_ONE, _TWO, _THREE, _BITS = map(_at, (1, 2, 3, 64))
_AHEAD = _at(1024)  # edges
_TINY = 1e-300  # below this, a reciprocal would overflow


class Tables(NamedTuple):
    """One side's numbers, in the tiles' order."""

    regrets: Array  # [L]
    policy: Array  # [L] if the variant predicts. Else it is empty, as the regrets give it.
    average: Array  # [L] the weighted sum of reaches
    values: Array  # [cells]
    flows: Array  # [cells] the reach that a vertex has yet to pass on


class _Tile(NamedTuple):
    """A tile's first cell, slot, edge and degree, its vertices, and each one's slots and edges."""

    cell: int
    slot: int
    edge: int
    shape: int
    size: int
    actions: int
    edges: int


@njit(cache=True, inline="always")
def _tile(tiles: Tiles, index: int) -> _Tile:
    size, edge = _at(tiles.size[index]), _at(tiles.first_edge[index])
    cell, slot = _at(tiles.first_cell[index]), _at(tiles.first_slot[index])
    shape = _at(tiles.first_degree[index])
    actions = _at(tiles.first_degree[index + 1]) - shape
    edges = (_at(tiles.first_edge[index + 1]) - edge) // size
    return _Tile(cell, slot, edge, shape, size, actions, edges)


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def back_up(tiles: Tiles, tables: Tables, parts: Array, update: Update) -> None:
    """Back the values up from the sinks, and at each step update the regrets."""
    regrets, policy, values, target = tables.regrets, tables.policy, tables.values, tiles.target
    gains, predicts = np.empty(tiles.widest * TILE), len(policy) > 0
    for part in parts:
        for index in range(tiles.first_tile[part], tiles.first_tile[part + 1]):
            tile = _tile(tiles, index)
            edge, size, edges = tile.edge, tile.size, tile.edges
            for action in range(tile.actions):
                row, degree = action * size, tiles.degree[tile.shape + action]
                taken = _at(1 if degree % 2 else min(degree, 2))  # so that pairs are left
                for i in range(size):
                    at = edge + i * edges
                    prefetch(target, at + _AHEAD)
                    prefetch(regrets, tile.slot + row + i)
                    gain = values[target[at]] if taken else 0.0
                    gains[row + i] = gain + values[target[at + _ONE]] if taken == 2 else gain
                edge += taken
                for _ in range((degree - taken) // _TWO):
                    for i in range(size):
                        at = edge + i * edges
                        gains[row + i] += values[target[at]] + values[target[at + _ONE]]
                    edge += _TWO
            if tile.actions == 1:
                for i in range(size):
                    values[tile.cell + i] = gains[i]
            # With constants, the usual cases become vector code.
            elif tile.actions == 2 and not predicts:
                _revise(regrets, policy, values, gains, tile, _TWO, False, update)
            elif tile.actions == 2:
                _revise(regrets, policy, values, gains, tile, _TWO, True, update)
            elif tile.actions == 3 and not predicts:
                _revise(regrets, policy, values, gains, tile, _THREE, False, update)
            else:
                _revise(regrets, policy, values, gains, tile, tile.actions, predicts, update)
        for entry in range(tiles.first_entry[part], tiles.first_entry[part + 1]):
            values[_at(entry)] = values[tiles.entry_cell[_at(entry - tiles.num_sinks)]]


@njit(cache=True, inline="always")
def _revise(
    regrets: Array,
    policy: Array,
    values: Array,
    gains: Array,
    tile: _Tile,
    actions: int,
    predicts: bool,
    update: Update,
) -> None:
    """Value a tile's vertices and update their regrets, given the gains [actions * size]."""
    for i in range(tile.size):
        first, total, value = tile.slot + i * actions, 0.0, 0.0
        for action in range(actions):
            total += policy[first + action] if predicts else max(regrets[first + action], 0.0)
        even, scale = _matching(total, actions)
        for action in range(actions):
            weight = policy[first + action] if predicts else max(regrets[first + action], 0.0)
            value += (weight + even) * scale * gains[action * tile.size + i]
        values[tile.cell + i], total = value, 0.0
        for action in range(actions):
            at, advantage = first + action, gains[action * tile.size + i] - value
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
def push_down(tiles: Tiles, tables: Tables, parts: Array, weight: float) -> None:
    """Push the policy's reach towards the sinks, adding it to the average on the way."""
    average, flows, target, degree = tables.average, tables.flows, tiles.target, tiles.degree
    weights = tables.policy if len(tables.policy) else tables.regrets
    reached = np.empty(TILE, np.uint64)
    for part in parts[::-1]:
        for entry in range(tiles.first_entry[part], tiles.first_entry[part + 1]):
            flows[tiles.entry_cell[_at(entry - tiles.num_sinks)]] = flows[_at(entry)]
            flows[_at(entry)] = 0.0
        for index in range(tiles.first_tile[part + 1] - 1, tiles.first_tile[part] - 1, -1):
            cell, slot, first_edge, shape, size, actions, edges = _tile(tiles, index)
            count = _at(0)
            # The policy reaches few vertices. A mask finds them without a branch for each other.
            for word in range((size + _BITS - _ONE) // _BITS):
                mask, start = _at(0), word * _BITS
                for i in range(_BITS):
                    mask |= _at(flows[cell + start + i] > 0) << i
                mask &= ~_at(0) >> (_BITS - min(_BITS, size - start))
                while mask:
                    reached[count] = i = start + trailing_zeros(mask)
                    prefetch(weights, slot + i * actions)
                    prefetch(average, slot + i * actions)
                    prefetch(target, first_edge + i * edges)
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
