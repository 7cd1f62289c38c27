"""How many threads a job may use, and a way to use them."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")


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
