"""OpenSpiel's states beside a compiled batch, for a policy that was trained on their tensors."""

from collections.abc import Callable

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.simulators.compiled.card_game import CardGame
from pubteam_rl.simulators.encoder import ObservationEncoder
from pubteam_rl.simulators.openspiel import SpielSimulator
from pubteam_rl.simulators.simulator import Turns
from pubteam_rl.simulators.sparse import Sparse


class SpielShadow:
    """Follows H episodes from their chance outcomes [H, chance_moves]."""

    def __init__(self, simulator: SpielSimulator, game: CardGame, outcomes: Array) -> None:
        self._game, self._observation = game, simulator.observation
        self._encoder = ObservationEncoder(simulator.game, len(outcomes))
        self._states = [simulator.game.spiel.new_initial_state() for _ in outcomes]
        for episode, (state, dealt) in enumerate(zip(self._states, outcomes.tolist(), strict=True)):
            for outcome in dealt:
                state.apply_action(outcome)
            self._play_forced(episode)

    def ask(self, policy: Callable[[Sparse, Sparse], Array], turns: Turns, rows: Array) -> Array:
        """Return a policy's probabilities [E] for `turns`, whose states are `rows` [B, W]."""
        legal, observation = turns.legal, self._observation
        moves = self._game.to_spiel(rows.repeat(legal.counts, axis=0), legal.column)
        order = np.lexsort((moves, legal.row))
        tensors = np.empty((len(rows), len(observation.tensor)), np.float32)
        for tensor, episode, seat in zip(tensors, turns.episode, turns.seat.tolist(), strict=True):
            observation.set_from(self._states[episode], seat)
            tensor[:] = observation.tensor
        own = Sparse.of(legal.counts, moves[order])
        probabilities = np.empty(len(order), np.float32)
        probabilities[order] = policy(
            self._encoder.see(turns.episode, turns.seat, tensors, own)[1], own
        )
        return probabilities

    def step(self, turns: Turns, rows: Array, actions: Array, bids: Array) -> None:
        """Play the batch's actions [B]. As in OpenSpiel's batches, no memory holds the `bids`."""
        moves, play = self._game.to_spiel(rows, actions), self._encoder.moves.play
        self._encoder.note(turns.episode[~bids], turns.seat[~bids], moves[~bids])
        for episode, seat, move in np.column_stack([turns.episode, turns.seat, moves]).tolist():
            play(episode, self._states[episode], seat, move)
            self._play_forced(episode)

    def _play_forced(self, episode: int) -> None:
        state = self._states[episode]
        while len(legal := state.legal_actions()) == 1:
            self._encoder.moves.play(episode, state, state.current_player(), legal[0])
