"""Neural fictitious self-play on the coordinator's steps.

Each side learns a best response by Q-learning, and its average policy by imitating that response.
Every hand of the batch is played in lockstep, so no Python loop runs over episodes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from torch import Tensor

from pubteam_rl.algorithm import Algorithm, State
from pubteam_rl.arrays import Array
from pubteam_rl.env.folded import FoldedEnv, Observation
from pubteam_rl.env.keys import distinct_rows
from pubteam_rl.env.play import draw
from pubteam_rl.env.policy import Strategy, uniform
from pubteam_rl.env.side import Side
from pubteam_rl.env.steps import Steps, first_steps
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.learners.buffers import Replay, Reservoir, join_rows
from pubteam_rl.learners.cluster import Context
from pubteam_rl.learners.training import HeadConfig, Trainee
from pubteam_rl.schema import between, positive


@dataclass(frozen=True)
class NfspConfig(HeadConfig):
    """The settings of `conf/algo/nfsp.yaml`."""

    num_envs: int = between(2, 1_000_000)
    anticipation: float = between(0, 1)
    study_response: float = between(0.01, 1)
    epsilon: float = between(0, 1)
    trace: float = between(0, 1)
    sample_size: int = between(1, 10_000_000)
    q_steps: int = between(1, 10_000)
    policy_steps: int = between(1, 10_000)
    policy_learning_rate: float = positive()
    replay_iterations: int = between(1, 1000)
    reservoir_capacity: int = between(1, 100_000_000)
    average_power: float = between(0, 10)


class Nfsp(Algorithm):
    """In each iteration, every environment plays one hand, and then all four networks learn."""

    def __init__(self, game: Game, config: NfspConfig, context: Context) -> None:
        self._config, self._iteration = config, 0
        self._env = FoldedEnv(
            game, max(context.cluster.share(config.num_envs), 2), split_beliefs=True
        )
        self._rng = self._env.rng = context.generator()
        self._hands = self._env.num_envs * context.cluster.size
        self.agents = [_Agent(side, config, context, self._rng) for side in self._env.sides]

    def advance(self) -> dict[str, float]:
        self._iteration += 1
        self._play()
        diagnostics = {"episodes": float(self._iteration * self._hands)}
        for name, agent in zip(SIDE_NAMES, self.agents, strict=True):
            diagnostics[f"{name}_loss"] = agent.learn_values(self._iteration)
            diagnostics[f"{name}_policy_loss"] = agent.learn_average(self._iteration)
        return diagnostics

    def _play(self) -> None:
        env = self._env
        observations, returns = env.reset(), np.zeros(env.num_envs)
        for agent in self.agents:
            agent.begin(env.num_envs)
        done = np.zeros(env.num_envs, np.bool_)
        while not done.all():
            prescriptions = np.zeros((env.num_envs, env.game.max_states), np.int64)
            for agent, observation in zip(self.agents, observations, strict=True):
                agent.prescribe(observation, prescriptions)
            observations, rewards, done = env.step(prescriptions)
            returns += rewards
        for agent in self.agents:
            agent.end(returns, self._iteration)

    def strategy(self) -> Strategy:
        return self.agents[0].average.head.probabilities, self.agents[1].average.head.probabilities

    def state_dict(self) -> State:
        state = {
            name: agent.state_dict() for name, agent in zip(SIDE_NAMES, self.agents, strict=True)
        }
        return state | {"iteration": self._iteration, "rng": self._rng.bit_generator.state}

    def load_state_dict(self, state: State) -> None:
        for name, agent in zip(SIDE_NAMES, self.agents, strict=True):
            agent.load_state_dict(state[name])
        self._iteration, self._rng.bit_generator.state = state["iteration"], state["rng"]


class _Move(NamedTuple):
    """One step in each of some hands. Steps and what belongs to them are held once each."""

    steps: Steps  # [D] distinct
    best: Array  # [D] the Q network's action
    value: Array  # [D] and its value
    hands: Array  # [B]
    kinds: Array  # [B] each hand's step
    actions: Array  # [B] what was played
    responding: Array  # [B] whether the hand has followed the best response all the way here


class _Agent:
    """One side's Q network and average-policy network, with their memories."""

    def __init__(
        self, side: Side, config: NfspConfig, context: Context, rng: np.random.Generator
    ) -> None:
        self._side, self._config, self._rng = side, config, rng
        self._sample_size = context.cluster.share(config.sample_size)
        name = SIDE_NAMES[side.index]
        self.values = Trainee(side, config, context, f"{name}'s Q")
        self.average = Trainee(side, config, context, f"{name}'s policy")
        self._replay = Replay(config.replay_iterations)
        self._reservoir = Reservoir(config.reservoir_capacity)
        low, high = side.game.payoff_range
        self._centre, self._unit = (low + high) / 2, side.sign * ((high - low) / 10 or 1.0)

    def begin(self, hands: int) -> None:
        """Choose the hands in which to play the best response, and not the average.

        The sides take turns to *study* a hand: to explore in it, and to learn values from it.
        Were both to explore, each would learn to beat the other's mistakes.
        """
        config = self._config
        self._studies = np.arange(hands) % 2 == self._side.index
        share = np.where(self._studies, config.study_response, config.anticipation)
        self._anticipates = self._rng.random(hands) < share
        self._responding = self._anticipates.copy()
        self._moves: list[_Move] = []

    def prescribe(self, observation: Observation, prescriptions: Array) -> None:
        """Fill the rows of `prescriptions` [B, S] for the hands in which this side moves."""
        steps, hands = first_steps(self._side, observation.nodes, observation.marks)
        while len(steps):
            firsts, kinds = distinct_rows(steps.nodes, steps.marks)
            distinct = steps[firsts]
            scores = np.where(distinct.legal, self.values.head.scores(distinct), -np.inf)
            best = scores.argmax(axis=1)
            modes = self.average.head.probabilities(distinct), np.eye(scores.shape[1])[best]
            explores = self._studies[hands] & (self._rng.random(len(hands)) < self._config.epsilon)
            mode = np.where(explores, 2, self._anticipates[hands])
            actions = draw(
                np.vstack([*modes, uniform(distinct)]), kinds + len(best) * mode, self._rng
            )
            prescriptions[hands, steps.cursors] = actions
            responding = self._responding[hands]
            self._responding[hands] = responding & (actions == best[kinds])
            move = distinct, best, scores.max(axis=1), hands, kinds, actions, responding
            self._moves.append(_Move(*move))
            steps, rows = steps.after(actions)
            hands = hands[rows]

    def end(self, returns: Array, iteration: int) -> None:
        """Store the hands' Q-learning targets, and what the best response chose."""
        ahead = (returns - self._centre) / self._unit
        # Starting with no rows gives the columns their shapes, even if the side never moved.
        none = Steps.join(self._side, []).columns()
        targets = [none | {"totals": np.empty((0, 2, self._side.game.num_actions))}]
        choices = [none | {"actions": np.empty(0, np.uint8)}]
        for move in reversed(self._moves):
            shape, later = move.steps.legal.shape, ahead[move.hands]
            cells = move.kinds * shape[1] + move.actions
            counted = self._studies[move.hands]
            sums = [
                np.bincount(cells, weights, move.steps.legal.size).reshape(shape)
                for weights in (counted, counted * later)
            ]
            targets.append(move.steps.columns() | {"totals": np.stack(sums, axis=1)})
            # An independent head's next step cannot see this action, so it must not value it.
            if move.steps.starts_chains or not self.values.head.independent:
                value, greedy = move.value[move.kinds], move.actions == move.best[move.kinds]
                ahead[move.hands] = value + self._config.trace * greedy * (later - value)
            chosen = move.kinds[move.responding]
            actions = move.best[chosen].astype(np.uint8)
            choices.append(move.steps[chosen].columns() | {"actions": actions})
        self._replay.add(join_rows(targets))
        rows = join_rows(choices)
        ages = np.full(len(rows["actions"]), iteration, np.float32)
        self._reservoir.add(rows | {"ages": ages}, self._rng)

    def learn_values(self, iteration: int) -> float:
        """Fit the Q network to each action's mean target in the replay memory."""
        rows = self._replay.rows()
        steps, totals = Steps.from_columns(self._side, rows).pool(rows["totals"])
        counts = totals[:, 0]
        # Square roots keep rare steps from being drowned by common ones.
        wanted = np.stack([totals[:, 1] / np.maximum(counts, 1), np.sqrt(counts)], axis=1)
        config = self._config
        rate = config.learning_rate * config.decay(iteration)
        return self.values.fit(steps, wanted, _squared_error, config.q_steps, rate, self._rng)

    def learn_average(self, iteration: int) -> float:
        """Fit the average policy to each action's share in a sample of the reservoir."""
        config = self._config
        rows = self._reservoir.sample(self._sample_size, self._rng)
        chosen = np.eye(self._side.game.num_actions).take(rows["actions"], axis=0)
        weights = (rows["ages"].astype(np.float64) / iteration) ** config.average_power
        steps, counts = Steps.from_columns(self._side, rows).pool(chosen * weights[:, None])
        visits = counts.sum(axis=1, keepdims=True).repeat(counts.shape[1], axis=1)
        wanted = np.stack([counts / visits, np.sqrt(visits), np.where(steps.legal, 0, -np.inf)], 1)
        rate = config.policy_learning_rate * config.decay(iteration)
        return self.average.fit(steps, wanted, _cross_entropy, config.policy_steps, rate, self._rng)

    def _parts(self) -> dict[str, Trainee | Replay | Reservoir]:
        networks = {"values": self.values, "average": self.average}
        return {**networks, "replay": self._replay, "reservoir": self._reservoir}

    def state_dict(self) -> State:
        return {name: part.state_dict() for name, part in self._parts().items()}

    def load_state_dict(self, state: State) -> None:
        for name, part in self._parts().items():
            part.load_state_dict(state[name])


def _squared_error(scores: Tensor, targets: Tensor, weights: Tensor) -> Tensor:
    return (scores - targets).mul_(weights)


def _cross_entropy(scores: Tensor, shares: Tensor, weights: Tensor, mask: Tensor) -> Tensor:
    return (scores + mask).softmax(dim=1).sub_(shares).mul_(weights)
