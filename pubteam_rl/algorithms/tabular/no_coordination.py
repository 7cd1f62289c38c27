"""The baseline without a coordinator: every player runs its own CFR on the original game."""

import numpy as np

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.update_rules import (
    VARIANTS,
    CfrConfig,
    Restarts,
    Update,
    cfr_tables,
    revise,
    schedule,
)
from pubteam_rl.beliefs.payoff_scale import payoff_scale
from pubteam_rl.beliefs.payoffs import evaluate_terminals
from pubteam_rl.beliefs.sequences import (
    Sequences,
    plans_from_reaches,
    sequence_gains,
    sequence_reaches,
)
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.core.algorithm import Algorithm, State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.core.stateful import Parts
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy


class NoCoordination(Algorithm):
    """Members seek their side's payoff, but share no randomness. Seats update in turn."""

    def __init__(self, game: Game, config: CfrConfig, context: Context) -> None:
        self._sides, self._variant = both_sides(game), VARIANTS[config.variant]
        self._centre = payoff_scale(game).centre
        plans = [PlanMixture.uniform(side).plans[0] for side in self._sides]
        self._tables = [{"plan": plan, "regrets": 0 * plan, "average": 0 * plan} for plan in plans]
        parts = [(t["regrets"], t["average"]) for t in self._tables]
        self._restarts = Restarts(payoff_scale(game), parts, plans.__getitem__)
        self._saved = Parts(**dict(zip(SIDE_NAMES, map(cfr_tables, self._tables), strict=True)))

    def advance(self) -> dict[str, float]:
        update = schedule(self._variant, self._restarts.next_iteration())
        for side, other in (self._sides, self._sides[::-1]):
            own, sequences = self._tables[side.index], side.sequences
            reach = PlanMixture.single(other, self._tables[other.index]["plan"]).realization
            values = evaluate_terminals(side, other, reach, self._centre)
            for member in range(len(side.members)):
                reaches = sequence_reaches(sequences, own["plan"])
                gains = sequence_gains(sequences, member, reaches, values)
                _update(sequences, member, gains, update, own["regrets"], own["plan"])
            own["average"] += update.weight * sequence_reaches(sequences, own["plan"])
        return {}

    def strategy(self) -> Strategy:
        team, adversary = (
            PlanMixture(side, np.ones(1), plans_from_reaches(side.sequences, own["average"][None]))
            for side, own in zip(self._sides, self._tables, strict=True)
        )
        return team, adversary

    def state_dict(self) -> State:
        return self._saved.state_dict() | self._restarts.state_dict()

    def load_state_dict(self, state: State) -> None:
        self._saved.load_state_dict(state)
        self._restarts.load_state_dict(state)


@njit(cache=True)
def _update(
    sequences: Sequences, member: int, gains: Array, update: Update, regrets: Array, plan: Array
) -> None:
    for infoset in range(len(sequences.parent) - 1, -1, -1):
        if sequences.member[infoset] == member:
            first, end = sequences.first[infoset], sequences.first[infoset + 1]
            value = (gains[first:end] * plan[first:end]).sum()
            gains[sequences.parent[infoset]] += value
            for k in range(first, end):
                regrets[k], plan[k] = revise(regrets[k], gains[k] - value, update)
            if plan[first:end].sum() == 0:
                plan[first:end] = 1.0
            plan[first:end] /= plan[first:end].sum()
