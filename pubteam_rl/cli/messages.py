"""What all commands share: messages on standard error, and errors without a traceback."""

import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from pubteam_rl.errors import UserError


def show_messages() -> None:
    """Print the package's log messages plainly. Libraries' are left alone."""
    logging.getLogger().setLevel(logging.WARNING)
    logging.getLogger("hydra").setLevel(logging.INFO)
    log = logging.getLogger("pubteam_rl")
    log.handlers, log.propagate = [logging.StreamHandler()], False
    log.setLevel(logging.INFO)


@contextmanager
def plain_errors() -> Iterator[None]:
    """Exit with one line for errors that a user can mend. PUBTEAM_TRACEBACK=1 lets them pass."""
    show_messages()
    try:
        yield
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)
    except Exception as error:
        message = _cause(error)
        if message is None or os.environ.get("PUBTEAM_TRACEBACK"):
            raise
        sys.exit(f"error: {' '.join(message.splitlines())}")


def _cause(error: Exception) -> str | None:
    """Word an error for the user, unless it is a fault of ours."""
    text = str(error)
    # PyTorch's allocators raise no MemoryError.
    in_torch = isinstance(error, RuntimeError) and re.search("allocate memory|out of memory", text)
    if isinstance(error, MemoryError) or in_torch:
        return f"out of memory ({text}): use a smaller game, network, budget or buffer"
    if isinstance(error, OSError) and error.filename is not None:
        return f"cannot use {error.filename}: {error.strerror}"
    return text if isinstance(error, UserError | OSError) else None
