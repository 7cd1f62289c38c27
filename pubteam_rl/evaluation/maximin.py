"""The linear program for a team that plays against a best response on the adversary's DAG."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.graph import Graph
from pubteam_rl.errors import UserError


class Solution(NamedTuple):
    """The team's variables [X], the adversary's optimal slot flows [L], and the value."""

    team: Array
    adversary: Array
    value: float


def maximin(
    adversary: Graph,
    payoff: sparse.sparray,
    equalities: sparse.sparray,
    supply: Array,
    method: str,
    seconds: float | None = None,
) -> Solution:
    """Maximise the guarantee of `x >= 0` with `equalities @ x == supply`, by HiGHS.

    `payoff @ x` [sinks] is the team's payoff at each of the adversary's sinks. More variables
    give each adversary vertex a value. Each slot bounds its vertex's, and those rows' duals are
    the adversary's flows.
    """
    unit = abs(payoff).max() or 1.0  # chance masses are small, and HiGHS's tolerances absolute
    replies = flow_balance(adversary).T.tocsc()
    at_sinks, at_vertices = replies[:, : adversary.num_sinks], replies[:, adversary.num_sinks :]
    own, values = payoff.shape[1], at_vertices.shape[1]
    cost = np.zeros(own + values)
    cost[own] = -1.0
    bounds = np.tile([0.0, np.inf], (len(cost), 1))
    bounds[own:, 0] = -np.inf
    result = linprog(
        cost,
        A_ub=sparse.hstack([at_sinks @ payoff / unit, at_vertices]),
        b_ub=np.zeros(replies.shape[0]),
        A_eq=sparse.hstack([equalities, sparse.csr_array((len(supply), values))]),
        b_eq=supply,
        bounds=bounds,
        method=method,
        options={"time_limit": seconds},
    )
    if result.status == 1:
        raise UserError(f"the LP was not solved in {seconds:g} s: allow more, or use algo=cfr")
    if not result.success:
        raise UserError(f"HiGHS could not solve the LP ({result.message}): use algo=cfr")
    flows = np.maximum(-result.ineqlin.marginals, 0.0)
    return Solution(np.maximum(result.x[:own], 0.0), flows, -result.fun * unit)


def flow_balance(graph: Graph) -> sparse.csr_array:
    """Return the matrix [V, L] that takes slot flows to each vertex's outflow less its inflow."""
    shape = len(graph.first_slot) - 1, len(graph.is_action)
    outflow = sparse.csr_array((np.ones(shape[1]), np.arange(shape[1]), graph.first_slot), shape)
    inflow = sparse.csc_array((np.ones(len(graph.target)), graph.target, graph.first_edge), shape)
    return sparse.csr_array(outflow - inflow)
