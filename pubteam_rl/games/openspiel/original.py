"""Any team game's original as a `pyspiel.Game`."""

from functools import lru_cache
from typing import Any

import pyspiel

from pubteam_rl.core.errors import UserError
from pubteam_rl.games import Game, limits
from pubteam_rl.games.imported import CompiledGame
from pubteam_rl.games.openspiel.rules import Option, rules_of
from pubteam_rl.games.openspiel.sources import game_of, source_of
from pubteam_rl.games.tree import CHANCE, LEAF

_PLAYER_IDS = {CHANCE: int(pyspiel.PlayerId.CHANCE), LEAF: int(pyspiel.PlayerId.TERMINAL)}


def original_game(game: Game) -> pyspiel.Game:
    """Return the game that the seats play. One that came from OpenSpiel is returned as it came."""
    if isinstance(game, CompiledGame) and game.source.spiel is not None:
        return game.source.spiel
    return OriginalGame({"source": source_of(game)})


def _type(total: float | None) -> pyspiel.GameType:
    kinds = pyspiel.GameType
    sums = {None: kinds.Utility.GENERAL_SUM, 0.0: kinds.Utility.ZERO_SUM}
    return pyspiel.GameType(
        short_name="pubteam_original",
        long_name="A team game as its seats play it",
        dynamics=kinds.Dynamics.SEQUENTIAL,
        chance_mode=kinds.ChanceMode.EXPLICIT_STOCHASTIC,
        information=kinds.Information.IMPERFECT_INFORMATION,
        utility=sums.get(total, kinds.Utility.CONSTANT_SUM),
        reward_model=kinds.RewardModel.TERMINAL,
        max_num_players=limits.MAX_PLAYERS,
        min_num_players=1,
        provides_information_state_string=True,
        provides_information_state_tensor=False,
        provides_observation_string=True,
        provides_observation_tensor=False,
        parameter_specification={"source": ""},
        default_loadable=False,
    )


class OriginalGame(pyspiel.Game):  # type: ignore[misc]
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

    def max_chance_nodes_in_history(self) -> int:
        return int(self.max_game_length())

    def make_py_observer(self, kind: Any = None, params: Any = None) -> "_Observer":
        return _Observer(getattr(kind, "perfect_recall", False))

    def __reduce__(self) -> tuple[Any, ...]:
        return original_game, (self.source,)  # OpenSpiel's way skips __init__

    def __deepcopy__(self, _: Any) -> "OriginalGame":
        return self  # nothing here can change


class OriginalState(pyspiel.State):  # type: ignore[misc]
    """One hand. `str` shows all that has happened, hidden or not."""

    def __init__(self, game: OriginalGame) -> None:
        super().__init__(game)
        self.position = game.rules.start

    def _options(self) -> dict[int, Option]:
        return self.get_game().turn(self.position)[1]

    def current_player(self) -> int:
        actor = self.get_game().turn(self.position)[0]
        return _PLAYER_IDS.get(actor, actor)

    def is_terminal(self) -> bool:
        return not self._options()

    def returns(self) -> list[float]:
        if not self.is_terminal():
            return [0.0] * self.num_players()
        return [float(payoff) for payoff in self.get_game().rules.payoffs(self.position)]

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return [(outcome, option.chance) for outcome, option in self._options().items()]

    def _legal_actions(self, player: int) -> list[int]:
        return list(self._options())

    def _apply_action(self, action: int) -> None:
        options = self._options()
        if action not in options:
            raise UserError(f"action {action} is not legal here: choose from {list(options)}")
        self.position = options[action].position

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

    def __reduce__(self) -> tuple[Any, ...]:
        return replay, (self.get_game(), self.history())

    def __deepcopy__(self, _: Any) -> Any:
        return self.clone()


def replay(game: pyspiel.Game, history: list[int]) -> pyspiel.State:
    """Return the state after some actions."""
    state = game.new_initial_state()
    for action in history:
        state.apply_action(action)
    return state


class _Observer:
    """OpenSpiel's information states (with recall) and observations. There are no tensors."""

    def __init__(self, recall: bool) -> None:
        self._recall, self.tensor = recall, None
        self.dict: dict[str, Any] = {}

    def set_from(self, state: OriginalState, player: int) -> None:
        """Do nothing."""

    def string_from(self, state: OriginalState, player: int) -> str:
        rules = state.get_game().rules
        return (rules.information if self._recall else rules.picture)(state.position, player)


pyspiel.register_game(_type(None), OriginalGame)
