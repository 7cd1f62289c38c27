"""Play a batch of episodes, and keep the decisions that were made in them."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.jit import njit
from pubteam_rl.envs.decisions import Decisions, Episodes, join_decisions, join_episodes
from pubteam_rl.games import TEAM
from pubteam_rl.policies.mixtures import (
    DRAWING,
    UNIFORM,
    Mixtures,
    Scripted,
    SeatPolicy,
    bidder_of,
    signal_decision,
    simulator_of,
    with_signals,
)
from pubteam_rl.simulators.compiled.adapter import CompiledSimulator
from pubteam_rl.simulators.simulator import Simulator, Turns
from pubteam_rl.simulators.sparse import Block, Sparse, beside, stack

__all__ = ["CRITIC_DRAWS", "Decisions", "Episodes", "join_episodes", "play_episodes"]

# A critic tells this many of the other side's draws apart.
CRITIC_DRAWS = 64
_IMPOSED = Scripted(lambda game, _: game.imposed_bids)


def play_episodes(
    simulator: Simulator,
    sides: Mixtures,
    count: int,
    seed: int,
    kept: Sequence[int] = (),
    exploration: float = 0.0,
    imposed: float = 0.0,
    scrambled: float = 0.0,
    exchanged: bool = False,
) -> Episodes:
    """Deal and play. The deals depend on the engine, `count` and `seed` alone.

    Args:
        kept: the sides whose decisions are kept, and explore. The team's policy bids for all
            seats, so the bids are kept with its decisions.
        exploration: the share of those decisions that are uniform.
        imposed, scrambled: the shares of episodes whose auction is the game's imposed one, and
            uniform. Their bids are not kept.
        exchanged: passes each hand of a compiled card game one seat on.
    """
    table = _Table(simulator, sides, count, np.random.default_rng([seed, 1]), kept, exploration)
    made = [table.draw_signals(side) for side in range(2)]
    batch = table.deal(seed, imposed, scrambled, exchanged)
    while len(batch.turns.episode):
        made += [table.step()] * bool(kept)

    decisions = join_decisions(made)
    draws = Sparse.one_hot(np.full(len(made[0]) + len(made[1]), -1))
    unseen = stack([draws, batch.hidden()]) if kept else draws
    if len(rows := np.flatnonzero(table.keeps(decisions))) < len(decisions):
        decisions = decisions.take(rows)
    theirs = table.draws[decisions.episode, 1 - decisions.side] % CRITIC_DRAWS
    hidden = beside([Block(unseen, CRITIC_DRAWS, rows), Block(Sparse.one_hot(theirs))])
    if (bids := decisions.is_bid).any():
        decisions.side[bids] = batch.sides[decisions.episode[bids], decisions.seat[bids]]
    ends = batch.returns, batch.sides, batch.final
    return Episodes(batch.payoffs, batch.moves, decisions, hidden, *ends)


class _Table:
    """The two sides at play, with what each has drawn for each episode.

    Each policy gets the input of the engine that it was trained on. If one needs the compiled
    engine, that plays, and OpenSpiel follows for the others.
    """

    def __init__(
        self,
        simulator: Simulator,
        sides: Mixtures,
        episodes: int,
        rng: np.random.Generator,
        kept: Sequence[int],
        exploration: float,
    ) -> None:
        self._rng, self._kept = rng, np.isin(range(2), kept)
        self._exploration = exploration * self._kept
        self._learns_bids = self._kept[TEAM] and all(side.bidder is None for side in sides)
        self._bidder = bidder_of(sides)
        # A policy that plays both sides answers for both at once.
        self._policies = list(dict.fromkeys(p for side in sides for p in side.policies))
        drawn = [rng.choice(len(side.weights), episodes, p=side.weights) for side in sides]
        places = [np.array([*map(self._policies.index, side.policies)]) for side in sides]
        self._policy = np.column_stack([p[d] for p, d in zip(places, drawn, strict=True)])
        self._signal = np.zeros((episodes, 2), np.int64)
        self._member = np.column_stack(drawn)

        engines = [simulator_of(policy, simulator) for policy in [*self._policies, self._bidder]]
        self._simulator = next((s for s in engines if s.engine == "compiled"), simulator)
        self._foreign = {p for p in self._policies if self._is_foreign(p)}
        require(
            not kept
            or (
                self._simulator is simulator
                and not any(self._foreign.intersection(sides[k].policies) for k in kept)
            ),
            "these policies were made for different engines, so the one that learns, and its "
            "game, must have game.engine=compiled",
        )

    @property
    def draws(self) -> Array:
        """[H, 2] a number for each side's draw."""
        signals = np.array([policy.signals for policy in self._policies]).max(axis=0)
        return self._member * signals + self._signal

    def keeps(self, decisions: Decisions) -> Array:
        """Say [N] which decisions are wanted."""
        own_bids = self._learns_bids & self._is_free[decisions.episode]
        return np.where(decisions.is_bid, own_bids, self._kept[decisions.side])

    def draw_signals(self, side: int) -> Decisions:
        """Let a side choose its signal for each episode, where it has several."""
        counts, asked = np.array([policy.signals[side] for policy in self._policies]), []
        for policy, count in zip(self._policies, counts, strict=True):
            row = signal_decision(simulator_of(policy, self._simulator), side, count)
            asked.append(row[1].holding(policy(*row)) if count > 1 else row[1])
        episode = np.flatnonzero(counts[self._policy[:, side]] > 1)
        features = signal_decision(self._simulator, side, 1)[0].take(0 * episode)
        legal = stack(asked).take(self._policy[episode, side])
        turns = Turns(episode, 0 * episode + DRAWING, 0 * episode + side, features, legal)
        decisions = self._pick(turns, episode < 0, np.ones(len(episode), np.float32))
        self._signal[episode, side] = decisions.pick
        return decisions

    def deal(self, seed: int, imposed: float, scrambled: float, exchanged: bool) -> Any:
        """Start the batch, and say who bids in each episode."""
        simulator, count = self._simulator, len(self._signal)
        self._is_free, self._bidders = np.ones(count, bool), np.zeros(count, np.int64)
        self._batch: Any
        if not isinstance(simulator, CompiledSimulator):
            require(not exchanged, "only a compiled card game's hands can be exchanged")
            self._batch, self._shadow = simulator.deal(count, seed), None
            return self._batch
        self._batch = simulator.deal(count, seed, exchanged)
        self._shadow = simulator.shadow(count, seed, exchanged) if self._foreign else None
        if self._batch.undecided().any():
            uniform = UNIFORM.policies[0]  # as OpenSpiel's batches bid, for their policies
            bidders = [
                _IMPOSED,
                uniform,
                uniform if self._is_foreign(self._bidder) else self._bidder,
            ]
            self._policies = list(dict.fromkeys([*self._policies, *bidders]))
            kind = np.searchsorted([imposed, imposed + scrambled], self._rng.random(count), "right")
            self._is_free = kind == 2
            self._bidders = np.array([*map(self._policies.index, bidders)])[kind]
        self._players = {
            policy: policy.make_player(simulator.game, int(self._rng.integers(2**62)))
            for policy in self._policies
            if isinstance(policy, Scripted)
        }
        return self._batch

    def step(self) -> Decisions:
        """Ask the policies for their seats' actions, and play those."""
        batch, bids = self._batch, self._batch.undecided()
        episode, _, side, features, legal = batch.turns
        signal = np.where(bids, DRAWING, self._signal[episode, side])
        features = with_signals(self._simulator, features, side, signal)
        turns = batch.turns._replace(observation=features)
        asked = np.where(bids, self._bidders[episode], self._policy[episode, side])
        probabilities = np.empty(len(legal.column), np.float32)
        for index in np.flatnonzero(np.bincount(asked)):
            policy, rows = self._policies[index], np.flatnonzero(asked == index)
            if len(rows) == len(asked):
                probabilities = self._ask(policy, turns, rows)
            else:
                own = Turns._make(part.take(rows) for part in turns)  # type: ignore[attr-defined]
                probabilities[legal.entries(rows)] = self._ask(policy, own, rows)
        decisions = self._pick(
            turns._replace(legal=legal.holding(probabilities)), bids, batch.stakes()
        )
        actions = legal.column[decisions.chosen]
        if self._shadow:
            self._shadow.step(turns, batch.states, actions, bids)
        batch.step(actions)
        return decisions

    def _is_foreign(self, policy: SeatPolicy) -> bool:
        return simulator_of(policy, self._simulator).engine != self._simulator.engine

    def _ask(self, policy: SeatPolicy, turns: Turns, rows: Array) -> Array:
        """Return the probabilities [E] for `turns`, which are these rows of the batch's."""
        legal = turns.legal
        if isinstance(policy, Scripted):
            actions = np.asarray(self._players[policy](self._batch.states[rows]))
            played = (legal.column == actions[legal.row]).astype(np.float32)
            require(played.sum() == len(rows), "a scripted player chose an illegal action")
            return played
        if self._shadow and policy in self._foreign:
            told = partial(self._with_own_signals, policy, turns)
            return self._shadow.ask(told, turns, self._batch.states[rows])
        return policy(turns.observation, legal)

    def _with_own_signals(
        self, policy: SeatPolicy, turns: Turns, features: Sparse, legal: Sparse
    ) -> Array:
        simulator, side = simulator_of(policy, self._simulator), turns.side
        signal = self._signal[turns.episode, side]
        return policy(with_signals(simulator, features, side, signal), legal)

    def _pick(self, turns: Turns, bids: Array, stakes: Array) -> Decisions:
        legal, uniform = turns.legal, self._rng.random(len(turns.episode))
        require(
            np.isfinite(legal.value).all(),
            "a network's output is not a number: if it is in training, lower its learning rate",
        )
        exploration = self._exploration[turns.side]
        if bids.any():
            exploration[bids] *= self._learns_bids & self._is_free[turns.episode[bids]]
        pick, probability = _sample(legal.first, legal.value, exploration, uniform)
        return Decisions(*turns, pick, probability, bids, stakes)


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
