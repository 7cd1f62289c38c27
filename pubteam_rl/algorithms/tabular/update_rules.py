"""The variants of CFR: how each discounts its regrets and weights its average; and restarts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from pubteam_rl.beliefs.payoff_scale import PayoffScale
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.core.stateful import Field, Fields, Stateful, Table

Variant = Literal[
    "cfr", "cfr_plus", "linear_cfr_plus", "dcfr", "dcfr_plus", "pcfr_plus", "pdcfr_plus"
]
# The power of the discount on positive regrets (0 keeps them whole), the factor on negative
# ones, the prediction, and the power of the iteration that weights the average.
VARIANTS: dict[Variant, tuple[float, float, float, float]] = {
    "cfr": (0.0, 1.0, 0.0, 0.0),
    "cfr_plus": (0.0, 0.0, 0.0, 1.0),
    "linear_cfr_plus": (1.0, 0.0, 0.0, 1.0),
    "dcfr": (1.5, 0.5, 0.0, 2.0),
    "dcfr_plus": (1.5, 0.0, 0.0, 4.0),
    "pcfr_plus": (0.0, 0.0, 1.0, 2.0),
    "pdcfr_plus": (2.3, 0.0, 1.0, 5.0),
}
_CHECKS = frozenset(2**power for power in range(2, 11))


@dataclass(frozen=True)
class CfrConfig:
    """The settings of `conf/algo/cfr.yaml`."""

    name: str
    variant: Variant


class Update(NamedTuple):
    """What a variant does in one iteration.

    Attributes:
        keep_positive, keep_negative: the factors on the regrets so far, by their sign.
        prediction: how much of the latest advantage counts again when regrets are matched.
        weight: the new policy's weight in the average.
    """

    keep_positive: float
    keep_negative: float
    prediction: float
    weight: float


@njit(cache=True)
def schedule(variant: tuple[float, float, float, float], iteration: int) -> Update:
    """Return the update of one of the `VARIANTS` for an iteration, counted from 1."""
    discount, keep_negative, prediction, power = variant
    keep = 1 - 1 / ((iteration - 1.0) ** discount + 1) if discount else 1.0
    return Update(keep, keep_negative, prediction, float(iteration) ** power)


@njit(cache=True, inline="always")
def revise(regret: float, advantage: float, update: Update) -> tuple[float, float]:
    """Return an action's new regret, and its weight in the new policy."""
    regret = (update.keep_positive if regret > 0 else update.keep_negative) * regret + advantage
    return regret, max(max(regret, 0.0) + update.prediction * advantage, 0.0)


class Restarts(Stateful):
    """Counts iterations, and restarts where a regret is more than the payoff scale can explain.

    The first, uniform iterations may run into a penalty of 1e9. That leaves regrets of its size on
    the other actions, and ordinary payoffs would need 1e9 iterations to move them. Any regrets are
    a valid start, so the guarantee of CFR is kept.

    Args:
        tables: each side's regrets and weighted sum of reaches. They change in place.
        policy: gives a side's current policy, laid out as its regrets.
    """

    def __init__(
        self,
        scale: PayoffScale,
        tables: Sequence[tuple[Array, Array]],
        policy: Callable[[int], Array],
    ) -> None:
        self._scale, self._tables, self._policy = scale, tables, policy
        self._iteration = self._age = 0

    def next_iteration(self) -> int:
        """Return its number for the discounts and weights, which counts from the last restart."""
        if self._iteration in _CHECKS:
            low, high, spread, _ = self._scale
            most = self._age * max(high - low, spread)
            if any(regrets.max(initial=0) > most for regrets, _ in self._tables):
                self._age = 1  # the first iteration would discount the regrets to nothing
                for own, (regrets, average) in enumerate(self._tables):
                    # Scaled like this, the regrets still give the same policy.
                    np.clip(regrets, 0.0, self._policy(own) * spread / 100, out=regrets)
                    average[:] = 0.0
        self._iteration += 1
        self._age += 1
        return self._age

    def fields(self) -> Fields:
        return {"iteration": Field("_iteration"), "age": Field("_age")}

    def load_state_dict(self, state: State) -> None:
        super().load_state_dict({"age": state["iteration"]} | state)  # formats 1 and 2 lack it


def cfr_tables(tables: Mapping[str, Array]) -> Fields:
    """Declare a side's named tables for checkpoints. Only regrets may be negative."""
    return {name: Table(own, -np.inf if name == "regrets" else 0) for name, own in tables.items()}
