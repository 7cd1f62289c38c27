"""Tell a person the moves that its seat may see, and no others."""

from collections import Counter

import numpy as np
import pyspiel

from pubteam_rl.games.builtin.poker import Poker
from pubteam_rl.games.extensive import ExtensiveGame
from pubteam_rl.games.imported import ImportedGame
from pubteam_rl.games.public_moves import FACE_DOWN
from pubteam_rl.policies.bots import Team
from pubteam_rl.policies.listed_team import ListedTeam


class PublicMoves:
    """The lines to show one seat in one hand."""

    def __init__(self, team: Team, seat: int) -> None:
        self._team, self._seat, self._kind = team, seat, team.game.get_type()
        self._sees_all = self._kind.information == pyspiel.GameType.Information.PERFECT_INFORMATION
        name = "kuhn_poker" if isinstance(team.source, Poker) else self._kind.short_name
        self._is_face_down = FACE_DOWN.get(name)
        self._told: set[tuple[int, int, str]] = set()
        self._view: list[str] | None = None

    def at_move(self, state: pyspiel.State, mover: int, action: int) -> list[str]:
        """Return what to say as chance or another seat moves."""
        face_up = mover >= 0 and self._is_face_down and not self._is_face_down(state, action)
        if self._sees_all or face_up:
            return [_line(mover, state.action_to_string(mover, action))]
        if mover < 0 or self._is_face_down or not self._has_only_observations():
            return []
        # The view at the seat's next turn may no longer hold what the last move has changed.
        before, self._view = self._view, state.observation_string(self._seat).splitlines()
        return [f"You see: {line}" for line in self._view if line not in (before or self._view)]

    def at_turn(self, state: pyspiel.State) -> list[str]:
        """Return what else the seat has come to know by its own turn, in a listed game."""
        team, game = self._team, self._team.source
        if self._sees_all or self._is_face_down or not isinstance(team, ListedTeam):
            return []
        if not isinstance(game, ImportedGame):
            return [f"Public history: {game.history_label(state.position[0]) or 'none yet'}"]
        moves = _certain_moves(game.source, self._seat, team.label(state, self._seat))
        news = [move for move in moves if move[0] != self._seat and move not in self._told]
        self._told.update(news)
        return [_line(mover, name) for mover, _, name in news]

    def _has_only_observations(self) -> bool:
        kind = self._kind
        return bool(kind.provides_observation_string and not kind.provides_information_state_string)


def _certain_moves(game: ExtensiveGame, seat: int, label: str) -> list[tuple[int, int, str]]:
    """Return the moves that all histories of an information set have: by whom, its nth, what."""
    wanted = [k for k, infoset in enumerate(game.infosets) if infoset[:2] == (seat, label)]
    lines = [_moves_to(game, int(h)) for h in np.flatnonzero(np.isin(game.infoset, wanted))]
    shared = set.intersection(*map(set, lines)) if lines else set()
    return [move for line in lines[:1] for move in line if move in shared]


def _moves_to(game: ExtensiveGame, history: int) -> list[tuple[int, int, str]]:
    backwards = []
    while (parent := game.parent[history]) >= 0:
        mover, _, names = game.infosets[game.infoset[parent]]
        backwards.append((mover, names[game.action[history]]))
        history = parent
    made, moves = Counter[int](), []
    for mover, name in reversed(backwards):
        made[mover] += 1
        moves.append((mover, made[mover], name))
    return moves


def _line(mover: int, name: str) -> str:
    return f"Chance: {name}" if mover < 0 else f"Seat {mover} plays {name}"
