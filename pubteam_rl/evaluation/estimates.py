"""Estimates from dealt hands. None of them is a bound."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.env.simulated.actors import Actors
from pubteam_rl.env.simulated.mixtures import Mixtures

# Training draws its deals from the streams [seed, rank], which never have this second number.
_UNSEEN = 2**40
_Z_95 = 1.959964


class Estimate(NamedTuple):
    """A mean payoff of the team, and half the width of its 95% interval."""

    value: float
    error: float

    @classmethod
    def of(cls, payoffs: Array) -> "Estimate":
        """Return the estimate from some independent hands' payoffs [H], at least two."""
        return cls(float(payoffs.mean()), _Z_95 * float(payoffs.std(ddof=1)) / len(payoffs) ** 0.5)


def estimate(actors: Actors, sides: Mixtures, hands: int, seed: int, purpose: int = 0) -> Estimate:
    """Play a team against an adversary. Equal `hands`, `seed` and `purpose` give equal deals."""
    deals = int(np.random.default_rng([seed, _UNSEEN, purpose]).integers(2**62))
    return Estimate.of(actors.payoffs(sides, hands, deals))


def named(name: str, found: Estimate | None) -> dict[str, float | None]:
    """Return an estimate as a figure and its twin, which are null if there is none."""
    value, error = found or (None, None)
    return {name: value, f"{name}_error": error}
