"""The bots' side of a simulated game's strategy: draw a network and a signal, and ask it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyspiel

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games import ADVERSARY, TEAM
from pubteam_rl.games.openspiel.visibility import VisibilitySpielGame
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.policies.bots import Team, pick
from pubteam_rl.policies.mixtures import (
    DRAWING,
    UNIFORM,
    SeatPolicy,
    bidder_of,
    require_mixtures,
    shared_draws,
    simulator_of,
    with_signals,
)
from pubteam_rl.simulators.openspiel import SpielSimulator

_Draw = tuple[SeatPolicy, int]


class SimulatedTeam(Team):
    """Plays as the batches of training and scoring do.

    Where play settles the sides, there is a bot for every seat. It bids with no signal
    (uniformly, if it was trained on OpenSpiel's engine), and then plays the side that it is on.
    """

    def __init__(self, game: SimulatedGame, strategy: object, index: int) -> None:
        require(
            isinstance(game, SimulatedGame),
            "bots and matches play in OpenSpiel's game, and a BatchedGame has none: "
            "use evaluate, or TeamEnv.rollout with a pair of policies",
        )
        super().__init__(game, index)
        self.strategy = require_mixtures(game, strategy)
        if game.adversary_at(game.spiel.new_initial_state()) is None:
            self.seats = self.opposing_seats = tuple(range(game.players))

    def __reduce__(self) -> tuple[Any, ...]:
        return SimulatedTeam, (self.source, self.strategy, self.index)

    @property
    def game(self) -> pyspiel.Game:
        return self.source.spiel

    def new_hand(self, seed: int) -> pyspiel.State:
        seeded = self.source.seeded(seed)
        return (self.game if seeded is self.source.in_turn else seeded).new_initial_state()

    def adversary_at(self, state: pyspiel.State) -> Sequence[int] | None:
        return self.source.adversary_at(state)

    def draw(self, rng: np.random.Generator) -> list[_Draw]:
        return [draws[pick(weights, rng.random())] for draws, weights in self._draws]

    def chances(self, agreed: list[_Draw], state: pyspiel.State, seat: int) -> tuple[Array, object]:
        adversary = self.adversary_at(state)
        side = int(seat in (adversary or ()))
        policy, signal = (bidder_of(self.strategy), DRAWING) if adversary is None else agreed[side]
        simulator: Any = simulator_of(policy, self._simulator)
        if simulator.engine == "compiled":
            turn, moves = simulator.turn_of(state)
            order = moves.argsort()
        else:
            turn = simulator.turn_of(state, seat)
            order = np.arange(len(turn.legal.column))
            policy = UNIFORM.policies[0] if adversary is None else policy
        # An observation may come again in a hand, but not after as many moves of the seat's own.
        made = sum(move.player == seat for move in state.full_history())
        # Without the columns of seen moves, a seed gives an older network the draws that it had.
        own = turn.observation.column < simulator.signal_column
        known = made, turn.observation.column[own].tobytes(), turn.observation.value[own].tobytes()
        features = with_signals(simulator, turn.observation, turn.side, np.array([signal]))
        return policy(features, turn.legal)[order], known

    def returns_at(self, state: pyspiel.State) -> list[float]:
        return list(self.source.paid(np.array(state.returns())).tolist())

    def uniform_opponent(self) -> "SimulatedTeam":
        return SimulatedTeam(self.source, (UNIFORM, UNIFORM), 1 - self.index)

    def plays(self, game: pyspiel.Game) -> bool:
        alike = super().plays(game)
        if alike and isinstance(game, VisibilitySpielGame) and game is not self.game:
            return game.plays_like(self.game)
        return alike

    @cached_property
    def _simulator(self) -> SpielSimulator:
        return SpielSimulator(self.source)

    @cached_property
    def _draws(self) -> list[tuple[list[_Draw], Array]]:
        return [shared_draws(self._simulator, self.strategy[k], k) for k in (TEAM, ADVERSARY)]
