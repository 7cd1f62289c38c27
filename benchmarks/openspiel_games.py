"""Start a default run on every game that OpenSpiel registers, and see how soon it trains."""

import gc
import os
import signal
import sys
import tempfile
import time
from collections import Counter
from importlib import import_module
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from pubteam_rl import load_game
from pubteam_rl.algorithms.common.process_group import ProcessGroup
from pubteam_rl.core.errors import UserError
from pubteam_rl.training.config import default_settings, merged
from pubteam_rl.training.reporters import Reporter
from pubteam_rl.training.run import run_training

_MOST_SECONDS, _MOST_MB = 30, 2000
_CPU_LIMIT, _WALL_LIMIT = 45, 600  # a game is given up at either


class Start(NamedTuple):
    """How a game's run began: "listed", "simulated", "refused" or "failed", and its cost."""

    outcome: str
    note: str
    wall: float
    cpu: float
    megabytes: float

    @property
    def passes(self) -> bool:
        """Whether it trained, or was refused, within the limits."""
        within = self.wall <= _MOST_SECONDS and self.megabytes <= _MOST_MB
        return within and self.outcome != "failed"


class _TrainsError(Exception):
    """Ends a run that has shown that it trains."""


class _FirstIteration(Reporter):
    def advance(self, iterations: int, seconds: float) -> None:
        raise _TrainsError


def openspiel_games(*names: str) -> None:
    """Fork each game from this process, once it has loaded the compiled code."""
    import pyspiel

    gc.set_threshold(5000, 10, 100)  # as the commands do
    import_module("open_spiel.python.games")
    for name in ("kuhn_poker", "tiny_bridge_4p", "phantom_go"):
        _first_iteration(name)
    print("| Game | Outcome | Seconds | CPU seconds | Peak MB | |\n" + "| --- " * 6 + "|")
    starts = {}
    for name in names or pyspiel.registered_names():
        outcome, note, wall, cpu, megabytes = starts[name] = _measure(name)
        print(f"| {name} | {outcome} | {wall:.1f} | {cpu:.1f} | {megabytes:.0f} | {note:.160} |")
    counts = Counter(start.outcome for start in starts.values())
    missed = [name for name, start in starts.items() if not start.passes]
    print(f"\n{len(starts)} games:", ", ".join(f"{n} {kind}" for kind, n in counts.items()))
    print(f"Failed, or over {_MOST_SECONDS} s or {_MOST_MB} MB:", ", ".join(missed) or "none")
    sys.exit(bool(missed))


def _first_iteration(name: str) -> tuple[str, str]:
    """Run on one core, with no cached baseline, until an iteration is done, scored and saved."""
    settings = merged(default_settings("openspiel", "deep_cfr"), {"train": {"threads": 1}})
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PUBTEAM_CACHE"] = folder
        try:
            game = load_game("openspiel", spec=name)
            run_training(
                settings, (), game, Path(folder, "run"), ProcessGroup(), [_FirstIteration()]
            )
        except _TrainsError:
            return "simulated" if game.mode == "simulated" else "listed", ""
        except UserError as error:
            return "failed" if "\n" in str(error) else "refused", " ".join(str(error).split())
    return "failed", "it ended before its first iteration"


def _measure(name: str) -> Start:
    ours, theirs = Pipe()
    sys.stdout.flush()
    began = time.monotonic()
    if (pid := os.fork()) == 0:
        _report(name, theirs)
    theirs.close()
    try:
        outcome, note = ours.recv() if ours.poll(_WALL_LIMIT) else ("failed", "it hung")
    except EOFError:
        outcome, note = "failed", f"it crashed, or took {_CPU_LIMIT} s of CPU"
    os.kill(pid, signal.SIGKILL)
    usage = os.wait4(pid, 0)[2]
    cpu = usage.ru_utime + usage.ru_stime
    return Start(outcome, note, time.monotonic() - began, cpu, usage.ru_maxrss / 1024)


def _report(name: str, connection: Connection) -> None:
    try:
        signal.setitimer(signal.ITIMER_PROF, _CPU_LIMIT)
        connection.send(_first_iteration(name))
    except Exception as error:
        connection.send(("failed", repr(error)))
    finally:
        os._exit(0)
