"""Standard error in slow work: signs of life go there, and OpenSpiel's own printing does not."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar

_FIRST_SECONDS, _LATER_SECONDS = 4.0, 10.0
_AUDIBLE: ContextVar[int | None] = ContextVar("standard_error", default=None)
log = logging.getLogger(__name__)


class Heartbeat:
    """Says how far some work has come, if it takes long enough to look like a hang."""

    def __init__(self, every: float | None = None) -> None:
        self._every = _LATER_SECONDS if every is None else every
        self._due = time.monotonic() + min(_FIRST_SECONDS, self._every)

    def __call__(self, news: str) -> None:
        """Log the news, if it is time for some."""
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self._every
            with _standard_error(_AUDIBLE.get()):
                log.info("%s", news)


@contextmanager
def quiet() -> Iterator[None]:
    """Drop what is written to standard error. OpenSpiel prints each error before it raises it."""
    with open(os.devnull, "wb") as nowhere, _standard_error(nowhere.fileno()) as usual:
        token = _AUDIBLE.set(_AUDIBLE.get() or usual)
        try:
            yield
        finally:
            _AUDIBLE.reset(token)


@contextmanager
def _standard_error(target: int | None) -> Iterator[int | None]:
    """Point descriptor 2 at another, if there are both. Yield a copy of what it was."""
    usual = None
    with ExitStack() as stack:
        with suppress(OSError, ValueError):  # it may be closed
            if target is not None:
                if sys.stderr:
                    sys.stderr.flush()
                usual = os.dup(2)
                stack.callback(os.close, usual)
                stack.callback(os.dup2, usual, 2)
                os.dup2(target, 2)
        yield usual
