"""A listed game for the adapters: the agents are the two sides' coordinators."""

from functools import partial

import numpy as np

from pubteam_rl.adapters.episode import Agent, Episode, Lens
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps, first_steps
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.envs.folded import FoldedEnv
from pubteam_rl.games.game import SIDE_NAMES, TEAM, Game
from pubteam_rl.models.features import StepEncoder
from pubteam_rl.policies.bots import pick
from pubteam_rl.policies.policy import Policy, Strategy, uniform


class FoldedEpisode(Episode):
    """Each prescription is made one private state at a time, so an action is a small number."""

    def __init__(
        self, game: Game, strategy: Strategy, seat: int | None, signals: int, equal_spaces: bool
    ) -> None:
        require(
            seat is None and signals == 1 and strategy[TEAM] is uniform,
            "seat, team and signals are for simulated games: here the agents are coordinators",
        )
        self.fix(*strategy)
        self._env = FoldedEnv(game, 1, split_beliefs=True)
        self._prescription = np.zeros((1, game.max_states), np.int64)
        self._sides = {SIDE_NAMES[side.index]: side for side in self._env.sides if side.members}
        width = max(StepEncoder(s).size for s in self._sides.values()) if equal_spaces else 0
        self.lenses = {name: StepLens(side, width) for name, side in self._sides.items()}
        self.agents = list(self._sides)

    def fix(self, team: Policy, adversary: Policy) -> None:
        require(callable(adversary), "adversary must be a policy, such as run.strategy[1]")
        self.strategy = team, adversary

    def deal(self, rng: np.random.Generator) -> None:
        self._env.rng = rng
        self._seen, self._payoff, self._over = self._env.reset(), 0.0, False
        self._go_on()

    def play(self, action: int) -> None:
        self._prescription[0, self.decision.cursors[0]] = action
        self.decision = self.decision.after(np.array([action]))[0]
        if not len(self.decision):
            self._submit()
            self._go_on()

    def fixed_action(self, rng: np.random.Generator) -> int:
        return pick(self.strategy[self.decision.side.index](self.decision)[0], rng.random())

    def reward(self, name: str) -> float:
        return self._sides[name].sign * self._payoff

    def _submit(self) -> None:
        self._seen, rewards, done = self._env.step(self._prescription)
        self._payoff, self._over = self._payoff + float(rewards[0]), bool(done[0])

    def _go_on(self) -> None:
        """Pass the moves that offer no choice."""
        while not self._over:
            if (mover := self._env.to_move[0]) >= 0:
                seen = self._seen[mover]
                self.decision = first_steps(seen.side, seen.nodes, seen.marks)[0]
                if len(self.decision):
                    self.movers = (SIDE_NAMES[mover],)
                    return
            self._submit()
        self.movers = ()


class StepLens(Lens):
    """A coordinator's view, padded with zeros to `width`."""

    def __init__(self, side: Side, width: int) -> None:
        game, self._side, self._encoder = side.game, side, StepEncoder(side)
        # Beliefs average the traits, so no feature is larger than these.
        parts = game.public_features(), game.state_traits()
        largest = max(float(np.abs(part).max(initial=1)) for part in parts)
        super().__init__(max(width, self._encoder.size), largest, game.num_actions)

    def encode(self, decisions: Steps) -> tuple[Array, Array]:
        features = self._encoder(decisions)[0]
        padding = self.size - features.shape[1]
        return np.pad(features, ((0, 0), (0, padding))) if padding else features, decisions.legal

    def policy(self, agent: Agent) -> Policy:
        return partial(self._ask, agent)

    def _ask(self, agent: Agent, steps: Steps) -> Array:
        self._side.owner.require(steps.side.owner)
        return self.probabilities(agent, steps)
