"""A hold'em policy as bots."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyspiel

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.threads import usable_cores
from pubteam_rl.games.game import TEAM
from pubteam_rl.games.holdem.spiel_game import spiel_game
from pubteam_rl.policies.bots import Team, pick
from pubteam_rl.policies.holdem import HoldemPolicy, UniformPolicy, expected_values
from pubteam_rl.ranges.records import Request


class HoldemTeam(Team):
    """The side draws a signal. A seat then reads its own cards, the board and the betting."""

    def __init__(self, policy: HoldemPolicy) -> None:
        super().__init__(policy.game, policy.side)
        self.policy = policy
        self._in_subgame = lru_cache(16)(policy.in_subgame)  # a round's decisions share one answer

    @cached_property
    def game(self) -> pyspiel.Game:
        return spiel_game(self.source)

    def draw(self, rng: np.random.Generator) -> int:
        return pick(self.policy.signals, rng.random())

    def chances(self, agreed: int, state: pyspiel.State, seat: int) -> tuple[Array, object]:
        round_, subgame, node = self.source.find(state.betting.history)
        board, hand = self.source.deck.locate(state.board(), state.holding(seat))
        tree = self.source.betting(round_)
        row, actions = tree.row[node] - tree.first_row[subgame, self.index], tree.actions[node]
        weights = self._in_subgame(round_, board, subgame)[row : row + actions, hand, agreed]
        total = weights.sum(dtype=np.float64)  # normalised as in the walk that scored it
        played = weights.astype(np.float64) / total if total > 0 else np.full(actions, 1 / actions)
        return played, state.known_to(seat)

    def exact_value(self, other: Team) -> float | None:
        if not isinstance(other, HoldemTeam):
            return None
        team, adversary = (self, other) if self.index == TEAM else (other, self)
        own = Request(self.source.adversary, self.source.adversary)
        return -float(expected_values((team.policy, adversary.policy), [own], usable_cores())[0])

    def __reduce__(self) -> tuple[Any, ...]:
        return HoldemTeam, (self.policy,)

    def uniform_opponent(self) -> "HoldemTeam":
        return HoldemTeam(UniformPolicy(self.source, 1 - self.index))
