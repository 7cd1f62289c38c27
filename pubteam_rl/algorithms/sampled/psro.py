"""Team-PSRO (McAleer and others, 2023).

Each side has a population of joint policies, and draws one before the deal: that draw is its
signal. In each round, both sides learn a response to the other's draw by cooperative PPO, and add
it. Sampled episodes give the new payoffs, and the equilibrium of their table the new draws.
The table is noisy, so its equilibria swing. The result is a fading average of them.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np
import torch
from scipy.optimize import linprog

from pubteam_rl.algorithms.common.config import between
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.common.sampled_learner import SampledLearner
from pubteam_rl.algorithms.sampled.ppo import PpoConfig, PpoPlayer
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.envs.team_env import TeamEnv
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.models.seat_network import SeatNetwork
from pubteam_rl.models.seat_policy import NetworkPolicy
from pubteam_rl.models.torch_policy import TorchPolicy
from pubteam_rl.policies.mixtures import Mixture, Mixtures

_USE_KEPT = 0.85  # from round to round, in the average of the equilibria
_LEAST_USE = 1e-3  # a policy with less is not worth the time to play it


@dataclass(frozen=True)
class PsroConfig(PpoConfig):
    """`conf/algo/psro.yaml` explains each."""

    response_iterations: int = between(1, 1_000_000)
    table_choices: int = between(1, 100_000_000)


class Psro(SampledLearner):
    """An iteration is one PPO update of both responses, or a few entries of the table."""

    def __init__(self, game: Game, config: PsroConfig, context: Context) -> None:
        super().__init__(game, config, context, signals=1)  # within one policy
        self._config = config
        # One pair of responses builds on its past. That can trap a team in a convention, so in
        # every other round a second pair starts afresh.
        self._pairs = [[PpoPlayer(self, config) for _ in SIDE_NAMES] for _ in range(2)]
        first = [player.magnet.frozen() for player in self._pairs[0]]
        self._league = League(self.env, config, context, first)
        players = {f"player{k}": p.parts for k, p in enumerate(chain(*self._pairs))}
        self.keep(league=self._league, **players)

    def learn(self) -> dict[str, float]:
        league, length = self._league, self._config.response_iterations
        if league.is_complete:
            rounds, done = divmod(league.updates, length)
            players, draws = self._pairs[rounds % 2], league.equilibrium()
            league.updates += 1
            for side, player in enumerate(players):
                if rounds % 2 and not done:
                    player.start_afresh()
                player.improve(league.updates, draws[1 - side], side)
            if done + 1 == length:
                league.add([self.sharpened(player.magnet)[0].frozen() for player in players])
        else:
            league.measure()
        sizes = (len(mixture.weights) for mixture in league.equilibrium())
        in_use = {f"{name}_policies": n for name, n in zip(SIDE_NAMES, sizes, strict=True)}
        return {"rounds": league.updates // length, **in_use}

    def strategy(self) -> Mixtures:
        return self._league.average()


class League:
    """Both populations, the team's payoffs between them, and the equilibrium of those.

    Attributes:
        updates: how many PPO updates each response has had.
    """

    def __init__(
        self, env: TeamEnv, config: PsroConfig, context: Context, first: list[NetworkPolicy]
    ) -> None:
        self._env, self._config, self._processes, self.updates = env, config, context.processes, 0
        self._policies = [[policy] for policy in first]
        self._weights, self._use = [np.ones(1), np.ones(1)], [np.ones(1), np.ones(1)]
        self._table = np.full((1, 1), np.nan)
        self._deals = int(env.rng.integers(2**62))  # common to all entries, so that noise cancels

    @property
    def is_complete(self) -> bool:
        """Whether every payoff has been measured."""
        return not np.isnan(self._table).any()

    def equilibrium(self) -> Mixtures:
        """Return the latest equilibrium."""
        return self._mixed(self._weights)

    def average(self) -> Mixtures:
        """Return the average of the latest equilibria."""
        # A newcomer has a head start against being dropped, but no part until it is measured.
        known = [use[: len(use) - (not self.is_complete)] for use in self._use]
        return self._mixed(
            [u * (u > _LEAST_USE * u.sum()) if len(u) else np.ones(1) for u in known]
        )

    def _mixed(self, weights: list[Array]) -> Mixtures:
        team, adversary = (
            Mixture([policies[k] for k in np.flatnonzero(own)], own[own > 0] / own.sum())
            for policies, own in zip(self._policies, weights, strict=True)
        )
        return team, adversary

    def add(self, responses: list[NetworkPolicy]) -> None:
        """Add a policy to each side."""
        self._table = np.pad(self._table, (0, 1), constant_values=np.nan)
        for side, response in enumerate(responses):
            self._policies[side].append(response)
            self._weights[side] = np.append(self._weights[side], 0.0)
            self._use[side] = np.append(self._use[side], 1 / len(self._table))

    def measure(self) -> None:
        """Fill in as many payoffs as take about an update's time. With the last, solve again."""
        env, config = self._env, self._config
        episodes = self._processes.share(env.episodes_for(config.table_choices))
        count = max(4 * config.choices // config.table_choices, 1)
        for row, column in np.argwhere(np.isnan(self._table))[:count]:
            pair = (
                Mixture.of(self._policies[TEAM][row]),
                Mixture.of(self._policies[ADVERSARY][column]),
            )
            payoff = torch.tensor([env.workers.payoffs(pair, episodes, self._deals).mean()])
            self._processes.average(payoff)
            self._table[row, column] = payoff.item() / env.payoff_scale
        if self.is_complete:
            self._solve()
            if len(self._table) > config.signals:
                self._drop_least_used()
                self._solve()

    def _solve(self) -> None:
        self._weights = [maximin(self._table), maximin(-self._table.T)]
        self._use = [_USE_KEPT * u + w for u, w in zip(self._use, self._weights, strict=True)]

    def _drop_least_used(self) -> None:
        for side in (TEAM, ADVERSARY):
            idle = int(np.argmin(self._use[side] + 1e3 * self._weights[side]))
            del self._policies[side][idle]
            self._use[side] = np.delete(self._use[side], idle)
            self._table = np.delete(self._table, idle, axis=side)

    def state_dict(self) -> State:
        """Return the populations and what is known of them."""
        networks = [[policy.network.state_dict() for policy in own] for own in self._policies]
        numbers = [self._table, self._weights, self._use, self._deals, self.updates]
        return {"networks": networks, "numbers": numbers}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self._table, self._weights, self._use, self._deals, self.updates = state["numbers"]
        network = SeatNetwork(self._config.shape(self._env), 0)
        for policies, stored in zip(self._policies, state["networks"], strict=True):
            policies.clear()
            for weights in stored:
                network.load_state_dict(weights)
                policies.append(TorchPolicy(network, self._env).frozen())


def maximin(payoffs: Array) -> Array:
    """Return the mixture of a table's rows that guarantees most."""
    rows, columns = payoffs.shape
    solution = linprog(
        np.append(np.zeros(rows), -1),
        A_ub=np.column_stack([-payoffs.T, np.ones(columns)]),
        b_ub=np.zeros(columns),
        A_eq=[np.append(np.ones(rows), 0)],
        b_eq=[1],
        bounds=[(0, None)] * rows + [(None, None)],
    )
    weights = np.where(solution.x[:rows] > 1e-9, solution.x[:rows], 0)
    return weights / weights.sum()
