"""The size of a game's payoffs, whatever their units and offset."""

import numpy as np

from pubteam_rl.core.arrays import Array

_FAR = 100  # spreads from zero


def spread(payoffs: Array) -> float:
    """Return the usual distance of the distinct payoffs from their middle. Outliers have no say."""
    distinct = _distinct(payoffs)
    distances = np.sort(np.abs(distinct - _middle(distinct)))[1:]
    return float(distances[(len(distances) - 1) // 2]) if len(distances) else 0.0


def far_offset(payoffs: Array) -> float:
    """Return a middle payoff if it dwarfs the differences between the payoffs, and else 0."""
    middle = _middle(_distinct(payoffs))
    return middle if 0 < _FAR * spread(payoffs) < abs(middle) else 0.0


def _distinct(payoffs: Array) -> Array:
    """Return the payoffs in order, less those that differ from the one before by rounding alone."""
    values = np.unique(payoffs)
    return values[np.diff(values, prepend=-np.inf) > 4 * np.spacing(np.abs(values))]


def _middle(distinct: Array) -> float:
    """Return the median of sorted numbers; of two, the one that is nearer to zero."""
    return float(min(distinct[(len(distinct) - 1) // 2], distinct[len(distinct) // 2], key=abs))
