"""The compiled card games: their agreement with OpenSpiel, and their speed.

Run `python -m benchmarks card_agreement` and `card_speed`.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
import pyspiel

from benchmarks.harness import Figures, print_table
from pubteam_rl.core.arrays import Array
from pubteam_rl.simulators.compiled.adapter import CompiledSimulator
from pubteam_rl.simulators.compiled.card_game import CardGame
from pubteam_rl.simulators.compiled.catalog import GAMES, compiled_game
from pubteam_rl.simulators.compiled.conformance import uniform_actions
from pubteam_rl.simulators.compiled.contract import OVER

_BATCH = 1024


def agreement(episodes: int = 100_000) -> None:
    """Play random episodes of each game in both engines. Stop at the first difference."""
    rows = []
    for name in GAMES:
        spiel, rng, decisions = pyspiel.load_game(name), np.random.default_rng(0), 0
        game = compiled_game(spiel)
        for done in range(0, episodes, _BATCH):
            decisions += compare(game, spiel, game.shuffle(min(_BATCH, episodes - done), rng), rng)
        rows.append((name, {"episodes that agree": float(episodes), "moves": float(decisions)}))
    print_table(rows)


def compare(game: CardGame, spiel: Any, histories: Array, rng: np.random.Generator) -> int:
    """Compare movers, legal moves and returns after histories [B, T]. Return the moves' number."""
    states, twins, moves = game.after(histories), [], 0
    for history in histories.tolist():
        twins.append(spiel.new_initial_state())
        for move in history:
            twins[-1].apply_action(move)
    while True:
        over = game.mover(states) == OVER
        ended = [twin for twin, done in zip(twins, over, strict=True) if done]
        _expect(ended, "is_terminal", [True] * len(ended))
        _expect(ended, "returns", game.returns(states[over]).tolist())
        states, twins = states[~over], [t for t, done in zip(twins, over, strict=True) if not done]
        if not twins:
            return moves
        legal = game.legal(states)
        listed = game.to_spiel(states[legal.row], legal.column)
        listed, ends = listed[np.lexsort((listed, legal.row))].tolist(), legal.first.tolist()
        _expect(twins, "current_player", game.mover(states).tolist())
        _expect(twins, "legal_actions", [listed[a:b] for a, b in pairwise(ends)])
        actions = uniform_actions(legal, rng)
        for twin, move in zip(twins, game.to_spiel(states, actions).tolist(), strict=True):
            twin.apply_action(move)
        game.step(states, actions)
        moves += len(twins)


def _expect(twins: list[Any], method: str, ours: list[Any]) -> None:
    for twin, mine in zip(twins, ours, strict=True):
        if (theirs := getattr(twin, method)()) != mine:
            raise AssertionError(f"{method} is {theirs}, not {mine}, after {twin.history()}")


def speed(batches: int = 40) -> None:
    """Time uniform play with observations, in batches of 1,024 episodes."""
    print_table((name, _speed(CompiledSimulator(game()), batches)) for name, game in GAMES.items())


def _speed(simulator: CompiledSimulator, batches: int) -> Figures:
    def play(seed: int, described: bool = False) -> list[int]:
        batch, rng, totals = simulator.deal(_BATCH, seed), np.random.default_rng(seed), [0, 0]
        while len(batch.states):
            totals[0] += len(batch.states)
            totals[1] += len(batch.turns.observation.column)
            if described:
                batch.action_features()
            batch.step(uniform_actions(batch.turns.legal, rng))
        if described:
            batch.hidden()
        return totals

    play(0, True)
    figures, walls = {}, []
    for label, described in (("decisions a CPU second", False), ("with all features", True)):
        start = time.process_time()
        decisions, entries = np.sum([play(seed, described) for seed in range(batches)], axis=0)
        figures[label] = decisions / (time.process_time() - start)
    for threads in (1, 2):
        start = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(play, range(batches)))
        walls.append(time.perf_counter() - start)
    return figures | {
        "gain from a second thread": walls[0] / walls[1],
        "decisions an episode": decisions / batches / _BATCH,
        "entries an observation": entries / decisions,
    }


if __name__ == "__main__":
    speed()
    agreement()
