"""Duplicate matches: each deal is played twice, and the players swap sides."""

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.evaluation.opponents.players import Player
from pubteam_rl.simulators.compiled.adapter import CompiledBatch
from pubteam_rl.simulators.compiled.contract import BatchedGame
from pubteam_rl.simulators.compiled.dou_dizhu.game import DouDizhu


def play_out(game: BatchedGame, states: Array, team: Player, adversary: Player) -> CompiledBatch:
    """Play some states [H, W] to the end. Their sides must be decided."""
    batch = CompiledBatch(game, states)
    require(not batch.undecided().any(), "a match needs fixed sides: impose the auction")
    while len(batch.states):
        actions = np.empty(len(batch.states), np.int64)
        for side, player in enumerate((team, adversary)):
            if (rows := batch.turns.side == side).any():
                actions[rows] = player(batch.states[rows])
        batch.step(actions)
    return batch


def duplicate(
    game: BatchedGame, player: Player, opponent: Player, deals: int, seed: int
) -> dict[str, Array]:
    """Return the player's figures for each deal [deals], as means over its two sides.

    `value` adds up the returns of its side's members. Dou Dizhu also has `win_rate` and `adp`.
    """
    states = game.init(deals, np.random.default_rng(seed))
    first = play_out(game, states, player, opponent)
    second = play_out(game, states, opponent, player)
    figures = {"value": (first.payoffs + (second.returns * second.sides).sum(axis=1)) / 2}
    if isinstance(game, DouDizhu):
        figures["win_rate"] = np.mean([game.wins(first.final), ~game.wins(second.final)], axis=0)
        figures["adp"] = (game.adp(first.final) - game.adp(second.final)) / 2
    return figures
