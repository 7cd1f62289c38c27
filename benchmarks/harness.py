"""Run measurements in fresh processes, pinned to cores, and tabulate them."""

import multiprocessing
import os
import resource
import statistics
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
Figures = dict[str, float]
Job = Callable[[], Figures]

# Child processes inherit these.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", WANDB_ERROR_REPORTING="false")


def alone(job: Job, runs: int | None = None) -> Figures:
    """Return a job's medians over some runs, each on one core. A run's `SEED` is its number."""
    cores, results = sorted(os.sched_getaffinity(0)), []
    for run in range(runs or usual_runs()):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            results.append(pool.submit(_measure, job, cores[run % len(cores)], run).result())
        print(f"run {run}: {results[-1]}", file=sys.stderr, flush=True)
    return {key: statistics.median(figures[key] for figures in results) for key in results[0]}


def usual_runs() -> int:
    """Return how often a measurement is repeated."""
    return int(os.environ.get("RUNS") or 3)


def seed() -> int:
    """Return the current run's seed."""
    return int(os.environ["SEED"])


def _measure(job: Job, core: int, run: int) -> Figures:
    os.sched_setaffinity(0, {core})
    os.environ["SEED"] = str(run)
    os.dup2(2, 1)  # peers print as they go
    figures = job()
    # A process's own `ru_maxrss` starts at its parent's.
    own = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    children = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return figures | {"peak MB": max(own, children) / 1024}


def print_table(rows: Iterable[tuple[str, Figures]]) -> None:
    """Print named rows of figures as Markdown."""
    rows = list(rows)
    keys = list(dict.fromkeys(key for _, figures in rows for key in figures))
    lines: list[list[Any]] = [["", *keys], ["---"] * (1 + len(keys))]
    lines += [[name, *(_short(f[key]) if key in f else "" for key in keys)] for name, f in rows]
    print("\n".join(f"| {' | '.join(line)} |" for line in lines), end="\n\n", flush=True)


def _short(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"
