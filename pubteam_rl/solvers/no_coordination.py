"""The baseline without a coordinator: every player runs its own CFR on the original game."""

import numpy as np

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.payoffs import sink_values
from pubteam_rl.beliefs.sequences import (
    Sequences,
    complete_plans,
    normalise_plans,
    sequence_gains,
    sequence_reaches,
)
from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.beliefs.stakes import stakes
from pubteam_rl.compiled import njit
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.solvers.cfr import VARIANTS, CfrConfig, Update, revise, schedule
from pubteam_rl.solvers.restarts import should_restart, shrink_regrets
from pubteam_rl.solvers.states import stored_array, stored_count


class NoCoordination(Algorithm):
    """Members seek their side's payoff, but share no randomness. Seats update in turn."""

    def __init__(self, game: Game, config: CfrConfig) -> None:
        self._sides, self._variant = both_sides(game), VARIANTS[config.variant]
        self._stakes = stakes(game)
        self._iteration = self._age = 0  # the age counts from the last restart
        plans = [PlanMixture.uniform(side).plans[0] for side in self._sides]
        self._tables = [{"plan": plan, "regrets": 0 * plan, "average": 0 * plan} for plan in plans]

    def advance(self) -> dict[str, float]:
        regrets = (tables["regrets"] for tables in self._tables)
        if should_restart(regrets, self._stakes, self._iteration, self._age):
            self._age = 1  # the first iteration would discount the regrets to nothing
            for tables in self._tables:
                shrink_regrets(tables["regrets"], tables["plan"], self._stakes)
                tables["average"][:] = 0.0
        self._iteration += 1
        self._age += 1
        update = schedule(self._variant, self._age)
        for side, other in (self._sides, self._sides[::-1]):
            own, sequences = self._tables[side.index], side.sequences
            reach = _alone(other, self._tables[other.index]["plan"][None]).realization
            values = sink_values(side, other, reach, self._stakes.centre)
            for member in range(len(side.members)):
                reaches = sequence_reaches(sequences, own["plan"])
                gains = sequence_gains(sequences, member, reaches, values)
                _update(sequences, member, gains, update, own["regrets"], own["plan"])
            own["average"] += update.weight * sequence_reaches(sequences, own["plan"])
        return {}

    def strategy(self) -> Strategy:
        team, adversary = (
            _alone(
                side, normalise_plans(side.sequences, complete_plans(side.sequences, sums[None]))
            )
            for side, sums in zip(self._sides, (t["average"] for t in self._tables), strict=True)
        )
        return team, adversary

    def state_dict(self) -> State:
        counts = {"iteration": self._iteration, "age": self._age}
        return dict(zip(SIDE_NAMES, self._tables, strict=True)) | counts

    def load_state_dict(self, state: State) -> None:
        for name, tables in zip(SIDE_NAMES, self._tables, strict=True):
            for field, table in tables.items():
                least = -np.inf if field == "regrets" else 0.0
                tables[field] = stored_array(state[name][field], table.shape, least)
        self._iteration = stored_count(state["iteration"])
        self._age = stored_count(state.get("age", self._iteration))


def _alone(side: Side, plans: Array) -> PlanMixture:
    return PlanMixture(side, np.ones(1), plans)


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
