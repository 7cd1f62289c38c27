"""Make a mixture of plans shorter to write down, at some loss, or give it better weights."""

import numpy as np

from pubteam_rl.beliefs.sequences import (
    EMPTY,
    normalise_plans,
    plans_from_reaches,
    sequence_reaches,
)
from pubteam_rl.core import deadline
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.policies.plans import PlanMixture

_ROUNDS = 8
_LP_SECONDS = 30
_GAP = 1e-4  # in units of the payoff resolution


def merged(mixture: PlanMixture, most: int) -> PlanMixture:
    """Return at most `most` plans, each the mean of plans that are alike, by weighted k-means.

    Every member alone plays just as before. Only the correlation within a group is lost.
    """
    sequences, used = mixture.side.sequences, np.flatnonzero(mixture.weights)
    weights = mixture.weights[used]
    if len(used) <= most:
        return PlanMixture(mixture.side, weights, mixture.plans[used], mixture.certificate)
    reaches = np.empty((len(used), mixture.plans.shape[1]), np.float32)
    for row, plan in enumerate(used):
        reaches[row] = sequence_reaches(sequences, mixture.plans[plan])
    # Each first centre is the plan that the ones before it serve worst.
    chosen, sizes = [int(weights.argmax())], np.einsum("kq,kq->k", reaches, reaches)
    nearest = np.full(len(used), np.inf)
    while len(chosen) < most:
        distances = sizes + sizes[chosen[-1]] - 2 * (reaches @ reaches[chosen[-1]])
        nearest = np.minimum(nearest, distances)
        chosen.append(int((weights * nearest).argmax()))
    centres = reaches[chosen]
    for _ in range(_ROUNDS):
        group = ((centres**2).sum(axis=1) - 2 * (reaches @ centres.T)).argmin(axis=1)
        shares = (np.unique(group)[:, None] == group) * weights
        totals = shares.sum(axis=1)
        centres = (shares / totals[:, None]).astype(np.float32) @ reaches
    plans = plans_from_reaches(sequences, centres.astype(np.float64))
    return PlanMixture(mixture.side, totals / totals.sum(), plans, mixture.certificate)


def to_decimals(mixture: PlanMixture, decimals: int) -> PlanMixture:
    """Round the plans' probabilities, so that each information set's still add up to 1."""
    first, whole = mixture.side.sequences.first, 10**decimals
    counts = np.diff(first, prepend=EMPTY)
    plans = np.empty(mixture.plans.shape)
    for row, plan in enumerate(mixture.plans):
        own = normalise_plans(mixture.side.sequences, plan[None].astype(np.float64))[0]
        # Rounding the running sums leaves no remainder, as each set's ends at a whole number.
        sums = np.cumsum(own) - np.arange(len(counts)).repeat(counts)
        parts = np.diff(np.rint(sums * whole), prepend=0)
        parts[first[:-1]] += whole
        plans[row] = parts / whole
    return PlanMixture(mixture.side, mixture.weights, plans, mixture.certificate)


def reweighted(evaluator: Evaluator, mixture: PlanMixture) -> PlanMixture:
    """Return the same plans with the weights that guarantee most, if an LP can find them."""
    from pubteam_rl.evaluation.maximin import best_mixture  # scipy is slow to import

    side = mixture.side
    dag = evaluator.responders[1 - side.index].dag
    if dag is None:
        return mixture
    columns, scale = evaluator.plan_payoffs(side.index, mixture.plans), evaluator.scale
    with deadline.limited(_LP_SECONDS):
        solution = best_mixture(columns, dag, scale, "highs-ipm", _GAP * scale.resolution)
    if solution is None:
        return mixture
    used = solution.team > 0
    return PlanMixture(side, solution.team[used], mixture.plans[used])
