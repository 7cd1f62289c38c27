"""Strategies in terms of the original game: mixtures of plans over information sets."""

from functools import cached_property, partial

import numpy as np

from pubteam_rl.beliefs.sequences import Sequences, normalise_plans
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.jit import njit
from pubteam_rl.policies.playout import play
from pubteam_rl.policies.table import StepTable

_BATCH = 32


class PlanMixture:
    """A side draws one plan before the hand; then each member needs only its own information.

    Attributes:
        weights: [K] the plans' probabilities.
        plans: [K, Q] for each sequence of `side.sequences`, the probability of its last action.
            Members randomise independently, so a pure plan holds only zeros and ones.
        certificate: multipliers that may bound the other side's best response to this mixture.
            The evaluator works the bound out for itself, so wrong ones do no harm.
    """

    def __init__(
        self, side: Side, weights: Array, plans: Array, certificate: Array | None = None
    ) -> None:
        width = side.sequences.first[-1]
        require(
            np.ndim(weights) == 1 and np.shape(plans) == (len(weights), width),
            f"a mixture needs arrays of K weights and of K plans, each {width} long",
        )
        self.side, self.weights, self.plans, self.certificate = side, weights, plans, certificate

    @classmethod
    def single(cls, side: Side, plan: Array) -> "PlanMixture":
        """Return the strategy that always plays one plan [Q]."""
        return cls(side, np.ones(1), plan[None])

    @classmethod
    def uniform(cls, side: Side) -> "PlanMixture":
        """Return the strategy in which everyone plays every legal action equally often."""
        equal = np.ones((1, side.sequences.first[-1]))
        return cls(side, np.ones(1), normalise_plans(side.sequences, equal))

    @cached_property
    def realization(self) -> Array:
        """[terminals] the reach of each terminal."""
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


@njit(cache=True, fastmath={"reassoc"}, error_model="numpy")
def _mix(sequences: Sequences, weights: Array, plans: Array) -> Array:
    """Sum the plans' reaches, a batch at a time. Stored probabilities may be a little off 1."""
    total, of_terminal, first = (
        np.zeros(len(sequences.of_terminal)),
        sequences.of_terminal,
        sequences.first,
    )
    reaches, product = np.ones((plans.shape[1], _BATCH)), np.empty(_BATCH)
    for start in range(0, len(weights), _BATCH):
        shares = weights[start : start + _BATCH] / weights.sum()
        for k in range(len(shares)):
            plan = plans[start + k]
            for infoset in range(len(sequences.parent)):
                whole = 0.0
                for sequence in range(first[infoset], first[infoset + 1]):
                    whole += plan[sequence]
                reach = reaches[sequences.parent[infoset], k] / whole
                for sequence in range(first[infoset], first[infoset + 1]):
                    reaches[sequence, k] = reach * plan[sequence]
        for terminal in range(len(total)):
            for k in range(len(shares)):
                product[k] = shares[k]
            for m in range(of_terminal.shape[1]):
                sequence = of_terminal[terminal, m]
                for k in range(len(shares)):
                    product[k] *= reaches[sequence, k]
            reach = 0.0
            for k in range(len(shares)):
                reach += product[k]
            total[terminal] += reach
    return total
