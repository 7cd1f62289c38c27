"""The betting rules of Kuhn and Leduc poker."""

from functools import cache
from typing import NamedTuple

FOLD, CALL, RAISE = range(3)
ACTION_LETTERS = "fcr"


class Betting(NamedTuple):
    """The public state of a hand.

    Attributes:
        history: letters of `ACTION_LETTERS`, with the board between slashes.
        stakes: what each seat has put in the pot.
        alive: the seats that have not folded.
        waiting: the seats that must still speak in this round, in order.
        raises_left: in this round.
        board: the public card's rank, or None before it is shown.
    """

    history: str
    stakes: tuple[int, ...]
    alive: tuple[int, ...]
    waiting: tuple[int, ...]
    raises_left: int
    board: int | None

    @classmethod
    def opening(cls, players: int, raises: int) -> "Betting":
        """Return the state after the antes."""
        seats = tuple(range(players))
        return cls("", (1,) * players, seats, seats, raises, None)

    def legal_actions(self) -> tuple[bool, bool, bool]:
        """Return whether the next seat may fold, call and raise."""
        return self.stakes[self.waiting[0]] < max(self.stakes), True, self.raises_left > 0

    def play(self, action: int, raise_size: int) -> "Betting":
        """Return the state after the next seat's action."""
        seat, waiting = self.waiting[0], self.waiting[1:]
        stakes, alive, raises_left = list(self.stakes), self.alive, self.raises_left
        if action == FOLD:
            alive = tuple(p for p in alive if p != seat)
        elif action == CALL:
            stakes[seat] = max(stakes)
        else:
            stakes[seat] = max(stakes) + raise_size
            raises_left -= 1
            place = alive.index(seat)
            waiting = alive[place + 1 :] + alive[:place]
        history = self.history + ACTION_LETTERS[action]
        return Betting(history, tuple(stakes), alive, waiting, raises_left, self.board)

    def show(self, board: int, raises: int) -> "Betting":
        """Return the state at the start of the second round."""
        history = f"{self.history}/{board}/"
        return Betting(history, self.stakes, self.alive, self.alive, raises, board)


def count_public_nodes(players: int, raises: int, boards: int) -> int:
    """Count the public tree without listing it. A game of one round has no boards."""

    @cache
    def count(alive: int, waiting: int, raises_left: int, boards_left: int) -> int:
        if waiting == 0:
            if alive == 1 or boards_left == 0:
                return 1
            return 1 + boards_left * count(alive, alive, raises, 0)
        total = 1 + count(alive, waiting - 1, raises_left, boards_left)
        if raises_left < raises:
            total += count(alive - 1, waiting - 1, raises_left, boards_left)
        if raises_left > 0:
            total += count(alive, alive - 1, raises_left - 1, boards_left)
        return total

    return count(players, players, raises, boards)
