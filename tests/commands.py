"""Run the commands as a user would."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def command(script, *arguments):
    start = [str(ROOT / script)] if script.endswith(".py") else ["-m", script]
    return [sys.executable, *start, *map(str, arguments)]


def run(script, *arguments, cwd, env=None, check=True):
    variables = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
    done = subprocess.run(
        command(script, *arguments),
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
