"""Turn Ctrl-C and SIGTERM into requests that wait for the end of the current iteration."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

from pubteam_rl.errors import UserError


class Interrupted(UserError):  # noqa: N818 (it is a request, not a fault)
    """The run was asked to stop, and has saved what it could."""


@dataclass
class Requests:
    """What the signals so far have asked for."""

    stop: bool = False
    save: bool = False


@contextmanager
def deferred_signals() -> Iterator[Requests]:
    """Collect the signals as requests. A second Ctrl-C stops at once."""
    requests = Requests()

    def note(number: int, _: FrameType | None) -> None:
        if number == signal.SIGINT and requests.stop:
            raise KeyboardInterrupt
        # Slurm's pre-emption starts with SIGTERM, and submitit requeues only a job that lives on.
        if number == signal.SIGTERM and "SUBMITIT_EXECUTOR" in os.environ:
            requests.save = True
        else:
            requests.stop = True

    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield requests
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
