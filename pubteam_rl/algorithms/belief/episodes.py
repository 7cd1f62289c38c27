"""Play a batch of episodes in the environment, and keep what each side saw."""

from typing import NamedTuple

import numpy as np

from pubteam_rl.algorithms.belief.replay import END, Transitions
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps, distinct_rows, first_steps
from pubteam_rl.core.arrays import Array
from pubteam_rl.envs.folded import FoldedEnv, Observation
from pubteam_rl.policies.playout import draw
from pubteam_rl.policies.policy import Policy, uniform


class _Move(NamedTuple):
    """One step in each of B episodes. Equal steps are held, and shown to the networks, once."""

    steps: Steps  # [D]
    rows: Array  # [B] each episode's step, counted over all moves
    episodes: Array  # [B]
    actions: Array  # [B] what was played
    best: Array  # [B] the best response's action
    responding: Array  # [B] whether the episode has followed the best response all the way here


class Actor:
    """One side in one batch of episodes.

    Args:
        responds: [episodes] whether to play `response`, and not `average`.
        studies: [episodes] whether to explore, at the rate `epsilon`, and to keep the transitions.
    """

    def __init__(
        self,
        side: Side,
        average: Policy,
        response: Policy,
        responds: Array,
        studies: Array,
        epsilon: float,
        rng: np.random.Generator,
    ) -> None:
        self._side, self._policies, self._rng = side, (average, response, uniform), rng
        self._responds, self._studies, self._epsilon = responds, studies, epsilon
        self._responding = responds.copy()
        none = np.empty(0, np.int64)
        # An empty first move gives every column its type, even if the side never moves.
        self._moves = [_Move(Steps.join(side, []), none, none, none, none, none > 0)]
        self._rows = 0

    def prescribe(self, observation: Observation, prescriptions: Array) -> None:
        """Fill the rows of `prescriptions` [B, S] for the episodes in which this side moves."""
        steps, episodes = first_steps(self._side, observation.nodes, observation.marks)
        while len(steps):
            firsts, kinds = distinct_rows(steps.nodes, steps.marks)
            distinct = steps[firsts]
            modes = [policy(distinct) for policy in self._policies]
            explores = self._studies[episodes] & (self._rng.random(len(episodes)) < self._epsilon)
            mode = np.where(explores, 2, self._responds[episodes])
            actions = draw(np.vstack(modes), kinds + len(distinct) * mode, self._rng)
            prescriptions[episodes, steps.cursors] = actions
            best, responding = modes[1].argmax(axis=1)[kinds], self._responding[episodes]
            self._responding[episodes] = responding & (actions == best)
            self._moves.append(
                _Move(distinct, self._rows + kinds, episodes, actions, best, responding)
            )
            self._rows += len(distinct)
            steps, rows = steps.after(actions)
            episodes = episodes[rows]

    def responses(self) -> tuple[Steps, Array]:
        """Return the steps that the best response itself came to, and its actions there."""
        rows = np.concatenate([move.rows[move.responding] for move in self._moves])
        actions = np.concatenate([move.best[move.responding] for move in self._moves])
        return self._steps()[rows], actions.astype(np.uint8)

    def transitions(self, rewards: Array, independent: bool) -> tuple[Steps, Transitions]:
        """Return the studied episodes' transitions, given the final rewards [episodes]."""
        following, found = np.full(len(rewards), END), []
        for move in reversed(self._moves):
            kept = self._studies[move.episodes]
            episodes = move.episodes[kept]
            found.append(
                (move.rows[kept], move.actions[kept], following[episodes], rewards[episodes])
            )
            # An independent head's next step cannot see this action, so it must not value it.
            if move.steps.starts_chains or not independent:
                following[move.episodes] = move.rows
        source, action, target, reward = map(np.concatenate, zip(*found, strict=True))
        steps = self._steps().without_prefix() if independent else self._steps()
        return steps, Transitions(
            source, action, target, np.ones(len(source)), reward * (target == END)
        )

    def _steps(self) -> Steps:
        return Steps.join(self._side, [move.steps for move in self._moves])


def play_episodes(env: FoldedEnv, actors: list[Actor]) -> Array:
    """Play one episode in each environment, and return the team's payoffs [B]."""
    observations, returns = env.reset(), np.zeros(env.num_envs)
    done = np.zeros(env.num_envs, np.bool_)
    while not done.all():
        prescriptions = np.zeros((env.num_envs, env.game.max_states), np.int64)
        for actor, observation in zip(actors, observations, strict=True):
            actor.prescribe(observation, prescriptions)
        observations, rewards, done = env.step(prescriptions)
        returns += rewards
    return returns
