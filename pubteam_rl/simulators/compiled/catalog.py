"""Find the compiled twin of an OpenSpiel game, and deal it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.games import ADVERSARY
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.simulators.compiled.adapter import CompiledBatch, CompiledSimulator, turns_at
from pubteam_rl.simulators.compiled.card_game import CardGame
from pubteam_rl.simulators.compiled.dou_dizhu.game import DouDizhu
from pubteam_rl.simulators.compiled.euchre.game import Euchre
from pubteam_rl.simulators.compiled.spades.game import Spades
from pubteam_rl.simulators.openspiel import SpielSimulator
from pubteam_rl.simulators.shadow import SpielShadow
from pubteam_rl.simulators.simulator import Turns

GAMES: dict[str, type[CardGame]] = {game.name: game for game in (Euchre, Spades, DouDizhu)}


def compiled_game(spiel: Any, adversary: Sequence[int] | None = None, **options: Any) -> CardGame:
    """Return a `pyspiel.Game`'s twin, or raise a `UserError` that says what is not compiled.

    With no `adversary` the sides are the usual ones. `options` go to the game's class.
    """
    name = spiel.get_type().short_name
    require(name in GAMES, f"{name} is not compiled; these are: {', '.join(GAMES)}")
    if adversary is not None:
        require(name != DouDizhu.name, "in compiled dou_dizhu the adversary is the landlord")
        options["adversary"] = adversary
    return GAMES[name](**spiel.get_parameters(), **options)


class CardSimulator(CompiledSimulator):
    """Deals the compiled twin of a game of OpenSpiel's."""

    game: CardGame

    def __init__(self, source: SimulatedGame) -> None:
        by_auction = source.settings["adversary"] == "landlord"
        adversary = None if by_auction else source.sides[ADVERSARY]
        options = {"margin": True} if source.pays_margin else {}
        super().__init__(compiled_game(source.spiel, adversary, **options))
        self._source = source

    @cached_property
    def twin(self) -> SpielSimulator:
        return SpielSimulator(self._source)

    def warn(self, sees_moves: bool) -> None:
        self._source.warn()
        if spot := self.game.blind_spot:
            self._source.warn_once(f"A seat of compiled {self.game.name} cannot see {spot}.")

    def deal(self, episodes: int, seed: int, exchanged: bool = False) -> CompiledBatch:
        states = self.game.deal(self._outcomes(episodes, seed, exchanged))
        return CompiledBatch(self.game, states, described=True)

    def shadow(self, episodes: int, seed: int, exchanged: bool) -> SpielShadow:
        return SpielShadow(self.twin, self.game, self._outcomes(episodes, seed, exchanged))

    def turn_of(self, state: Any) -> tuple[Turns, Array]:
        """Describe a `pyspiel.State` as a batch would. Also return its actions' moves there [E]."""
        rows = self.game.from_history(state.history())
        turn = turns_at(self.game, rows, np.zeros(1, np.int64))
        actions = turn.legal.column
        return turn, self.game.to_spiel(rows.repeat(len(actions), axis=0), actions)

    def _outcomes(self, episodes: int, seed: int, exchanged: bool) -> Array:
        outcomes = self.game.shuffle(episodes, np.random.default_rng(seed))
        return self.game.passed_on(outcomes) if exchanged else outcomes
