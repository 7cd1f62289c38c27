"""The average of a run's policies: a network, fitted to a bounded sample of their decisions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pubteam_rl.algorithms.common.config import at_least, between, positive, rule
from pubteam_rl.algorithms.common.optimiser import Ema
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.common.sampled_learner import SimulatedConfig
from pubteam_rl.algorithms.common.seat_optimiser import SeatOptimiser
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array, starts
from pubteam_rl.core.stateful import stored_array, stored_number
from pubteam_rl.envs.episodes import Decisions
from pubteam_rl.envs.team_env import TeamEnv
from pubteam_rl.models.seat_network import Shape
from pubteam_rl.models.torch_policy import TorchPolicy
from pubteam_rl.simulators.sparse import Sparse, stack

_MOST_ENTRIES = 24_000_000  # of features in a reservoir, at 8 bytes each
_WAITING_SHARE = 1 / 8  # new decisions are sorted in once they make up this share


@dataclass(frozen=True)
class AveragingConfig(SimulatedConfig):
    """`conf/algo/sampled/deep_cfr.yaml` explains each."""

    head: str = rule(lambda head: head == "signal", "signal")
    exploration: float = positive()
    correction: float = at_least(1)
    reservoir_capacity: int = between(1, 100_000_000)
    average_power: float = between(0, 8)
    policy_learning_rate: float = positive()
    smoothing: float = between(0, 1)


class AveragePolicy:
    """What a side would play if it drew one of the past policies before each episode."""

    def __init__(self, env: TeamEnv, config: AveragingConfig, context: Context) -> None:
        self._config, self._rng, shape = config, env.rng, config.shape(env)
        self._size = context.processes.share(config.choices)
        self._optimiser = SeatOptimiser(shape, context, env.rng)
        self._ema = Ema(self._optimiser.network)
        self._reservoir = Reservoir(context.processes.share(config.reservoir_capacity), shape)
        self.policy = TorchPolicy(self._ema.network, env)
        self.parts = {
            "fitter": self._optimiser,
            "smoothed": self._ema,
            "reservoir": self._reservoir,
        }

    def update(self, decisions: Decisions, reach: Array, iteration: int) -> Callable[[], float]:
        """Return the task that takes in an iteration's decisions, and fits the network again."""
        config, rng = self._config, np.random.default_rng(int(self._rng.integers(2**62)))
        batches = config.shuffled(self._size, self._rng, epochs=1)

        def learn() -> float:
            weights = reach.astype(np.float64) * float(iteration) ** config.average_power
            self._reservoir.add(decisions.observation, decisions.legal, weights, rng)
            features, legal = self._reservoir.sample(self._size, rng)
            loss = self._optimiser.descend(
                features,
                legal,
                lambda batch: -batch.pick(legal.value) * batch.log_policy,
                (rows[rows < len(legal)] for rows in batches),
                config.policy_learning_rate * config.decay(iteration),
            )
            self._ema.follow(1 / (1 + config.smoothing * iteration))
            return loss

        return learn


class Reservoir:
    """A weighted sample of decisions, by priority sampling (Duffield, Lund and Thorup, 2007).

    A decision's priority is its weight over a uniform number, and the highest are kept. One that is
    kept stands for its own weight or the threshold, whichever is more, which leaves no bias.
    """

    def __init__(self, capacity: int, shape: Shape) -> None:
        self._capacity, self._shape, self._threshold = capacity, shape, 0.0
        nothing = Sparse.one_hot(np.zeros(0, np.int32))
        # Features, legal actions, weights and priorities. All but the first part are waiting.
        self._parts = [(nothing, nothing, np.zeros(0), np.zeros(0))]

    def add(
        self, features: Sparse, legal: Sparse, weights: Array, rng: np.random.Generator
    ) -> None:
        """Offer some decisions, with their policies as the values of `legal`."""
        priority = weights / (1 - rng.random(len(weights)))
        rows = np.flatnonzero(priority > self._threshold)
        features = features.take(rows).before(self._shape.inputs)
        self._parts.append((features, legal.take(rows), weights[rows], priority[rows]))
        sizes = [len(part[0]) for part in self._parts]
        if sum(sizes[1:]) >= _WAITING_SHARE * sizes[0]:
            self._sort_in()

    def _sort_in(self) -> None:
        tables = list(zip(*self._parts, strict=True))
        features, legal = stack(tables[0]), stack(tables[1])
        weights, priority = np.concatenate(tables[2]), np.concatenate(tables[3])
        del tables
        self._parts.clear()
        entries = len(features.column) + (len(legal.features.column) if legal.features else 0)
        room = min(self._capacity, _MOST_ENTRIES * len(features) // max(entries, 1))
        if len(priority) > room:
            self._threshold = float(np.partition(priority, -room - 1)[-room - 1])
        rows = np.flatnonzero(priority > self._threshold)
        self._parts = [(features.take(rows), legal.take(rows), weights[rows], priority[rows])]

    def sample(self, size: int, rng: np.random.Generator) -> tuple[Sparse, Sparse]:
        """Draw features and legal actions, whose policies are scaled by weights of mean 1."""
        features, legal, weights, _ = self._parts[0]
        if not len(weights):
            return features, legal
        rows = np.sort(rng.integers(len(weights), size=size))
        drawn, weights = legal.take(rows), np.maximum(weights[rows], self._threshold)
        return features.take(rows), drawn.holding(
            drawn.value * (weights / weights.mean())[drawn.row]
        )

    def state_dict(self) -> State:
        """Return all that is held."""
        parts = [
            {"features": _arrays(f), "legal": _arrays(legal), "weights": w, "priority": p}
            for f, legal, w, p in self._parts
        ]
        return {"parts": parts, "threshold": self._threshold}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self._parts, self._threshold = [], stored_number(state, "threshold", float)
        for part in state["parts"]:
            weights = stored_array(part, "weights", np.float64, (None,), least=0)
            priority = stored_array(part, "priority", np.float64, weights.shape, least=0)
            features = _stored_rows(part["features"], len(weights), self._shape.inputs)
            legal = _stored_rows(part["legal"], len(weights), self._shape.actions)
            if (own := part["legal"].get("features")) is not None:
                columns = self._shape.action_features
                legal = legal.described_by(_stored_rows(own, len(legal.column), columns, least=0))
            self._parts.append((features, legal, weights, priority))


def _arrays(rows: Sparse) -> State:
    own = {"counts": rows.counts, "column": rows.column, "value": rows.value}
    return own if rows.features is None else own | {"features": _arrays(rows.features)}


def _stored_rows(state: State, rows: int, columns: int, least: int = 1) -> Sparse:
    counts = stored_array(state, "counts", np.int32, (rows,), least=least)
    column = stored_array(state, "column", np.int32, (int(counts.sum()),), 0, columns - 1)
    return Sparse(starts(counts), column, stored_array(state, "value", np.float32, column.shape))
