"""What a second core gains, as a thread or as a rank."""

import multiprocessing
import os
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from benchmarks.harness import ROOT, Figures, print_table, usual_runs
from benchmarks.solvers import run_command, with_defaults
from pubteam_rl import Algorithm

_THREADED: dict[str, tuple[str, dict[str, Any], str, int]] = {
    "cfr, Leduc with 5 ranks": ("cfr", {"name": "leduc", "ranks": 5}, "auto", 50),
    "Deep CFR, Leduc with 13 ranks": ("deep_cfr", {"name": "leduc", "ranks": 13}, "auto", 10),
    "The same, autoregressive": ("deep_cfr", {"name": "leduc", "ranks": 13}, "autoregressive", 1),
    "Deep CFR, Leduc with 3 ranks": ("deep_cfr", {"name": "leduc"}, "auto", 5),
}
_ROUNDS = 30
_twin: Algorithm  # in the second process
_UNSCORED = (
    *("wandb.mode=disabled", "train.progress=false", "train.threads=1", "baseline.seconds=0"),
    *("train.evaluation_growth=100", "evaluation.hands=2", "evaluation.response_seconds=0"),
)


def threads() -> None:
    """Time equal iterations on one thread, on two, and in two processes that share nothing.

    The last shows what the machine's second core is worth. They take turns, so that noise hits all.
    """
    print_table((name, _speed_up(*case)) for name, case in _THREADED.items())


def _speed_up(algo: str, game: dict[str, Any], head: str, iterations: int) -> Figures:
    single, double, paired = (with_defaults(algo, game, head, count)[1] for count in (1, 2, 1))
    rounds = []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:
        other.submit(_make_twin, algo, game, head).result()
        for _ in range(1 + _ROUNDS):
            one, two = _milliseconds(single, iterations), _milliseconds(double, iterations)
            twin = other.submit(_time_twin, iterations)
            rounds.append((one, two, max(_milliseconds(paired, iterations), twin.result())))
    one, two, pair = map(statistics.median, zip(*rounds[1:], strict=True))
    times = {"one thread (ms)": one, "two threads (ms)": two}
    return times | {"speed-up": one / two, "of two processes": 2 * one / pair}


def _milliseconds(algorithm: Algorithm, iterations: int) -> float:
    start = time.perf_counter()
    for _ in range(iterations):
        algorithm.advance()
    return (time.perf_counter() - start) / iterations * 1e3


def _make_twin(algo: str, game: dict[str, Any], head: str) -> None:
    global _twin
    _twin = with_defaults(algo, game, head)[1]


def _time_twin(iterations: int) -> float:
    return _milliseconds(_twin, iterations)


def ranks() -> None:
    """Time the same iterations on one single-threaded rank and on two."""
    os.environ["GLOO_SOCKET_IFNAME"] = "lo"
    address = "--master-addr=127.0.0.1", "--master-port=29517"
    two = "-m", "torch.distributed.run", "--nproc-per-node=2", *address
    for line in ("game=euchre algo=ppo train.iterations=20", "game=leduc train.iterations=100"):
        arguments = str(ROOT / "train.py"), *_UNSCORED, *line.split()
        one, both = (
            statistics.median(
                run_command(*launcher, *arguments)["seconds"] for _ in range(usual_runs())
            )
            for launcher in ((), two)
        )
        print_table([(line, {"one rank (s)": one, "two ranks (s)": both, "speed-up": one / both})])
