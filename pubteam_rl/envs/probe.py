"""Measure a game under uniform play: its payoffs, and what an episode costs."""

import logging
import time
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pubteam_rl.envs.episodes import Episodes, play_episodes
from pubteam_rl.games import Game
from pubteam_rl.policies.mixtures import UNIFORM
from pubteam_rl.simulators.simulator import Simulator

PROBED_EPISODES = 256
BATCH_DECISIONS, BATCH_BYTES = 16_384, 160e6  # a batch holds about this much at most
# A game is slow if its probe or a decision takes longer. The presets are several times quicker.
_PROBE_SECONDS, _DECISION_SECONDS = 15.0, 0.001
_PILOT_EPISODES, _PILOT_SECONDS = 4, 0.4  # a single episode that takes this long is pilot enough
_SLOW_PROBE_SECONDS = 3.0
_LONG_EPISODE, _STEP_SECONDS = 256, 0.003  # decisions, and the most that a step of a batch costs us
_CROWDING = 4  # a busy machine may stretch wall time so far, and must not make a game slow
_PROBES: "WeakKeyDictionary[Game, Probe]" = WeakKeyDictionary()
log = logging.getLogger(__name__)


class Probe(NamedTuple):
    """What some episodes of uniform play showed. Only a slow game's figures depend on the clock.

    Attributes:
        payoff_mean, payoff_scale: the mean and the standard deviation of the team's payoff.
        is_slow: whether work on the game has to be sized by time.
        stake: the root mean square of the decisions' stakes.
    """

    episodes: int
    decisions_per_episode: float
    payoff_mean: float
    payoff_scale: float
    bytes_per_episode: float
    seconds_per_episode: float
    is_slow: bool = False
    stake: float = 1.0

    @property
    def is_ordinary(self) -> bool:
        """Whether its episodes are neither slow nor so large that the probe was cut short."""
        return self.episodes == PROBED_EPISODES and not self.is_slow


class _Sample(NamedTuple):
    episodes: Episodes
    seconds: float  # of wall time, for each episode
    cost: float  # the part of that which is surely the game's own

    @property
    def has_slow_decisions(self) -> bool:
        decisions = max(len(self.episodes.decisions) / len(self.episodes.payoffs), 1)
        return self.cost > decisions * _DECISION_SECONDS

    @property
    def is_long_and_quick(self) -> bool:
        """Whether its time went to long episodes' steps, which a larger batch would share."""
        decisions = len(self.episodes.decisions) / len(self.episodes.payoffs)
        return decisions > _LONG_EPISODE and self.cost < decisions * _STEP_SECONDS


def probe_game(game: Game, simulator: Simulator) -> Probe:
    """Measure a game, unless that has been done."""
    if game not in _PROBES:
        _PROBES[game] = _measure(simulator)
    return _PROBES[game]


def _measure(simulator: Simulator) -> Probe:
    """Play `PROBED_EPISODES`, or fewer if a pilot shows that they are too slow or too large."""
    if not simulator.may_be_slow:
        return probe_episodes(simulator, PROBED_EPISODES)
    pilot = _confirmed(simulator, 1, seed=1)
    if pilot.cost < _PILOT_SECONDS and not pilot.is_long_and_quick:
        pilot = _confirmed(simulator, _PILOT_EPISODES, seed=2)
    rough = _summary(simulator, pilot)
    most = min(
        2 * BATCH_DECISIONS / rough.decisions_per_episode, BATCH_BYTES / rough.bytes_per_episode
    )
    count = int(np.clip(most, 2, PROBED_EPISODES))
    too_long = rough.episodes < _PILOT_EPISODES or count * pilot.cost > _PROBE_SECONDS
    too_long = too_long and not pilot.is_long_and_quick
    if too_long:
        count = int(np.clip(_SLOW_PROBE_SECONDS / pilot.seconds, 2, count))
    if too_long or count * pilot.seconds > _SLOW_PROBE_SECONDS:
        log.info("Measuring the game on %d hands, for about %.0f s", count, count * pilot.seconds)
    sample = _play(simulator, count, seed=0)
    slow = too_long or (sample.has_slow_decisions and pilot.has_slow_decisions)
    return _summary(simulator, sample)._replace(is_slow=slow)


def probe_episodes(simulator: Simulator, count: int) -> Probe:
    """Play so many episodes. This also compiles the simulator, which workers then inherit."""
    return _summary(simulator, _play(simulator, count, seed=0))


def _confirmed(simulator: Simulator, count: int, seed: int) -> _Sample:
    """Play again what seems slow, as compiling or collecting garbage may have taken the time."""
    first = _play(simulator, count, seed)
    quick = first.cost * PROBED_EPISODES < _PROBE_SECONDS and not first.has_slow_decisions
    if quick or first.is_long_and_quick:
        return first
    return min(first, _play(simulator, count, seed), key=lambda sample: sample.cost)


def _play(simulator: Simulator, count: int, seed: int) -> _Sample:
    wall, cpu = time.monotonic(), time.thread_time()
    episodes = play_episodes(simulator, (UNIFORM, UNIFORM), count, seed, kept=(0, 1))
    wall, cpu = max(time.monotonic() - wall, 1e-6), time.thread_time() - cpu
    return _Sample(episodes, wall / count, max(cpu, wall / _CROWDING) / count)


def _summary(simulator: Simulator, sample: _Sample) -> Probe:
    payoffs, _, decisions, hidden = sample.episodes[:4]
    count, mean, spread = len(payoffs), float(payoffs.mean()), float(payoffs.std())
    tables = [decisions.observation, decisions.legal, hidden]
    tables += [] if decisions.legal.features is None else [decisions.legal.features]
    size = sum(t.column.nbytes + t.value.nbytes + t.first.nbytes for t in tables) / count
    size += simulator.working_bytes
    scale = spread if spread > 1e-9 * abs(mean) else 1.0
    stake = float(np.square(decisions.stake).mean() ** 0.5) if len(decisions) else 1.0
    length = max(len(decisions) / count, 1.0)
    return Probe(count, length, mean, scale, size, sample.seconds, stake=stake)
