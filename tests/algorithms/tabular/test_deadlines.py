"""A solver that is stopped keeps what it has, claims nothing, and leaves nothing running."""

import itertools
import subprocess

import pytest

from pubteam_rl import load_game, train
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.algorithms.tabular.lp import LinearProgram, LpConfig
from pubteam_rl.core import deadline
from pubteam_rl.evaluation import highs
from pubteam_rl.evaluation.bounds.integer_program import ResponseProgram
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.policies.plans import PlanMixture

QUIET = {"baseline.seconds": 0, "train.progress": False, "wandb.mode": "disabled"}


@pytest.fixture
def workers(monkeypatch):
    """Send every problem to a new process, and list those."""
    started, start = [], subprocess.Popen

    def record(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(highs, "_SMALL", 0)
    monkeypatch.setattr(highs, "_idle", {})
    monkeypatch.setattr(highs.subprocess, "Popen", record)
    yield started
    highs.end_workers()


def test_a_stop_kills_highs_and_the_lp_can_go_on(workers):
    evaluator = Evaluator(load_game("kuhn"))
    solver, polls = LinearProgram(evaluator, LpConfig("lp"), Context()), itertools.count()
    with deadline.limited(None, lambda: bool(workers) and next(polls) > 0):
        solver.advance()
    assert not solver.finished
    assert [worker.poll() is not None for worker in workers] == [True]
    solver.advance()
    assert solver.finished
    assert evaluator.evaluate(solver.strategy()).lower_bound == pytest.approx(5 / 132)


def test_a_stopped_integer_program_proves_nothing_and_can_go_on():
    evaluator = Evaluator(load_game("kuhn"))
    gains = evaluator.gains(0, PlanMixture.uniform(evaluator.sides[1]).realization)
    program = ResponseProgram(evaluator.sides[0].sequences)
    with deadline.limited(0):
        assert program.solve(gains, 60) == (float("inf"), None)
    assert program.solve(gains, 60).bound == pytest.approx(0.58333333, abs=1e-6)


@pytest.mark.parametrize("algo", ["lp", "column_generation"])
def test_a_run_that_is_out_of_time_is_kept_and_not_solved(algo, tmp_path, monkeypatch):
    monkeypatch.setenv("PUBTEAM_CACHE", str(tmp_path / "cache"))
    game, folder = load_game("kuhn"), tmp_path / "run"
    figures = train(game, algo, QUIET | {"train.seconds": 1e-9}, folder).figures
    assert (figures["stopped_by"], figures["tmecor_value"]) == ("seconds", None)
    assert figures["lower_bound"] < 5 / 132 < figures["upper_bound"]
    figures = train(game, algo, {"resume": folder, "train.seconds": 600}).figures
    assert figures["stopped_by"] == "solved"
    assert figures["tmecor_value"] == pytest.approx(5 / 132, abs=1e-6)
