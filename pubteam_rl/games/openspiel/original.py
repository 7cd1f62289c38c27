"""Any team game's original as a `pyspiel.Game`."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import pyspiel

from pubteam_rl.core.errors import UserError
from pubteam_rl.games import Game, limits
from pubteam_rl.games.imported import ImportedGame
from pubteam_rl.games.openspiel import base
from pubteam_rl.games.openspiel.rules import Option, rules_of
from pubteam_rl.games.openspiel.sources import game_of, source_of
from pubteam_rl.games.tree import CHANCE

replay = base.replay  # released pickles of states name it here


def original_game(game: Game) -> pyspiel.Game:
    """Return the game that the seats play. One that came from OpenSpiel is returned as it came."""
    if isinstance(game, ImportedGame) and game.source.spiel is not None:
        return game.source.spiel
    return OriginalGame({"source": source_of(game)})


def _type(total: float | None) -> pyspiel.GameType:
    return base.game_type(
        "pubteam_original",
        "A team game as its seats play it",
        range(1, limits.MAX_PLAYERS + 1),
        total,
        provides_observation_string=True,
        parameter_specification={"source": ""},
    )


class OriginalGame(base.SpielGame):
    """Its information states and actions have the names that exports use."""

    def __init__(self, params: dict[str, str]) -> None:
        self.source = game_of(params["source"])
        self.rules = rules_of(self.source)
        self.turn = lru_cache(2**14)(self.rules.turn)
        outcomes, moves, least, most, total = self.rules.extent
        info = pyspiel.GameInfo(
            num_distinct_actions=self.source.num_actions,
            max_chance_outcomes=outcomes,
            num_players=self.source.players,
            min_utility=least,
            max_utility=most if most > least else least + 1,  # OpenSpiel wants a range
            utility_sum=total,
            max_game_length=moves,
        )
        super().__init__(_type(total), info, params)

    def new_initial_state(self) -> "OriginalState":
        return OriginalState(self)

    def make_py_observer(self, kind: Any = None, params: Any = None) -> base.TextObserver:
        recalls = getattr(kind, "perfect_recall", False)
        name = self.rules.information if recalls else self.rules.picture
        return base.TextObserver(lambda state, player: name(state.position, player))

    def __reduce__(self) -> tuple[Any, ...]:
        return original_game, (self.source,)


class OriginalState(base.SpielState):
    """One hand. `str` shows all that has happened, hidden or not."""

    def __init__(self, game: OriginalGame) -> None:
        super().__init__(game)
        self.position, self.actor = game.rules.start, game.turn(game.rules.start)[0]

    def _options(self) -> dict[int, Option]:
        return self.get_game().turn(self.position)[1]

    def payoffs(self) -> Sequence[float]:
        return self.get_game().rules.payoffs(self.position)

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return [(outcome, option.chance) for outcome, option in self._options().items()]

    def _legal_actions(self, player: int) -> list[int]:
        return list(self._options())

    def _apply_action(self, action: int) -> None:
        options = self._options()
        if action not in options:
            raise UserError(f"action {action} is not legal here: choose from {list(options)}")
        self.position = options[action].position
        self.actor = self.get_game().turn(self.position)[0]

    def _action_to_string(self, player: int, action: int) -> str:
        option = self._options().get(action) if player == self.current_player() else None
        return str(action) if option is None else option.name

    def __str__(self) -> str:
        game, words = self.get_game(), []
        position = game.rules.start
        for action in self.history():
            actor, options = game.turn(position)
            name, position, _ = options[action]
            words.append(name if actor == CHANCE else f"seat {actor}: {name}")
        return ", ".join(words)


pyspiel.register_game(_type(None), OriginalGame)
