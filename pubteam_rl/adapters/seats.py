"""A simulated game for the adapters: each seat is an agent, and sees only what it would."""

from numbers import Integral
from typing import Any

import numpy as np

from pubteam_rl.adapters.episode import Agent, Episode, Lens
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games.game import ADVERSARY, SIDE_NAMES, TEAM
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.policies.bots import pick
from pubteam_rl.policies.mixtures import Mixture, Spaces, Uniform, owned, shared_draws, with_signals
from pubteam_rl.policies.policy import uniform
from pubteam_rl.simulators import simulator_for
from pubteam_rl.simulators.simulator import MOST_SIGNALS, Simulator
from pubteam_rl.simulators.sparse import Sparse

_LARGEST = 32  # the encoder scales a tensor down to this total, and faded moves add up to less


class SeatsEpisode(Episode):
    """Each side draws its signal before the deal. Simultaneous moves are taken in turn, unseen."""

    def __init__(
        self, game: SimulatedGame, strategy: Any, seat: int | None, signals: int, equal_spaces: bool
    ) -> None:
        for name, number, allowed in (
            ("seat", 0 if seat is None else seat, range(game.players)),
            ("signals", signals, range(1, MOST_SIGNALS + 1)),
        ):
            require(
                isinstance(number, Integral) and number in allowed,
                f"{name} must be from {allowed[0]} to {allowed[-1]}, not {number!r:.80}",
            )
        require(
            seat is not None or strategy[TEAM] is uniform,
            "team is the policy of the agent's teammates, so it needs a seat for the agent",
        )
        self._game, self._simulator = game, simulator_for(game)
        self._uniform = Mixture.of(_SeatAgent(signals))
        self.fix(*strategy)
        if seat is not None:  # it is told the signal that its fixed teammates draw
            signals = 1 + max(signal for draws, _ in self._draws for _, signal in draws)
        self.agents = [f"seat_{number}" for number in range(game.players)]
        self.lenses = dict.fromkeys(
            [*self.agents, *SIDE_NAMES], _SeatLens(self._simulator, signals)
        )
        known = game.adversary_at(game.spiel.new_initial_state()) or ()
        self._known = {SIDE_NAMES[ADVERSARY], *(self.agents[number] for number in known)}

    def fix(self, team: Any, adversary: Any) -> None:
        sides = [self._uniform if policy is uniform else policy for policy in (team, adversary)]
        self.strategy = owned(self._game, sides)
        self._draws = [shared_draws(self._simulator, self.strategy[k], k) for k in range(2)]

    def deal(self, rng: np.random.Generator) -> None:
        self._batch = self._simulator.deal(1, int(rng.integers(2**62)))
        self._drawn = [draws[pick(weights, rng.random())] for draws, weights in self._draws]
        self._adversaries = set(self._known)
        self._look()

    def play(self, action: int) -> None:
        self._batch.step(np.array([action]))
        self._look()

    def fixed_action(self, rng: np.random.Generator) -> int:
        policy, _ = self._drawn[self._batch.turns.side[0]]
        return int(self.decision[1].column[pick(policy(*self.decision), rng.random())])

    def reward(self, name: str) -> float:
        return float(self._batch.payoffs[0]) * (-1 if name in self._adversaries else 1)

    def _look(self) -> None:
        turns, self.movers = self._batch.turns, ()
        if len(turns.seat):
            side = turns.side[0]
            self.movers = self.agents[turns.seat[0]], SIDE_NAMES[side]
            signal = np.array([self._drawn[side][1]])
            seen = with_signals(self._simulator, turns.observation, turns.side, signal)
            self.decision = seen, turns.legal
            if side == ADVERSARY:  # where play settles the sides, the landlord always has a choice
                self._adversaries.update(self.movers)


class _SeatLens(Lens):
    """A decision is a seat's sparse observation, with its side and signal, and its actions."""

    def __init__(self, simulator: Simulator, signals: int) -> None:
        self._spaces, self._signals = Spaces.of(simulator, signals), signals
        super().__init__(self._spaces.observation_size, _LARGEST, simulator.actions)

    def encode(self, decisions: tuple[Sparse, Sparse]) -> tuple[Array, Array]:
        seen, legal = decisions
        return self._spaces.dense(seen), legal.dense(int(self.actions.n)) > 0

    def policy(self, agent: Agent) -> Mixture:
        return Mixture.of(_SeatAgent(self._signals, self, agent))


class _SeatAgent(Uniform):
    """Draws its signal uniformly. Then an agent plays every seat, or they play uniformly too."""

    def __init__(self, signals: int, lens: Lens | None = None, agent: Any = None) -> None:
        self.signals, self._lens, self._agent = (signals, signals), lens, agent

    def __call__(self, features: Sparse, legal: Sparse) -> Array:
        # The columns of the signals come after those of the actions.
        if self._lens is None or legal.column[0] >= self._lens.actions.n:
            return super().__call__(features, legal)
        played = self._lens.probabilities(self._agent, (features, legal))
        return played[legal.row, legal.column].astype(np.float32)
