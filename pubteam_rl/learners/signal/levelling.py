"""Scale advantages so that a network learns seldom-reached nodes too."""

import numpy as np

from pubteam_rl.algorithm import State
from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.sequences import EMPTY
from pubteam_rl.learners.checkpointed import stored_array
from pubteam_rl.learners.payoff_scale import LARGEST_TARGET
from pubteam_rl.networks.signal_network import SignalNetwork

_TYPICAL_SIZE = 0.04  # regrets, which add many of these up, then stay below about 1
_MEMORY = 0.98
_FLOOR = 0.03  # of the mean square over all rows; less buys rare nodes at the others' cost


class Leveller:
    """Brings the advantages of each row and signal to one size, by their recent mean square.

    Neither regret matching nor a greedy choice cares for that size. But a network's errors are
    about the same everywhere, and would drown the small advantages of a node that is seldom
    reached. The team would then miss plans that lead there, and the adversary never learn to
    answer them.
    """

    def __init__(self, network: SignalNetwork, signals: int) -> None:
        self._counts = np.count_nonzero(network.sequences != EMPTY, axis=(1, 2))[:, None]
        self._squares = np.zeros((len(network.nodes), signals), np.float32)

    def level(self, rows: Array, advantages: Array) -> Array:
        """Take note of some rows' advantages [B, S, A, K], and return them levelled."""
        advantages = advantages.clip(-LARGEST_TARGET, LARGEST_TARGET)
        squares = np.einsum("bsak,bsak->bk", advantages, advantages) / self._counts[rows]
        # The maximum bounds the result on a first visit, or when play shifts.
        recent = _MEMORY * self._squares[rows] + (1 - _MEMORY) * squares
        self._squares[rows] = np.maximum(recent, squares / 4)
        sizes = np.sqrt(self._squares[rows] + _FLOOR * self._squares.mean() + 1e-30)
        return advantages * (_TYPICAL_SIZE / sizes)[:, None, None]

    def state_dict(self) -> State:
        """Return the mean squares."""
        return {"squares": self._squares.copy()}

    def load_state_dict(self, state: State) -> None:
        """Restore what `state_dict` returned."""
        self._squares = stored_array(state, "squares", np.float32, self._squares.shape, least=0)
