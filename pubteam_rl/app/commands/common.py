"""What all commands share: messages on standard error, and errors without a traceback."""

import logging
import os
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
    except (UserError, OSError, MemoryError) as error:
        if os.environ.get("PUBTEAM_TRACEBACK"):
            raise
        message = str(error)
        if isinstance(error, MemoryError):
            message = f"out of memory ({message}): use a smaller game, budget or buffer"
        sys.exit(f"error: {' '.join(message.splitlines())}")
