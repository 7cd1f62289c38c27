"""CFR's two passes over some parts of a tiled DAG.

Every index is unsigned. A signed one needs a check for wrapping around, which stops vectorisation.
"""

from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.compiled import njit
from pubteam_rl.solvers.tiles import TILE, Tiles
from pubteam_rl.solvers.variants import Update, revise

_at: Any = np.uint64
_FAST = {"nnan", "nsz", "contract"}
_TINY = 1e-300  # below this, a reciprocal would overflow


class Tables(NamedTuple):
    """One side's numbers, in the tiles' order."""

    regrets: Array  # [L]
    policy: Array  # [L]
    average: Array  # [L] the weighted sum of reaches
    values: Array  # [V]
    flows: Array  # [V] the reach that a vertex has yet to pass on


@njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
def back_up(tiles: Tiles, tables: Tables, parts: Array, update: Update) -> None:
    """Back the values up from the sinks, and at each step update the regrets and the policy."""
    regrets, policy, values, target = tables.regrets, tables.policy, tables.values, tiles.target
    gains, totals = np.empty(tiles.widest * TILE), np.empty(TILE)
    for part in parts:
        for tile in range(tiles.first_tile[part], tiles.first_tile[part + 1]):
            vertex, slot = _at(tiles.first_vertex[tile]), _at(tiles.first_slot[tile])
            size, edge = _at(tiles.first_vertex[tile + 1]) - vertex, _at(tiles.first_edge[tile])
            shape = _at(tiles.first_degree[tile])
            actions = _at(tiles.first_degree[tile + 1]) - shape
            for action in range(actions):
                row, degree = action * size, tiles.degree[shape + action]
                if degree % 2:
                    for i in range(size):
                        gains[row + i] = values[target[edge + i]]
                    edge += size
                else:
                    for i in range(size):
                        gains[row + i] = 0.0
                for _ in range(degree // 2):
                    for i in range(size):
                        gains[row + i] += values[target[edge + i]] + values[target[edge + size + i]]
                    edge += size + size
            if actions == 1:
                for i in range(size):
                    values[vertex + i] = gains[i]
                continue
            if actions == 2:  # the usual case, in one loop
                for i in range(size):
                    one, other, gain, lead = slot + i, slot + size + i, gains[i], gains[size + i]
                    values[vertex + i] = value = gain * policy[one] + lead * policy[other]
                    regrets[one], first = revise(regrets[one], gain - value, update)
                    regrets[other], second = revise(regrets[other], lead - value, update)
                    even = 0.0 if first + second > _TINY else 1.0
                    scale = 1 / (first + second + 2 * even)
                    policy[one], policy[other] = (first + even) * scale, (second + even) * scale
                continue
            for i in range(size):
                values[vertex + i] = totals[i] = 0.0
            for action in range(actions):
                row = action * size
                for i in range(size):
                    values[vertex + i] += gains[row + i] * policy[slot + row + i]
            for action in range(actions):
                row = action * size
                for i in range(size):
                    advantage, at = gains[row + i] - values[vertex + i], slot + row + i
                    regrets[at], policy[at] = revise(regrets[at], advantage, update)
                    totals[i] += policy[at]
            for action in range(actions):
                row = slot + action * size
                for i in range(size):
                    even = 0.0 if totals[i] > _TINY else 1.0
                    policy[row + i] = (policy[row + i] + even) / (totals[i] + even * actions)


@njit(cache=True, nogil=True, fastmath=_FAST)
def push_down(tiles: Tiles, tables: Tables, parts: Array, weight: float) -> None:
    """Push the policy's reach towards the sinks, adding it to the average on the way."""
    policy, average, flows, target = tables.policy, tables.average, tables.flows, tiles.target
    reached, reaches = np.empty(TILE, np.uint64), np.empty(TILE)
    for part in parts[::-1]:
        for tile in range(tiles.first_tile[part + 1] - 1, tiles.first_tile[part] - 1, -1):
            vertex, slot = _at(tiles.first_vertex[tile]), _at(tiles.first_slot[tile])
            size, edge = _at(tiles.first_vertex[tile + 1]) - vertex, _at(tiles.first_edge[tile])
            count = _at(0)
            for i in range(size):
                count += _at(flows[vertex + i] != 0)
            if count == 0:  # the policy reaches few vertices
                continue
            count = _at(0)
            for i in range(size):
                reached[count] = i
                count += _at(flows[vertex + i] != 0)
            for shape in range(tiles.first_degree[tile], tiles.first_degree[tile + 1]):
                for k in range(count):
                    reaches[k] = flows[vertex + reached[k]] * policy[slot + reached[k]]
                    average[slot + reached[k]] += weight * reaches[k]
                for _ in range(tiles.degree[shape]):
                    for k in range(count):
                        flows[target[edge + reached[k]]] += reaches[k]
                    edge += size
                slot += size
            for k in range(count):
                flows[vertex + reached[k]] = 0.0
