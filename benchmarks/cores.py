"""What a second core gains, as a thread or as a rank."""

import os
import statistics
import time
from typing import Any

from benchmarks.harness import ROOT, Figures, print_table, usual_runs
from benchmarks.solvers import run_command, with_defaults

_THREADED: dict[str, tuple[str, dict[str, Any], str, int]] = {
    "cfr, Leduc with 5 ranks": ("cfr", {"name": "leduc", "ranks": 5}, "auto", 50),
    "Deep CFR, Leduc with 13 ranks": ("deep_cfr", {"name": "leduc", "ranks": 13}, "auto", 10),
    "The same, autoregressive": ("deep_cfr", {"name": "leduc", "ranks": 13}, "autoregressive", 1),
    "Deep CFR, Leduc with 3 ranks": ("deep_cfr", {"name": "leduc"}, "auto", 5),
}
_ROUNDS = 30
_UNSCORED = (
    *("wandb.mode=disabled", "train.progress=false", "train.threads=1", "baseline.seconds=0"),
    *("train.evaluation_growth=100", "evaluation.hands=2", "evaluation.response_seconds=0"),
)


def threads() -> None:
    """Time equal iterations on one thread and on two. They take turns, so that noise hits both."""
    print_table((name, _speed_up(*case)) for name, case in _THREADED.items())


def _speed_up(algo: str, game: dict[str, Any], head: str, iterations: int) -> Figures:
    algorithms = [with_defaults(algo, game, head, count)[1] for count in (1, 2)]
    times: list[list[float]] = [[], []]
    for _ in range(1 + _ROUNDS):
        for algorithm, own in zip(algorithms, times, strict=True):
            start = time.perf_counter()
            for _ in range(iterations):
                algorithm.advance()
            own.append((time.perf_counter() - start) / iterations * 1e3)
    one, two = (statistics.median(own[1:]) for own in times)
    return {"one thread (ms)": one, "two threads (ms)": two, "speed-up": one / two}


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
