"""The processes of a sweep on this machine: each job's own, and how a signal reaches them all.

A terminal sends Ctrl-C or its hang-up to every process, and a launcher answers by killing its
workers. So only the sweep's own process hears them. That passes them on through a file, and waits
while the jobs save their work. This needs Linux.
"""

import _thread
import atexit
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Any, TypeVar

from pubteam_rl.training.interrupts import hangups

T = TypeVar("T")
_POLL_SECONDS = 0.05
_LAST_SECONDS = 2.0  # for the jobs to end, after a second Ctrl-C


class ProcessDiedError(Exception):
    """A job's process ended with no result."""


def in_own_process(work: Callable[[], T]) -> T:
    """Return what `work` gives in a forked process, whose crash or memory stays its own."""
    sys.stdout.flush()
    with tempfile.TemporaryFile() as answer:
        child = os.fork()
        if not child:
            _answer_and_exit(work, answer)
        try:
            # A blocking wait would sleep through a signal that another thread takes.
            while not (ending := os.waitpid(child, os.WNOHANG))[0]:
                time.sleep(_POLL_SECONDS)
        except BaseException:
            with suppress(OSError):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
            raise
        answer.seek(0)
        with suppress(EOFError):
            return pickle.load(answer)
    code = os.waitstatus_to_exitcode(ending[1])
    cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    hint = "; it may have run out of memory" * (code == -signal.SIGKILL)
    raise ProcessDiedError(f"its process died ({cause}){hint}")


def _answer_and_exit(work: Callable[[], object], answer: IO[bytes]) -> None:
    try:
        atexit._clear()  # the parent's hooks are for the parent to run
        answer.write(pickle.dumps(work()))
        answer.flush()
        atexit._run_exitfuncs()
        sys.stdout.flush()
    finally:
        os._exit(1)


@dataclass(frozen=True)
class Relay:
    """Carries signals from a sweep's process to its jobs.

    Attributes:
        path: a file with one byte for each signal so far. Each running job holds a lock on it.
        sweep: the id of the sweep's process.
    """

    path: str
    sweep: int

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Run a job so that it gets the sweep's signals. Once there is one, no job starts."""
        import fcntl

        try:
            file = open(self.path, "rb", buffering=0)  # noqa: SIM115
        except FileNotFoundError:
            raise KeyboardInterrupt from None
        over = threading.Event()
        with file, _handled_by(signal.default_int_handler):
            fcntl.flock(file, fcntl.LOCK_SH)
            if file.read():
                raise KeyboardInterrupt
            watcher = threading.Thread(target=self._watch, args=(file, over), daemon=True)
            watcher.start()
            try:
                yield
            finally:
                over.set()
                watcher.join()

    def _watch(self, file: IO[bytes], over: threading.Event) -> None:
        # Under submitit, SIGTERM asks only for a checkpoint.
        gently = signal.SIGINT if "SUBMITIT_EXECUTOR" in os.environ else signal.SIGTERM
        while not over.wait(_POLL_SECONDS):
            if not os.path.exists(f"/proc/{self.sweep}"):
                return _thread.interrupt_main(gently)
            for number in file.read(1):
                _thread.interrupt_main(signal.SIGINT if number == signal.SIGINT else gently)

    def end_sweep(self) -> None:
        """Stop the other jobs too, after a signal that only this job got."""
        with suppress(OSError):
            if not os.path.getsize(self.path):
                os.kill(self.sweep, signal.SIGTERM)


@contextmanager
def relayed_signals() -> Iterator[Relay]:
    """Pass signals on to the jobs, and raise KeyboardInterrupt once none is running."""
    import fcntl

    def pass_on(number: int, _: object) -> None:
        again = file.tell() > 0
        if again and number != signal.SIGINT:
            return
        file.write(bytes([number]))
        limit = time.monotonic() + (_LAST_SECONDS if again else float("inf"))
        while time.monotonic() < limit:
            with suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                fcntl.flock(file, fcntl.LOCK_UN)
                break
            time.sleep(_POLL_SECONDS)
        raise KeyboardInterrupt

    with (
        tempfile.NamedTemporaryFile(prefix="pubteam-sweep-", buffering=0) as file,
        _handled_by(pass_on),
        deaf_children(),
    ):
        yield Relay(file.name, os.getpid())


@contextmanager
def _handled_by(handler: Callable[..., Any]) -> Iterator[None]:
    numbers = signal.SIGINT, signal.SIGTERM, *hangups()
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, usual in before.items():
            signal.signal(number, usual)


@contextmanager
def deaf_children() -> Iterator[None]:
    """Block a terminal's signals in this thread, and all that it starts. An idle one takes them."""
    over = threading.Event()
    threading.Thread(target=over.wait, daemon=True).start()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGHUP])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        over.set()
