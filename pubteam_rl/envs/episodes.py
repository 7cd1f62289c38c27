"""Play a batch of episodes, and keep the decisions that were made in them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.jit import njit
from pubteam_rl.policies.mixtures import (
    DRAWING,
    Mixtures,
    signal_decision,
    with_signals,
)
from pubteam_rl.simulators.simulator import Simulator, Turns
from pubteam_rl.simulators.sparse import Block, Sparse, beside, stack

# A critic tells this many of the other side's draws apart.
CRITIC_DRAWS = 64


@dataclass(frozen=True)
class Decisions:
    """N decisions, in the order of play within each episode."""

    episode: Array  # [N]
    seat: Array  # [N], or DRAWING
    side: Array  # [N]
    observation: Sparse  # what the seat knew, with its side's signal
    legal: Sparse  # the actions, with the policy's probabilities as values
    pick: Array  # [N] the chosen action's place in its row
    probability: Array  # [N] with which it was chosen, exploration included

    def __len__(self) -> int:
        return len(self.episode)

    @property
    def chosen(self) -> Array:
        """[N] the chosen actions' entries in `legal`."""
        return self.legal.first[:-1] + self.pick

    @property
    def is_signal(self) -> Array:
        """[N] whether each is a side's draw of its signal."""
        return self.seat == DRAWING

    def take(self, rows: Array) -> "Decisions":
        """Return some of the decisions."""
        return Decisions(*(getattr(self, field.name).take(rows) for field in fields(self)))


class Episodes(NamedTuple):
    """H episodes that have been played."""

    payoffs: Array  # [H] the team's
    moves: int  # the seats' moves, forced ones included
    decisions: Decisions
    hidden: Sparse  # at each decision, what the seat could not see


def play_episodes(
    simulator: Simulator,
    sides: Mixtures,
    count: int,
    seed: int,
    kept: Sequence[int] = (),
    exploration: float = 0.0,
) -> Episodes:
    """Deal and play. The sides in `kept` have their decisions kept, and explore.

    `exploration` is the share of their decisions that are uniform. The deals depend on `count`
    and `seed` alone.
    """
    table = _Table(simulator, sides, count, np.random.default_rng([seed, 1]), kept, exploration)
    made = [table.draw_signals(side) for side in range(2)]
    batch = simulator.deal(count, seed)
    while len(batch.turns.episode):
        decisions = table.choose(batch.turns)
        made += [decisions] * bool(kept)
        batch.step(decisions.legal.column[decisions.chosen])

    decisions = _joined(made)
    draws = Sparse.one_hot(np.full(len(made[0]) + len(made[1]), -1))
    unseen = stack([draws, batch.hidden()]) if kept else draws
    if len(rows := np.flatnonzero(np.isin(decisions.side, kept))) < len(decisions):
        decisions = decisions.take(rows)
    theirs = Sparse.one_hot(table.draws[decisions.episode, 1 - decisions.side] % CRITIC_DRAWS)
    hidden = beside([Block(unseen, CRITIC_DRAWS, rows), Block(theirs)])
    return Episodes(batch.payoffs, batch.moves, decisions, hidden)


def join_episodes(parts: Sequence[Episodes]) -> Episodes:
    """Return batches as one."""
    if len(parts) == 1:
        return parts[0]
    decisions = _joined([part.decisions for part in parts])
    firsts = np.cumsum([0, *(len(part.payoffs) for part in parts[:-1])])
    decisions.episode[:] += np.repeat(firsts, [len(part.decisions) for part in parts])
    payoffs, moves, _, hidden = zip(*parts, strict=True)
    return Episodes(np.concatenate(payoffs), sum(moves), decisions, stack(hidden))


def _joined(parts: Sequence[Decisions]) -> Decisions:
    columns: list[Any] = [[getattr(part, f.name) for part in parts] for f in fields(Decisions)]
    joined: list[Any] = [
        stack(column) if isinstance(column[0], Sparse) else np.concatenate(column)
        for column in columns
    ]
    return Decisions(*joined)


class _Table:
    """The two sides at play, with what each has drawn for each episode."""

    def __init__(
        self,
        simulator: Simulator,
        sides: Mixtures,
        episodes: int,
        rng: np.random.Generator,
        kept: Sequence[int],
        exploration: float,
    ) -> None:
        self._simulator, self._rng = simulator, rng
        self._exploration = exploration * np.isin(range(2), kept)
        # A policy that plays both sides answers for both at once.
        self._policies = list(dict.fromkeys(p for side in sides for p in side.policies))
        drawn = [rng.choice(len(side.weights), episodes, p=side.weights) for side in sides]
        places = [np.array([*map(self._policies.index, side.policies)]) for side in sides]
        self._policy = np.column_stack([p[d] for p, d in zip(places, drawn, strict=True)])
        self._signal = np.zeros((episodes, 2), np.int64)
        self._member = np.column_stack(drawn)

    @property
    def draws(self) -> Array:
        """[H, 2] a number for each side's draw."""
        signals = np.array([policy.signals for policy in self._policies]).max(axis=0)
        return self._member * signals + self._signal

    def draw_signals(self, side: int) -> Decisions:
        """Let a side choose its signal for each episode, where it has several."""
        counts = np.array([policy.signals[side] for policy in self._policies])
        rows = [signal_decision(self._simulator, side, count) for count in counts]
        asked = [
            row[1].holding(policy(*row)) if count > 1 else row[1]
            for policy, row, count in zip(self._policies, rows, counts, strict=True)
        ]
        episode = np.flatnonzero(counts[self._policy[:, side]] > 1)
        features, legal = (
            rows[0][0].take(0 * episode),
            stack(asked).take(self._policy[episode, side]),
        )
        decisions = self._pick(
            Turns(episode, 0 * episode + DRAWING, 0 * episode + side, features, legal)
        )
        self._signal[episode, side] = decisions.pick
        return decisions

    def choose(self, turns: Turns) -> Decisions:
        """Ask the policies for their seats' actions."""
        episode, _, side, features, legal = turns
        features = with_signals(self._simulator, features, side, self._signal[episode, side])
        asked, probabilities = self._policy[episode, side], np.empty(len(legal.column), np.float32)
        for index in np.flatnonzero(np.bincount(asked)):
            policy, rows = self._policies[index], np.flatnonzero(asked == index)
            if len(rows) == len(asked):
                probabilities = policy(features, legal)
            else:
                probabilities[legal.entries(rows)] = policy(features.take(rows), legal.take(rows))
        return self._pick(turns._replace(observation=features, legal=legal.holding(probabilities)))

    def _pick(self, turns: Turns) -> Decisions:
        legal, uniform = turns.legal, self._rng.random(len(turns.episode))
        require(
            np.isfinite(legal.value).all(),
            "a network's output is not a number: if it is in training, lower its learning rate",
        )
        return Decisions(
            *turns, *_sample(legal.first, legal.value, self._exploration[turns.side], uniform)
        )


@njit(cache=True, nogil=True)
def _sample(first: Array, policy: Array, exploration: Array, uniform: Array) -> tuple[Array, Array]:
    """Draw an action in each row. Return its place [B] and its probability [B]."""
    pick, probability = np.zeros(len(uniform), np.int32), np.ones(len(uniform), np.float32)
    for row, left in enumerate(uniform):
        count = first[row + 1] - first[row]
        for k in range(count):
            share = (1 - exploration[row]) * policy[first[row] + k] + exploration[row] / count
            if share > 0:
                pick[row], probability[row] = k, share
                left -= share
                if left < 0:
                    break
    return pick, probability
