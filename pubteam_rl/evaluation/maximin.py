"""The linear program for a team that plays against a best response on the adversary's DAG.

HiGHS's tolerances are absolute, and it cannot weigh 1 against 1e15. So it gets payoffs in units
of the payoff scale, with the extreme ones cut down, and its answers count only as proposals: each
side's is scored on the true payoffs, and the cut is eased until the best two meet.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pubteam_rl.beliefs.graph import Graph, best_response
from pubteam_rl.beliefs.payoff_scale import PayoffScale
from pubteam_rl.core.arrays import Array
from pubteam_rl.evaluation import highs
from pubteam_rl.evaluation.dag import BeliefDag, DagPolicy

_CUTS = (1e4, 1e8, 1e12)  # the largest coefficient in each attempt
_FLOORS = (0.0, 1e-11, 1e-9, 1e-7, 1e-5, 1e-3)  # probabilities that may be noise, or due to a cut
_STRICT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Choices(NamedTuple):
    """The team's strategies, as the `x >= 0` [X] with `equalities @ x == supply`.

    Attributes:
        repair: makes an `x` exactly feasible, without the choices that are rarer than a floor.
        best: gives the most that any `x` earns, from what each entry is worth [X].
    """

    equalities: sparse.sparray
    supply: Array
    repair: Callable[[Array, float], Array]
    best: Callable[[Array], float]


class Solution(NamedTuple):
    """The team's `x` [X] and its guarantee; the adversary's slot flows [L] and what they allow."""

    team: Array
    value: float
    adversary: Array
    ceiling: float


def maximin(
    choices: Choices,
    adversary: BeliefDag,
    payoff: sparse.csr_array,
    scale: PayoffScale,
    method: str,
    gap: float,
) -> Solution | None:
    """Maximise the team's guarantee, to within `gap` if the deadline and float64 allow.

    `payoff @ x` [terminals] is the team's payoff at each of the adversary's terminals, less the
    centre of the payoff scale. Returns None if HiGHS gave no answer at all.
    """
    best = Solution(np.empty(0), -math.inf, np.empty(0), math.inf)
    for attempt, scaled in enumerate(_scalings(payoff, scale)):
        how = ("highs-ds", _STRICT) if attempt else (method, {})
        proposal = _propose(choices, adversary.graph, scaled, *how)
        for floor in _FLOORS if proposal else ():
            assert proposal
            team = choices.repair(proposal[0], floor)
            value = -best_response(adversary.graph, -(payoff @ team))[0]
            if value > best.value:
                best = best._replace(team=team, value=value)
            rival = without_rare_choices(adversary, proposal[1], floor)
            ceiling = choices.best(payoff.T @ rival.realization)
            if ceiling < best.ceiling:
                best = best._replace(adversary=rival.slot_flows, ceiling=ceiling)
            if best.ceiling - best.value <= gap:
                return best
    return best if len(best.team) else None


def without_rare_choices(dag: BeliefDag, flows: Array, floor: float) -> DagPolicy:
    """Return the policy of slot flows [L], less the actions whose probability is below `floor`."""
    policy = DagPolicy(dag, flows)
    return (
        DagPolicy(dag, policy.probabilities * (policy.probabilities >= floor)) if floor else policy
    )


def _scalings(payoff: sparse.csr_array, scale: PayoffScale) -> Iterator[sparse.csr_array]:
    """Yield the payoffs for each attempt. The last has them all, in units of the largest."""
    sizes = np.abs(payoff.data)
    largest = sizes.max(initial=0) or 1.0
    ordinary = sizes <= 2 * max(scale.high - scale.centre, scale.centre - scale.low)
    unit = sizes[ordinary].max(initial=0) or scale.spread  # chance's masses can be small
    for cut in _CUTS:
        data = np.clip(payoff.data / unit, -cut, cut)
        yield sparse.csr_array((data, payoff.indices, payoff.indptr), payoff.shape)
        if largest <= cut * unit:
            break
    yield payoff * (_CUTS[0] / largest)


def _propose(
    choices: Choices,
    adversary: Graph,
    payoff: sparse.sparray,
    method: str,
    options: dict[str, float],
) -> tuple[Array, Array] | None:
    """Return HiGHS's `x` and adversary flows, if it finds them.

    More variables give each adversary vertex a value. Each slot bounds its vertex's, and those
    rows' duals are the flows.
    """
    replies = flow_balance(adversary).T.tocsc()
    at_terminals, at_vertices = (
        replies[:, : adversary.num_terminals],
        replies[:, adversary.num_terminals :],
    )
    own, values = payoff.shape[1], at_vertices.shape[1]
    cost = np.zeros(own + values)
    cost[own] = -1.0
    bounds = np.tile([0.0, np.inf], (len(cost), 1))
    bounds[own:, 0] = -np.inf
    above = sparse.hstack([at_terminals @ payoff, at_vertices])
    equal = sparse.hstack([choices.equalities, sparse.csr_array((len(choices.supply), values))])
    problem = {
        "c": cost,
        "A_ub": above,
        "b_ub": np.zeros(replies.shape[0]),
        "A_eq": equal,
        "b_eq": choices.supply,
        "bounds": bounds,
        "method": method,
        "options": options,
    }
    result = highs.solve("linprog", problem, above.nnz + equal.nnz, math.inf)
    if result is None or not result.success:
        return None
    return np.maximum(result.x[:own], 0.0), np.maximum(-result.ineqlin.marginals, 0.0)


def flow_balance(graph: Graph) -> sparse.csr_array:
    """Return the matrix [V, L] that takes slot flows to each vertex's outflow less its inflow."""
    shape = len(graph.first_slot) - 1, len(graph.is_action)
    outflow = sparse.csr_array((np.ones(shape[1]), np.arange(shape[1]), graph.first_slot), shape)
    inflow = sparse.csc_array((np.ones(len(graph.target)), graph.target, graph.first_edge), shape)
    return sparse.csr_array(outflow - inflow)


def best_mixture(
    columns: Array, adversary: BeliefDag, scale: PayoffScale, method: str, gap: float
) -> Solution | None:
    """Do as `maximin` for the weights of plans, given each one's payoffs [plans, terminals]."""
    everything = sparse.csr_array(np.ones((1, len(columns))))
    mixtures = Choices(everything, np.ones(1), _without_rare_plans, np.max)
    return maximin(mixtures, adversary, sparse.csr_array(columns.T), scale, method, gap)


def _without_rare_plans(weights: Array, floor: float) -> Array:
    weights = weights * (weights >= floor * weights.max())
    return weights / weights.sum()
