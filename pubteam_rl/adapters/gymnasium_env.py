"""One side's coordinator against a fixed opponent, as a Gymnasium environment."""

from typing import Any

import gymnasium
import numpy as np

from pubteam_rl.adapters.hand import Agent, Hand, Lens, require_no_rendering
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.policies.bots import pick
from pubteam_rl.policies.policy import Policy, uniform


class GymnasiumEnv(gymnasium.Env[Array, np.int64]):
    """The agent is the team's coordinator, and gives one private state its action at each step.

    The reward comes at the end of the hand. `info["action_mask"]` and `action_masks()` give the
    legal actions. Gymnasium asks that every action be accepted, so an illegal one is played as
    the first legal one, and `info["illegal_action"]` says so.

    Args:
        adversary: its policy, such as `run.strategy[1]`. By default it plays uniformly.
    """

    def __init__(
        self, game: Game, adversary: Policy = uniform, render_mode: str | None = None
    ) -> None:
        require_no_rendering(render_mode)
        require(callable(adversary), "adversary must be a policy, such as run.strategy[1]")
        self._hand, self.adversary = Hand(game), adversary
        self._lens = Lens(self._hand.sides[TEAM])
        self.observation_space, self.action_space = self._lens.features, self._lens.actions
        self._running = False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start a hand. One that ends before the team moves still takes a step, to be paid."""
        super().reset(seed=seed)
        self._hand.deal(self.np_random)
        self._running = True
        return self._observe()

    def step(self, action: np.int64 | int) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        require(self._running, "no hand is being played: call reset")
        chosen, mask = self._lens.checked(action), self.action_masks()
        if self._hand.step is not None:
            self._hand.play(chosen if mask[chosen] else int(mask.argmax()))
        features, info = self._observe()
        self._running = self._hand.step is not None
        info["illegal_action"] = not mask[chosen]
        return features, self._hand.payoff, not self._running, False, info

    def render(self) -> None:
        """Draw nothing, as `render_mode` is None."""

    def action_masks(self) -> Array:
        """Return whether each action is legal: [A]."""
        return self._lens.see(self._hand.step)[1].astype(np.bool_)

    def policy(self, agent: Agent) -> Policy:
        """Return an agent as the team's policy, which `evaluate` scores exactly.

        `agent(observations [B, F], masks [B, A])` gives probabilities [B, A] or actions [B].
        """
        return self._lens.policy(agent)

    def _observe(self) -> tuple[Array, dict[str, Any]]:
        hand = self._hand
        while hand.step is not None and hand.step.side.index == ADVERSARY:
            hand.play(pick(self.adversary(hand.step)[0], self.np_random.random()))
        features, mask = self._lens.see(hand.step)
        return features, {"action_mask": mask}
