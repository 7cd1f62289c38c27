"""A simulated game for the adapters: each seat is an agent, and sees only what it would."""

from numbers import Integral
from typing import Any

import numpy as np

from pubteam_rl.adapters.episode import Agent, Episode, Lens
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games.game import ADVERSARY, SIDE_NAMES, TEAM
from pubteam_rl.games.simulated import SimulatedGame, UnlistedGame
from pubteam_rl.policies.bots import pick
from pubteam_rl.policies.mixtures import (
    DRAWING,
    UNIFORM,
    Mixture,
    Spaces,
    Uniform,
    as_mixtures,
    bidder_of,
    owned,
    shared_draws,
    simulator_of,
    with_signals,
)
from pubteam_rl.policies.policy import uniform
from pubteam_rl.simulators import simulator_for
from pubteam_rl.simulators.simulator import MOST_SIGNALS, Simulator
from pubteam_rl.simulators.sparse import Sparse

_LARGEST = 32  # the encoder scales a tensor down to this total, and faded moves add up to less


class SeatsEpisode(Episode):
    """Each side draws its signal before the deal. Simultaneous moves are taken in turn, unseen.

    An agent is paid as its side is, so it could rig an auction. The fixed strategy bids for all.
    """

    def __init__(
        self, game: UnlistedGame, strategy: Any, seat: int | None, signals: int, equal_spaces: bool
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
        fixed = as_mixtures([UNIFORM if side is uniform else side for side in strategy]) or ()
        self._game, self._simulator = game, simulator_for(game)
        for side in fixed:  # agents see what the fixed policies were trained on
            self._simulator = simulator_of(side.policies[0], self._simulator)
        self._uniform = Mixture.of(_SeatAgent(signals))
        self.fix(*strategy)
        if seat is not None:  # it is told the signal that its fixed teammates draw
            signals = 1 + max(signal for draws, _ in self._draws for _, signal in draws)
        self.agents = [f"seat_{number}" for number in range(game.players)]
        self.lenses = dict.fromkeys(
            [*self.agents, *SIDE_NAMES], _SeatLens(self._simulator, signals)
        )
        known = game.sides[ADVERSARY]
        if isinstance(game, SimulatedGame):
            known = tuple(game.adversary_at(game.spiel.new_initial_state()) or ())
        self._known = {SIDE_NAMES[ADVERSARY], *(self.agents[number] for number in known)}

    def fix(self, team: Any, adversary: Any) -> None:
        sides = [self._uniform if policy is uniform else policy for policy in (team, adversary)]
        self.strategy = owned(self._game, sides)
        policies = (policy for side in self.strategy for policy in side.policies)
        require(
            all(simulator_of(policy, self._simulator) is self._simulator for policy in policies),
            f"this environment plays policies of the {self._simulator.engine} engine alone",
        )
        self._draws = [shared_draws(self._simulator, self.strategy[k], k) for k in range(2)]

    def deal(self, rng: np.random.Generator) -> None:
        self._batch = self._simulator.deal(1, int(rng.integers(2**62)))
        self._drawn = [draws[pick(weights, rng.random())] for draws, weights in self._draws]
        self._adversaries = set(self._known)
        self._rng = rng
        self._look()

    def play(self, action: int) -> None:
        self._batch.step(np.array([action]))
        self._look()

    def fixed_action(self, rng: np.random.Generator) -> int:
        policy, _ = self._drawn[self._batch.turns.side[0]]
        return int(self.decision[1].column[pick(policy(*self.decision), rng.random())])

    def reward(self, name: str) -> float:
        opposes = name in self._adversaries
        if self._batch.sides is not None and name in self.agents:
            opposes = self._batch.sides[0, self.agents.index(name)]
        return float(self._batch.payoffs[0]) * (-1 if opposes else 1)

    def _look(self) -> None:
        while self._batch.undecided().any():
            _, _, side, seen, legal = self._batch.turns
            seen = with_signals(self._simulator, seen, side, np.array([DRAWING]))
            bid = pick(bidder_of(self.strategy)(seen, legal), self._rng.random())
            self._batch.step(legal.column[[bid]])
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
        self._engine = simulator.engine
        super().__init__(self._spaces.observation_size, _LARGEST, simulator.actions)

    def encode(self, decisions: tuple[Sparse, Sparse]) -> tuple[Array, Array]:
        seen, legal = decisions
        return self._spaces.dense(seen), legal.dense(int(self.actions.n)) > 0

    def policy(self, agent: Agent) -> Mixture:
        policy: Any = _SeatAgent(self._signals, self, agent)
        policy.engine = self._engine
        return Mixture.of(policy)._replace(bidder=UNIFORM.policies[0])  # agents never bid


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
