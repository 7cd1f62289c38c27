"""A closed stream, a broken pipe or a hang-up costs no run."""

import os
import signal
import subprocess
import time

import pytest

from pubteam_rl import UserError, load_game, train
from pubteam_rl.storage.strategy_file import read_strategy_file
from tests.commands import ROOT, command, result
from tests.training.test_run import QUICK, Scripted

KUHN = "game=kuhn", "algo=cfr", "wandb.mode=disabled", "baseline.seconds=0", "train.target=null"
SWEEP = "seed=0,1", "hydra.sweep.dir=.", "-m"


def started(folder, *arguments, shell="", **streams):
    line = ["sh", "-c", f'exec "$@" {shell}', "sh", *command("train.py", *KUHN, *arguments)]
    variables = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.Popen(line, cwd=folder, env=variables, start_new_session=True, **streams)


@pytest.mark.slow
def test_a_run_is_made_with_every_stream_closed(tmp_path):
    process = started(tmp_path, "train.iterations=2", "hydra.run.dir=run", shell="<&- >&- 2>&-")
    assert process.wait(300) == 0
    assert result(tmp_path / "run")["iterations"] == 2


@pytest.mark.slow
def test_a_sweep_is_made_when_nobody_reads_its_pipe(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    process = started(tmp_path, "train.iterations=2", *SWEEP, stdout=writer, stderr=writer)
    os.close(writer)
    assert process.wait(300) == 0
    assert [result(tmp_path / job)["iterations"] for job in "01"] == [2, 2]


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["basic", "joblib"])
def test_a_terminal_that_goes_saves_the_sweeps_jobs(launcher, tmp_path):
    jobs = ["0"] if launcher == "basic" else ["0", "1"]
    workers = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"] * (launcher == "joblib")
    window, terminal = os.openpty()
    process = started(tmp_path, *workers, *SWEEP, stdout=terminal, stderr=terminal)
    os.close(terminal)
    try:
        while process.poll() is None and not all(any(tmp_path.glob(f"{j}/check*")) for j in jobs):
            time.sleep(0.02)
        os.close(window)
        os.killpg(process.pid, signal.SIGHUP)
        assert process.wait(200) == 130
    finally:
        process.kill()
    assert sorted(path.parent.name for path in tmp_path.glob("*/strategy.npz")) == jobs


@pytest.mark.parametrize("usual", [signal.SIG_DFL, signal.SIG_IGN])
def test_a_hang_up_saves_the_run_unless_it_is_ignored(usual, tmp_path):
    def hang_up():
        assert signal.getsignal(signal.SIGHUP) != signal.SIG_DFL  # it would end the tests
        signal.raise_signal(signal.SIGHUP)

    before = signal.signal(signal.SIGHUP, usual)
    try:
        if usual == signal.SIG_IGN:
            train(load_game("kuhn"), Scripted(hang_up), QUICK, tmp_path)
        else:
            with pytest.raises(UserError, match="stopped by a signal at iteration 1"):
                train(load_game("kuhn"), Scripted(hang_up), QUICK, tmp_path)
    finally:
        assert signal.signal(signal.SIGHUP, before) == usual
    assert read_strategy_file(tmp_path).work[0] == (2 if usual == signal.SIG_IGN else 1)
