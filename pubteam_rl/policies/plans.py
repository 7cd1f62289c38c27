"""Strategies in terms of the original game: mixtures of plans over information sets."""

from functools import cached_property, partial

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.sequences import Sequences, normalise_plans, sequence_reaches
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.compiled import njit
from pubteam_rl.policies.playout import play
from pubteam_rl.policies.table import StepTable


class PlanMixture:
    """A side draws one plan before the hand; then each member needs only its own information.

    Attributes:
        weights: [K] the plans' probabilities.
        plans: [K, Q] for each sequence of `side.sequences`, the probability of its last action.
            Members randomise independently, so a pure plan holds only zeros and ones.
    """

    def __init__(self, side: Side, weights: Array, plans: Array) -> None:
        self.side, self.weights, self.plans = side, weights, plans

    @classmethod
    def uniform(cls, side: Side) -> "PlanMixture":
        """Return the strategy in which everyone plays every legal action equally often."""
        equal = np.ones((1, side.sequences.first[-1]))
        return cls(side, np.ones(1), normalise_plans(side.sequences, equal))

    @cached_property
    def realization(self) -> Array:
        """[sinks] the reach of each sink."""
        return _mix(self.side.sequences, self.weights, self.plans)

    @cached_property
    def table(self) -> StepTable:
        """The coordinator's policy that plays the same way."""
        table = StepTable.empty(self.side)
        for weight, plan in zip(self.weights, self.plans, strict=True):
            table.add(play(self.side, partial(_follow_plan, plan)).table, weight)
        return table

    def __call__(self, steps: Steps) -> Array:
        self.side.owner.require(steps.side.owner)
        return self.table(steps)


def _follow_plan(plan: Array, steps: Steps) -> Array:
    return plan[steps.sequences()].astype(np.float64) * steps.legal


@njit(cache=True)
def _mix(sequences: Sequences, weights: Array, plans: Array) -> Array:
    total = np.zeros(len(sequences.of_sink))
    for k in range(len(weights)):
        reaches = sequence_reaches(sequences, plans[k])
        for sink in range(len(total)):
            reach = weights[k]
            for m in range(sequences.of_sink.shape[1]):
                reach *= reaches[sequences.of_sink[sink, m]]
            total[sink] += reach
    return total
