"""Ranks on loopback."""

import json
import os
import signal
import socket
import subprocess
import time

import numpy as np
import pytest

from pubteam_rl import UserError
from pubteam_rl.algorithms.common.torchrun import TorchProcessGroup
from pubteam_rl.storage.run_folder import RunFolder
from tests.commands import command, result, run, scores

LOOPBACK = {"GLOO_SOCKET_IFNAME": "lo", "MASTER_ADDR": "127.0.0.1"}
EXCHANGE = """
import json, pathlib, torch
from pubteam_rl.algorithms.common.torchrun import TorchProcessGroup
processes = TorchProcessGroup("cpu")
processes.average(number := torch.tensor([10.0**processes.rank]))
own = "abcd"[processes.rank]
shares = [own * k for k in range(4)]
seen = processes.broadcast(own), processes.scatter(shares), processes.gather(own)
processes.close()
pathlib.Path(str(processes.rank)).write_text(json.dumps([number.item(), *seen]))
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def launch(folder, ranks, *script):
    options = f"--nproc-per-node={ranks}", "--master-addr=127.0.0.1", f"--master-port={free_port()}"
    return run("torch.distributed.run", *options, *script, cwd=folder, env=LOOPBACK)


def torchrun(folder, *arguments):
    return launch(folder, 2, *command("train.py", "wandb.mode=disabled", *arguments)[1:])


@pytest.mark.slow
def test_four_ranks_exchange_means_and_values(tmp_path):
    (tmp_path / "exchange.py").write_text(EXCHANGE)
    launch(tmp_path, 4, "exchange.py")
    for rank in range(4):
        seen = json.loads((tmp_path / str(rank)).read_text())
        assert seen == [1111 / 4, "a", "a" * rank, [] if rank else list("abcd")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algo", "network", "reached"), [("deep_cfr", "regrets", 0.02), ("nfsp", "values", 0.2)]
)
def test_two_ranks_learn_and_end_with_identical_weights(algo, network, reached, tmp_path):
    limits = "train.iterations=60", f"train.target={reached}"
    done = torchrun(tmp_path, "game=kuhn", f"algo={algo}", *limits, "hydra.run.dir=.")
    assert result(tmp_path)["exploitability"] < reached
    assert done.stdout.count("exploitability") == 1
    first, second = RunFolder(tmp_path).load_checkpoint()["ranks"]
    assert first["rng"] != second["rng"]
    for side in ("team", "adversary"):
        for name, weights in first[side][network]["network"].items():
            assert np.array_equal(weights, second[side][network]["network"][name])


@pytest.mark.slow
def test_two_ranks_resume(tmp_path):
    torchrun(tmp_path, "game=kuhn", "train.iterations=6", "hydra.run.dir=whole")
    torchrun(tmp_path, "game=kuhn", "train.iterations=3", "hydra.run.dir=broken")
    torchrun(tmp_path, "train.iterations=6", "resume=broken")
    assert scores(result(tmp_path / "broken")) == scores(result(tmp_path / "whole"))


@pytest.mark.slow
@pytest.mark.parametrize(("number", "patience"), [(signal.SIGKILL, "600"), (signal.SIGSTOP, "20")])
def test_a_dead_or_silent_rank_ends_the_job_with_an_error(number, patience, tmp_path):
    """No torchrun here: it would kill the survivor, which must also notice by itself."""
    shared = os.environ | LOOPBACK | {"WORLD_SIZE": "2", "MASTER_PORT": str(free_port())}
    shared["PUBTEAM_RANK_TIMEOUT"] = patience
    arguments = command("train.py", "game=kuhn", "wandb.mode=disabled", "hydra.run.dir=.")
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True}
    ranks = [subprocess.Popen(arguments, env=shared | {"RANK": k}, **options) for k in "01"]
    try:
        while ranks[0].poll() is None and not list(tmp_path.glob("checkpoint-*")):
            time.sleep(0.05)
        ranks[1].send_signal(number)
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
        TorchProcessGroup("cpu")
