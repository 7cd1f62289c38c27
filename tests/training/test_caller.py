"""A call leaves the caller's process as it was."""

import logging
import os
import random
import signal
import sys
import threading
import time
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import torch

import pubteam_rl
from pubteam_rl import UserError, load_game, load_networks, load_team, match, train
from pubteam_rl.algorithms.sampled.ppo import Ppo
from pubteam_rl.training.scorer import ListedScorer
from tests.simulated_runs import small_run

QUICK = {"wandb.mode": "disabled", "baseline.seconds": 0, "train.iterations": 2}


def children():
    tasks = Path("/proc/self/task").glob("*/children")
    return {pid for task in tasks for pid in task.read_text().split()}


def process():
    loggers = logging.getLogger(), logging.getLogger("pubteam_rl")
    return {
        "torch threads": torch.get_num_threads(),
        "denormals": bool(np.float64(1e-310) * 2 > 0),
        "random": (random.getstate(), str(np.random.get_state()), torch.get_rng_state().tolist()),
        "variables": os.environ | {"PYTEST_CURRENT_TEST": ""},
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "logging": [(log.level, log.propagate, list(log.handlers)) for log in loggers],
        "backend": matplotlib.get_backend(auto_select=False),
        "path": list(sys.path),
        "children": children(),
        "threads": {t for t in threading.enumerate() if not t.daemon},
    }


@pytest.fixture
def before():
    threads = torch.get_num_threads()
    torch.set_num_threads(3)
    torch.set_flush_denormal(False)
    load_game("tiny_bridge")  # importing OpenSpiel is not what is tested
    yield process()
    torch.set_num_threads(threads)
    torch.set_flush_denormal(False)


def test_training_loading_and_playing_leave_no_trace(before, tmp_path):
    game = load_game("tiny_bridge", mode="simulated")
    small_run(game, "ppo", 1, tmp_path, train__threads=2)
    assert process() == before
    load_networks(tmp_path)
    assert process() == before
    match(load_team(tmp_path), "uniform", 200)
    assert process() == before


def test_nor_does_a_run_that_fails(before, monkeypatch):
    def strategy():
        raise UserError("the game broke")

    monkeypatch.setattr(Ppo, "strategy", staticmethod(strategy))
    with pytest.raises(UserError) as caught:
        small_run(load_game("tiny_bridge", mode="simulated"), "ppo", 1, train__threads=2)
    assert caught.traceback  # it is still held, as in a notebook
    assert process() == before


def test_nor_does_a_listed_run_that_logs_to_wandb(before, tmp_path):
    changes = {"wandb.mode": "offline", "train.threads": 2, "algo.hidden": [8]}
    train(load_game("kuhn"), "deep_cfr", QUICK | changes, tmp_path)
    assert list(tmp_path.glob("wandb/offline-run-*/*.wandb"))
    assert process() == before


def test_nor_does_a_solver_in_a_process_of_its_own(before, monkeypatch):
    monkeypatch.setattr("pubteam_rl.evaluation.highs._SMALL", 0)
    assert train(load_game("toy"), "lp", QUICK).figures["stopped_by"] == "solved"
    assert children() <= before["children"]


def test_a_caller_who_flushes_denormals_goes_on_doing_so(before):
    flushes = torch.set_flush_denormal(True)
    train(load_game("kuhn"), "nfsp", QUICK | {"algo.hidden": [8]})
    assert process()["denormals"] != flushes


def test_a_slow_set_up_says_that_it_is_alive(monkeypatch, capsys):
    monkeypatch.setattr("pubteam_rl.reporting.progress._LINE_SECONDS", 0.01)
    said = []

    def prepare(_):
        for _ in range(1000):
            said.append(capsys.readouterr().err)
            if "Setting up" in said[-1]:
                return
            time.sleep(0.01)

    monkeypatch.setattr(ListedScorer, "prepare", prepare)
    train(load_game("kuhn"), "cfr", QUICK)
    assert "Setting up, " in said[-1]


def test_dir_lists_the_public_names():
    assert [name for name in dir(pubteam_rl) if name[0] != "_"] == sorted(pubteam_rl.__all__)
