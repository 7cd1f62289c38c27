"""A player of the relaxation in `products`, whose multipliers bound a side's best response."""

import numpy as np

from pubteam_rl.beliefs.payoff_scale import learning_unit
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.evaluation.bounds.products import Products
from pubteam_rl.evaluation.regret_matching import Pace, RegretMinimiser, newest_share, single
from pubteam_rl.evaluation.treeplex import BLOCK, Treeplex, learn, uniform_policy

_RATE = 0.022  # a multiplier's first step, in units, for each unit of chance's mass at a terminal
_LEAST_SQUARE = np.float32(1e-8)  # so that rounding alone moves no multiplier far


class RelaxedPlayer(RegretMinimiser):
    """Learns to play in the relaxation, where a terminal's reach is the copies' mean.

    Each copy runs discounted CFR+, and the multipliers charge the copies for their disagreement
    by optimistic AdaGrad.

    Args:
        start: multipliers [C - 1, P] to go on from.

    Attributes:
        unit: the payoff that counts as 1 in `update`.
    """

    def __init__(self, side: Side, products: Products, start: Array | None = None) -> None:
        self.products, self.unit = products, learning_unit(side.game)
        self._unaveraged = 0
        copies, size = products.slots.shape
        self.cost = 3.5 * copies * size
        self._rates = _rates(products, side.arrays.joint_mass[side.terminal_states()[1]])
        self._terminal_slots = np.ascontiguousarray(products.slots[:, products.of_terminal])
        self.realization = np.zeros(side.num_terminals)
        multipliers = np.zeros((copies - 1, size), np.float32)
        if start is not None:
            multipliers[:] = np.clip(start, -1e9 * self.unit, 1e9 * self.unit) / self.unit
        charges = np.empty((copies, size), np.float32)
        charges[0] = -multipliers.sum(axis=0)
        np.put_along_axis(charges[1:], products.slots[1:], multipliers, axis=1)
        self.tables = {
            "policy": np.stack([uniform_policy(copy) for copy in products.copies]),
            "regrets": np.zeros_like(charges),
            "charges": charges,  # the next step's multipliers, by each copy's slots
            "latest": multipliers,
            "average": multipliers.copy(),
            "squares": np.zeros(size, np.float32),
            "realization": self.realization,
        }

    @property
    def multipliers(self) -> Array:
        """[C - 1, P] their weighted average so far, in the game's own units."""
        return self.tables["average"].astype(np.float64) * self.unit

    def restart_average(self) -> None:
        """Leave the steps so far out of the average."""
        self._unaveraged = self.steps

    def update(self, gains: Array) -> None:
        self.steps += 1
        tables, values = self.tables, self.tables["charges"]
        pace = Pace.at(self.steps, discount=2.3)
        _share_out(self._terminal_slots, single(gains), values)
        for copy, tree in enumerate(self.products.copies):
            learn(tree, values[copy], tables["regrets"][copy], tables["policy"][copy], pace)
        _mean_reach(self._terminal_slots, values, self.realization)
        multipliers = tables["latest"], tables["average"], tables["squares"]
        weight = np.float32(newest_share(self.steps - self._unaveraged))
        _charge(self.products.slots, values, *multipliers, self._rates, weight)


def _rates(products: Products, mass: Array) -> Array:
    """Return each product's step [P], which grows with the root of the mass that lies below it."""
    below = np.bincount(products.of_terminal, mass, products.size)
    for copy, slots in zip(products.copies, products.slots, strict=True):
        values = np.empty(products.size)
        values[slots] = below
        _pass_up(copy, values)
        below = values[slots]
    return (_RATE * np.sqrt(mass.mean() * below)).astype(np.float32)


@njit(cache=True)
def _pass_up(tree: Treeplex, values: Array) -> None:
    """Give all actions of a decision the largest of their values [L], and add it to the parent."""
    for block in range(len(tree.blocks) - 1, -1, -1):
        decision, slot, count, actions = tree.blocks[block]
        for k in range(count):
            most = 0.0
            for action in range(actions):
                most = max(most, values[slot + action * count + k])
            for action in range(actions):
                values[slot + action * count + k] = most
            values[tree.parent[decision + k]] += most


@njit(cache=True, nogil=True)
def _share_out(terminal_slots: Array, gains: Array, values: Array) -> None:
    share = np.float32(1 / len(values))
    for copy in range(len(values)):
        own, slots = values[copy], terminal_slots[copy]
        for terminal in range(len(gains)):
            own[slots[terminal]] += share * gains[terminal]


@njit(cache=True, nogil=True)
def _mean_reach(terminal_slots: Array, reaches: Array, realization: Array) -> None:
    realization[:] = 0.0
    share = 1 / len(reaches)
    for copy in range(len(reaches)):
        own, slots = reaches[copy], terminal_slots[copy]
        for terminal in range(len(realization)):
            realization[terminal] += share * own[slots[terminal]]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _charge(
    slots: Array,
    values: Array,
    latest: Array,
    average: Array,
    squares: Array,
    rates: Array,
    weight: np.float32,
) -> None:
    """Move the multipliers against the reaches in `values` [C, P], and leave them there instead."""
    copies, size = slots.shape
    share = np.float32(1 / copies)
    excess = np.empty((copies, BLOCK), np.float32)
    mean, step = np.empty(BLOCK, np.float32), np.empty(BLOCK, np.float32)
    for first in range(0, size, BLOCK):
        count = min(BLOCK, size - first)
        rest, square, rate = values[0, first:], squares[first:], rates[first:]
        for k in range(count):
            mean[k] = share * rest[k]
        for copy in range(1, copies):
            own, slot, reach = values[copy], slots[copy, first:], excess[copy]
            for k in range(count):
                reach[k] = own[slot[k]]
            for k in range(count):
                mean[k] += share * reach[k]
        for k in range(count):
            square[k] += (rest[k] - mean[k]) * (rest[k] - mean[k])
            rest[k] = 0
        for copy in range(1, copies):
            gap = excess[copy]
            for k in range(count):
                gap[k] -= mean[k]
                square[k] += gap[k] * gap[k]
        for k in range(count):
            step[k] = rate[k] / np.sqrt(square[k] + _LEAST_SQUARE)
        for copy in range(1, copies):
            gap, base, mixed = excess[copy], latest[copy - 1, first:], average[copy - 1, first:]
            for k in range(count):
                move = step[k] * gap[k]
                base[k] -= move
                gap[k] = base[k] - move
            for k in range(count):
                mixed[k] += weight * (gap[k] - mixed[k])
                rest[k] -= gap[k]
            own, slot = values[copy], slots[copy, first:]
            for k in range(count):
                own[slot[k]] = gap[k]
