"""The time that slow work may still take. The run loop sets it, and long steps consult it."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LEFT: ContextVar[Callable[[], float]] = ContextVar("seconds_left", default=lambda: math.inf)


def seconds_left() -> float:
    """Return the seconds until the nearest deadline: inf with none, and 0 once asked to stop."""
    return max(_LEFT.get()(), 0.0)


@contextmanager
def limited(seconds: float | None, stopped: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """Set a deadline that is `seconds` away, or falls as soon as `stopped()` holds."""
    end, outer = time.monotonic() + (math.inf if seconds is None else seconds), _LEFT.get()
    token = _LEFT.set(lambda: 0.0 if stopped() else min(end - time.monotonic(), outer()))
    try:
        yield
    finally:
        _LEFT.reset(token)
