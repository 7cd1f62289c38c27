"""Estimates from dealt episodes. None of them is a bound."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from pubteam_rl.core.arrays import Array
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.games import TEAM, Game
from pubteam_rl.games.simulated import SimulatedGame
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
    return estimate_with_seats(workers, sides, episodes, deal_seed(seed, purpose))[0]


def estimate_with_seats(
    workers: RolloutWorkers, sides: Mixtures, episodes: int, stream: int
) -> tuple[Estimate, Array | None]:
    """Also return each seat's mean return [seats], if the engine gives it."""
    returns: Array | None
    if plays_deals_twice(workers.game):
        returns = exchanged_returns(workers, sides, deals_in(episodes), stream)
        payoffs = returns[:, workers.game.sides[TEAM]].sum(axis=1)
    else:
        played = workers.outcomes(sides, episodes, stream)
        payoffs, returns = played.payoffs, played.returns
    seats = None if returns is None else returns.mean(axis=0)
    return Estimate.of(payoffs, payoff_limits(workers.game)), seats


def plays_deals_twice(game: Game) -> bool:
    """Return whether estimates exchange the cards, which takes out luck and keeps the mean.

    OpenSpiel's engine does not, so that its stored runs' figures can be repeated.
    """
    compiled = isinstance(game, SimulatedGame) and game.engine == "compiled"
    return compiled and game.settings["adversary"] != "landlord"


def exchanged_returns(workers: RolloutWorkers, sides: Mixtures, deals: int, stream: int) -> Array:
    """Play each deal, then with each hand one seat on. Return the mean returns [deals, seats]."""
    both: list[Any] = [workers.outcomes(sides, deals, stream, exchanged=k) for k in (False, True)]
    return (both[0].returns + both[1].returns) / 2


def deals_in(hands: int) -> int:
    """Count the deals that give so many hands when played twice. An error needs two."""
    return max(hands // 2, 2)


def deal_seed(seed: int, purpose: int = 0) -> int:
    """Return the seed of a stream of deals that training never draws."""
    return int(np.random.default_rng([seed, _UNSEEN, purpose]).integers(2**62))


def named(name: str, found: Estimate | None) -> dict[str, float | None]:
    """Return an estimate as a figure and its twin, which are null if there is none."""
    value, error = found or (None, None)
    return {name: value, f"{name}_error": error}
