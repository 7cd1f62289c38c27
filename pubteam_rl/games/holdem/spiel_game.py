"""Hold'em with a real deck as a `pyspiel.Game`."""

from typing import Any

import numpy as np
import pyspiel

from pubteam_rl.core.errors import UserError
from pubteam_rl.games.builtin.betting import ACTION_LETTERS
from pubteam_rl.games.holdem.betting_tree import next_round, opening
from pubteam_rl.games.holdem.cards import card_names, strengths
from pubteam_rl.games.holdem.game import Holdem
from pubteam_rl.games.openspiel.base import SpielGame, SpielState, TextObserver, game_type
from pubteam_rl.games.tree import CHANCE, LEAF

_TYPE = game_type(
    "pubteam_holdem",
    "Limit hold'em with a real deck",
    range(2, 4),
    0.0,
    provides_observation_string=True,
    default_loadable=True,
    parameter_specification={"rules": "rhode_island", "players": 3, "ranks": 13, "raises": 1},
)


def spiel_game(game: Holdem) -> pyspiel.Game:
    """Return the game that the seats play."""
    sizes = {"players": game.players, "ranks": game.ranks, "raises": game.raises}
    return HoldemGame({"rules": game.name, **sizes})


class HoldemGame(SpielGame):
    """Chance deals each seat's cards in seat order, and later the board, a card at a time."""

    def __init__(self, params: dict[str, Any] | None = None) -> None:
        params = _TYPE.parameter_specification | (params or {})
        sizes = params["players"], params["ranks"], params["raises"]
        self.source = source = Holdem(params["rules"], *sizes, adversary=0)
        least, most = source.payoff_range  # the team's, so the negation of one seat's
        info = pyspiel.GameInfo(
            num_distinct_actions=source.num_actions,
            max_chance_outcomes=source.deck.size,
            num_players=source.players,
            min_utility=-most,
            max_utility=-least,
            utility_sum=0.0,
            max_game_length=source.longest_betting(source.players),
        )
        super().__init__(_TYPE, info, params)

    def new_initial_state(self) -> "HoldemState":
        return HoldemState(self)

    def max_chance_nodes_in_history(self) -> int:
        return self.source.players * self.source.rules.private + sum(self.source.rules.shown)

    def make_py_observer(self, kind: Any = None, params: Any = None) -> TextObserver:
        return TextObserver(HoldemState.known_to)

    def __reduce__(self) -> tuple[Any, ...]:
        return spiel_game, (self.source,)


class HoldemState(SpielState):
    """One hand. `str` shows all that has happened, hidden or not.

    Attributes:
        cards: all that have been dealt, in order.
        due: how many more are dealt before the betting goes on.
        betting: its `history` has a slash after each round.
    """

    def __init__(self, game: HoldemGame) -> None:
        super().__init__(game)
        source = game.source
        self.cards: tuple[int, ...] = ()
        self.due = source.players * source.rules.private
        self.betting = opening(source.players, source.raises)
        self.actor = CHANCE

    @property
    def _source(self) -> Holdem:
        return self.get_game().source

    def holding(self, seat: int) -> tuple[int, ...]:
        """Return a seat's private cards."""
        private = self._source.rules.private
        return self.cards[seat * private : (seat + 1) * private]

    def board(self) -> tuple[int, ...]:
        """Return the public cards, in the order of the deal."""
        source = self._source
        return self.cards[source.players * source.rules.private :]

    def chance_outcomes(self) -> list[tuple[int, float]]:
        left = [card for card in range(self._source.deck.size) if card not in self.cards]
        return [(card, 1 / len(left)) for card in left]

    def _legal_actions(self, player: int) -> list[int]:
        return [action for action, legal in enumerate(self.betting.legal_actions()) if legal]

    def _apply_action(self, action: int) -> None:
        source = self._source
        if self.due and action in range(source.deck.size) and action not in self.cards:
            self.cards, self.due = (*self.cards, action), self.due - 1
        elif self.actor >= 0 and action in self._legal_actions(self.actor):
            self._bet(action)
        else:
            raise UserError(
                f"action {action} is not legal here: choose from {self.legal_actions()}"
            )
        self.actor = CHANCE if self.due else next(iter(self.betting.waiting), LEAF)

    def _bet(self, action: int) -> None:
        source, round_ = self._source, self.betting.history.count("/")
        self.betting = betting = self.betting.play(action, source.rules.bets[round_])
        if not betting.waiting and len(betting.alive) > 1 and round_ + 1 < source.rounds:
            self.betting = next_round(betting, source.raises)
            self.due = source.rules.shown[round_ + 1]

    def payoffs(self) -> list[float]:
        stakes, winners = self.betting.stakes, self.betting.alive
        if len(winners) > 1:
            hands = np.array([self.holding(seat) + self.board() for seat in winners])
            worth = strengths(hands, self._source.ranks)
            winners = tuple(np.array(winners)[worth == worth.max()].tolist())
        prize = sum(stakes) / len(winners)
        return [prize * (seat in winners) - stake for seat, stake in enumerate(stakes)]

    def _action_to_string(self, player: int, action: int) -> str:
        if player == pyspiel.PlayerId.CHANCE:
            return card_names([action], self._source.ranks)
        return ACTION_LETTERS[action]

    def public_history(self) -> str:
        """Return each round's new cards and betting, as in `crcf/Kd:cc/7h:r`."""
        source, board = self._source, self.board()
        first, *later = self.betting.history.split("/")
        for shown, letters in zip(source.rules.shown[1:], later, strict=False):
            first += f"/{card_names(board[:shown], source.ranks)}:{letters}"
            board = board[shown:]
        return first

    def known_to(self, seat: int) -> str:
        """Return all that a seat knows, as in `seat 0 As|crcf/Kd:cc/7h:r`."""
        cards = card_names(self.holding(seat), self._source.ranks)
        return f"seat {seat} {cards}|{self.public_history()}"

    def __str__(self) -> str:
        source = self._source
        held = (card_names(self.holding(seat), source.ranks) for seat in range(source.players))
        return f"{' '.join(held)}|{self.public_history()}"


pyspiel.register_game(_TYPE, HoldemGame)
