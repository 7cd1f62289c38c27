"""Correct for exploration: how much likelier a choice's past is under the policies alone."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.envs.episodes import Choices
from pubteam_rl.policies.mixtures import DRAWING


class Reaches(NamedTuple):
    """For N choices, the policies' probability of some earlier choices, over the real one."""

    own: Array  # [N] of the seat's own, and its side's draw of the signal
    others: Array  # [N] of all the rest, its teammates' included


def reaches(choices: Choices) -> Reaches:
    """Return the ratios for some choices."""
    ratio = choices.legal.value[choices.chosen] / choices.chance
    chooser = np.where(choices.seat == DRAWING, choices.side, 2 + choices.seat)
    products = np.ones((choices.hand.max(initial=0) + 1, chooser.max(initial=1) + 1), np.float32)
    return Reaches(*_multiply(choices.hand, chooser, choices.side, ratio, products))


@njit(cache=True, nogil=True)
def _multiply(
    hand: Array, chooser: Array, side: Array, ratio: Array, products: Array
) -> tuple[Array, Array]:
    own, others = np.ones(len(hand), np.float32), np.ones(len(hand), np.float32)
    for n in range(len(hand)):
        for k in range(products.shape[1]):
            if k == chooser[n] or k == side[n]:
                own[n] *= products[hand[n], k]
            else:
                others[n] *= products[hand[n], k]
        products[hand[n], chooser[n]] *= ratio[n]
    return own, others
