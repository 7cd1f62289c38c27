"""Write out how a side plays a listed game, so that it can be scored exactly."""

import numpy as np

from pubteam_rl.beliefs.sequences import normalise_plans
from pubteam_rl.beliefs.side import Side
from pubteam_rl.policies.mixtures import Mixture, shared_draws, with_signals
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.simulators.tree import ListedSimulator

_ROWS = 16_384  # asked of a policy at once


def list_plans(simulator: ListedSimulator, side: Side, mixture: Mixture) -> PlanMixture:
    """Return one behaviour plan for each policy and signal that the side may draw."""
    sequences = side.sequences
    draws, weights = shared_draws(simulator, mixture, side.index)
    plans = np.ones((len(draws), sequences.first[-1]))
    for low in range(0, len(sequences.node), _ROWS):
        node, state = sequences.node[low : low + _ROWS], sequences.state[low : low + _ROWS]
        turns = simulator.turns(node, node, state)
        span = slice(sequences.first[low], sequences.first[low + len(node)])
        for plan, (policy, signal) in zip(plans, draws, strict=True):
            features = with_signals(simulator, turns.features, turns.side, 0 * node + signal)
            plan[span] = policy(features, turns.legal)
    return PlanMixture(side, weights / weights.sum(), normalise_plans(sequences, plans))
