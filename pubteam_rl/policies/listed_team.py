"""The bots' side of a listed game's policy: draw a plan, and look each seat's choice up in it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pyspiel

from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError
from pubteam_rl.games.formats.openspiel import infoset_namer
from pubteam_rl.games.game import describe
from pubteam_rl.games.openspiel.original import OriginalGame, original_game
from pubteam_rl.policies.bots import Team, pick
from pubteam_rl.policies.decomposition import Decomposition
from pubteam_rl.policies.labels import infoset_labels
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.playout import play
from pubteam_rl.policies.table import StepTable


class ListedTeam(Team):
    """Plays exactly the policy that is scored.

    Attributes:
        view: the side's view of the game.
    """

    def __init__(self, side: Side, policy: PlanMixture | StepTable) -> None:
        super().__init__(side.game, side.index)
        self.view, self.policy = side, policy

    def __reduce__(self) -> tuple[Any, ...]:
        return ListedTeam, (self.view, self.policy)

    @cached_property
    def game(self) -> pyspiel.Game:
        return original_game(self.source)

    @cached_property
    def realization(self) -> Array:
        """[Z] the reach of each terminal sequence."""
        policy = self.policy
        return (policy if isinstance(policy, PlanMixture) else play(self.view, policy)).realization

    def draw(self, rng: np.random.Generator) -> Array:
        if isinstance(self.policy, PlanMixture):
            return self.policy.plans[pick(self.policy.weights, rng.random())]
        return self._decomposition.draw(rng)

    def chances(self, agreed: Array, state: pyspiel.State, seat: int) -> tuple[Array, str]:
        label, count = self.label(state, seat), len(state.legal_actions(seat))
        probabilities = agreed[self._sequences.get((seat, label), slice(0))].astype(np.float64)
        if len(probabilities) != count and (seat, label) not in self._idle:
            game = describe(self.source.settings)
            raise UserError(f"seat {seat} has no such move in {game}: {label!r:.200}")
        # Either nothing hangs on this move, or the seat came here against its own plan.
        return probabilities if probabilities.any() else np.eye(count)[0], label

    def uniform_opponent(self) -> "ListedTeam":
        other = Side(self.source, 1 - self.index)
        return ListedTeam(other, PlanMixture.uniform(other))

    def plays(self, game: pyspiel.Game) -> bool:
        if isinstance(game, OriginalGame):  # its parameter also holds settings that are mere labels
            return bool(game.source.fingerprint == self.source.fingerprint)
        return super().plays(game)

    def label(self, state: pyspiel.State, seat: int) -> str:
        """Name the information set of a seat that is to move."""
        if state.is_simultaneous_node():
            state = self._taken_in_turn(state, seat)
        return self._name(state)

    def _taken_in_turn(self, state: pyspiel.State, seat: int) -> pyspiel.State:
        """Return the state in which the listing met this move. Earlier seats' moves are unseen."""
        twin = self._turn_based.new_initial_state()
        for move in state.full_history():
            if move.player == twin.current_player() and move.action in twin.legal_actions():
                twin.apply_action(move.action)
        while twin.current_player() != seat:
            twin.apply_action(twin.legal_actions()[0])
        return twin

    @cached_property
    def _turn_based(self) -> pyspiel.Game:
        return pyspiel.convert_to_turn_based(self.game)

    @cached_property
    def _name(self) -> Callable[[pyspiel.State], str]:
        return infoset_namer(self.game)

    @cached_property
    def _decomposition(self) -> Decomposition:
        return Decomposition(self.view, self.policy)

    @cached_property
    def _sequences(self) -> dict[tuple[int, str], slice]:
        first = self.view.sequences.first.tolist()
        return {
            (seat, label): slice(first[k], first[k + 1])
            for k, (seat, label, _) in enumerate(infoset_labels(self.view))
        }

    @cached_property
    def _idle(self) -> dict[tuple[int, str], str]:
        return self.source.idle_infosets()
