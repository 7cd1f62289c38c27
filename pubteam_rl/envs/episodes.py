"""Play a batch of hands, and keep the choices that were made in them."""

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
    signal_choice,
    with_signals,
)
from pubteam_rl.simulators.simulator import Simulator, Turns
from pubteam_rl.simulators.sparse import Block, Sparse, beside, stack

# A critic tells this many of the other side's draws apart.
CRITIC_DRAWS = 64


@dataclass(frozen=True)
class Choices:
    """N choices, in the order of play within each hand."""

    hand: Array  # [N]
    seat: Array  # [N], or DRAWING
    side: Array  # [N]
    features: Sparse  # what the seat knew, with its side's signal
    legal: Sparse  # the actions, with the policy's probabilities as values
    pick: Array  # [N] the chosen action's place in its row
    chance: Array  # [N] the probability with which it was chosen, exploration included

    def __len__(self) -> int:
        return len(self.hand)

    @property
    def chosen(self) -> Array:
        """[N] the chosen actions' entries in `legal`."""
        return self.legal.first[:-1] + self.pick

    def take(self, rows: Array) -> "Choices":
        """Return some of the choices."""
        return Choices(*(getattr(self, field.name).take(rows) for field in fields(self)))


class Hands(NamedTuple):
    """H hands that have been played."""

    payoffs: Array  # [H] the team's
    moves: int  # the seats' moves, forced ones included
    choices: Choices
    hidden: Sparse  # at each choice, what the seat could not see


def play_hands(
    simulator: Simulator,
    sides: Mixtures,
    count: int,
    seed: int,
    kept: Sequence[int] = (),
    exploration: float = 0.0,
) -> Hands:
    """Deal and play. The sides in `kept` have their choices kept, and explore.

    `exploration` is the share of their choices that are uniform. The deals depend on `count`
    and `seed` alone.
    """
    table = _Table(simulator, sides, count, np.random.default_rng([seed, 1]), kept, exploration)
    made = [table.draw_signals(side) for side in range(2)]
    batch = simulator.deal(count, seed)
    while len(batch.turns.hand):
        choices = table.choose(batch.turns)
        made += [choices] * bool(kept)
        batch.step(choices.legal.column[choices.chosen])

    choices = _joined(made)
    draws = Sparse.one_hot(np.full(len(made[0]) + len(made[1]), -1))
    unseen = stack([draws, batch.hidden()]) if kept else draws
    if len(rows := np.flatnonzero(np.isin(choices.side, kept))) < len(choices):
        choices = choices.take(rows)
    theirs = Sparse.one_hot(table.draws[choices.hand, 1 - choices.side] % CRITIC_DRAWS)
    hidden = beside([Block(unseen, CRITIC_DRAWS, rows), Block(theirs)])
    return Hands(batch.payoffs, batch.moves, choices, hidden)


def join_hands(parts: Sequence[Hands]) -> Hands:
    """Return batches as one."""
    if len(parts) == 1:
        return parts[0]
    choices = _joined([part.choices for part in parts])
    firsts = np.cumsum([0, *(len(part.payoffs) for part in parts[:-1])])
    choices.hand[:] += np.repeat(firsts, [len(part.choices) for part in parts])
    payoffs, moves, _, hidden = zip(*parts, strict=True)
    return Hands(np.concatenate(payoffs), sum(moves), choices, stack(hidden))


def _joined(parts: Sequence[Choices]) -> Choices:
    columns: list[Any] = [[getattr(part, f.name) for part in parts] for f in fields(Choices)]
    joined: list[Any] = [
        stack(column) if isinstance(column[0], Sparse) else np.concatenate(column)
        for column in columns
    ]
    return Choices(*joined)


class _Table:
    """The two sides at play, with what each has drawn for each hand."""

    def __init__(
        self,
        simulator: Simulator,
        sides: Mixtures,
        hands: int,
        rng: np.random.Generator,
        kept: Sequence[int],
        exploration: float,
    ) -> None:
        self._simulator, self._rng = simulator, rng
        self._exploration = exploration * np.isin(range(2), kept)
        # A policy that plays both sides answers for both at once.
        self._policies = list(dict.fromkeys(p for side in sides for p in side.policies))
        drawn = [rng.choice(len(side.weights), hands, p=side.weights) for side in sides]
        places = [np.array([*map(self._policies.index, side.policies)]) for side in sides]
        self._policy = np.column_stack([p[d] for p, d in zip(places, drawn, strict=True)])
        self._signal = np.zeros((hands, 2), np.int64)
        self._member = np.column_stack(drawn)

    @property
    def draws(self) -> Array:
        """[H, 2] a number for each side's draw."""
        signals = np.array([policy.signals for policy in self._policies]).max(axis=0)
        return self._member * signals + self._signal

    def draw_signals(self, side: int) -> Choices:
        """Let a side choose its signal for each hand, where it has several."""
        counts = np.array([policy.signals[side] for policy in self._policies])
        rows = [signal_choice(self._simulator, side, count) for count in counts]
        asked = [
            row[1].holding(policy(*row)) if count > 1 else row[1]
            for policy, row, count in zip(self._policies, rows, counts, strict=True)
        ]
        hand = np.flatnonzero(counts[self._policy[:, side]] > 1)
        features, legal = rows[0][0].take(0 * hand), stack(asked).take(self._policy[hand, side])
        choices = self._pick(Turns(hand, 0 * hand + DRAWING, 0 * hand + side, features, legal))
        self._signal[hand, side] = choices.pick
        return choices

    def choose(self, turns: Turns) -> Choices:
        """Ask the policies for their seats' actions."""
        hand, _, side, features, legal = turns
        features = with_signals(self._simulator, features, side, self._signal[hand, side])
        asked, chances = self._policy[hand, side], np.empty(len(legal.column), np.float32)
        for index in np.flatnonzero(np.bincount(asked)):
            policy, rows = self._policies[index], np.flatnonzero(asked == index)
            if len(rows) == len(asked):
                chances = policy(features, legal)
            else:
                chances[legal.entries(rows)] = policy(features.take(rows), legal.take(rows))
        return self._pick(turns._replace(features=features, legal=legal.holding(chances)))

    def _pick(self, turns: Turns) -> Choices:
        legal, luck = turns.legal, self._rng.random(len(turns.hand))
        require(
            np.isfinite(legal.value).all(),
            "a network's output is not a number: if it is in training, lower its learning rate",
        )
        return Choices(
            *turns, *_sample(legal.first, legal.value, self._exploration[turns.side], luck)
        )


@njit(cache=True, nogil=True)
def _sample(first: Array, policy: Array, exploration: Array, luck: Array) -> tuple[Array, Array]:
    """Draw an action in each row. Return its place [B] and its probability [B]."""
    pick, chance = np.zeros(len(luck), np.int32), np.ones(len(luck), np.float32)
    for row, left in enumerate(luck):
        count = first[row + 1] - first[row]
        for k in range(count):
            share = (1 - exploration[row]) * policy[first[row] + k] + exploration[row] / count
            if share > 0:
                pick[row], chance[row] = k, share
                left -= share
                if left < 0:
                    break
    return pick, chance
