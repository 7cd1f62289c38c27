"""The variants of CFR: how each discounts its regrets and weights its average."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from pubteam_rl.compiled import njit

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
