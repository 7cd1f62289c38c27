"""Play episodes on several cores. OpenSpiel holds Python's lock, so that takes processes."""

import logging
import math
import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.console import Heartbeat
from pubteam_rl.core.stateful import stored_number
from pubteam_rl.envs.episodes import Episodes, join_episodes, play_episodes
from pubteam_rl.envs.probe import (
    BATCH_BYTES,
    BATCH_DECISIONS,
    PROBED_EPISODES,
    probe_episodes,
    probe_game,
)
from pubteam_rl.envs.worker_process import Worker, WorkerLostError
from pubteam_rl.games import Game
from pubteam_rl.policies.mixtures import Mixtures
from pubteam_rl.simulators import simulator_for
from pubteam_rl.simulators.simulator import Simulator

T = TypeVar("T")
Job = Callable[[Simulator], T]
_BATCH_SECONDS = 2.0  # in a slow game, so that there is news between batches
_COMPILED_BATCHES = 4  # Python's share of a compiled step's time falls with the batch's size
# What a checkpoint holds of the probe, with the least values.
_UNITS = {
    "choices_per_hand": ("decisions_per_episode", 1.0),
    "payoff_mean": ("payoff_mean", -sys.float_info.max),
    "payoff_scale": ("payoff_scale", sys.float_info.min),
}
log = logging.getLogger(__name__)


class RolloutWorkers:
    """This process and `count - 1` forked ones. A job gives the same result in any of them.

    Attributes:
        probe: what uniform play shows of the game.
        step_seconds: in a slow game, the most time for the episodes that `episodes_for` counts.
    """

    def __init__(self, game: Game, count: int = 1, step_seconds: float = math.inf) -> None:
        self.game, self.count, self.step_seconds = game, count, step_seconds
        self.simulator = simulator_for(game)
        self.probe = probe_game(game, self.simulator)
        self._workers = [Worker(self.simulator) for _ in range((count - 1) * hasattr(os, "fork"))]

    def __deepcopy__(self, _: object) -> "RolloutWorkers":
        return self

    def episodes_for(self, decisions: int) -> int:
        """Count the episodes that hold about so many decisions, or fewer if large or slow."""
        episodes = self._fitting(decisions)
        return (
            min(episodes, self.episodes_within(self.step_seconds))
            if self.probe.is_slow
            else episodes
        )

    def episodes_within(self, seconds: float) -> int:
        """Return how many episodes the workers play in about this time, and at least one each."""
        return self.count * int(np.clip(seconds / self.probe.seconds_per_episode, 1, 1e12))

    def _fitting(self, decisions: int) -> int:
        """Whoever asks for several batches' decisions is granted as many batches' memory."""
        room = BATCH_BYTES * max(decisions / BATCH_DECISIONS, 1) / self.probe.bytes_per_episode
        return max(round(min(decisions / self.probe.decisions_per_episode, room)), 1)

    @property
    def _batch_episodes(self) -> int:
        episodes, quick = (
            self._fitting(BATCH_DECISIONS),
            self.episodes_within(_BATCH_SECONDS) // self.count,
        )
        return min(episodes, quick) if self.probe.is_slow else episodes

    def play(
        self,
        sides: Mixtures,
        count: int,
        seed: int,
        kept: Sequence[int],
        exploration: float = 0.0,
        **options: Any,
    ) -> Episodes:
        """Do as `play_episodes`, with an equal share of the episodes for each worker."""
        compiled = self.simulator.engine == "compiled"
        most = self._batch_episodes * (_COMPILED_BATCHES if compiled else 1)
        rounds = -(-count // (self.count * most))
        job = partial(play_episodes, sides=sides, kept=kept, exploration=exploration, **options)
        return join_episodes(self._run(job, count, rounds * self.count, seed))

    def payoffs(self, sides: Mixtures, count: int, seed: int) -> Array:
        """Return the team's payoffs [count], which do not depend on the number of workers."""
        return self.outcomes(sides, count, seed).payoffs

    def outcomes(
        self, sides: Mixtures, count: int, seed: int, imposed: float = 0.0, exchanged: bool = False
    ) -> Episodes:
        """Do as `play_episodes`, and keep no decisions. The number of workers changes nothing."""
        batches = 2 * -(-count // (2 * self._batch_episodes))
        job = partial(play_episodes, sides=sides, imposed=imposed, exchanged=exchanged)
        return join_episodes(self._run(job, count, batches, seed))

    def state_dict(self) -> State:
        """Return the units in which networks are trained, as another probe may differ."""
        units = {key: getattr(self.probe, name) for key, (name, _) in _UNITS.items()}
        return units | self.simulator.stamp

    def load_state_dict(self, state: State | None) -> None:
        """Restore what `state_dict` returned. A run that stored none had a whole probe."""
        units: State = {}
        if state is not None:
            self.simulator.require_stamp(state, "the checkpoint")
            units = {name: stored_number(state, k, float, low) for k, (name, low) in _UNITS.items()}
        elif self.probe.episodes < PROBED_EPISODES:
            log.info("Playing %d hands to find the run's payoff scale again", PROBED_EPISODES)
            whole = probe_episodes(self.simulator, PROBED_EPISODES)
            units = {name: getattr(whole, name) for name, _ in _UNITS.values()}
        self.probe = self.probe._replace(**units)

    def _run(self, job: Callable[..., T], episodes: int, batches: int, seed: int) -> list[T]:
        seeds = np.random.default_rng(seed).integers(2**62, size=batches).tolist()
        counts = [(episodes + k) // batches for k in range(batches)]
        jobs = [partial(job, count=n, seed=s) for n, s in zip(counts, seeds, strict=True) if n]
        results: list[T] = []
        heartbeat, played = Heartbeat(), 0
        while len(results) < len(jobs):
            heartbeat(f"Playing hands: {played:,} of {episodes:,}")
            due = jobs[len(results) :][: 1 + len(self._workers)]
            results += self._share_out(*due)
            played += sum(each.keywords["count"] for each in due)
        return results

    def _share_out(self, own: Job[T], *others: Job[T]) -> list[T]:
        """Do a job here, and each of the others in a worker."""
        given = list(zip(self._workers, others, strict=False))
        try:
            for worker, job in given:
                worker.send(job)
            began = time.monotonic()
            result, seconds = own(self.simulator), time.monotonic() - began
            return [result, *(self._collect(worker, job, seconds) for worker, job in given)]
        except BaseException:
            self._workers = []  # their answers would be taken for those of later jobs
            raise

    def _collect(self, worker: Worker, job: Job[T], usual_seconds: float) -> T:
        with suppress(WorkerLostError):
            answer: T = worker.receive(usual_seconds)
            return answer
        # If the job is at fault, it fails here too, and with its own error.
        result = job(self.simulator)
        self._workers.remove(worker)
        log.warning("A rollout worker has stopped or frozen, so the others take over its work")
        return result
