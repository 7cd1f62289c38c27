"""More threads change the time, and never make a run unrepeatable."""

import threading

import numpy as np
import pytest

from pubteam_rl import load_game, train
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.cfr import Cfr
from pubteam_rl.algorithms.tabular.update_rules import CfrConfig
from pubteam_rl.core import deadline
from pubteam_rl.core.threads import Threads, usable_cores
from pubteam_rl.evaluation.evaluator import Evaluator
from tests.commands import scores

QUIET = {"wandb.mode": "disabled", "baseline.seconds": 0, "train.progress": False}


def test_tasks_overlap_keep_their_order_and_know_the_deadline():
    meeting = threading.Barrier(2, timeout=60)

    def task(number):
        meeting.wait()
        return number, deadline.seconds_left()

    with deadline.limited(0):
        assert Threads(2).run([lambda: task(0), lambda: task(1)]) == [(0, 0), (1, 0)]
    with pytest.raises(ZeroDivisionError):
        Threads(2).run([lambda: 1, lambda: 1 / 0])


def test_a_job_takes_only_its_share_of_the_cores(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS")
    assert usable_cores() == 8
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert usable_cores() == 3


def test_cfr_gives_the_same_tables_on_any_threads(monkeypatch):
    monkeypatch.setattr("pubteam_rl.algorithms.tabular.kernels.blocks._THREADED_EDGES", 0)
    monkeypatch.setattr("pubteam_rl.algorithms.tabular.kernels.blocks._LEAST_PART", 200)
    evaluator, states = Evaluator(load_game("leduc")), []
    for threads in (1, 3):
        solver = Cfr(evaluator, CfrConfig("cfr", "dcfr_plus"), Context(threads=threads))
        for _ in range(200):
            solver.advance()
        states.append(solver.state_dict())
    np.testing.assert_equal(*states)
    assert evaluator.evaluate(solver.strategy()).exploitability < 0.005


@pytest.mark.parametrize("algo", ["deep_cfr", "nfsp"])
def test_a_learner_that_walks_beliefs_gives_the_same_figures_on_any_threads(algo, monkeypatch):
    monkeypatch.setattr("pubteam_rl.algorithms.belief.fitted_head._LEAST", 8)
    settings, game = QUIET | {"train.iterations": 4}, load_game("leduc")
    one, two = (train(game, algo, settings | {"train.threads": n}).figures for n in (1, 2))
    assert scores(one) == scores(two)


@pytest.mark.slow
@pytest.mark.parametrize(("algo", "reached"), [("deep_cfr", 0.02), ("nfsp", 0.06)])
def test_members_that_learn_side_by_side_learn_and_resume(algo, reached, tmp_path):
    settings, game = QUIET | {"algo.head": "signal", "train.threads": 2}, load_game("kuhn")
    whole = train(game, algo, settings | {"train.iterations": 80}).figures
    train(game, algo, settings | {"train.iterations": 30}, tmp_path)
    resumed = train(game, settings={"resume": tmp_path, "train.iterations": 80}).figures
    assert scores(resumed) == scores(whole)
    assert whole["exploitability"] < reached
