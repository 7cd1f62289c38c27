"""Turn a seat's own OpenSpiel observations into a network's input."""

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.simulators.moves import MoveLog
from pubteam_rl.simulators.simulator import MOST_SIGNALS
from pubteam_rl.simulators.sparse import Block, Sparse, beside

_ACTION_COLUMNS = 512  # as inputs, the actions of a larger set share columns
_MOST_MASS = 32  # a row of a tensor is scaled down to this total
_FADING = 0.9  # what a memory keeps from one of a seat's decisions to its next


def action_columns(game: SimulatedGame) -> int:
    """Count the columns that a set of actions takes as an input."""
    return min(game.num_actions, _ACTION_COLUMNS)


class ObservationEncoder:
    """What each seat of some episodes knows: its observation, its seat and its legal actions.

    Where the observation forgets the past, a seat also gets what has changed since its last
    decision, a fading trace of what it saw before that, and one of its own actions.

    Attributes:
        moves: every move of a seat must be made through this.
        signal_column: where the columns that are left free for a signal start. The seen moves come
            last, so that a network which has no columns for them reads all the rest.
        size: the number of columns.
    """

    def __init__(self, game: SimulatedGame, episodes: int) -> None:
        self._observed, self._actions = game.observation_size, action_columns(game)
        self._players = game.players
        remembered = (2 * self._observed + self._actions) * game.needs_memory
        self._memory = np.zeros((episodes * game.players, remembered), np.float32)
        self.moves = MoveLog(game, episodes)
        self.signal_column = self.size = self._observed + self._players + self._actions + remembered
        if self.moves.size:
            self.size += 2 * (MOST_SIGNALS + 1) + self.moves.size

    def see(
        self, episode: Array, seat: Array, tensors: Array, legal: Sparse
    ) -> tuple[Sparse, Sparse]:
        """Take in the tensors [B, D] of seats that must choose. Return them, and the features."""
        seen = observed(tensors)
        decisions = Sparse(legal.first, legal.column % self._actions, legal.value)
        if legal.counts.max(initial=0) > 16:  # hundreds of actions must not drown the rest
            decisions = decisions.holding(np.minimum(1, 16 / legal.counts)[legal.row])
        blocks = [Block(seen), Block(Sparse.one_hot(seat), self._observed)]
        blocks.append(Block(decisions, self._observed + self._players))
        if self._memory.size:
            past = _recall(self._memory, episode * self._players + seat, tensors)
            blocks.append(Block(observed(past), self.signal_column - past.shape[1]))
        if self.moves.size:
            blocks.append(Block(self.moves.seen_by(episode, seat), self.size - self.moves.size))
        return seen, beside(blocks)

    def note(self, episode: Array, seat: Array, actions: Array) -> None:
        """Let seats remember the actions [B] that they have chosen."""
        if self._memory.size:
            columns = 2 * self._observed + actions % self._actions
            self._memory[episode * self._players + seat, columns] = 1


def observed(tensors: Array) -> Sparse:
    """Return tensors [B, D] as sparse rows. Numbers beyond 1, such as stakes, are compressed."""
    rows = Sparse.from_dense(tensors)
    large = np.flatnonzero(np.abs(rows.value) > 1)
    rows.value[large] = np.sign(rows.value[large]) * (1 + np.log(np.abs(rows.value[large])))
    # One Adam step moves a unit by its inputs' total, and too large a total switches units off.
    mass = np.maximum(rows.sums(np.abs(rows.value)) / _MOST_MASS, 1)
    return rows.holding(rows.value / mass[rows.row]) if mass.max(initial=1) > 1 else rows


@njit(cache=True, nogil=True)
def _recall(memory: Array, slots: Array, tensors: Array) -> Array:
    """Return the changes, the trace and the own actions [B, 2 D + A], and move the memory on."""
    size, fading = tensors.shape[1], np.float32(_FADING)
    past = np.empty((len(slots), memory.shape[1]), np.float32)
    for n, slot in enumerate(slots):
        now, kept, told = tensors[n], memory[slot], past[n]
        for k in range(size):
            told[k] = now[k] - kept[k]
            kept[k] = now[k]
        trace, told_trace = kept[size:], told[size:]
        for k in range(size):
            told_trace[k] = trace[k] if now[k] == 0 else 0
            trace[k] = trace[k] * fading if now[k] == 0 else now[k]
        for k in range(size, len(trace)):
            told_trace[k] = trace[k]
            trace[k] *= fading
    return past
