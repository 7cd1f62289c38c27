"""New weights for a mixture's plans, by a linear program."""

import numpy as np

from pubteam_rl import deadline
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.policies.plans import PlanMixture

_LP_SECONDS = 30
_GAP = 1e-4  # in steps between payoffs


def reweighted(evaluator: Evaluator, mixture: PlanMixture) -> PlanMixture:
    """Return the same plans with the weights that guarantee most, if an LP can find them."""
    from pubteam_rl.evaluation.maximin import best_mixture  # scipy is slow to import

    side = mixture.side
    dag = evaluator.responders[1 - side.index].dag
    if dag is None:
        return mixture
    alone = (PlanMixture(side, np.ones(1), plan[None]) for plan in mixture.plans)
    columns = np.array([-evaluator.gains(1 - side.index, one.realization) for one in alone])
    stakes = evaluator.stakes
    with deadline.limited(_LP_SECONDS):
        solution = best_mixture(columns, dag, stakes, "highs-ipm", _GAP * stakes.step)
    if solution is None:
        return mixture
    used = solution.team > 0
    return PlanMixture(side, solution.team[used], mixture.plans[used])
