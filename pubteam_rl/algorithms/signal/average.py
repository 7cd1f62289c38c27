"""An average of joint plans that stays small."""

import math

import numpy as np

from pubteam_rl.beliefs.sequences import plans_from_reaches
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.stateful import stored_array
from pubteam_rl.policies.plans import PlanMixture

_MOST_WINDOWS = 16


class WindowAverage:
    """Keeps one plan for each signal in each of a few windows of iterations.

    Within a window, each member's play under one signal is averaged alone. The side then draws a
    window and a signal together, so only the correlation among a window's iterations is lost.
    Windows have about equal weight: when a new one is due, the two lightest neighbours merge.

    Args:
        capacity: the probabilities to keep, which sets the number of windows, at least one.
    """

    def __init__(self, side: Side, signals: int, capacity: int) -> None:
        self._side, self._shape = side, (int(side.sequences.first[-1]), signals)
        most = _MOST_WINDOWS if len(side.members) > 1 else 1  # a lone player loses nothing
        self._most = min(max(capacity // math.prod(self._shape), 1), most)
        self._weights: list[Array] = []  # each [K]
        self._reaches: list[Array] = []  # each [Q, K], the weighted mean

    def add(self, weights: Array, reaches: Array) -> None:
        """Add each signal's reaches [Q, K], with its weight [K]."""
        self._weights.append(weights.copy())
        self._reaches.append(reaches.copy())
        if len(self._weights) > self._most:
            totals = np.sum(self._weights, axis=1)
            self._merge(int(np.argmin(totals[:-1] + totals[1:])))

    def mixture(self) -> PlanMixture:
        """Return the average, or uniform play if it is empty."""
        if not self._weights:
            return PlanMixture.uniform(self._side)
        sequences, weights = self._side.sequences, np.concatenate(self._weights)
        used = weights > 0
        windows = zip(self._reaches, used.reshape(len(self._weights), -1), strict=True)
        plans = np.vstack([plans_from_reaches(sequences, own.T[rows]) for own, rows in windows])
        return PlanMixture(self._side, weights[used] / weights.sum(), np.ascontiguousarray(plans))

    def state_dict(self) -> State:
        """Return the windows."""
        return {
            "weights": np.array(self._weights).reshape(-1, self._shape[1]),
            "reaches": np.array(self._reaches, np.float32).reshape(-1, *self._shape),
        }

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        weights = stored_array(state, "weights", np.float64, (None, self._shape[1]), least=0)
        reaches = stored_array(state, "reaches", np.float32, (len(weights), *self._shape), least=0)
        self._weights, self._reaches = list(weights), list(reaches)

    def _merge(self, first: int) -> None:
        weights, reaches = self._weights.pop(first + 1), self._reaches.pop(first + 1)
        self._weights[first] = total = self._weights[first] + weights
        share = (weights / np.where(total > 0, total, 1)).astype(np.float32)
        self._reaches[first] = (1 - share) * self._reaches[first] + share * reaches
