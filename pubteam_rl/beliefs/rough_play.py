"""A few rounds of regret matching: enough to stay out of ruinous branches, and no more."""

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.payoffs import sink_values
from pubteam_rl.beliefs.sequences import (
    Sequences,
    normalise_plans,
    sequence_gains,
    sequence_reaches,
)
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.compiled import njit
from pubteam_rl.games import Game

_ROUNDS = 16


def rough_value(game: Game) -> float:
    """Return the team's typical payoff in such play. It tells only the order of magnitude."""
    sides = both_sides(game)
    regrets = [np.zeros(side.sequences.first[-1]) for side in sides]
    plans = [
        normalise_plans(s.sequences, r[None] + 1)[0] for s, r in zip(sides, regrets, strict=True)
    ]

    def realization(index: int) -> Array:
        sequences = sides[index].sequences
        return sequence_reaches(sequences, plans[index])[sequences.of_sink].prod(axis=1)

    earned = []
    for _ in range(_ROUNDS):
        for own, side in enumerate(sides):
            values = sink_values(side, sides[1 - own], realization(1 - own))
            for member in range(len(side.members)):
                reaches = sequence_reaches(side.sequences, plans[own])
                gains = sequence_gains(side.sequences, member, reaches, values)
                _match(side.sequences, member, gains, regrets[own], plans[own])
            earned.append(side.sign * values @ realization(own))
    return float(np.median(earned[_ROUNDS:]))


@njit(cache=True)
def _match(sequences: Sequences, member: int, gains: Array, regrets: Array, plan: Array) -> None:
    """Update a member's regrets and plan [Q]. Each choice assumes the new play below it."""
    for infoset in range(len(sequences.parent) - 1, -1, -1):
        if sequences.member[infoset] == member:
            actions = range(sequences.first[infoset], sequences.first[infoset + 1])
            value, total = 0.0, 0.0
            for k in actions:
                value += gains[k] * plan[k]
            for k in actions:
                regrets[k] = max(regrets[k] + gains[k] - value, 0.0)
                total += regrets[k]
            for k in actions:
                plan[k] = regrets[k] / total if total > 0 else plan[k]
                gains[sequences.parent[infoset]] += gains[k] * plan[k]
