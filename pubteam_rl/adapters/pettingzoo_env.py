"""Coordinators, or seats, as the agents of a PettingZoo environment."""

from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv

from pubteam_rl.adapters.episode import Agent
from pubteam_rl.adapters.kinds import episode_of
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games import Game


class PettingZooEnv(AECEnv):  # type: ignore[misc]
    """A listed game's agents are `team` and `adversary`. A simulated one's are `seat_0` and so on.

    An observation has `observation` and `action_mask`, and an illegal action raises an error.
    At the end of an episode, the team's agents each get its payoff, and the others the opposite.

    Args:
        equal_spaces: pad the observations with zeros to one size, for a network that both share.
        signals: how many each side of a simulated game draws from, uniformly.
    """

    metadata: ClassVar = {"name": "pubteam_v0", "render_modes": [], "is_parallelizable": False}
    render_mode = None

    def __init__(
        self,
        game: Game,
        equal_spaces: bool = False,
        render_mode: str | None = None,
        *,
        signals: int = 1,
    ) -> None:
        super().__init__()
        self._episode = episode_of(game, render_mode, signals, equal_spaces=equal_spaces)
        self._lenses, self._rng = self._episode.lenses, np.random.default_rng()
        self.possible_agents = list(self._episode.agents)
        self.agents: list[str] = []
        self._spaces = {
            name: spaces.Dict(
                observation=lens.features,
                action_mask=spaces.Box(0, 1, (game.num_actions,), np.int8),
            )
            for name, lens in self._lenses.items()
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_hand" in state:  # a pickle of release 0.2, which goes on with a new episode
            PettingZooEnv.__init__(self, state["_hand"].sides[0].game)
        else:
            self.__dict__.update(state)

    def observation_space(self, agent: str) -> spaces.Dict:
        return self._spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[np.int64]:
        return self._lenses[agent].actions

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Start an episode. One that offers no choice still takes a turn, to be paid."""
        self._rng = self._rng if seed is None else np.random.default_rng(seed)
        self._episode.deal(self._rng)
        self.agents = list(self.possible_agents)
        self.rewards, self._cumulative_rewards = (dict.fromkeys(self.agents, 0.0) for _ in range(2))
        self.terminations, self.truncations = (dict.fromkeys(self.agents, False) for _ in range(2))
        self.infos: dict[str, dict[str, Any]] = {agent: {} for agent in self.agents}
        self._select()

    def observe(self, agent: str) -> dict[str, Array]:
        features, mask = self._episode.see(agent)
        return {"observation": features, "action_mask": mask}

    def step(self, action: int | None) -> None:
        require(self.agents, "no hand is being played: call reset")
        agent, episode = self.agent_selection, self._episode
        if self.terminations[agent] or self.truncations[agent]:
            if self.truncations[agent]:  # the episode cannot go on without it
                self.truncations = dict.fromkeys(self.agents, True)
            self._was_dead_step(action)
            return
        chosen, mask = self._lenses[agent].checked(action), self.observe(agent)["action_mask"]
        require(mask[chosen], f"action {chosen} is illegal: choose from {np.flatnonzero(mask)}")
        if episode.movers:
            episode.play(chosen)
        if not episode.movers:
            self.rewards = {name: episode.reward(name) for name in self.agents}
            self.terminations = dict.fromkeys(self.agents, True)
            self._accumulate_rewards()
        self._select()

    def policy(self, name: str, agent: Agent) -> Any:
        """Return an agent as the policy of `team` or `adversary`, for `evaluate` and the like.

        `agent(observations [B, F], masks [B, A])` gives probabilities [B, A] or actions [B].
        """
        require(name in self._lenses, f"no agent is called {name!r}: choose from {[*self._lenses]}")
        return self._lenses[name].policy(agent)

    def render(self) -> None:
        """Draw nothing, as `render_mode` is None."""

    def close(self) -> None:
        """Release nothing."""

    def _select(self) -> None:
        self.agent_selection = (self._episode.movers or self.possible_agents)[0]
