"""Tell which hand a side's bots are playing, so that they all make the same draw for it."""

import logging
from collections import Counter
from typing import Any

import pyspiel

_MANY_OPENINGS = 200
log = logging.getLogger(__name__)


class HandCounter:
    """Goes on to the next hand when the bots are restarted, or when it sees one begin.

    A question about a state does not end a hand, as callers ask about many. Play does: the state
    on which the hand began has reached its end, or a caller who plays on copies has dealt again.

    Attributes:
        hand: counted from 0.
    """

    def __init__(self) -> None:
        self.hand, self._restarts = 0, Counter[int]()
        self._asked: set[int] = set()
        self._fewest_moves: int | None = None  # that the bots had behind them when asked
        self._obeyed: bool | None = None  # whether the caller plays what the bots choose
        self._begin()

    def _begin(self) -> None:
        self._opening: pyspiel.State | None = None
        self._deal: list[int] | None = None
        self._chosen: tuple[list[int], int, int] | None = None
        self._over, self._openings = False, 0

    def restart(self, seat: int) -> None:
        """Count a round of restarts once, and one that precedes the first hand not at all."""
        rounds = max(self._restarts.values(), default=0)
        self._restarts[seat] += 1
        if self._restarts[seat] > rounds:
            self.hand += bool(rounds or self._asked)
            self._begin()

    def see(self, state: pyspiel.State, seat: int) -> bool:
        """Note a state that a seat is asked about. Return whether it began a hand unannounced."""
        history = state.history()
        if self._chosen is not None and self._obeyed is not False:
            before, place, action = self._chosen
            if len(history) > place and history[: len(before)] == before:
                self._obeyed = history[place] == action
        self._asked.add(seat)
        movers = [move.player for move in state.full_history()]
        moves = sum(mover in self._asked for mover in movers)
        if self._fewest_moves is not None and moves > self._fewest_moves:
            return False  # in mid-hand
        deal = history[: next((k for k, mover in enumerate(movers) if mover >= 0), None)]
        began = self._ended() or bool(self._obeyed and self._deal not in (None, deal))
        if began:
            self.hand += 1
            self._begin()
        self._openings += state is not self._opening
        if self._openings == _MANY_OPENINGS and state is not self._opening:
            log.warning(
                "These bots have met %d opening states on one shared draw. If those are separate "
                "hands, restart the bots before each.",
                _MANY_OPENINGS,
            )
        self._fewest_moves, self._opening, self._deal = moves, state, deal
        return began

    def chose(self, state: pyspiel.State, seat: int, action: int) -> None:
        """Note an action, to see later whether it was played."""
        history = state.history()
        self._chosen = history, len(history) + seat * state.is_simultaneous_node(), action

    def _ended(self) -> bool:
        return self._over or (self._opening is not None and self._opening.is_terminal())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_opening": None, "_over": self._ended()}
