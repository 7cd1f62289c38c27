"""Measure a game under uniform play: its payoffs, and what a hand costs in memory and in time."""

import logging
import time
from typing import NamedTuple

import numpy as np

from pubteam_rl.envs.episodes import Hands, play_hands
from pubteam_rl.games import Game
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.policies.mixtures import UNIFORM
from pubteam_rl.simulators.simulator import Simulator

PROBED_HANDS = 256
BATCH_CHOICES, BATCH_BYTES = 16_384, 160e6  # a batch holds about this much at most
# A game is slow if its probe or a choice takes longer. The presets are several times quicker.
_PROBE_SECONDS, _CHOICE_SECONDS = 15.0, 0.001
_PILOT_HANDS, _PILOT_SECONDS = 4, 0.4  # a single hand that takes this long is pilot enough
_SLOW_PROBE_SECONDS = 3.0
_LONG_HAND, _STEP_SECONDS = 256, 0.003  # choices, and the most that a step of a batch costs us
_CROWDING = 4  # a busy machine may stretch wall time so far, and must not make a game slow
log = logging.getLogger(__name__)


class Probe(NamedTuple):
    """What some hands of uniform play showed. Only a slow game's figures depend on the clock.

    Attributes:
        payoff_mean, payoff_scale: the mean and the standard deviation of the team's payoff.
        is_slow: whether work on the game has to be sized by time.
    """

    hands: int
    choices_per_hand: float
    payoff_mean: float
    payoff_scale: float
    bytes_per_hand: float
    seconds_per_hand: float
    is_slow: bool = False

    @property
    def is_ordinary(self) -> bool:
        """Whether its hands are neither slow nor so large that the probe was cut short."""
        return self.hands == PROBED_HANDS and not self.is_slow


class _Sample(NamedTuple):
    hands: Hands
    seconds: float  # of wall time, for each hand
    cost: float  # the part of that which is surely the game's own

    @property
    def has_slow_choices(self) -> bool:
        choices = max(len(self.hands.choices) / len(self.hands.payoffs), 1)
        return self.cost > choices * _CHOICE_SECONDS

    @property
    def is_long_and_quick(self) -> bool:
        """Whether its time went to the steps of long hands, which a larger batch would share."""
        choices = len(self.hands.choices) / len(self.hands.payoffs)
        return choices > _LONG_HAND and self.cost < choices * _STEP_SECONDS


def probe_game(game: Game, simulator: Simulator) -> Probe:
    """Play `PROBED_HANDS`, or fewer if a pilot shows that they would be too slow or too large."""
    if not isinstance(game, SimulatedGame):
        return probe_hands(game, simulator, PROBED_HANDS)
    pilot = _confirmed(simulator, 1, seed=1)
    if pilot.cost < _PILOT_SECONDS and not pilot.is_long_and_quick:
        pilot = _confirmed(simulator, _PILOT_HANDS, seed=2)
    rough = _summary(game, pilot)
    most = min(2 * BATCH_CHOICES / rough.choices_per_hand, BATCH_BYTES / rough.bytes_per_hand)
    count = int(np.clip(most, 2, PROBED_HANDS))
    too_long = rough.hands < _PILOT_HANDS or count * pilot.cost > _PROBE_SECONDS
    too_long = too_long and not pilot.is_long_and_quick
    if too_long:
        count = int(np.clip(_SLOW_PROBE_SECONDS / pilot.seconds, 2, count))
    if too_long or count * pilot.seconds > _SLOW_PROBE_SECONDS:
        log.info("Measuring the game on %d hands, for about %.0f s", count, count * pilot.seconds)
    sample = _play(simulator, count, seed=0)
    slow = too_long or (sample.has_slow_choices and pilot.has_slow_choices)
    return _summary(game, sample)._replace(is_slow=slow)


def probe_hands(game: Game, simulator: Simulator, count: int) -> Probe:
    """Play so many hands. This also compiles the simulator, which workers then inherit."""
    return _summary(game, _play(simulator, count, seed=0))


def _confirmed(simulator: Simulator, count: int, seed: int) -> _Sample:
    """Play again what seems slow, as compiling or collecting garbage may have taken the time."""
    first = _play(simulator, count, seed)
    quick = first.cost * PROBED_HANDS < _PROBE_SECONDS and not first.has_slow_choices
    if quick or first.is_long_and_quick:
        return first
    return min(first, _play(simulator, count, seed), key=lambda sample: sample.cost)


def _play(simulator: Simulator, count: int, seed: int) -> _Sample:
    wall, cpu = time.monotonic(), time.thread_time()
    hands = play_hands(simulator, (UNIFORM, UNIFORM), count, seed, kept=(0, 1))
    wall, cpu = max(time.monotonic() - wall, 1e-6), time.thread_time() - cpu
    return _Sample(hands, wall / count, max(cpu, wall / _CROWDING) / count)


def _summary(game: Game, sample: _Sample) -> Probe:
    payoffs, _, choices, hidden = sample.hands
    count, mean, spread = len(payoffs), float(payoffs.mean()), float(payoffs.std())
    tables = choices.features, choices.legal, hidden
    size = sum(t.column.nbytes + t.value.nbytes + t.first.nbytes for t in tables) / count
    if isinstance(game, SimulatedGame):
        size += 4 * game.observation_size * (2 * game.players + 3)  # its dense rows and memories
    scale = spread if spread > 1e-9 * abs(mean) else 1.0
    return Probe(count, max(len(choices) / count, 1.0), mean, scale, size, sample.seconds)
