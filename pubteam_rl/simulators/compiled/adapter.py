"""A `BatchedGame` as the simulator that learners play."""

from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.jit import njit
from pubteam_rl.simulators.compiled.contract import UNDECIDED, BatchedGame
from pubteam_rl.simulators.simulator import Batch, Simulator, Turns
from pubteam_rl.simulators.sparse import Sparse

_NO_ROWS = Sparse.one_hot(np.zeros(0, np.int64))


class CompiledSimulator(Simulator):
    """It keeps no state of its own, so threads may share one."""

    engine = "compiled"

    def __init__(self, game: BatchedGame) -> None:
        self.game, self.members, self.actions = game, game.members, game.num_actions
        self.features, self.hidden_features = game.observation_size, game.hidden_size
        self.signal_column, self.action_features = self.features, game.action_feature_size
        self.observation_version = game.observation_version

    def deal(self, episodes: int, seed: int, exchanged: bool = False) -> "CompiledBatch":
        require(not exchanged, "only a compiled card game's hands can be exchanged")
        states = self.game.init(episodes, np.random.default_rng(seed))
        return CompiledBatch(self.game, states, described=True)

    def shadow(self, episodes: int, seed: int, exchanged: bool) -> Any:
        """Return what follows the same deals in OpenSpiel, where the game has a twin there."""
        raise NotImplementedError


def turns_at(game: BatchedGame, states: Array, episode: Array, described: bool = True) -> Turns:
    """Describe the decisions in some states [B, W]. A seat with no side yet counts as side 0."""
    if not len(states):
        return Turns(episode, episode, episode, _NO_ROWS, _NO_ROWS)
    seat = game.mover(states).astype(np.int64, copy=False)
    side = _movers_sides(game.sides(states), seat)
    legal = game.legal(states)
    if described and game.action_feature_size:
        legal = legal.described_by(game.action_features(states, legal))
    return Turns(episode, seat, side, game.observe(states), legal)


class CompiledBatch(Batch):
    """H episodes, played on from the given states [H, W].

    Args:
        described: whether `turns.legal` comes with the actions' features, which take time.

    Attributes:
        states: [B, W] the rows behind `turns`. Only a reference opponent may read them.
        final: [H, W] each episode's last state, once it is over.
        returns, sides: [H, seats] each seat's own return and final side, once it is over.
    """

    def __init__(self, game: BatchedGame, states: Array, described: bool = False) -> None:
        self._game, self._described, self.moves = game, described, 0
        self.final, self.payoffs = states.copy(), np.zeros(len(states))
        self.returns = np.zeros((len(states), sum(game.members)))
        self.sides = np.zeros(self.returns.shape, np.int64)
        self._past: list[Array] = []
        self._play_on(states.copy(), np.arange(len(states)))

    def step(self, actions: Array) -> None:
        legal, actions = self.turns.legal, np.ascontiguousarray(actions, np.int64)
        # Compiled rules check no index, so a wrong action must never reach them.
        require(
            actions.shape == (len(legal),) and _all_legal(legal.first, legal.column, actions),
            "each waiting decision needs one action, and a legal one",
        )
        if len(actions):
            states = self.states.copy()
            self._game.step(states, actions)
            self.moves += len(actions)
            self._play_on(states, self.turns.episode)

    def hidden(self) -> Sparse:
        states = np.concatenate(self._past)
        return self._game.hidden(states) if len(states) else _NO_ROWS

    def action_features(self) -> Sparse:
        """Return a row for each entry of `turns.legal`."""
        if not len(self.states):
            return _NO_ROWS
        return self._game.action_features(self.states, self.turns.legal)

    def undecided(self) -> Array:
        if not len(self.states):
            return super().undecided()
        sides = self._game.sides(self.states)
        return sides[np.arange(len(sides)), self.turns.seat] == UNDECIDED

    def stakes(self) -> Array:
        return self._game.stakes(self.states).astype(np.float32, copy=False)

    def _play_on(self, states: Array, episode: Array) -> None:
        self.moves += self._game.play_forced(states)
        over = self._game.settled(states)
        states, episode, ended = _set_aside(states, episode, over, self.final)
        if len(ended):
            self._finish(ended)
        self.states, self.turns = states, turns_at(self._game, states, episode, self._described)
        self._past.append(states)

    def _finish(self, episode: Array) -> None:
        states = self.final.take(episode, axis=0)
        returns, sides = self._game.returns(states), self._game.sides(states)
        require(np.isfinite(returns).all(), "the game pays what is not a number")
        self.returns[episode], self.sides[episode] = returns, sides
        self.payoffs[episode] = (returns * (sides == 0)).sum(axis=1)


@njit(cache=True, nogil=True)
def _set_aside(
    states: Array, episode: Array, over: Array, final: Array
) -> tuple[Array, Array, Array]:
    """Move ended episodes' states to `final`. Return the others, their episodes, and the ended."""
    live, ended, kept = np.empty(len(states), np.int64), np.empty(len(states), np.int64), 0
    for n in range(len(states)):
        if over[n]:
            ended[n - kept] = episode[n]
            for k in range(states.shape[1]):
                final[episode[n], k] = states[n, k]
        else:
            live[kept] = episode[n]
            for k in range(states.shape[1] if kept < n else 0):
                states[kept, k] = states[n, k]
            kept += 1
    return states[:kept], live[:kept], ended[: len(states) - kept]


@njit(cache=True, nogil=True)
def _movers_sides(sides: Array, seat: Array) -> Array:
    side = np.empty(len(seat), np.int64)
    for n in range(len(seat)):
        side[n] = sides[n, seat[n]] == 1
    return side


@njit(cache=True, nogil=True)
def _all_legal(first: Array, column: Array, actions: Array) -> bool:
    for row, action in enumerate(actions):
        found = False
        for entry in range(first[row], first[row + 1]):
            found |= column[entry] == action
        if not found:
            return False
    return True
