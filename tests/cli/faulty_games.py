"""A user's game that can go wrong in each way that code can. Tests copy it beside a sweep."""

import os
import signal
import sys
import time
from pathlib import Path

from pubteam_rl import End, Move, UserError, VisibilityGame
from pubteam_rl.core.threads import usable_cores


def pennies(fault="none"):
    """Matching pennies, which is worth 0."""
    print(f"threads: {usable_cores()}")
    match fault:
        case "refuse":
            raise UserError("no such coin")
        case "raise":
            raise KeyError("coin")
        case "exit":
            sys.exit(3)
        case "die":
            os.kill(os.getpid(), signal.SIGKILL)
        case "import":
            Path("waiting").touch()
            try:
                time.sleep(100)
            except KeyboardInterrupt:
                raise ImportError("a compiled module failed to import") from None

    def rules(history):
        if len(history) < 2:
            return Move(len(history), ["heads", "tails"], seen_by=[])
        won = 1 if history[0] == history[1] else -1
        return End([won, -won])

    return VisibilityGame(rules, players=2)
