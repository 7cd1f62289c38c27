"""Bound a side's best joint response by multipliers on the copies of its products.

Each copy gets an equal share of the gains, and multipliers move gains from the first copy to the
others. A joint plan is open to every copy, and earns the same in all of them together whatever the
multipliers are. So the sum of the copies' own best values is a bound, for any multipliers at all.
`dual_bound` is the whole proof. The rest merely looks for multipliers that make it small.
"""

import numpy as np

from pubteam_rl.beliefs.side import Side
from pubteam_rl.core import deadline
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.evaluation.bounds.products import Products, list_products
from pubteam_rl.evaluation.bounds.relaxed_player import RelaxedPlayer
from pubteam_rl.evaluation.treeplex import add_up, best_value

_LEAST_STEPS = 192  # the first steps often lose ground, so none of these counts as a stall
_MOST_STEPS = 12_288
_QUICK_SLOTS = 150_000_000  # slots times steps, which is about a second's work
# The latter half of the steps must gain as much as each of these, or no more are taken.
_STALL = 0.02  # of the distance to the best plan found
_WORTH = 5e-14  # units, for each slot in each step
_CLOSE = 1e-6  # units


class DualProver:
    """Looks for a side's multipliers. Raises `TooLargeError` if its products are too many."""

    def __init__(self, side: Side) -> None:
        self._side, self.products = side, list_products(side.sequences)
        self._warm: RelaxedPlayer | None = None

    def quick_bound(self, gains: Array) -> float:
        """Return a bound after little work. On a large game, that goes on from the last call's."""
        steps = min(max(_QUICK_SLOTS // self.products.slots.size, 4), _LEAST_STEPS)
        player = self._warm or RelaxedPlayer(self._side, self.products)
        player.restart_average()
        _train(player, gains / player.unit, steps)
        self._warm = player if steps < _LEAST_STEPS else None
        return dual_bound(self.products, gains, player.multipliers)

    def tighten(self, gains: Array, found: float, start: Array | None) -> float:
        """Return the least bound met until the deadline, or until more steps gain too little.

        `found` is what some plan earns, and `start` any multipliers that are known to be good.
        """
        player = RelaxedPlayer(self._side, self.products, start)
        scaled, close = gains / player.unit, _CLOSE * player.unit
        bounds = [dual_bound(self.products, gains, player.multipliers)]
        while deadline.seconds_left() and player.steps < _MOST_STEPS and bounds[-1] - found > close:
            _train(player, scaled, max(player.steps, 24))
            bounds.append(min(dual_bound(self.products, gains, player.multipliers), bounds[-1]))
            work = _WORTH * player.unit * player.steps * self.products.slots.size
            wanted = max(_STALL * (bounds[-1] - found), work, close)
            if player.steps >= _LEAST_STEPS and bounds[-2] - bounds[-1] < wanted:
                break
        return bounds[-1]


def _train(player: RelaxedPlayer, gains: Array, steps: int) -> None:
    for _ in range(steps):
        if not deadline.seconds_left():
            return
        player.update(gains)


def dual_bound(products: Products, gains: Array, multipliers: Array) -> float:
    """Return no less than any joint plan earns from the gains, given multipliers [C - 1, P]."""
    shape = len(products.copies) - 1, products.size
    if multipliers.shape != shape or not (np.abs(multipliers) < 1e290).all():  # lest sums overflow
        return np.inf
    values = _divide(products.slots, products.of_terminal, gains, multipliers)
    total = 0.0
    for copy, own in zip(products.copies, values, strict=True):
        total = add_up(total, best_value(copy, own))
    return total


@njit(cache=True, nogil=True)
def _divide(slots: Array, of_terminal: Array, gains: Array, multipliers: Array) -> Array:
    """Return each copy's values [C, P], which add up to no less than each product's gain."""
    values = np.zeros(slots.shape)
    for terminal in range(len(gains)):
        values[0, of_terminal[terminal]] = add_up(values[0, of_terminal[terminal]], gains[terminal])
    for product in range(slots.shape[1]):
        share = values[0, product] / len(slots)
        for copy in range(1, len(slots)):
            moved = share + multipliers[copy - 1, product]
            values[copy, slots[copy, product]] = moved
            values[0, product] = add_up(values[0, product], -moved)
    return values
