"""The best team that can be found against an adversary's policy, in hold'em with a real deck.

Each vector element is a team of its own, with no signal, as none helps against a fixed opponent.
A walk gives each one's exact value. The members take turns to respond to each other, which ends at
a local optimum, so the result proves nothing about the TMECor.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle, islice

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.core.deadline import limited, seconds_left
from pubteam_rl.evaluation.holdem import check_strategy
from pubteam_rl.games.game import ADVERSARY, TEAM
from pubteam_rl.policies.holdem import HoldemStrategy, weights_on
from pubteam_rl.ranges.records import LEARN, RESPOND, Request, Tables
from pubteam_rl.ranges.tables import table_bytes
from pubteam_rl.ranges.walker import NOTHING, Walker

_MOST_BYTES = 400_000_000  # beyond it, the last round is worked out again in each walk
_LEAST_TEAMS = 8  # they take little longer than one
_MOST_TURNS = 30
_LEAST_GAIN = 1e-4
_LEARNING_TURNS = 60
_NOISE = 0.2  # a restart's random regrets, in chips a deal


class _OutOfTimeError(Exception):
    pass


def found_response_value(
    strategy: HoldemStrategy,
    seconds: float | None = None,
    threads: int = 1,
    restarts: int = 2,
    most_bytes: int = _MOST_BYTES,
) -> float | None:
    """Return the exact value of the best team found, or None if the time allows no whole walk.

    The search starts from each of the team's signals, so it earns at least `team_value`. With two
    players it is the best response. If the tables fit `most_bytes`, random `restarts` follow.
    """
    check_strategy(strategy)
    best = -math.inf
    with limited(seconds), suppress(_OutOfTimeError):
        for value in _Search(strategy, threads, most_bytes).values(restarts):
            best = max(best, float(value))
    return best if best > -math.inf else None


class _Search:
    def __init__(self, strategy: HoldemStrategy, threads: int, most_bytes: int) -> None:
        self._strategy, self._game = strategy, strategy[0].game
        self._members, self._signals = self._game.sides[TEAM], strategy[0].signals
        teams = _LEAST_TEAMS if len(self._members) > 1 else 1
        self._walker = Walker(self._game, max(teams, len(self._signals)), threads)
        size = sum(table_bytes(self._game, side, self._walker.width) for side in (TEAM, ADVERSARY))
        self._fits = size <= most_bytes
        self._kept: dict[tuple[int, int], Tables] = {}

    def values(self, restarts: int) -> Iterator[float]:
        """Yield the best team's value after each turn."""
        if len(self._members) == 1:
            yield self._turn(self._members[0], RESPOND).max()
            return
        yield from self._responses()
        for restart in range(restarts if self._fits else 0):
            rng, deck = np.random.default_rng(restart), self._game.deck
            for _, tables in sorted(self._kept.items()):
                rng.random(dtype=np.float32, out=tables.team)
                tables.team[:] *= _NOISE * deck.count_deals(0) / len(deck.holdings)
            # Regret matching settles slowly, and so at better optima than responses alone.
            for seat in islice(cycle(self._members), _LEARNING_TURNS):
                self._turn(seat, LEARN)
            yield from self._responses()

    def _responses(self) -> Iterator[float]:
        """Let the members respond in turn, until no team gains."""
        before = np.full(self._walker.width, -math.inf)
        for seat in islice(cycle(self._members), _MOST_TURNS):
            values = self._turn(seat, RESPOND)
            yield values.max()
            if (values < before + _LEAST_GAIN).all():
                return
            before = np.maximum(before, values)

    def _turn(self, seat: int, mode: int) -> Array:
        walker, adversary = self._walker, self._game.adversary

        def source(round_: int, boards: range, ranges: Array) -> Tables:
            if not seconds_left():
                raise _OutOfTimeError
            key = round_, boards[0]
            if key in self._kept:
                return self._kept[key]
            team = weights_on(self._strategy[TEAM], *key, walker.width).copy()
            tables = Tables(team, weights_on(self._strategy[ADVERSARY], *key), team, NOTHING)
            if self._fits or round_ < self._game.rounds - 1:
                self._kept[key] = tables
            else:  # this board starts from the policy again, so the partner responds first
                for partner in set(self._members) - {seat}:
                    request = Request(partner, adversary, RESPOND)
                    walker.values(
                        round_, boards, ranges, tables, request, walker.odds(self._signals)
                    )
            return tables

        request = Request(seat, adversary, mode, keep_negative=0.0)
        return walker.walk(source, [request], self._signals)[0]
