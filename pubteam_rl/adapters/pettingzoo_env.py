"""The two coordinators as the agents of a PettingZoo environment."""

from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv

from pubteam_rl.adapters.hand import Agent, Hand, Lens, require_no_rendering
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games import TEAM, Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.policies.policy import Policy


class PettingZooEnv(AECEnv):  # type: ignore[misc]
    """The agents `team` and `adversary` each give one private state its action in a turn.

    An observation has `observation` and `action_mask`, and an illegal action raises an error.
    Rewards come at the end of the hand, and add up to 0.

    Args:
        equal_spaces: pad the observations with zeros to one size, for a network that both share.
    """

    metadata: ClassVar = {"name": "pubteam_v0", "render_modes": [], "is_parallelizable": False}
    render_mode = None

    def __init__(
        self, game: Game, equal_spaces: bool = False, render_mode: str | None = None
    ) -> None:
        require_no_rendering(render_mode)
        super().__init__()
        self._hand, self._rng = Hand(game), np.random.default_rng()
        self._sides = {SIDE_NAMES[side.index]: side for side in self._hand.sides if side.members}
        self._lenses = {name: Lens(side) for name, side in self._sides.items()}
        if equal_spaces:
            width = max(lens.size for lens in self._lenses.values())
            self._lenses = {name: Lens(side, width) for name, side in self._sides.items()}
        self.possible_agents = list(self._sides)
        self.agents: list[str] = []
        self._spaces = {
            name: spaces.Dict(
                observation=lens.features,
                action_mask=spaces.Box(0, 1, (game.num_actions,), np.int8),
            )
            for name, lens in self._lenses.items()
        }

    def observation_space(self, agent: str) -> spaces.Dict:
        return self._spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[np.int64]:
        return self._lenses[agent].actions

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Start a hand. One that offers no choice still takes a turn of the team's, to be paid."""
        self._rng = self._rng if seed is None else np.random.default_rng(seed)
        self._hand.deal(self._rng)
        self.agents = list(self.possible_agents)
        self.rewards, self._cumulative_rewards = (dict.fromkeys(self.agents, 0.0) for _ in range(2))
        self.terminations, self.truncations = (dict.fromkeys(self.agents, False) for _ in range(2))
        self.infos: dict[str, dict[str, Any]] = {agent: {} for agent in self.agents}
        self._select()

    def observe(self, agent: str) -> dict[str, Array]:
        features, mask = self._lenses[agent].see(self._hand.step)
        return {"observation": features, "action_mask": mask}

    def step(self, action: int | None) -> None:
        require(self.agents, "no hand is being played: call reset")
        agent, hand = self.agent_selection, self._hand
        if self.terminations[agent] or self.truncations[agent]:
            if self.truncations[agent]:  # the hand cannot go on without it
                self.truncations = dict.fromkeys(self.agents, True)
            self._was_dead_step(action)
            return
        chosen, mask = self._lenses[agent].checked(action), self.observe(agent)["action_mask"]
        require(mask[chosen], f"action {chosen} is illegal: choose from {np.flatnonzero(mask)}")
        if hand.step is not None:
            hand.play(chosen)
        if hand.step is None:
            self.rewards = {name: side.sign * hand.payoff for name, side in self._sides.items()}
            self.terminations = dict.fromkeys(self.agents, True)
            self._accumulate_rewards()
        self._select()

    def policy(self, name: str, agent: Agent) -> Policy:
        """Return an agent as the policy of `team` or `adversary`, which `evaluate` scores exactly.

        `agent(observations [B, F], masks [B, A])` gives probabilities [B, A] or actions [B].
        """
        require(name in self._lenses, f"no agent is called {name!r}: choose from {[*self._lenses]}")
        return self._lenses[name].policy(agent)

    def render(self) -> None:
        """Draw nothing: no card is dealt."""

    def close(self) -> None:
        """Release nothing."""

    def _select(self) -> None:
        step = self._hand.step
        self.agent_selection = SIDE_NAMES[TEAM if step is None else step.side.index]
