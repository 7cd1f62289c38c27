"""The environment of a learner that samples episodes, on any game."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.schema import convert, plain
from pubteam_rl.core.stateful import Fields, Stateful
from pubteam_rl.envs.episodes import CRITIC_DRAWS, Episodes
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.games.game import require_game
from pubteam_rl.policies.mixtures import Spaces, Trainable, as_mixtures, require_mixtures
from pubteam_rl.simulators.simulator import MOST_SIGNALS

_MOST_DENSE = 2**31  # bytes in one field of a batch
_SCRAMBLED = 0.25  # the share of uniform auctions among those that are not the policy's


class TeamEnv(Stateful):
    """Plays whole episodes. Before the deal, a side of several seats draws a secret signal.

    Args:
        signals: how many such a side has to draw from.
        seed: a number, or a generator to share.
        workers: how many processes play.

    Attributes:
        observation_size, num_actions: a policy's inputs and logits. The last logits are signals.
        critic_observation_size: the width of a batch's `critic_observation`.
        signals: the team's number, and the adversary's.
    """

    def __init__(
        self,
        game: Game,
        signals: int = 8,
        seed: int | np.random.Generator = 0,
        workers: int | RolloutWorkers = 1,
    ) -> None:
        require_game(game)
        signals = _whole(signals, "signals", 1, MOST_SIGNALS)
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(_whole(seed, "seed", 0, 2**64))
        if not isinstance(workers, RolloutWorkers):
            workers = RolloutWorkers(game, _whole(workers, "workers", 1, 1024))
            workers.simulator.warn(sees_moves=True)
        self.rng, self.workers, simulator = seed, workers, workers.simulator
        self.spaces = Spaces.of(simulator, signals)
        self.observation_size = self.spaces.observation_size
        self.num_actions = self.spaces.num_actions
        self.hidden_size = CRITIC_DRAWS + simulator.hidden_features
        self.critic_observation_size = self.hidden_size + self.observation_size
        team, adversary = (signals if seats > 1 else 1 for seats in simulator.members)
        self.signals = team, adversary

    @property
    def game(self) -> Game:
        """The game that is played."""
        return self.workers.game

    @property
    def payoff_mean(self) -> float:
        """The team's, under uniform play."""
        return self.workers.probe.payoff_mean

    @property
    def payoff_scale(self) -> float:
        """The standard deviation of the team's payoff under uniform play."""
        return self.workers.probe.payoff_scale

    def episodes_for(self, decisions: int) -> int:
        """Count the episodes that hold about so many decisions, or fewer if they are very large."""
        return self.workers.episodes_for(decisions)

    def rollout(
        self,
        policy: object,
        episodes: int = 256,
        sides: Sequence[int] = (TEAM, ADVERSARY),
        exploration: float = 0.0,
        imposed: float = 0.0,
    ) -> "Rollout":
        """Play new episodes with a copy of the policy, in eval mode.

        Args:
            policy: a `TorchPolicy` for both sides, or a pair: the team's and the adversary's.
            sides: those whose decisions are kept.
            exploration: the share of those decisions that are uniform.
            imposed: the share of episodes whose auction, if the game has one, is not the
                policy's. Most of them get the game's imposed one, and the others uniform bids.
        """
        pair = as_mixtures((policy, policy) if isinstance(policy, Trainable) else policy)
        require(pair, f"rollout takes a TorchPolicy or a pair, not a {type(policy).__name__}")
        known = isinstance(sides, Sequence) and sides and all(s in (TEAM, ADVERSARY) for s in sides)
        require(known, f"sides must list 0 (the team), 1 or both, not {sides!r:.80}")
        exploration = convert(float, plain(exploration), "exploration")
        require(0 <= exploration <= 1, f"exploration must be from 0 to 1, not {exploration}")
        imposed = convert(float, plain(imposed), "imposed")
        require(0 <= imposed <= 1, f"imposed must be from 0 to 1, not {imposed}")
        auctions = {"imposed": imposed * (1 - _SCRAMBLED), "scrambled": imposed * _SCRAMBLED}
        mixtures, count = require_mixtures(self.game, pair), _whole(episodes, "episodes", 1, 10**8)
        seed = int(self.rng.integers(2**62))
        played = self.workers.play(mixtures, count, seed, sides, exploration, **auctions)
        return Rollout(self, played)

    def fields(self) -> Fields:
        return {"rng": self.rng, "probe": self.workers}


