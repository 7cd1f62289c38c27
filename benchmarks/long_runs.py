"""Runs that are killed, or that last long."""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.harness import ROOT, Figures, print_table
from pubteam_rl.storage.run_folder import holds_run, read_metrics
from pubteam_rl.training.config import default_settings

_TRAIN = str(ROOT / "train.py"), "wandb.mode=disabled", "train.progress=false"
_KILLS, _ITERATIONS = 10, 400


def _start(folder: Path, *arguments: str) -> subprocess.Popen[bytes]:
    where = [f"resume={folder}"] if holds_run(folder) else [*arguments, f"hydra.run.dir={folder}"]
    quiet = subprocess.DEVNULL
    return subprocess.Popen([sys.executable, *_TRAIN, *where], stdout=quiet, stderr=quiet)


def kills() -> None:
    """Kill each learner at ten random moments of its training, and compare with a whole run."""
    rng = random.Random(0)
    for algo in ("deep_cfr", "nfsp"):
        limits = f"train.iterations={_ITERATIONS}", "train.seconds=null"
        arguments = f"algo={algo}", "train.checkpoint_seconds=0.1", *limits
        with tempfile.TemporaryDirectory() as scratch:
            whole, broken = Path(scratch, "whole"), Path(scratch, "broken")
            _start(whole, *arguments).wait()
            for _ in range(_KILLS):
                before, process = set(broken.glob("checkpoint-*")), _start(broken, *arguments)
                while process.poll() is None and set(broken.glob("checkpoint-*")) <= before:
                    time.sleep(0.01)
                time.sleep(rng.uniform(0, 0.6))
                process.kill()
                if process.wait() != -9:
                    sys.exit(f"{algo} ended by itself before it was killed")
            _start(broken).wait()
            ends = [read_metrics(folder)[-1] | {"seconds": 0} for folder in (whole, broken)]
            if ends[0] != ends[1] or ends[0]["iterations"] != _ITERATIONS:
                sys.exit(f"{algo} differs:\n{ends[0]}\n{ends[1]}")
            print(f"{algo}: after {_KILLS} kills, every figure is the same", flush=True)


def memory(leduc: bool = True) -> None:
    """Watch the resident memory of runs that are ten times their default length."""
    # The bare command keeps one core busy, and the shorter runs take turns on the other.
    queues = [("leduc", "deep_cfr")] * leduc, [("kuhn", "deep_cfr"), ("kuhn", "nfsp")]
    with ThreadPoolExecutor() as pool:
        found = pool.map(lambda queue: [_watch(*run) for run in queue], queues)
        print_table(row for rows in found for row in rows)


def _watch(game: str, algo: str) -> tuple[str, Figures]:
    """Return a run's highest reading, in MB, in each tenth of its time."""
    seconds = 10 * default_settings(game, algo)["train"]["seconds"]
    highest: defaultdict[str, float] = defaultdict(float)
    with tempfile.TemporaryDirectory() as scratch:
        process = _start(Path(scratch), f"game={game}", f"algo={algo}", f"train.seconds={seconds}")
        start = time.monotonic()
        while process.poll() is None:
            tenth = str(min(int(10 * (time.monotonic() - start) / seconds) + 1, 10))
            pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
            highest[tenth] = max(highest[tenth], pages * os.sysconf("SC_PAGE_SIZE") / 2**20)
            time.sleep(0.1)
        if process.returncode:
            sys.exit(f"{algo} failed on {game}")
        last = read_metrics(Path(scratch))[-1]
    return f"{algo} on {game}", highest | {key: last[key] for key in ("seconds", "exploitability")}
