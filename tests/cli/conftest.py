import shlex
import sys
from importlib import import_module

import pytest


@pytest.fixture
def typed(monkeypatch):
    """Run a command line in this process. Its first word is train, evaluate or pubteam."""
    # Hydra closes all log handlers, and the one that OpenSpiel brings would close pytest's stream.
    monkeypatch.setattr("absl.logging.PythonHandler.close", lambda _: None)
    monkeypatch.setenv("HYDRA_FULL_ERROR", "0")
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(line):
        monkeypatch.setattr(sys, "argv", shlex.split(line))
        import_module(f"pubteam_rl.cli.{sys.argv[0].replace('pubteam', 'tools')}").main()

    return run
