"""Where the installed commands start. Nothing slow is imported until Ctrl-C is in hand."""

import gc
import os
import signal
from contextlib import suppress
from importlib import import_module

from pubteam_rl.cli.streams import guard_streams


def train() -> None:
    """Run `pubteam-train`."""
    _start("train")


def evaluate() -> None:
    """Run `pubteam-evaluate`."""
    _start("evaluate")


def tools() -> None:
    """Run `pubteam`."""
    _start("tools")


def _start(command: str) -> None:
    usual = signal.signal(signal.SIGINT, _leave)
    guard_streams()
    # The imports make a million objects that last. Searching them for garbage, again and again
    # and then at the exit, would take a fifth of a short command's time.
    gc.set_threshold(5000, 10, 100)
    main = import_module(f"pubteam_rl.cli.{command}").main
    try:
        signal.signal(signal.SIGINT, usual)
        main()
    except KeyboardInterrupt:
        _leave()
    finally:
        signal.signal(signal.SIGINT, _leave)
        gc.collect()  # a user's code may have left files to close
        gc.freeze()


def _leave(*_: object) -> None:
    """Exit with nothing to save. An import or an exit hook would mangle a KeyboardInterrupt."""
    with suppress(OSError):
        os.write(2, b"interrupted\n")
    os._exit(130)
