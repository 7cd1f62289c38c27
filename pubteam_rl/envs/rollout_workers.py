"""Play hands on several cores. OpenSpiel holds Python's lock, so that takes processes."""

import logging
import math
import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.console import Heartbeat
from pubteam_rl.envs.episodes import Hands, join_hands, play_hands
from pubteam_rl.envs.probe import BATCH_BYTES, BATCH_CHOICES, probe_game
from pubteam_rl.envs.worker_process import Worker, WorkerLostError
from pubteam_rl.games import Game
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.policies.mixtures import Mixtures, owned
from pubteam_rl.policies.seat_plans import list_plans
from pubteam_rl.simulators.openspiel import SpielSimulator
from pubteam_rl.simulators.simulator import Simulator
from pubteam_rl.simulators.tree import ListedSimulator

T = TypeVar("T")
Job = Callable[[Simulator], T]
_BATCH_SECONDS = 2.0  # in a slow game, so that there is news between batches
log = logging.getLogger(__name__)


class Actors:
    """This process and `count - 1` forked ones. A job gives the same result in any of them.

    Attributes:
        probe: what uniform play shows of the game.
        step_seconds: in a slow game, the most time for the hands that `hands_for` counts.
    """

    def __init__(self, game: Game, count: int = 1) -> None:
        self.game, self.count, self.step_seconds = game, count, math.inf
        simulator = self.simulator = (
            SpielSimulator(game) if isinstance(game, SimulatedGame) else ListedSimulator(game)
        )
        self.probe = probe_game(game, simulator)
        self._workers = [Worker(simulator) for _ in range((count - 1) * hasattr(os, "fork"))]

    @property
    def choices_per_hand(self) -> float:
        """The mean under uniform play."""
        return self.probe.choices_per_hand

    @property
    def payoff_mean(self) -> float:
        """The team's, under uniform play."""
        return self.probe.payoff_mean

    @property
    def payoff_scale(self) -> float:
        """The standard deviation of the team's payoff under uniform play."""
        return self.probe.payoff_scale

    def hands_for(self, choices: int) -> int:
        """Return how many hands hold about so many choices, or fewer if they are large or slow."""
        hands = self._fitting(choices)
        return min(hands, self.hands_within(self.step_seconds)) if self.probe.is_slow else hands

    def hands_within(self, seconds: float) -> int:
        """Return how many hands the actors play in about this time, and at least one each."""
        return self.count * int(np.clip(seconds / self.probe.seconds_per_hand, 1, 1e12))

    def _fitting(self, choices: int) -> int:
        """Whoever asks for several batches' choices is granted as many batches' memory."""
        room = BATCH_BYTES * max(choices / BATCH_CHOICES, 1) / self.probe.bytes_per_hand
        return max(round(min(choices / self.choices_per_hand, room)), 1)

    @property
    def _batch_hands(self) -> int:
        hands, quick = self._fitting(BATCH_CHOICES), self.hands_within(_BATCH_SECONDS) // self.count
        return min(hands, quick) if self.probe.is_slow else hands

    def play(
        self, sides: Mixtures, count: int, seed: int, kept: Sequence[int], exploration: float = 0.0
    ) -> Hands:
        """Do as `play_hands`, with an equal share of the hands for each actor."""
        rounds = -(-count // (self.count * self._batch_hands))
        job = partial(play_hands, sides=sides, kept=kept, exploration=exploration)
        return join_hands(self._run(job, count, rounds * self.count, seed))

    def payoffs(self, sides: Mixtures, count: int, seed: int) -> Array:
        """Return the team's payoffs [count], which do not depend on the number of actors."""
        batches = 2 * -(-count // (2 * self._batch_hands))
        played = self._run(partial(play_hands, sides=sides), count, batches, seed)
        return np.concatenate([hands.payoffs for hands in played])

    def as_strategy(self, sides: Mixtures) -> Any:
        """Return the sides as they are scored and stored: in a listed game, as plans."""
        simulator = self.simulator
        if not isinstance(simulator, ListedSimulator):
            return owned(self.game, sides)
        pairs = zip(self._sides, sides, strict=True)
        return tuple(list_plans(simulator, side, mixture) for side, mixture in pairs)

    @cached_property
    def _sides(self) -> tuple[Side, Side]:
        return both_sides(self.game)

    def _run(self, job: Callable[..., T], hands: int, batches: int, seed: int) -> list[T]:
        seeds = np.random.default_rng(seed).integers(2**62, size=batches).tolist()
        counts = [(hands + k) // batches for k in range(batches)]
        jobs = [partial(job, count=n, seed=s) for n, s in zip(counts, seeds, strict=True) if n]
        results: list[T] = []
        heartbeat, played = Heartbeat(), 0
        while len(results) < len(jobs):
            heartbeat(f"Playing hands: {played:,} of {hands:,}")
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
        log.warning("An actor's process has stopped or frozen, so the others take over its hands")
        return result
