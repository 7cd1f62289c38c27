"""Deal episodes of a listed game, by walking its public tree."""

from functools import cached_property

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.jit import njit
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.games.tree import ANY_ACTION, LEAF, PublicTree
from pubteam_rl.simulators.simulator import Batch, Simulator, Turns
from pubteam_rl.simulators.sparse import Block, Sparse, beside


class ListedSimulator(Simulator):
    """A seat sees the public history and its own private state."""

    def __init__(self, game: Game) -> None:
        self.game, traits = game, game.state_traits()
        public = game.public_features()
        self._public, self._traits = Sparse.from_dense(public), Sparse.from_dense(traits)
        self._private_size = game.max_states + traits.shape[1]
        self.hidden_features = game.players * self._private_size
        self.features = public.shape[1] + game.players + self._private_size
        self.signal_column, self.actions = self.features, game.num_actions
        self.members = len(game.sides[TEAM]), len(game.sides[ADVERSARY])
        self._side = np.isin(np.arange(game.players), game.sides[ADVERSARY]).astype(np.int64)

    def deal(self, episodes: int, seed: int) -> Batch:
        return _ListedBatch(self, episodes, seed)

    def turns(self, episode: Array, node: Array, state: Array) -> Turns:
        """Describe the movers' decisions at some nodes [B], in their own private states [B]."""
        tree = self.game.tree
        seat = tree.actor[node]
        blocks = self._private(node, seat, state, 0)
        blocks.append(Block(Sparse.one_hot(seat), self._private_size))
        blocks.append(Block(self._public, self._private_size + self.game.players, node))
        legal = Sparse.from_dense(tree.legal[tree.first_state[node, seat] + state])
        return Turns(episode, seat, self._side[seat], beside(blocks), legal)

    def all_states(self, node: Array, row: Array) -> Sparse:
        """Describe every seat's private state, given nodes [B] and rows of their deals [B]."""
        states, blocks = self.game.tree.row_states[row], []
        for seat in range(self.game.players):
            blocks += self._private(node, seat, states[:, seat], seat * self._private_size)
        return beside(blocks)

    def _private(self, node: Array, seat: Array | int, state: Array, shift: int) -> list[Block]:
        index = self.game.tree.first_state[node, seat] + state
        traits = Block(self._traits, shift + self.game.max_states, index)
        return [Block(Sparse.one_hot(state), shift), traits]

    @cached_property
    def deal_index(self) -> tuple[Array, Array]:
        """The deals' rows [R], sorted within each table by seat 0's state, and that state [R]."""
        tree = self.game.tree
        table = np.repeat(np.arange(len(tree.first_row) - 1), np.diff(tree.first_row))
        order = np.lexsort((tree.row_states[:, 0], table))
        return order, tree.row_states[order, 0]


class _ListedBatch(Batch):
    def __init__(self, simulator: ListedSimulator, episodes: int, seed: int) -> None:
        self._simulator, rng = simulator, np.random.default_rng(seed)
        tree = simulator.game.tree
        rows = np.arange(tree.first_row[tree.table[0]], tree.first_row[tree.table[0] + 1])
        self._row = rng.choice(rows, episodes, p=tree.row_mass[rows] / tree.row_mass[rows].sum())
        self._streams = rng.integers(2**64, size=episodes, dtype=np.uint64)  # one for each
        self._node = np.zeros(episodes, np.int64)
        self._past: list[tuple[Array, Array]] = []
        self.payoffs, self.moves = np.zeros(episodes), 0
        self._play_on(np.arange(episodes), np.full(episodes, ANY_ACTION))

    def step(self, actions: Array) -> None:
        self._play_on(self.turns.episode, actions)

    def hidden(self) -> Sparse:
        return self._simulator.all_states(*map(np.concatenate, zip(*self._past, strict=True)))

    def _play_on(self, episode: Array, actions: Array) -> None:
        tree = self._simulator.game.tree
        place = self._node, self._row, self.payoffs
        index = self._simulator.deal_index
        self.moves += _walk(tree, *index, episode, actions.astype(np.int64), *place, self._streams)
        episode = episode[tree.actor[self._node[episode]] != LEAF]
        node, row = self._node[episode], self._row[episode]
        self._past.append((node, row))
        self.turns = self._simulator.turns(episode, node, tree.row_states[row, tree.actor[node]])


@njit(cache=True, nogil=True)
def _walk(
    tree: PublicTree,
    order: Array,
    first_seat: Array,
    episodes: Array,
    actions: Array,
    nodes: Array,
    rows: Array,
    payoffs: Array,
    streams: Array,
) -> int:
    """Move episodes on to their next decision or their end, and count the seats' moves."""
    moves = 0
    for k, episode in enumerate(episodes):
        node, row, action = nodes[episode], rows[episode], actions[k]
        while tree.actor[node] != LEAF:
            seat = tree.actor[node]
            if seat >= 0 and action == ANY_ACTION:
                state = tree.first_state[node, seat] + tree.row_states[row, seat]
                if tree.num_legal[state] > 1:
                    break
                action = tree.legal[state].argmax()
            moves += seat >= 0
            mass, uniform = tree.row_mass[row], _uniform(streams[episode])
            node, row = _follow(tree, order, first_seat, node, row, action, uniform)
            # Only chance uses a number up, so longer bidding does not change the next card.
            if tree.row_mass[row] < mass * (1 - 1e-12):
                streams[episode] += np.uint64(0x9E3779B97F4A7C15)
            action = ANY_ACTION
        nodes[episode], rows[episode] = node, row
        mean = tree.row_payoff[row] / tree.row_mass[row]
        payoffs[episode] = tree.scale[node] * mean + tree.offset[node]
    return moves


@njit(cache=True, nogil=True, inline="always")
def _uniform(bits: np.uint64) -> float:
    """Turn a stream's state into a number in [0, 1), as SplitMix64 does."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@njit(cache=True, nogil=True, inline="always")
def _follow(
    tree: PublicTree,
    order: Array,
    first_seat: Array,
    node: int,
    row: int,
    action: int,
    uniform: float,
) -> tuple[int, int]:
    """Draw the child and its deal that continue a deal after an action, by chance's mass."""
    seat, left, found = tree.actor[node], uniform * tree.row_mass[row], (-1, -1)
    for child in range(tree.first_child[node], tree.first_child[node + 1]):
        low, high = tree.first_row[tree.table[child]], tree.first_row[tree.table[child] + 1]
        for state in range(tree.num_states[child, 0]):
            if tree.source[tree.first_state[child, 0] + state] != tree.row_states[row, 0]:
                continue
            at = low + np.searchsorted(first_seat[low:high], state)
            while at < high and first_seat[at] == state:
                new, fits = order[at], True
                for p in range(tree.row_states.shape[1]):
                    index = tree.first_state[child, p] + tree.row_states[new, p]
                    if tree.source[index] != tree.row_states[row, p] or (
                        p == seat and tree.need[index] != action
                    ):
                        fits = False
                        break
                if fits:
                    found, left = (child, new), left - tree.row_mass[new]
                    if left < 0:
                        return found
                at += 1
    return found  # rounding has left a little of the mass over
