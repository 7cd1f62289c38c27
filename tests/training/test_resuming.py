import errno
import os
import random
import signal
import subprocess
import time

import numpy as np
import pytest

from pubteam_rl import UserError, evaluate, load_game, load_run, train
from pubteam_rl.storage.archive import DamagedFileError, read_state, write_state
from pubteam_rl.storage.run_folder import RunFolder
from pubteam_rl.storage.strategy_file import read_strategy_file
from tests.commands import command, metrics, result, run, scores

pytestmark = pytest.mark.slow

QUIET = {"wandb.mode": "disabled", "train.seconds": None, "train.target": None}
QUIET |= {"baseline.seconds": 0}


def start(folder, algo="cfr", iterations=3, game="kuhn", **settings):
    settings = QUIET | {"train.iterations": iterations} | settings
    return train(load_game(game), algo, settings, folder)


def resume(folder, iterations, game="kuhn"):
    return train(load_game(game), settings={"resume": str(folder), "train.iterations": iterations})


@pytest.mark.parametrize(
    ("algo", "settings"),
    [
        ("deep_cfr", {}),
        ("deep_cfr", {"algo.weight_decay": 0.03, "algo.weight_decay_after": 2}),
        ("deep_cfr", {"algo.regret_target": "reservoir", "algo.reservoir_capacity": 3000}),
        ("deep_cfr", {"algo.average_capacity": 3000, "algo.head": "independent"}),
        ("nfsp", {"algo.reservoir_capacity": 3000, "algo.smoothing": 1}),
        ("nfsp", {"algo.backup": "sampled", "algo.replay_capacity": 500}),
        ("cfr", {}),
        ("column_generation", {}),
        ("no_coordination", {}),
    ],
)
def test_a_resumed_run_equals_an_unbroken_one(algo, settings, tmp_path, monkeypatch):
    # On a busy machine, a run would skip evaluations to save time.
    monkeypatch.setattr("pubteam_rl.training.history._FREE_SECONDS", np.inf)
    whole = start(None, algo, 7, "leduc", **settings)
    start(tmp_path, algo, 3, "leduc", **settings)
    resumed = resume(tmp_path, 7, "leduc")
    assert [scores(row) for row in metrics(tmp_path)] == [scores(row) for row in whole.history]
    assert resumed.figures["seconds"] > resumed.history[2]["seconds"]
    assert scores(resume(tmp_path, 7, "leduc").figures) == scores(whole.figures)


def launch(folder, *arguments):
    """Start training, and return once it has written a new checkpoint."""
    before = set(folder.glob("checkpoint-*"))
    process = subprocess.Popen(command("train.py", *arguments), stderr=subprocess.PIPE, text=True)
    while process.poll() is None and set(folder.glob("checkpoint-*")) <= before:
        time.sleep(0.01)
    return process


@pytest.mark.parametrize("algo", ["deep_cfr", "nfsp"])
def test_a_run_survives_being_killed(algo, tmp_path):
    rng, whole = random.Random(0), start(None, algo, 60)
    limits = "train.iterations=60", "train.checkpoint_seconds=0", "train.progress=false"
    arguments = "game=kuhn", f"algo={algo}", "wandb.mode=disabled", f"hydra.run.dir={tmp_path}"
    for _ in range(2):
        process = launch(tmp_path, *arguments, *limits)
        time.sleep(rng.uniform(0, 0.2))
        process.kill()
        process.communicate()
        assert process.returncode == -signal.SIGKILL
        arguments = (f"resume={tmp_path}",)
    run("train.py", *arguments, cwd=tmp_path)
    assert scores(result(tmp_path)) == scores(whole.figures)
    counts = [row["iterations"] for row in metrics(tmp_path)]
    assert counts == sorted(set(counts))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_run_and_says_how_to_go_on(number, tmp_path):
    arguments = "algo=cfr", "train.target=null", "wandb.mode=disabled", f"hydra.run.dir={tmp_path}"
    process = launch(tmp_path, *arguments)
    with pytest.raises(UserError, match="another process is writing"):
        resume(tmp_path, 5, "leduc")
    process.send_signal(number)
    message = process.communicate()[1]
    assert process.returncode != 0
    assert "Traceback" not in message
    saved = RunFolder(tmp_path).load_checkpoint()["iterations"]
    assert f"at iteration {saved}: go on with resume={tmp_path}" in message
    assert evaluate(*load_run(tmp_path)).lower_bound < 0.2
    assert read_strategy_file(tmp_path).work[0] == saved


