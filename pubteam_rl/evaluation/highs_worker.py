"""The script that `highs.py` runs: it answers pickled problems until its parent goes."""

import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress

from scipy import optimize


def _serve(parent: int) -> None:
    # A scheduler may warn every process of a job. What follows is for the parent to decide.
    for name in ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints stray lines
    while True:
        function, problem, sent = pickle.load(sys.stdin.buffer)
        options = problem["options"]
        options["time_limit"] = max(options["time_limit"] - max(time.time() - sent, 0.0), 0.01)
        try:
            reply = getattr(optimize, function)(**problem)
        except Exception as error:
            reply = error
        pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()
        del problem, reply


def _end_with(parent: int) -> None:
    """Stop even in the middle of a problem, if the parent is killed. HiGHS releases the GIL."""
    while os.getppid() == parent:
        time.sleep(0.25)
    os._exit(1)


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):  # the parent has gone
        _serve(int(sys.argv[1]))
