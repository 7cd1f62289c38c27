"""Call HiGHS so that deadlines and Ctrl-C hold.

scipy cannot interrupt HiGHS, which also overruns its own time limit. So all but small problems go
to a process that can be killed. It is started afresh, not forked, as the caller may have threads.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from scipy import optimize

from pubteam_rl.core import deadline
from pubteam_rl.core.errors import UserError
from pubteam_rl.evaluation import highs_worker

LIMIT_REACHED = 1  # scipy's status
_SMALL = 30_000  # entries; such a problem is first tried in this process
_TRIAL_SECONDS = 0.5
_GRACE_SECONDS = 1.5  # after `seconds`, for the process to start and HiGHS to hand its bound in
_POLL_SECONDS = 0.05


def solve(function: str, problem: dict[str, Any], entries: int, seconds: float) -> Any:
    """Return `scipy.optimize.FUNCTION(**problem)`, or None if it had to be cut off.

    It ends after about `seconds`, and by `deadline.seconds_left()` at the latest. `entries`
    counts the constraints' coefficients.
    """
    end = time.monotonic() + seconds

    def allowed() -> float:
        return max(min(0.95 * deadline.seconds_left(), end - time.monotonic()), 0.0)

    def within(limit: float) -> dict[str, Any]:
        return problem | {"options": problem["options"] | {"time_limit": limit}}

    result = None
    if entries <= _SMALL and allowed():
        result = getattr(optimize, function)(**within(min(allowed(), _TRIAL_SECONDS)))
        if result.status != LIMIT_REACHED or allowed() < _TRIAL_SECONDS:
            return result
    if not allowed():
        return result
    with deadline.limited(end - time.monotonic() + _GRACE_SECONDS):
        return _in_worker((function, within(allowed()), time.time())) or result


class _Worker:
    """A process that solves one problem after another."""

    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", highs_worker.__file__, str(self.owner)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
            start_new_session=True,  # Ctrl-C is the caller's to handle
        )

    def exchange(self, request: object, replies: list[Any]) -> None:
        """Send a request, and append the reply unless the process dies first."""
        assert self.process.stdin
        assert self.process.stdout
        with suppress(OSError, EOFError, ValueError, pickle.UnpicklingError):
            pickle.dump(request, self.process.stdin, pickle.HIGHEST_PROTOCOL)
            self.process.stdin.flush()
            replies.append(pickle.load(self.process.stdout))

    def end(self) -> None:
        """Kill the process, and wait for it."""
        self.process.kill()
        with suppress(OSError), self.process:
            pass


_idle: dict[int, list[_Worker]] = {}  # by process, as a forked child must start its own


def _in_worker(request: object) -> Any:
    idle = _idle.setdefault(os.getpid(), [])
    try:
        worker = idle.pop()
    except IndexError:
        worker = _Worker()
    if worker.process.poll() is not None:
        worker.end()
        worker = _Worker()
    replies: list[Any] = []
    talk = threading.Thread(target=worker.exchange, args=(request, replies), daemon=True)
    try:
        talk.start()
        while talk.is_alive() and deadline.seconds_left():
            talk.join(_POLL_SECONDS)
        died = not talk.is_alive() and not replies
    finally:
        if replies:
            idle.append(worker)
        else:
            worker.end()
    # A scheduler's signal reaches every process of a job, and is no failure.
    if died and deadline.seconds_left():
        code = worker.process.returncode
        raise UserError(f"HiGHS's process ended with the status {code}: it may have lacked memory")
    if replies and isinstance(replies[0], Exception):
        raise replies[0]
    return replies[0] if replies else None


@atexit.register
def end_workers() -> None:
    for worker in _idle.pop(os.getpid(), []):
        worker.end()