class Rollout:
    """A row for each of N decisions, in the order of play within each episode.

    A tensor is made when it is first read, so `batch[rows]` keeps a wide game's memory small.

    Attributes:
        ragged: the same decisions as sparse rows, with each episode's payoff.
    """

    def __init__(self, env: TeamEnv, ragged: Episodes) -> None:
        self._env, self.ragged, self._decisions = env, ragged, ragged.decisions

    def __len__(self) -> int:
        return len(self._decisions)

    def __getitem__(self, rows: Tensor | Array | slice | Sequence[int]) -> "Rollout":
        """Return some rows, by their numbers, a mask or a slice."""
        index = rows.cpu().numpy() if isinstance(rows, Tensor) else rows
        picked = np.arange(len(self))[index].reshape(-1)
        decisions, hidden = self._decisions.take(picked), self.ragged.hidden.take(picked)
        return Rollout(self._env, self.ragged._replace(decisions=decisions, hidden=hidden))

    @cached_property
    def observation(self) -> Tensor:
        """[N, observation_size] what the seat knew, with its side's signal."""
        self._require_room("observation", 4 * self._env.observation_size)
        return torch.from_numpy(self._env.spaces.dense(self._decisions.observation))

    @cached_property
    def critic_observation(self) -> Tensor:
        """[N, critic_observation_size] what the others knew, then `observation`. Never for play."""
        self._require_room("critic_observation", 4 * self._env.critic_observation_size)
        hidden = torch.from_numpy(self.ragged.hidden.dense(self._env.hidden_size))
        return torch.cat([hidden, self.observation], dim=1)

    @cached_property
    def action_mask(self) -> Tensor:
        """[N, num_actions] the legal columns."""
        self._require_room("action_mask", self._env.num_actions)
        mask, legal = np.zeros((len(self), self._env.num_actions), bool), self._decisions.legal
        mask[legal.row, legal.column] = True
        return torch.from_numpy(mask)

    @cached_property
    def action(self) -> Tensor:
        """[N] the column that was played."""
        return torch.tensor(self._decisions.legal.column[self._decisions.chosen]).long()

    @cached_property
    def log_prob(self) -> Tensor:
        """[N] its log-probability, exploration included."""
        return torch.tensor(self._decisions.probability).log()

    @cached_property
    def returns(self) -> Tensor:
        """[N] the episode's payoff for the mover's side: the team's, or minus that.

        A bid, which is made before the sides are settled, has its seat's own return.
        """
        return torch.tensor(self.ragged.movers_returns()).float()

    @cached_property
    def seat(self) -> Tensor:
        """[N] the mover, or -1 where a side draws its signal."""
        return torch.tensor(self._decisions.seat).long()

    @cached_property
    def side(self) -> Tensor:
        """[N] 0 for the team, and 1 for the adversary. A bid has its seat's final side."""
        return torch.tensor(self._decisions.side).long()

    @cached_property
    def episode(self) -> Tensor:
        """[N] counted from 0 in each rollout."""
        return torch.tensor(self._decisions.episode).long()

    def _require_room(self, name: str, row_bytes: int) -> None:
        require(
            (size := len(self) * row_bytes) <= _MOST_DENSE,
            f"{name} would take {size / 1e9:.1f} GB for {len(self):,} decisions: "
            f"read it a minibatch at a time, as batch[rows].{name}",
        )


def _whole(value: object, name: str, least: int, most: int) -> int:
    number: int = convert(int, plain(value), name)
    require(least <= number <= most, f"{name} must be from {least} to {most:,}, not {number}")
    return number
