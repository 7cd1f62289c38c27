"""What all commands share: messages on standard error, and errors without a traceback."""

import _thread
import io
import logging
import os
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from pubteam_rl import __version__
from pubteam_rl.cli.streams import guard_streams
from pubteam_rl.core.errors import UserError

VERSION = f"pubteam-rl {__version__}"


class _Messages(logging.StreamHandler):  # type: ignore[type-arg]
    def emit(self, record: logging.LogRecord) -> None:
        with tqdm.external_write_mode(sys.stderr, nolock=True):  # above the bar, not through it
            super().emit(record)


def show_messages() -> None:
    """Print the package's log messages plainly. Libraries' are left alone."""
    guard_streams()  # a launcher's worker has not passed through `start`
    logging.getLogger().setLevel(logging.WARNING)
    logging.getLogger("hydra").setLevel(logging.INFO)
    log = logging.getLogger("pubteam_rl")
    log.handlers, log.propagate = [_Messages()], False
    log.setLevel(logging.INFO)
    if not sys.stderr.isatty():
        os.environ.setdefault("NO_COLOR", "1")  # Optuna would colour its lines in a file too
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A pipe then gets both streams in order, and any label in any encoding.
        sys.stdout.reconfigure(line_buffering=True, errors="backslashreplace")


@contextmanager
def plain_errors() -> Iterator[None]:
    """Exit with one line for errors that a user can mend. PUBTEAM_TRACEBACK=1 lets them pass."""
    show_messages()
    try:
        with _no_lost_interrupts():
            yield
    except (KeyboardInterrupt, Exception) as error:
        if is_interrupt(error):
            print("interrupted", file=sys.stderr)
            sys.exit(130)
        message = plain_cause(error)
        if message is None:
            raise
        sys.exit(f"error: {message}")


@contextmanager
def _no_lost_interrupts() -> Iterator[None]:
    """Repeat a Ctrl-C that met a destructor or a compiler's callback, which can only print it."""
    usual = sys.unraisablehook

    def hook(lost: Any) -> None:
        if isinstance(lost.exc_value, KeyboardInterrupt):
            threading.Timer(0.01, _thread.interrupt_main).start()
        else:
            usual(lost)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        sys.unraisablehook = usual


def is_interrupt(error: BaseException | None) -> bool:
    """Return whether an error stems from Ctrl-C, which imports and compiled code may rename."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def passed_through(error: BaseException) -> list[str]:
    """Return the package of each frame that an error has left, the innermost last."""
    frames = traceback.walk_tb(error.__traceback__)
    return [str(frame.f_globals.get("__name__")).partition(".")[0] for frame, _ in frames]


def plain_cause(error: BaseException) -> str | None:
    """Word an error in one line, unless it is a fault in code and so needs its traceback."""
    message = None if os.environ.get("PUBTEAM_TRACEBACK") else _cause(error)
    return message and " ".join(message.splitlines())


def _cause(error: BaseException) -> str | None:
    text = str(error)
    # PyTorch's allocators raise no MemoryError.
    in_torch = isinstance(error, RuntimeError) and re.search("allocate memory|out of memory", text)
    if isinstance(error, MemoryError) or in_torch:
        return f"out of memory ({text}): use a smaller game, network, budget or buffer"
    if isinstance(error, OSError) and error.filename is not None:
        return f"cannot use {error.filename}: {error.strerror}"
    return text if isinstance(error, UserError | OSError) else None
