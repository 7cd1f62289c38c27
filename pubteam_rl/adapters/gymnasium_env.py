"""One agent among fixed players, as a Gymnasium environment."""

from typing import Any

import gymnasium
import numpy as np

from pubteam_rl.adapters.episode import Agent
from pubteam_rl.adapters.kinds import episode_of
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.policies.policy import uniform


class GymnasiumEnv(gymnasium.Env[Array, np.int64]):
    """In a listed game the agent is the team's coordinator. In a simulated one it takes seats.

    The reward comes at the end of the episode. `info["action_mask"]` and `action_masks()` give the
    legal actions. Gymnasium asks that every action be accepted, so an illegal one is played as
    the first legal one, and `info["illegal_action"]` says so.

    Args:
        adversary: its policy, such as `run.strategy[1]`. By default it plays uniformly.
        seat: the one seat that the agent takes. By default it takes each of the team's in turn.
        team: the policy of the team's other seats.
        signals: how many a side draws from, unless a given policy draws its own.
    """

    def __init__(
        self,
        game: Game,
        adversary: Any = uniform,
        render_mode: str | None = None,
        *,
        seat: int | None = None,
        team: Any = uniform,
        signals: int = 1,
    ) -> None:
        self._episode = episode_of(game, render_mode, signals, (team, adversary), seat)
        self._name = "team" if seat is None else self._episode.agents[seat]
        self._lens = self._episode.lenses[self._name]
        self.observation_space, self.action_space = self._lens.features, self._lens.actions
        self._running = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_hand" in state:  # a pickle of release 0.2, which goes on with a new episode
            GymnasiumEnv.__init__(self, state["_hand"].sides[0].game, state["adversary"])
        else:
            vars(self).update(state)

    @property
    def adversary(self) -> Any:
        """The adversary's policy. Another may be put in its place between episodes."""
        return self._episode.strategy[ADVERSARY]

    @adversary.setter
    def adversary(self, policy: Any) -> None:
        self._episode.fix(self._episode.strategy[TEAM], policy)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start an episode. One that ends before the agent moves still takes a step, to be paid."""
        super().reset(seed=seed)
        self._episode.deal(self.np_random)
        self._running = True
        return self._observe()

    def step(self, action: np.int64 | int) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        require(self._running, "no hand is being played: call reset")
        chosen, mask = self._lens.checked(action), self.action_masks()
        if self._episode.movers:
            self._episode.play(chosen if mask[chosen] else int(mask.argmax()))
        features, info = self._observe()
        self._running = bool(self._episode.movers)
        info["illegal_action"] = not mask[chosen]
        return features, self._episode.reward(self._name), not self._running, False, info

    def render(self) -> None:
        """Draw nothing, as `render_mode` is None."""

    def action_masks(self) -> Array:
        """Return whether each action is legal: [A]."""
        return self._episode.see(self._name)[1].astype(np.bool_)

    def policy(self, agent: Agent) -> Any:
        """Return an agent as the whole team's policy, for `evaluate`, `match` and `load_team`.

        `agent(observations [B, F], masks [B, A])` gives probabilities [B, A] or actions [B].
        """
        return self._lens.policy(agent)

    def _observe(self) -> tuple[Array, dict[str, Any]]:
        episode = self._episode
        while episode.movers and self._name not in episode.movers:
            episode.play(episode.fixed_action(self.np_random))
        features, mask = episode.see(self._name)
        return features, {"action_mask": mask}
