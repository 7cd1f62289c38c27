"""Discounted regret matching+ in single precision, as the passes in SIMD lanes run it."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.beliefs.stakes import stakes
from pubteam_rl.compiled import njit
from pubteam_rl.games import Game

_POWER = 4  # step t has about the weight t ** _POWER in an average
_TINY = np.float32(1e-30)
_HUGE = 1e20  # sums of gains stay far from overflow


class Pace(NamedTuple):
    """How one step of predictive regret matching+ treats the regrets.

    Attributes:
        keep: the factor on the regrets so far.
        prediction: how much of the latest advantage counts again when regrets are matched.
        cap: the most that a regret may be, so that one huge payoff is soon forgotten.
    """

    keep: np.float32
    prediction: np.float32
    cap: np.float32

    @classmethod
    def at(cls, step: int, discount: float, prediction: float) -> "Pace":
        """Return the pace of a step, counted from 1, for gains in `learning_unit`s."""
        keep = 1 - 1 / (step**discount + 1)
        return cls(np.float32(keep), np.float32(prediction), np.float32(step))


def learning_unit(game: Game) -> float:
    """Return a typical payoff. In its multiples, one set of constants serves every game."""
    return stakes(game).spread / 3


def newest_share(step: int) -> float:
    """Return the weight of a step in the average of all steps so far."""
    return (_POWER + 1) / (step + _POWER)


@njit(cache=True, inline="always")
def single(gain: float) -> np.float32:
    """Return a gain in single precision."""
    return np.float32(min(max(gain, -_HUGE), _HUGE))


@njit(cache=True, inline="always")
def revise(regret: np.float32, advantage: np.float32, pace: Pace) -> tuple[np.float32, np.float32]:
    """Return an action's new regret, and its weight in the new policy."""
    zero = np.float32(0)
    regret = min(max(pace.keep * regret + advantage, zero), pace.cap)
    return regret, max(regret + pace.prediction * advantage, zero)


@njit(cache=True, inline="always")
def matched(weight: np.float32, total: np.float32, old: np.float32) -> np.float32:
    """Return an action's new probability. With no regret at all, the old policy was the best."""
    new = weight / max(total, _TINY)
    return new if total > _TINY else old
