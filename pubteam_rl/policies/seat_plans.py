"""Write out how a side plays a listed game, so that it can be scored exactly."""

from functools import lru_cache

import numpy as np

from pubteam_rl.beliefs.sequences import normalise_plans
from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.core.threads import give_back
from pubteam_rl.games import Game
from pubteam_rl.policies.mixtures import (
    Mixture,
    Mixtures,
    require_mixtures,
    shared_draws,
    with_signals,
)
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.simulators.tree import ListedSimulator

_ROWS = 16_384  # asked of a policy at once


def list_plans(game: Game, mixtures: Mixtures) -> Strategy:
    """Return one behaviour plan for each policy and signal that each side may draw."""
    (simulator, sides), mixtures = _views(game), require_mixtures(game, mixtures)
    team, adversary = (_plans(simulator, side, mixtures[side.index]) for side in sides)
    return team, adversary


@lru_cache(1)
def _views(game: Game) -> tuple[ListedSimulator, tuple[Side, Side]]:
    give_back(_views.cache_clear)
    return ListedSimulator(game), both_sides(game)


def _plans(simulator: ListedSimulator, side: Side, mixture: Mixture) -> PlanMixture:
    sequences = side.sequences
    draws, weights = shared_draws(simulator, mixture, side.index)
    plans = np.ones((len(draws), sequences.first[-1]))
    for low in range(0, len(sequences.node), _ROWS):
        node, state = sequences.node[low : low + _ROWS], sequences.state[low : low + _ROWS]
        turns = simulator.turns(node, node, state)
        span = slice(sequences.first[low], sequences.first[low + len(node)])
        for plan, (policy, signal) in zip(plans, draws, strict=True):
            features = with_signals(simulator, turns.observation, turns.side, 0 * node + signal)
            plan[span] = policy(features, turns.legal)
    return PlanMixture(side, weights / weights.sum(), normalise_plans(sequences, plans))
