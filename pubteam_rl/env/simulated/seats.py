"""One side's play of one hand, a state at a time, as bots need it."""

from typing import Any

import numpy as np

from pubteam_rl.env.simulated.mixtures import Mixture, shared_draws, with_signals
from pubteam_rl.env.simulated.spiel import SpielSimulator


class SideInHand:
    """A side that has made its shared draw."""

    def __init__(
        self, simulator: SpielSimulator, mixture: Mixture, side: int, rng: np.random.Generator
    ) -> None:
        draws, weights = shared_draws(simulator, mixture, side)
        self._policy, self._signal = draws[rng.choice(len(draws), p=weights / weights.sum())]
        self._simulator, self._side = simulator, side

    def probabilities(self, state: Any, seat: int) -> dict[int, float]:
        """Return how a seat that must move plays, from its own observations and the signal.

        A move that is made before the sides are settled is uniform, as it was in training.
        """
        legal = state.legal_actions(seat)
        if len(legal) < 2 or self._simulator.game.adversary_at(state) is None:
            return {action: 1 / len(legal) for action in legal}
        turn = self._simulator.turn_of(state, seat)
        told = np.array([self._side]), np.array([self._signal])
        features = with_signals(self._simulator, turn.features, *told)
        chances = self._policy(features, turn.legal).astype(np.float64)
        return dict(
            zip(turn.legal.column.tolist(), (chances / chances.sum()).tolist(), strict=True)
        )