def test_a_signal_ends_a_whole_sweep(tmp_path):
    arguments = "-m", "algo=cfr", "train.target=null", "seed=0,1", "wandb.mode=disabled"
    process = launch(tmp_path / "0", *arguments, f"hydra.sweep.dir={tmp_path}")
    process.send_signal(signal.SIGINT)
    assert "go on with resume=" in process.communicate()[1]
    assert not (tmp_path / "1").exists()


def test_under_submitit_sigterm_saves_and_goes_on(tmp_path, monkeypatch):
    def signal_once(_, row):
        if row["iterations"] == 4:
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setenv("SUBMITIT_EXECUTOR", "slurm")
    monkeypatch.setattr("pubteam_rl.reporting.wandb_log.WandbLog.record", signal_once)
    assert start(tmp_path, iterations=9).figures["stopped_by"] == "iterations"
    assert sorted(int(path.stem[-3:]) for path in tmp_path.glob("checkpoint-*")) == [4, 9]


def test_a_requeued_slurm_job_goes_on(tmp_path):
    arguments = "-m", "game=kuhn", "algo=cfr", "wandb.mode=disabled", "hydra.sweep.dir=."
    run("train.py", *arguments, "train.iterations=4", cwd=tmp_path)
    requeued = {"SLURM_RESTART_COUNT": "1"}
    done = run("train.py", *arguments, "train.iterations=9", cwd=tmp_path, env=requeued)
    assert "from iteration 4" in done.stderr
    assert scores(result(tmp_path / "0")) == scores(start(None, iterations=9).figures)


def test_a_damaged_checkpoint_falls_back_to_the_one_before(tmp_path, caplog):
    start(tmp_path)
    newest = max(tmp_path.glob("checkpoint-*.npz"))
    newest.write_bytes(newest.read_bytes()[:-200])
    assert scores(resume(tmp_path, 6).figures) == scores(start(None, iterations=6).figures)
    assert f"{newest} is damaged: falling back" in caplog.text
    for path in tmp_path.glob("checkpoint-*.npz"):
        path.write_bytes(b"")
    with pytest.raises(UserError, match="every checkpoint is damaged"):
        resume(tmp_path, 9)


def test_any_changed_byte_is_caught_or_harmless(tmp_path):
    write_state(path := tmp_path / "state.npz", 1, {"a": np.arange(9.0), "b": {"c": 2**100}})
    good, caught = path.read_bytes(), 0
    for at in range(len(good)):
        path.write_bytes(good[:at] + bytes([good[at] ^ 0x15]) + good[at + 1 :])
        try:
            state = read_state(path, 1)
        except DamagedFileError:
            caught += 1
        else:
            assert (state["a"].tolist(), state["b"]) == (list(range(9)), {"c": 2**100})
    assert caught > len(good) / 2


def test_loading_runs_no_code_and_minds_the_version(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    np.savez(path := tmp_path / "state.npz", index=np.array([Trap()]))
    with pytest.raises(DamagedFileError):
        read_state(path, 1)
    assert not (tmp_path / "ran").exists()
    write_state(path, 2, {})
    with pytest.raises(UserError, match=r"format 2.*upgrade"):
        read_state(path, 1)


def test_a_full_disk_leaves_the_last_checkpoint_whole(tmp_path, monkeypatch):
    def fill(file, **_):
        file.write(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    start(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", fill)
        with pytest.raises(UserError, match="No space left"):
            resume(tmp_path, 6)
    assert RunFolder(tmp_path).load_checkpoint()["iterations"] == 3
    assert not list(tmp_path.glob(".*partial"))


@pytest.mark.parametrize("algo", ["deep_cfr", "nfsp"])
def test_a_loss_that_is_not_finite_stops_the_run(algo, tmp_path, monkeypatch):
    start(tmp_path, algo)
    monkeypatch.setattr("pubteam_rl.algorithms.common.config.LearnerConfig.decay", lambda *_: 1e30)
    with pytest.raises(UserError, match=r"the loss of the team's .* network is not finite"):
        resume(tmp_path, 9)
    assert RunFolder(tmp_path).load_checkpoint()["iterations"] == 3


def test_resuming_clears_what_a_killed_writer_left(tmp_path):
    start(tmp_path)
    (leftover := tmp_path / ".checkpoint-0000000004.npz.partial").write_bytes(b"half")
    resume(tmp_path, 6)
    assert not leftover.exists()


def test_a_new_run_leaves_an_old_one_alone(tmp_path):
    start(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(UserError, match="already holds a run"):
        start(tmp_path, "lp")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
