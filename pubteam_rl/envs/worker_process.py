"""A forked process that does jobs on its own copy of a simulator."""

import os
import pickle
import signal
import socket
import sys
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn

from pubteam_rl.core.threads import give_back
from pubteam_rl.simulators.simulator import Simulator

_PATIENCE = 10.0  # seconds of silence, beyond what a job should take, that show a frozen worker
_OPEN: "weakref.WeakSet[socket.socket]" = weakref.WeakSet()


class WorkerLostError(Exception):
    """A worker has died or frozen, or could not be sent its job."""


class Worker:
    """Ends with this object, with the user's call that made it, or with its parent."""

    def __init__(self, simulator: Simulator) -> None:
        self._socket, theirs = socket.socketpair()
        _OPEN.add(self._socket)
        if (pid := os.fork()) == 0:
            _serve(theirs, simulator)
        theirs.close()
        self.stop = weakref.finalize(self, _stop, os.getpid(), pid, self._socket)
        give_back(self.stop)

    def send(self, job: Callable[[Simulator], Any]) -> None:
        """Send a job. If that fails, `receive` says so."""
        try:
            self._socket.settimeout(_PATIENCE)
            self._socket.sendall(pickle.dumps(job, pickle.HIGHEST_PROTOCOL))
        except (OSError, pickle.PicklingError, AttributeError, TypeError):
            self.stop()  # it has died or frozen, or a user's network cannot be sent to it

    def receive(self, usual_seconds: float) -> Any:
        """Return the result of the job, whose like has taken `usual_seconds` here."""
        try:
            self._socket.settimeout(_PATIENCE + 5 * usual_seconds)
            with self._socket.makefile("rb") as answers:
                return pickle.load(answers)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            raise WorkerLostError from None


def _serve(connection: socket.socket, simulator: Simulator) -> NoReturn:
    try:
        for parents_end in _OPEN:
            parents_end.close()  # or a killed parent's sockets would stay open
        # A terminal or a scheduler signals the whole group, and the parent decides when to stop.
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN)
        if torch := sys.modules.get("torch"):
            torch.set_num_threads(1)  # the parent's pool of threads is not forked, and would hang
        connection.settimeout(None)
        with connection.makefile("rb") as jobs:
            while True:
                result = pickle.load(jobs)(simulator)
                connection.sendall(pickle.dumps(result, pickle.HIGHEST_PROTOCOL))
    finally:
        os._exit(0)


def _stop(parent: int, pid: int, connection: socket.socket) -> None:
    connection.close()
    if os.getpid() == parent:
        with suppress(OSError):
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
