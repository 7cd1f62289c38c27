"""Run the commands as a user would."""

import json
import os
import socket
import subprocess
import sys
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
FORKING = str(ROOT / "tests/forking.py")


def command(script, *arguments):
    start = [str(ROOT / script)] if script.endswith(".py") else ["-m", script]
    return [sys.executable, *start, *map(str, arguments)]


@cache
def warm_process():
    """Start the process that commands are forked from. It ends when its channel closes."""
    ours, theirs = socket.socketpair()
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", FORKING, str(theirs.fileno()), "serve"],
            cwd=ROOT,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
        )
    return process, ours


def forked_python():
    """Return the words that stand in for `python`, and the descriptor that they must inherit."""
    channel = warm_process()[1].fileno()
    return [sys.executable, "-IS", FORKING, str(channel)], [channel]


def run(script, *arguments, cwd, env=None, check=True, fresh=False):
    """Run a command to its end. Ask for a `fresh` process where its start-up matters."""
    python, inherited = ([sys.executable], []) if fresh else forked_python()
    variables = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
    done = subprocess.run(
        python + command(script, *arguments)[1:],
        pass_fds=inherited,
        cwd=cwd,
        env={name: value for name, value in variables.items() if value is not None},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=400,
        check=False,
    )
    assert not check or done.returncode == 0, done.stderr
    return done


def result(folder):
    return json.loads((folder / "result.json").read_text())


def metrics(folder):
    return [json.loads(line) for line in (folder / "metrics.jsonl").read_text().splitlines()]


def scores(figures):
    keys = "iterations", "team_value", "lower_bound", "upper_bound", "exploitability"
    return [figures[key] for key in keys]
