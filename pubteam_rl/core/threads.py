"""How many threads a job may use, a way to use them, and a way to give them back."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

T = TypeVar("T")
_BORROWED: ContextVar[ExitStack | None] = ContextVar("borrowed", default=None)


@contextmanager
def borrowing() -> Iterator[None]:
    """Surround a call from a user's program. At its end, run all that `give_back` was given."""
    with ExitStack() as stack:
        stack.callback(_BORROWED.reset, _BORROWED.set(stack))
        yield


def give_back(undo: Callable[[], object]) -> None:
    """Undo a change to the process when `borrowing` ends. A command owns its process, and won't."""
    if (stack := _BORROWED.get()) is not None:
        stack.callback(undo)


def usable_cores() -> int:
    """Count this process's cores, within the limits of its launcher."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # joblib and torchrun tell each worker its share through OMP_NUM_THREADS.
    stated = (os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"))
    return max(min([allowed or 1, *(int(text) for text in stated if text.isdecimal())]), 1)


class Threads:
    """The calling thread and `count - 1` others, which each call `set_up` as they start.

    They gain only on work that lets go of Python's lock, as `nogil` code and large arrays do.
    """

    def __init__(self, count: int = 1, set_up: Callable[[], None] | None = None) -> None:
        self.count = count
        self._pool = ThreadPoolExecutor(count - 1, initializer=set_up) if count > 1 else None
        if self._pool is not None:
            give_back(self._close)

    def _close(self) -> None:
        """End the other threads. Later tasks all run in the calling one."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown()

    def run(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """Return the results of tasks that change nothing in common. The first is the caller's."""
        if self._pool is None or len(tasks) < 2:
            return [task() for task in tasks]
        futures = [self._pool.submit(copy_context().run, task) for task in tasks[1:]]
        try:
            results = {0: tasks[0]()}
            for index in range(len(futures), 0, -1):  # take over those that have not started
                if futures[index - 1].cancel():
                    results[index] = tasks[index]()
            results |= {k: f.result() for k, f in enumerate(futures, 1) if k not in results}
            return [results[k] for k in range(len(tasks))]
        except BaseException:
            wait([future for future in futures if not future.cancel()])
            raise
