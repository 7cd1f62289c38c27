"""The folded public-team environment: many episodes at once, and no card ever dealt."""

from dataclasses import dataclass

import numpy as np

from pubteam_rl.beliefs.masks import place_masses
from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.schema import convert, plain
from pubteam_rl.envs.dynamics import move, prescribe
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.games.game import require_game


@dataclass(frozen=True, eq=False)
class Observation:
    """What one side's coordinator knows in each of B episodes.

    The side has M members, each with at most S private states and A actions. Nothing here
    depends on the other side's prescriptions, beyond the public history that they produced.

    Attributes:
        nodes: [B] the public history, as a node of `game.tree`.
        marks: [B, M * S] uint8 belief masks: the states that its own prescriptions leave possible.
    """

    side: Side
    nodes: Array
    marks: Array

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, rows: Array | slice) -> "Observation":
        return Observation(self.side, self.nodes[rows], self.marks[rows])

    @property
    def history(self) -> list[str]:
        """The public histories, by name."""
        return [self.side.game.history_label(node) for node in self.nodes]

    @property
    def mover(self) -> Array:
        """[B] the member that moves, counted within the side, or -1 if none does."""
        moves = self.side.game.tree.actor[self.nodes, None] == np.array(self.side.members)
        return moves @ np.arange(1, moves.shape[1] + 1) - 1

    @property
    def belief(self) -> Array:
        """[B, M, S] each member's state probabilities, given chance and own prescriptions."""
        masses = place_masses(self.side.arrays, self.nodes, self.marks)
        masses = masses.reshape(len(self), len(self.side.members), self.side.arrays.size)
        return masses / masses.sum(axis=2, keepdims=True)

    @property
    def legal(self) -> Array:
        """[B, S, A] the mover's legal actions; none for an excluded state, or with no mover."""
        arrays, mover = self.side.arrays, self.mover
        if not self.side.members:
            return np.zeros((len(self), arrays.size, self.side.game.num_actions), np.bool_)
        possible = (self.belief[np.arange(len(self)), mover] > 0) & (mover >= 0)[:, None]
        states = arrays.first_state[self.nodes, mover, None] + np.arange(arrays.size)
        return self.side.game.tree.legal.take(states, axis=0, mode="clip") & possible[:, :, None]


class FoldedEnv:
    """A batch of episodes between two coordinators, who take turns to prescribe.

    A prescription gives an action to each private state of the player who moves. The environment
    draws the public outcome with its true probability, and each belief drops the states that
    would have acted otherwise. The adversary is a coordinator too, often of a team of one.

    Args:
        split_beliefs: when a side is to move, also reveal to it which part of its belief holds
            (see `pubteam_rl.beliefs.masks.split`). Only what its members know in common is
            revealed; for a lone player, that is its own private state.
    """

    def __init__(
        self, game: Game, num_envs: int, seed: int = 0, split_beliefs: bool = False
    ) -> None:
        require_game(game)
        num_envs = convert(int, plain(num_envs), "num_envs")
        require(num_envs >= 1, f"num_envs must be at least 1, not {num_envs}")
        self.game, self.num_envs = game, num_envs
        self.sides = both_sides(game)
        self.rng = np.random.default_rng(seed)
        self._split = split_beliefs
        # Indexed by actor: the two last entries serve LEAF and CHANCE.
        self._side_of = np.array(
            [p in game.sides[ADVERSARY] for p in range(game.players)] + [-1] * 2
        )
        self.reset()

    def reset(self, seed: int | None = None) -> tuple[Observation, Observation]:
        """Start every episode anew. Return the team's observation and the adversary's."""
        if seed is not None:
            self.rng = np.random.default_rng(seed)
        self._nodes = np.zeros(self.num_envs, np.int32)
        self._marks = [side.root_masks().repeat(self.num_envs, axis=0) for side in self.sides]
        # Chance alone can end an episode. The first step then pays for it.
        self._owed = self._advance(np.zeros((self.num_envs, 0), np.int64), opening=True)
        return self._observe()

    @property
    def to_move(self) -> Array:
        """[B] the side that prescribes next: 0 for the team, 1 for the adversary, -1 if over."""
        return self._side_of[self.game.tree.actor[self._nodes]]

    def step(self, prescriptions: Array) -> tuple[tuple[Observation, Observation], Array, Array]:
        """Play the prescriptions [B, S] of the sides to move, then any chance moves.

        Entries for excluded states, for states with one legal action and for finished episodes are
        ignored. Finished episodes wait for `reset`.

        Returns:
            Both sides' observations; the team's reward [B], which is its expected payoff given
            both beliefs, paid once as the episode ends; and whether each episode is over [B].
        """
        prescriptions = np.asarray(prescriptions)
        shape = (self.num_envs, self.game.max_states)
        require(
            prescriptions.shape == shape and prescriptions.dtype.kind in "iu",
            f"prescriptions must be integers of shape {shape}, not {prescriptions.dtype} "
            f"of shape {prescriptions.shape}",
        )
        payoffs = self._advance(np.ascontiguousarray(prescriptions, np.int64), opening=False)
        rewards, self._owed = payoffs + self._owed, np.zeros(self.num_envs)
        return self._observe(), rewards, self.to_move < 0

    def _observe(self) -> tuple[Observation, Observation]:
        team, adversary = (Observation(s, self._nodes, self._marks[s.index]) for s in self.sides)
        return team, adversary

    def _advance(self, prescriptions: Array, opening: bool) -> Array:
        # Working on copies keeps earlier observations valid, and the state whole after an error.
        nodes, masks = self._nodes.copy(), [masks.copy() for masks in self._marks]
        for side in () if opening else self.sides:
            args = (side.arrays, nodes, masks[side.index], prescriptions)
            hand, state = prescribe(self.game.tree.legal, *args)
            if hand >= 0:
                raise _illegal(self.game, hand, nodes[hand], state, prescriptions[hand, state])
        team, adversary = self.sides[TEAM], self.sides[ADVERSARY]
        payoffs = move(
            self.game.tree,
            (np.array(team.members, np.int64), np.array(adversary.members, np.int64)),
            team.arrays,
            adversary.arrays,
            nodes,
            (masks[TEAM], masks[ADVERSARY]),
            opening,
            self._split,
            self.rng,
        )
        self._nodes, self._marks = nodes, masks
        return payoffs


def _illegal(game: Game, hand: int, node: int, state: int, action: int) -> UserError:
    label = game.infoset_label(node, state)
    return UserError(f"hand {hand}: action {action} is not legal at {label!r}")
