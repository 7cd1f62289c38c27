"""A converted game as an OpenSpiel game: player 0 is the team, and player 1 the adversary."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyspiel

from pubteam_rl.conversion.positions import START, Conversion, Position
from pubteam_rl.core.errors import require
from pubteam_rl.games import Game, limits
from pubteam_rl.games.formats.efg_writer import format_efg
from pubteam_rl.games.formats.openspiel import list_spiel_game
from pubteam_rl.games.game import require_game
from pubteam_rl.games.openspiel.base import SpielGame, SpielState, TextObserver, game_type
from pubteam_rl.games.openspiel.sources import game_of, source_of
from pubteam_rl.games.tree import CHANCE, LEAF

MAX_PRESCRIPTIONS = 1_000_000
_TYPE = game_type(
    "pubteam",
    "A team game with a coordinator in place of each team",
    players=range(2, 3),
    total=0.0,
    parameter_specification={"source": "", "form": "folded"},
)


def convert(game: Game, form: str = "folded") -> "ConvertedGame":
    """Return one of the `FORMS` of a team game."""
    require_game(game)
    return ConvertedGame({"source": source_of(game), "form": form})


def to_efg(game: Game, form: str = "folded") -> str:
    """Return a form with perfect recall as the text of a Gambit file."""
    require(form != "imperfect_recall", "only the basic, pruned and folded forms can be written")
    return format_efg(list_spiel_game(convert(game, form)), f"{game.settings['name']}, {form}")


class ConvertedGame(SpielGame):
    """Nothing of the converted tree is built until a state is asked for."""

    def __init__(self, params: dict[str, str] | None = None) -> None:
        params = {"form": "folded"} | (params or {})
        game = game_of(params["source"])
        self.rules = Conversion(game, params["form"])
        self.outcomes = lru_cache(2**16)(self.rules.outcomes)
        tree = game.tree
        depth = np.zeros(len(tree.parent), np.int64)
        for node in range(1, len(depth)):
            depth[node] = depth[tree.parent[node]] + 1
        rows = np.diff(tree.first_row)[tree.table]
        reach = max(map(abs, game.payoff_range)) * (1 + 1e-9)
        info = pyspiel.GameInfo(
            num_distinct_actions=self._most_prescriptions(),
            max_chance_outcomes=int(np.bincount(tree.parent + 1, rows).max()),
            num_players=2,
            min_utility=-reach,
            max_utility=reach,
            utility_sum=0.0,
            max_game_length=int(depth.max()) + 1,
        )
        super().__init__(_TYPE, info, params)

    def __reduce__(self) -> tuple[Any, ...]:
        return convert, (self.rules.game, self.rules.form)

    def _most_prescriptions(self) -> int:
        knowledge, tree, most = self.rules.knowledge, self.rules.game.tree, 1
        for node in np.flatnonzero(tree.actor >= 0).tolist():
            side = knowledge.side_to_move(node)
            member = self.rules.game.sides[side].index(tree.actor[node])
            for cell in knowledge.cells(node, side)[1]:
                most = max(most, math.prod(len(knowledge.actions(node, s)) for s in cell[member]))
        advice = "train on it directly, which lists no prescriptions"
        limits.check_limit(most, MAX_PRESCRIPTIONS, "prescriptions at one node", advice)
        return most

    def new_initial_state(self) -> "ConvertedState":
        return ConvertedState(self)

    def make_py_observer(self, *_: Any, **__: Any) -> TextObserver:
        return TextObserver(ConvertedState.knowledge_of)


class Place(NamedTuple):
    """A position, with the numbers of each side's prescriptions so far."""

    position: Position
    memory: tuple[tuple[int, ...], ...]

    def __deepcopy__(self, _: Any) -> "Place":
        return self  # OpenSpiel clones a state by a deep copy, and nothing here can change


class ConvertedState(SpielState):
    """A coordinator's action is a prescription's number, and chance's is an outcome's."""

    def __init__(self, game: ConvertedGame) -> None:
        super().__init__(game)
        self._go(Place(START, ((), ())))

    def _go(self, place: Place) -> None:
        self.place, self.actor = place, self.get_game().rules.player(place.position)

    def payoffs(self) -> list[float]:
        payoff = self.get_game().rules.payoff(self.place.position)
        return [payoff, -payoff]

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return list(enumerate(p for p, _ in self.get_game().outcomes(self.place.position)))

    def _legal_actions(self, player: int) -> list[int]:
        node, _, views, _ = self.place.position
        return list(range(self.get_game().rules.count_prescriptions(node, views[player])))

    def _apply_action(self, action: int) -> None:
        game, (position, memory) = self.get_game(), self.place
        require(self.actor != LEAF, "the game is over, so no action is legal")
        if self.actor == CHANCE:
            outcomes = game.outcomes(position)
            require(0 <= action < len(outcomes), f"chance has no outcome {action} here")
            self._go(Place(outcomes[action][1], memory))
            return
        given = game.rules.prescription(position.node, position.views[self.actor], action)
        memory = tuple((*m, action) if k == self.actor else m for k, m in enumerate(memory))
        self._go(Place(game.rules.prescribe(position, given), memory))

    def _action_to_string(self, player: int, action: int) -> str:
        rules, (node, _, views, _) = self.get_game().rules, self.place.position
        if player < 0 or player != self.actor:
            return str(action)
        given = rules.prescription(node, views[player], action)
        return " ".join(f"{state}={rules.game.action_label(node, state, a)}" for state, a in given)

    def knowledge_of(self, player: int) -> str:
        """Name all that a side's coordinator knows."""
        rules, (position, memory) = self.get_game().rules, self.place
        if position.node < 0:
            return "start"
        possible = [sorted(states) for states in position.views[player].possible]
        forgets = rules.form == "imperfect_recall"
        history = rules.game.history_label(position.node)
        waits = "*" * (position.given is not None)
        return (
            f"{position.node}{waits} <{history}> {possible} {[] if forgets else [*memory[player]]}"
        )

    def __str__(self) -> str:
        return f"deals {self.place.position.deals}; {self.knowledge_of(0)}; {self.knowledge_of(1)}"


pyspiel.register_game(_TYPE, ConvertedGame)
