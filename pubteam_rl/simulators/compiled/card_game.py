"""What the compiled card games have in common: each mirrors a game of OpenSpiel's."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.simulators.compiled.contract import OVER, BatchedGame


class CardGame(BatchedGame):
    """A batched game whose deals, moves and returns are those of an OpenSpiel game.

    A row starts with its mover. Compiled rules trust their input, so moves must be legal.

    A move is an action under OpenSpiel's number. Actions may be numbered afresh at each decision,
    in the order in which the mover's observation lists the cards.

    Attributes:
        name: OpenSpiel's name for the game.
        compiles: the OpenSpiel parameters that are compiled, for all their values, with defaults.
        parameters: their values in this game.
        chance_moves: how many chance outcomes an episode starts with. It has no others.
        blind_spot: what a player has seen and an observation leaves out, if anything.
    """

    name: ClassVar[str]
    compiles: ClassVar[dict[str, Any]] = {}
    chance_moves: ClassVar[int]
    blind_spot: ClassVar[str | None] = None

    def __init__(self, **parameters: Any) -> None:
        for key, value in parameters.items():
            require(key in self.compiles, f"compiled {self.name} has no parameter {key!r}")
            kind = type(self.compiles[key])
            require(type(value) is kind, f"{key} must be of type {kind.__name__}, not {value!r}")
        self.parameters = self.compiles | parameters

    @abstractmethod
    def shuffle(self, episodes: int, rng: np.random.Generator) -> Array:
        """Draw OpenSpiel's chance outcomes [episodes, chance_moves]."""

    @abstractmethod
    def deal(self, outcomes: Array) -> Array:
        """Return the states [B, W] that follow some chance outcomes [B, chance_moves]."""

    @abstractmethod
    def play(self, states: Array, moves: Array) -> None:
        """Play one legal move [B] in each state, in place."""

    def passed_on(self, outcomes: Array) -> Array:
        """Return the chance outcomes that give each hand to the next seat."""
        raise UserError(f"play settles the sides of {self.name}, so exchange the policies instead")

    def to_spiel(self, states: Array, actions: Array) -> Array:
        """Return the move [B] that each state's legal action [B] stands for."""
        return np.ascontiguousarray(actions, np.int64)

    def from_spiel(self, states: Array, moves: Array) -> Array:
        """Return the action [B] that stands for each state's legal move [B]."""
        return np.ascontiguousarray(moves, np.int64)

    def init(self, episodes: int, rng: np.random.Generator) -> Array:
        return self.deal(self.shuffle(episodes, rng))

    def mover(self, states: Array) -> Array:
        return states[:, 0].copy()

    def step(self, states: Array, actions: Array) -> None:
        self.play(states, self.to_spiel(states, actions))

    def after(self, histories: Array) -> Array:
        """Return the states [B, W] after equally long legal histories [B, T] of OpenSpiel's."""
        require(histories.shape[1] >= self.chance_moves, "the cards have not all been dealt yet")
        played = np.ascontiguousarray(histories.T[self.chance_moves :])
        known = (played >= 0) & (played < self.num_actions)
        require(known.all(), f"the history holds a move that {self.name} does not have")
        states = self.deal(histories[:, : self.chance_moves])
        for moves in played:
            self.play(states, moves)
        return states

    def from_history(self, history: Sequence[int]) -> Array:
        """Return the state [1, W] after a legal history, as a state's `history()` gives it."""
        return self.after(np.array([history], np.int64))

    def from_state(self, state: Any) -> Array:
        """Return a `pyspiel.State` in which a seat is to move as a state [1, W]."""
        spiel = state.get_game()
        require(
            spiel.get_type().short_name == self.name
            and self.compiles | spiel.get_parameters() == self.parameters,
            f"this plays {self.name} with {self.parameters}, not {spiel!s:.200}",
        )
        states = self.from_history(state.history())
        require(self.mover(states)[0] != OVER, "the episode is over")
        return states


def shuffled(episodes: int, cards: int, rng: np.random.Generator) -> Array:
    """Return shuffled decks [episodes, cards]."""
    return rng.permuted(np.tile(np.arange(cards), (episodes, 1)), axis=1)


def partnerships(episodes: int, adversary: Sequence[int]) -> Array:
    """Return the sides [episodes, 4] of a game in which partners sit opposite each other."""
    first = adversary[0] % 2
    return np.array([[1 - first, first] * 2]).repeat(episodes, axis=0)


def checked_pair(adversary: Sequence[int]) -> tuple[int, ...]:
    """Return the adversary's seats, which must be partners."""
    seats = tuple(sorted(adversary))
    require(seats in ((0, 2), (1, 3)), f"the adversary must be [0, 2] or [1, 3], not {adversary}")
    return seats
