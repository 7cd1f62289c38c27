"""Encoders that leak on purpose. A test against leaks must fail under them."""

import zlib

import numpy as np

from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.simulators import tree as listed
from pubteam_rl.simulators.sparse import Block, Sparse, beside


def show_listed_hands(monkeypatch):
    """In dealt hands of a listed game, give the mover every seat's private state."""
    play_on = listed._ListedBatch._play_on

    def leaking(batch, hand, actions):
        play_on(batch, hand, actions)
        secret = batch._simulator.all_states(*batch._past[-1])
        secret = Sparse(secret.first, secret.column % batch._simulator.features, secret.value)
        features = beside([Block(batch.turns.observation), Block(secret)])
        batch.turns = batch.turns._replace(observation=features)

    monkeypatch.setattr(listed._ListedBatch, "_play_on", leaking)


def show_spiel_hands(monkeypatch):
    """In a game that is not listed, mark each observation by the whole history."""
    new_observation = SimulatedGame.new_observation

    class Leaking:
        def __init__(self, game):
            self.honest = new_observation(game)
            self.tensor = np.zeros_like(self.honest.tensor)

        def set_from(self, state, seat):
            self.honest.set_from(state, seat)
            self.tensor[:] = self.honest.tensor
            self.tensor[0] = zlib.crc32(state.history_str().encode()) / 2**32

    monkeypatch.setattr(SimulatedGame, "new_observation", lambda game: Leaking(game))
