"""Turn Ctrl-C, SIGTERM and SIGHUP into requests that wait for the end of the current iteration."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

from pubteam_rl.core.errors import UserError


class Interrupted(UserError):  # noqa: N818 (it is a request, not a fault)
    """The run was asked to stop, and has saved what it could."""


@dataclass
class Requests:
    """What the signals so far have asked for."""

    stop: bool = False
    save: bool = False
    _waits: bool = False

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Let a first signal wait, as there is work to save. A second Ctrl-C stops at once."""
        self._waits = True
        try:
            yield
        finally:
            self._waits = False

    def note(self, number: int, _: FrameType | None) -> None:
        """Handle a signal."""
        # Slurm's pre-emption starts with SIGTERM, and submitit requeues only a job that lives on.
        if number != signal.SIGINT and "SUBMITIT_EXECUTOR" in os.environ:
            self.save = True
            return
        # The flag outlives an exception that a compiler's callback swallows.
        again, self.stop = self.stop and number == signal.SIGINT, True
        if again or not self._waits:
            raise KeyboardInterrupt


def hangups() -> list[signal.Signals]:
    """Return SIGHUP, unless the system lacks it or the user has it ignored, as by nohup."""
    heard = hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
    return [signal.SIGHUP] if heard else []


@contextmanager
def watched_signals() -> Iterator[Requests]:
    """Note the signals. Outside `Requests.deferred`, each also stops the work at once."""
    requests = Requests()
    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM, *hangups()) if in_main else ()
    before = {number: signal.signal(number, requests.note) for number in numbers}
    try:
        yield requests
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
