"""Discounted regret matching+ in single precision, as the passes in SIMD vectors run it."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.core.stateful import Field, Fields, Stateful, Table
from pubteam_rl.policies.policy import regret_discount

_POWER = 4  # step t has about the weight t ** _POWER in an average
TINY = np.float32(1e-30)
_HUGE = 1e20  # sums of gains stay far from overflow


class Pace(NamedTuple):
    """How one step of regret matching+ treats the regrets.

    Attributes:
        keep: the factor on the regrets so far.
        cap: the most that a regret may be, so that one huge payoff is soon forgotten.
    """

    keep: np.float32
    cap: np.float32

    @classmethod
    def at(cls, step: int, discount: float) -> "Pace":
        """Return the pace of a step, counted from 1, for gains in `learning_unit`s."""
        return cls(np.float32(regret_discount(step, discount, 1.0)), np.float32(step))


class RegretMinimiser(Stateful, ABC):
    """One side that learns against gains which may change from step to step.

    Attributes:
        realization: [terminals] the reach of each terminal.
        tables: all arrays that change from step to step.
        cost: about how many nanoseconds a step takes.
    """

    realization: Array
    tables: dict[str, Array]
    cost: float
    steps = 0

    @abstractmethod
    def update(self, gains: Array) -> None:
        """Take one step, given what each terminal earns now [terminals], in `learning_unit`s."""

    def fields(self) -> Fields:
        tables = {name: Table(table, -np.inf) for name, table in self.tables.items()}
        return {**tables, "steps": Field("steps")}


def newest_share(step: int) -> float:
    """Return the weight of a step in the average of all steps so far."""
    return (_POWER + 1) / (step + _POWER)


@njit(cache=True, nogil=True, fastmath=True)
def single(gains: Array) -> Array:
    """Return gains in single precision."""
    result = np.empty(len(gains), np.float32)
    for k in range(len(gains)):
        result[k] = min(max(gains[k], -_HUGE), _HUGE)
    return result


@njit(cache=True, inline="always")
def revise(regret: Any, advantage: Any, pace: Pace) -> Any:
    """Return an action's new regret, as a float32 or as a SIMD vector of them."""
    return min(max(pace.keep * regret + advantage, np.float32(0)), pace.cap)


@njit(cache=True, inline="always")
def matched(regret: np.float32, total: np.float32, old: np.float32) -> np.float32:
    """Return an action's new probability. With no regret at all, the old policy was the best."""
    new = regret / max(total, TINY)
    return new if total > TINY else old


@njit(cache=True, inline="always")
def match(values: Array, regrets: Array, policy: Array, first: int, end: int, pace: Pace) -> None:
    """Update the regrets and the policy of one decision, whose actions are `first:end`."""
    mean, total = 0.0, np.float32(0)
    for action in range(first, end):
        mean += values[action] * policy[action]
    for action in range(first, end):
        regrets[action] = revise(regrets[action], values[action] - mean, pace)
        total += regrets[action]
    for action in range(first, end):
        policy[action] = matched(regrets[action], total, policy[action])
