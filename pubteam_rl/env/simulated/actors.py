"""Play hands on several cores. OpenSpiel holds Python's lock, so that takes processes."""

import logging
import os
import pickle
import signal
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NoReturn, TypeVar

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.env.simulated.hands import Hands, join_hands, play_hands
from pubteam_rl.env.simulated.listed import ListedSimulator
from pubteam_rl.env.simulated.mixtures import UNIFORM, Mixtures, owned
from pubteam_rl.env.simulated.plans import list_plans
from pubteam_rl.env.simulated.simulator import Simulator
from pubteam_rl.env.simulated.spiel import SpielSimulator
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.games.simulated import SimulatedGame

T = TypeVar("T")
Job = Callable[[Simulator], T]
_PROBED_HANDS = 256
_BATCH_CHOICES = 16_384  # in one batch, which bounds an actor's memory
_OPEN: "weakref.WeakSet[Connection]" = weakref.WeakSet()
log = logging.getLogger(__name__)


class Actors:
    """This process and `count - 1` forked ones. A job gives the same result in any of them.

    Attributes:
        choices_per_hand: the mean under uniform play.
        payoff_mean, payoff_scale: the mean and the standard deviation of the team's payoff there.
    """

    def __init__(self, game: Game, count: int = 1) -> None:
        self.game, self.count = game, count
        simulator = self.simulator = (
            SpielSimulator(game) if isinstance(game, SimulatedGame) else ListedSimulator(game)
        )
        # This also compiles the simulator, which the workers then inherit.
        probe = play_hands(simulator, (UNIFORM, UNIFORM), _PROBED_HANDS, 0, kept=(0, 1))
        self.choices_per_hand = max(len(probe.choices) / _PROBED_HANDS, 1.0)
        self.payoff_mean, spread = float(probe.payoffs.mean()), float(probe.payoffs.std())
        self.payoff_scale = spread if spread > 1e-9 * abs(self.payoff_mean) else 1.0
        self._workers = [_Worker(simulator) for _ in range((count - 1) * hasattr(os, "fork"))]

    def hands_for(self, choices: int) -> int:
        """Return how many hands hold about so many choices."""
        return max(round(choices / self.choices_per_hand), 1)

    def play(
        self, sides: Mixtures, count: int, seed: int, kept: Sequence[int], exploration: float = 0.0
    ) -> Hands:
        """Do as `play_hands`, with an equal share of the hands for each actor."""
        rounds = -(-count // (self.count * self.hands_for(_BATCH_CHOICES)))
        job = partial(play_hands, sides=sides, kept=kept, exploration=exploration)
        return join_hands(self._run(job, count, rounds * self.count, seed))

    def payoffs(self, sides: Mixtures, count: int, seed: int) -> Array:
        """Return the team's payoffs [count], which do not depend on the number of actors."""
        batches = 2 * -(-count // (2 * self.hands_for(_BATCH_CHOICES)))
        played = self._run(partial(play_hands, sides=sides), count, batches, seed)
        return np.concatenate([hands.payoffs for hands in played])

    def as_strategy(self, sides: Mixtures) -> Any:
        """Return the sides as they are scored and stored: in a listed game, as plans."""
        simulator = self.simulator
        if not isinstance(simulator, ListedSimulator):
            return owned(self.game, sides)
        return list_plans(simulator, TEAM, sides[TEAM]), list_plans(
            simulator, ADVERSARY, sides[ADVERSARY]
        )

    def _run(self, job: Callable[..., T], hands: int, batches: int, seed: int) -> list[T]:
        seeds = np.random.default_rng(seed).integers(2**62, size=batches).tolist()
        counts = [(hands + k) // batches for k in range(batches)]
        jobs = [partial(job, count=n, seed=s) for n, s in zip(counts, seeds, strict=True) if n]
        results: list[T] = []
        while len(results) < len(jobs):
            own, *others = jobs[len(results) :][: 1 + len(self._workers)]
            try:
                for worker, other in zip(self._workers, others, strict=False):
                    worker.send(other)
                results.append(own(self.simulator))
                for worker, other in zip(list(self._workers), others, strict=False):
                    results.append(self._collect(worker, other))
            except BaseException:
                self._workers = []  # their answers would be taken for those of later jobs
                raise
        return results

    def _collect(self, worker: "_Worker", job: Job[T]) -> T:
        with suppress(EOFError, OSError):
            return worker.connection.recv()
        # If the job is at fault, it fails here too, and with its own error.
        result = job(self.simulator)
        self._workers.remove(worker)
        log.warning("An actor's process has stopped, so the others take over its hands")
        return result


class _Worker:
    """A forked process, which ends with this object or with its parent."""

    def __init__(self, simulator: Simulator) -> None:
        self.connection, theirs = Pipe()
        _OPEN.add(self.connection)
        if (pid := os.fork()) == 0:
            _serve(theirs, simulator)
        theirs.close()
        weakref.finalize(self, _stop, os.getpid(), pid)

    def send(self, job: Job[T]) -> None:
        try:
            self.connection.send_bytes(pickle.dumps(job, pickle.HIGHEST_PROTOCOL))
        except (OSError, pickle.PicklingError, AttributeError, TypeError):
            self.connection.close()  # it has died, or a user's network cannot be sent to it


def _serve(connection: Connection, simulator: Simulator) -> NoReturn:
    try:
        for parents_end in _OPEN:
            parents_end.close()  # or a killed parent's pipes would stay open
        # A terminal or a scheduler signals the whole group, and the parent decides when to stop.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        while True:
            connection.send(connection.recv()(simulator))
    finally:
        os._exit(0)


def _stop(parent: int, pid: int) -> None:
    if os.getpid() == parent:
        with suppress(OSError):
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
