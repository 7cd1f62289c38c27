"""Correct for exploration: how much likelier a decision's past is under the policies alone."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.envs.episodes import Decisions


class Reaches(NamedTuple):
    """For N decisions, the policies' probability of some earlier decisions, over the real one."""

    own: Array  # [N] of the seat's own, and its side's draw of the signal
    others: Array  # [N] of all the rest, its teammates' included


def reaches(decisions: Decisions) -> Reaches:
    """Return the ratios for some decisions."""
    ratio = decisions.legal.value[decisions.chosen] / decisions.probability
    chooser = np.where(decisions.is_signal, decisions.side, 2 + decisions.seat)
    products = np.ones(
        (decisions.episode.max(initial=0) + 1, chooser.max(initial=1) + 1), np.float32
    )
    side = np.where(decisions.is_bid, -1, decisions.side)  # a bid knows of no signal
    return Reaches(*_multiply(decisions.episode, chooser, side, ratio, products))


@njit(cache=True, nogil=True)
def _multiply(
    episode: Array, chooser: Array, side: Array, ratio: Array, products: Array
) -> tuple[Array, Array]:
    own, others = np.ones(len(episode), np.float32), np.ones(len(episode), np.float32)
    for n in range(len(episode)):
        for k in range(products.shape[1]):
            if k == chooser[n] or k == side[n]:
                own[n] *= products[episode[n], k]
            else:
                others[n] *= products[episode[n], k]
        products[episode[n], chooser[n]] *= ratio[n]
    return own, others
