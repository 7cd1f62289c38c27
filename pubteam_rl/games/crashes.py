"""Try an OpenSpiel game in a forked process first, as some crash in place of raising."""

import faulthandler
import os
import random
import signal
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from pubteam_rl.core.console import Heartbeat
from pubteam_rl.core.errors import UserError
from pubteam_rl.games.simulated import random_episode

_PATIENCE = 5.0  # seconds; a trial that still runs by then has not crashed
_HANDS, _CPU_SECONDS = 32, 0.05  # no hand starts after either


def refuse_if_crashes(spec: str, trial: Callable[[], object]) -> None:
    """Raise what OpenSpiel printed, if `trial` kills its process. Its exceptions are ignored."""
    if not hasattr(os, "fork"):
        return
    ours, theirs = Pipe(duplex=False)
    with tempfile.TemporaryFile() as printed, ours, theirs:
        if (pid := os.fork()) == 0:
            _attempt(trial, printed.fileno(), theirs)
        theirs.close()
        try:
            with suppress(EOFError):
                heartbeat, end = Heartbeat(), time.monotonic() + _PATIENCE
                while not ours.poll(0.25):
                    heartbeat(f"Loading {spec:.200}, which is slow")
                    if time.monotonic() > end:
                        return
                if ours.recv():
                    return
        finally:
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
        printed.seek(0)
        complaint = " ".join(printed.read().decode(errors="replace").split())[-400:]
    raise UserError(f"OpenSpiel crashes on {spec!r:.200}: {complaint or 'it gives no reason'}")


def _attempt(trial: Callable[[], object], output: int, survived: Connection) -> NoReturn:
    try:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        faulthandler.disable()
        os.dup2(output, 1)
        os.dup2(output, 2)
        trial()
    finally:
        with suppress(OSError):
            survived.send(True)
        os._exit(0)


def play_first_hands(game: Any) -> None:
    """Play a game of turns at random, and ask it what listing and simulation will."""
    kind, rng, end = game.get_type(), random.Random(0), time.process_time() + _CPU_SECONDS
    views = [
        view
        for view in ("information_state_string", "information_state_tensor", "observation_tensor")
        if getattr(kind, f"provides_{view}")
    ]
    for _ in range(_HANDS):
        state = game.new_initial_state()
        for legal in random_episode(state, rng):
            for view in views if legal and time.process_time() < end else ():
                with suppress(Exception):  # a game may do without one
                    getattr(state, view)(state.current_player())
        state.returns()
        if time.process_time() > end:
            return
