"""Two ranks on loopback."""

import os
import socket
import subprocess
import time

import numpy as np
import pytest

from pubteam_rl import UserError
from pubteam_rl.app.run_folder import RunFolder
from pubteam_rl.learners.distributed import TorchCluster
from tests.commands import command, result, run, scores

LOOPBACK = {"GLOO_SOCKET_IFNAME": "lo", "MASTER_ADDR": "127.0.0.1"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def torchrun(folder, *arguments):
    launcher = "--nproc-per-node=2", "--master-addr=127.0.0.1", f"--master-port={free_port()}"
    script = command("train.py", "wandb.mode=disabled", *arguments)[1:]
    return run("torch.distributed.run", *launcher, *script, cwd=folder, env=LOOPBACK)


@pytest.mark.parametrize(
    ("algo", "network", "reached"), [("deep_cfr", "regrets", 0.02), ("nfsp", "values", 0.2)]
)
def test_two_ranks_learn_and_end_with_identical_weights(algo, network, reached, tmp_path):
    done = torchrun(tmp_path, "game=kuhn", f"algo={algo}", "train.iterations=60", "hydra.run.dir=.")
    assert result(tmp_path)["exploitability"] < reached
    assert done.stdout.count("exploitability") == 1
    first, second = RunFolder(tmp_path).load_checkpoint()["ranks"]
    assert first["rng"] != second["rng"]
    for side in ("team", "adversary"):
        assert np.array_equal(first[side][network]["weights"], second[side][network]["weights"])


def test_two_ranks_resume(tmp_path):
    torchrun(tmp_path, "game=kuhn", "train.iterations=6", "hydra.run.dir=whole")
    torchrun(tmp_path, "game=kuhn", "train.iterations=3", "hydra.run.dir=broken")
    torchrun(tmp_path, "train.iterations=6", "resume=broken")
    assert scores(result(tmp_path / "broken")) == scores(result(tmp_path / "whole"))


def test_a_dead_rank_ends_the_job_with_an_error(tmp_path):
    """No torchrun here: it would kill the survivor, which must also notice by itself."""
    shared = os.environ | LOOPBACK | {"WORLD_SIZE": "2", "MASTER_PORT": str(free_port())}
    arguments = command("train.py", "game=kuhn", "wandb.mode=disabled", "hydra.run.dir=.")
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True}
    ranks = [subprocess.Popen(arguments, env=shared | {"RANK": k}, **options) for k in "01"]
    try:
        while ranks[0].poll() is None and not list(tmp_path.glob("checkpoint-*")):
            time.sleep(0.05)
        ranks[1].kill()
        message = ranks[0].communicate(timeout=120)[1]
    finally:
        for rank in ranks:
            rank.kill()
    assert ranks[0].returncode == 1
    assert "another rank has died" in message
    assert "Traceback" not in message


def test_a_timeout_that_is_no_number_is_refused(monkeypatch):
    monkeypatch.setenv("PUBTEAM_RANK_TIMEOUT", "10m")
    with pytest.raises(UserError, match="PUBTEAM_RANK_TIMEOUT must be a number of seconds"):
        TorchCluster("cpu")
