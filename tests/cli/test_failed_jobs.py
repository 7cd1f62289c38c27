"""Sweeps in which jobs fail or are stopped. The user's module is in the sweep's folder alone."""

import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest
from omegaconf import OmegaConf

from pubteam_rl.storage.run_folder import RunFolder
from tests.commands import ROOT, command, result, run

pytestmark = pytest.mark.slow

SWEEP = "-m", "algo=cfr", "wandb.mode=disabled", "baseline.seconds=0", "hydra.sweep.dir=sweep"
PENNIES = "game=custom", "game._target_=faulty_games.pennies", "train.iterations=2"
CORES = len(os.sched_getaffinity(0))


@pytest.fixture
def desk(tmp_path):
    shutil.copy(Path(__file__).with_name("faulty_games.py"), tmp_path)
    return tmp_path


def listed(done):
    assert done.returncode == 1
    head, _, lines = done.stderr.rpartition("error: ")[2].partition("\n")
    return head, dict(re.findall(r"^  #(\d+).*?: (.*)", lines, re.MULTILINE))


@pytest.mark.parametrize("launcher", ["basic", "joblib"])
def test_a_sweep_outlives_each_kind_of_failure_and_lists_them(launcher, desk):
    faults = "+game.fault=refuse,raise,exit,die,none"
    arguments = *SWEEP, *PENNIES, faults, f"hydra/launcher={launcher}", "hydra.job.chdir=true"
    many = {"OMP_NUM_THREADS": "64"}
    done = run("train.py", *arguments, cwd=desk, env=many, check=False, fresh=True)
    assert listed(done) == (
        "4 of 5 jobs failed:",
        {
            "0": "no such coin",
            "1": "KeyError: 'coin'",
            "2": "SystemExit: 3",
            "3": "its process died (Killed); it may have run out of memory",
        },
    )
    assert "\n  #0 +game.fault=refuse: no such coin\n" in done.stderr
    assert done.stderr.count("Traceback") == 2  # those of the user's own code
    assert [path.name for path in (desk / "sweep").iterdir() if path.is_dir()] == ["4"]
    assert result(desk / "sweep/4")["team_value"] == 0
    threads = min(CORES if launcher == "basic" else max(CORES // 5, 1), 64)
    assert set(re.findall(r"threads: (\d+)", done.stdout)) == {str(threads)}


def test_so_does_one_under_submitit(desk):
    (site := desk / "site").mkdir()
    (site / "sitecustomize.py").write_text(
        "import submitit\nsubmitit.Job._results_timeout_s = 0"  # its wait for a dead job's result
    )
    arguments = *SWEEP, *PENNIES, "+game.fault=die,raise,none", "hydra/launcher=submitit_local"
    paths = {"PYTHONPATH": f"{ROOT}{os.pathsep}{site}"}
    head, causes = listed(run("train.py", *arguments, cwd=desk, env=paths, check=False, fresh=True))
    assert (head, causes["1"]) == ("2 of 3 jobs failed:", "KeyError: 'coin'")
    assert "it ended with no result" in causes["0"]
    assert result(desk / "sweep/2")["team_value"] == 0


def search(desk, trials, *space):
    optuna = "hydra/sweeper=optuna", "hydra/sweeper/sampler=grid", "hydra.sweeper.n_jobs=1"
    fixed = [override for override in SWEEP if override != "algo=cfr"]
    arguments = *fixed, *PENNIES, *optuna, f"hydra.sweeper.n_trials={trials}", *space
    return run("train.py", *arguments, cwd=desk, check=False)


def test_a_search_goes_on_after_failed_trials(desk):
    done = search(desk, 4, "+game.fault=choice(raise,none)", "algo=choice(cfr,unheard_of)")
    head, causes = listed(done)
    assert head == "3 of 4 jobs failed:"
    assert sum("algo/unheard_of" in cause for cause in causes.values()) == 2
    best = OmegaConf.load(desk / "sweep/optimization_results.yaml")
    assert best.best_params == {"+game.fault": "none", "algo": "cfr"}
    assert best.best_value == pytest.approx(0)  # the bounds allow for rounding


def test_a_search_whose_trials_all_fail_says_just_that(desk):
    done = search(desk, 1, "+game.fault=choice(refuse)")
    assert listed(done) == ("1 of 1 jobs failed:", {"0": "no such coin"})
    assert "Traceback" not in done.stderr
    assert "\x1b" not in done.stderr


def interrupted(desk, arguments, ready):
    """Press Ctrl-C, which a terminal sends to every process, once `ready` holds."""
    process = subprocess.Popen(
        command("train.py", *arguments),
        cwd=desk,
        env=os.environ | {"PYTHONPATH": f"{desk}{os.pathsep}{ROOT}"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        while process.poll() is None and not ready():
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        message = process.communicate(timeout=200)[1]
    finally:
        process.kill()
    assert (process.returncode, message.splitlines()[-1]) == (130, "interrupted")
    assert "Traceback" not in message
    return message


@pytest.mark.parametrize("launcher", ["basic", "joblib", "submitit_local"])
def test_ctrl_c_saves_the_running_jobs_and_starts_no_other(launcher, desk):
    workers = ["hydra.launcher.n_jobs=2"] * (launcher == "joblib")
    jobs = {"basic": 1, "joblib": 2, "submitit_local": CORES}[launcher]
    if jobs > 4:
        pytest.skip("it would start a job on each core")
    arguments = *SWEEP, "game=kuhn", "train.target=null", f"seed=range({jobs + 1})"

    def ready():
        return all(list(desk.glob(f"sweep/{job}/checkpoint-*")) for job in range(jobs))

    message = interrupted(desk, [*arguments, f"hydra/launcher={launcher}", *workers], ready)
    message += "".join(path.read_text() for path in desk.rglob("*.err"))
    for job in range(jobs):
        saved = RunFolder(folder := desk / "sweep" / str(job)).load_checkpoint()["iterations"]
        assert f"at iteration {saved}: go on with resume={folder}" in message
    assert not list(desk.glob(f"sweep/{jobs}/*"))


def test_ctrl_c_during_the_first_imports(desk):
    (desk / "hydra.py").write_text("import time\nopen('waiting', 'w')\ntime.sleep(100)")
    interrupted(desk, [], (desk / "waiting").exists)


def test_ctrl_c_during_a_later_import_that_renames_it(desk):
    interrupted(desk, [*PENNIES, "+game.fault=import"], (desk / "waiting").exists)
