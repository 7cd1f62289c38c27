"""RLCard's Dou Dizhu rule agent, against which DouZero and others report their figures."""

import logging
from importlib import import_module
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.evaluation.opponents.players import PlayerBot
from pubteam_rl.simulators.compiled.dou_dizhu.combinations import CARDS, PASS
from pubteam_rl.simulators.compiled.dou_dizhu.game import DouDizhu
from pubteam_rl.simulators.compiled.dou_dizhu.rules import NOBODY, STATE

log = logging.getLogger(__name__)


class RlcardPlayer:
    """The agent as a player. It cannot bid, so the auction must be imposed or left to others.

    The two games differ in a few combinations. Where the agent names a move that OpenSpiel forbids,
    or faces one that RLCard lacks, it passes, or leads its lowest card.

    Attributes:
        decisions, illegal_moves: how often it was asked, and how often that happened.
    """

    def __init__(self, seed: int) -> None:
        try:
            types = import_module("rlcard.games.doudizhu.utils").CARD_TYPE[0]
            self._agent = import_module("rlcard.models.doudizhu_rule_models").DouDizhuRuleAgentV1()
        except ImportError as error:
            message = f"RLCard's agent needs `pip install 'pubteam-rl[rlcard]'`: {error}"
            raise UserError(message) from None
        except OSError as error:
            message = f"RLCard could not unpack its tables, which it does at first use: {error}"
            raise UserError(message) from None
        self._known = {*types, "pass"}
        self._game, self._rng = DouDizhu(), np.random.default_rng(seed)
        self.decisions = self.illegal_moves = 0

    def __call__(self, states: Array) -> Array:
        records, legal = STATE(states), self._game.legal(states)
        require(
            (records["landlord"] != NOBODY).all(),
            "RLCard's agent cannot bid: impose the auction, with the bids 1, pass, pass",
        )
        # The agent draws from numpy's global generator, which is lent to it and then put back.
        before = np.random.get_state()
        np.random.seed(self._rng.integers(2**32))
        try:
            rows = np.split(legal.column, legal.first[1:-1])
            return np.array([self._move(s, row) for s, row in zip(records, rows, strict=True)])
        finally:
            np.random.set_state(before)

    def _move(self, s: Any, legal: Array) -> int:
        names = {_name(CARDS[move]): int(move) for move in legal[::-1]}
        me, holder, trace = int(s["mover"]), int(s["holder"]), []
        if s["group"] >= 0:  # the agent reads no further back than the move to beat
            trace = [(holder, _name(s["last"][holder]))] + [((me + 2) % 3, "pass")] * s["passes"]
        seen = {
            "self": me,
            "landlord": int(s["landlord"]),
            "current_hand": _name(s["hands"][me]),
            "trace": trace,
            "actions": [name for name in reversed(names) if name in self._known],
        }
        readable = not trace or trace[0][1] in self._known
        name = self._agent.step({"raw_obs": seen}) if readable else None
        self.decisions += 1
        if name in names:
            return names[name]
        self.illegal_moves += 1
        if self.illegal_moves == 1:
            log.warning("RLCard's agent found no legal move. Each such case is counted")
        return PASS if trace else int(legal[0])


def _name(cards: int) -> str:
    counts = enumerate("3456789TJQKA2BR")
    return "".join(letter * (int(cards) >> 4 * rank & 7) for rank, letter in counts) or "pass"


def rlcard_bot(seed: int) -> PlayerBot:
    """Return the agent for OpenSpiel's `dou_dizhu`. The bot's `player` has the counts."""
    return PlayerBot(DouDizhu(), RlcardPlayer(seed))
