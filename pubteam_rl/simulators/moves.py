"""Give a seat the moves that it has seen, in order and by whom."""

from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.simulators.sparse import Sparse

_LOW_COLUMNS = 512  # a larger action takes two columns: its remainder, and its quotient
_FADING = 0.95  # a move's value falls by this with each later one, which tells their order


class MoveLog:
    """The seats' moves in some episodes. It stays empty unless the game knows which are public.

    A seat gets each public move and each of its own, in the column of its mover and action, where
    movers are counted from that seat. The latest round is given again, by age and action.

    Attributes:
        size: the number of columns.
    """

    def __init__(self, game: SimulatedGame, episodes: int) -> None:
        self._is_secret, self._players = game.is_secret, game.players
        self._width = min(game.num_actions, _LOW_COLUMNS) + (game.num_actions - 1) // _LOW_COLUMNS
        self.size = 2 * game.players * self._width if game.is_secret else 0
        self._moves, self._counts = (
            np.zeros((episodes, 0, 3), np.int32),
            np.zeros(episodes, np.int64),
        )
        self._new: list[int] = []

    def play(self, episode: int, state: Any, seat: int, action: int) -> None:
        """Make a seat's move in an episode's state, and keep it."""
        if self._is_secret:
            self._new += episode, seat, action, self._is_secret(state, action)
        state.apply_action(action)

    def seen_by(self, episode: Array, seat: Array) -> Sparse:
        """Return a row for each of some seats [B] in their episodes [B]."""
        new, self._new = np.array(self._new, np.int32).reshape(-1, 4), []
        longest = (self._counts + np.bincount(new[:, 0], minlength=len(self._counts))).max()
        if longest > (room := self._moves.shape[1]):
            old, self._moves = self._moves, np.zeros((len(self._counts), 2 * longest, 3), np.int32)
            self._moves[:, :room] = old
        _keep(self._moves, self._counts, new)
        return Sparse(*_rows(self._moves, self._counts, episode, seat, self._players, self._width))


@njit(cache=True, nogil=True)
def _keep(moves: Array, counts: Array, new: Array) -> None:
    for n in range(len(new)):
        episode = new[n, 0]
        for k in range(3):
            moves[episode, counts[episode], k] = new[n, 1 + k]
        counts[episode] += 1


@njit(cache=True, nogil=True)
def _rows(
    moves: Array, counts: Array, episodes: Array, seats: Array, players: int, width: int
) -> tuple[Array, Array, Array]:
    """Return sparse rows, given each move's mover, action and secrecy [H, L, 3]."""
    room = 0
    for episode in episodes:
        room += 2 * (counts[episode] + players)
    first, column = np.zeros(len(episodes) + 1, np.int32), np.empty(room, np.int32)
    value, entry, end = np.zeros(room, np.float32), np.full(players * width, -1), 0
    for n, episode in enumerate(episodes):
        age, weight = 0, 1.0
        for k in range(counts[episode] - 1, -1, -1):
            mover, action = moves[episode, k, 0] - seats[n], moves[episode, k, 1]
            if mover and moves[episode, k, 2]:
                continue
            mover += players * (mover < 0)
            for high in range(1 + (action >= _LOW_COLUMNS)):
                own = _LOW_COLUMNS - 1 + action // _LOW_COLUMNS if high else action % _LOW_COLUMNS
                at = mover * width + own
                if entry[at] < first[n]:  # a repeated move, such as a pass, adds to its entry
                    entry[at], column[end] = end, at
                    end += 1
                value[entry[at]] += weight
                if age < players:
                    column[end], value[end] = (players + age) * width + own, 1
                    end += 1
            age, weight = age + 1, weight * _FADING
        first[n + 1] = end
    return first, column[:end], value[:end]
