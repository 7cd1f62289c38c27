"""What all of our games share as pyspiel games: turns, listed chance and a payoff at the end."""

from collections.abc import Callable, Sequence
from typing import Any

import pyspiel

from pubteam_rl.games.tree import CHANCE, LEAF

_PLAYER_IDS = {CHANCE: int(pyspiel.PlayerId.CHANCE), LEAF: int(pyspiel.PlayerId.TERMINAL)}


def game_type(
    short_name: str, long_name: str, players: range, total: float | None, **traits: Any
) -> pyspiel.GameType:
    """Describe a game whose payoffs add up to `total`, or vary. `traits` replace the defaults."""
    kinds = pyspiel.GameType
    sums = {None: kinds.Utility.GENERAL_SUM, 0.0: kinds.Utility.ZERO_SUM}
    views = ("information_state_tensor", "observation_string", "observation_tensor")
    return pyspiel.GameType(
        short_name=short_name,
        long_name=long_name,
        dynamics=kinds.Dynamics.SEQUENTIAL,
        chance_mode=kinds.ChanceMode.EXPLICIT_STOCHASTIC,
        information=kinds.Information.IMPERFECT_INFORMATION,
        utility=sums.get(total, kinds.Utility.CONSTANT_SUM),
        reward_model=kinds.RewardModel.TERMINAL,
        max_num_players=players[-1],
        min_num_players=players[0],
        provides_information_state_string=True,
        **{f"provides_{view}": False for view in views} | {"default_loadable": False} | traits,
    )


class Unchanging:
    """Is shared by copies. OpenSpiel clones a state by a deep copy of its attributes."""

    def __deepcopy__(self, _: Any) -> Any:
        return self


class SpielGame(Unchanging, pyspiel.Game):  # type: ignore[misc]
    """A subclass gives its own `__reduce__`, since OpenSpiel's way skips `__init__`."""

    def max_chance_nodes_in_history(self) -> int:
        return int(self.max_game_length())


class SpielState(pyspiel.State):  # type: ignore[misc]
    """A subclass sets `actor` at each move: a player, `CHANCE` or `LEAF`."""

    actor: int

    def payoffs(self) -> Sequence[float]:
        """Return each player's payoff at a leaf."""
        raise NotImplementedError

    def current_player(self) -> int:
        return _PLAYER_IDS.get(self.actor, self.actor)

    def is_terminal(self) -> bool:
        return self.actor == LEAF

    def returns(self) -> list[float]:
        paid = self.payoffs() if self.actor == LEAF else [0] * self.num_players()
        return [float(payoff) for payoff in paid]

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


class TextObserver:
    """An observer with no tensors. `string_from(state, player)` names what a player knows."""

    def __init__(self, string_from: Callable[[Any, int], str]) -> None:
        self.string_from, self.tensor, self.dict = string_from, None, dict[str, Any]()

    def set_from(self, state: Any, player: int) -> None:
        """Do nothing."""
