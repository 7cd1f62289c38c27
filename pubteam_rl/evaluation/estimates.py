"""Estimates from dealt episodes. None of them is a bound."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pubteam_rl.core.arrays import Array
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.policies.mixtures import Mixtures
from pubteam_rl.simulators import payoff_limits

# Training draws its deals from the streams [seed, rank], which never have this second number.
_UNSEEN = 2**40
_SKEW_95 = (2 * 1.959964**2 + 1) / 6  # the first term of a t statistic's Edgeworth expansion


class Estimate(NamedTuple):
    """A mean payoff of the team, and half the width of its 95% interval."""

    value: float
    error: float

    @classmethod
    def of(cls, payoffs: Array, limits: tuple[float, float] | None = None) -> "Estimate":
        """Return the estimate from some independent episodes' payoffs [H], at least two.

        It is Student's interval, widened for skew. It also leaves room for payoffs that so few
        episodes may have missed, within the game's `limits`.
        """
        episodes, mean, spread = len(payoffs), float(payoffs.mean()), float(np.ptp(payoffs))
        missed = 1 - 0.05 ** (1 / episodes)  # a commoner outcome shows in 95% of samples
        reach = max(mean - limits[0], limits[1] - mean, 0.0) if limits else None
        if not spread:
            return cls(mean, missed * (2 * max(abs(mean), 1) if reach is None else reach))
        scaled = (payoffs - mean) / spread
        deviation = float(scaled.std(ddof=1))
        skew = abs(float(np.mean(scaled**3))) / deviation**3
        quantile = float(stdtrit(episodes - 1, 0.975)) + _SKEW_95 * skew / episodes**0.5
        # Some games' limits lie far beyond any play, so the episodes' own spread caps the reach.
        room = missed * min(reach or 0.0, max(2, 100 / episodes) * spread)
        return cls(mean, max(quantile * deviation * spread / episodes**0.5, room))


def estimate(
    workers: RolloutWorkers, sides: Mixtures, episodes: int, seed: int, purpose: int = 0
) -> Estimate:
    """Play both sides. Equal `episodes`, `seed` and `purpose` give equal deals."""
    deals = int(np.random.default_rng([seed, _UNSEEN, purpose]).integers(2**62))
    return Estimate.of(workers.payoffs(sides, episodes, deals), payoff_limits(workers.game))


def named(name: str, found: Estimate | None) -> dict[str, float | None]:
    """Return an estimate as a figure and its twin, which are null if there is none."""
    value, error = found or (None, None)
    return {name: value, f"{name}_error": error}
