"""What a run accepts and refuses, and the order in which it saves."""

import signal
from pathlib import Path

import numpy as np
import pytest

from pubteam_rl import Algorithm, UserError, evaluate, load_game, load_run, train
from pubteam_rl.core import deadline
from pubteam_rl.policies.policy import uniform
from pubteam_rl.training.scorer import ListedScorer
from tests.commands import metrics, scores

QUICK = {"wandb.mode": "disabled", "train.progress": False, "train.iterations": 2}


class Scripted(Algorithm):
    def __init__(self, step=dict):
        self._step = step

    def advance(self):
        return self._step()

    def strategy(self):
        return uniform, uniform


@pytest.mark.parametrize("checkpoints", [60, None])
def test_resuming_refuses_another_algorithm_or_game(checkpoints, tmp_path):
    kuhn, resume = load_game("kuhn"), {"resume": tmp_path}
    train(kuhn, "cfr", QUICK | {"train.checkpoint_seconds": checkpoints}, tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for algo in ("nfsp", "deep_cfr", Scripted()):
        with pytest.raises(UserError, match="is 'cfr', and cannot be"):
            train(kuhn, algo, resume)
    with pytest.raises(UserError, match=r"kuhn \(.*\), not leduc \("):
        train(load_game("leduc"), "cfr", resume)
    with pytest.raises(UserError, match=r"adversary=\[0\].*not kuhn.*adversary=\[2\]"):
        train(load_game("kuhn", adversary=2), "cfr", resume)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    if checkpoints:
        assert train(kuhn, "cfr", resume | {"train": {"iterations": 3}}).figures["iterations"] == 3


@pytest.mark.parametrize("algo", ["deep_cfr", "nfsp", "cfr", "column_generation"])
def test_every_door_refuses_another_games_strategy(algo, tmp_path):
    kuhn = load_game("kuhn")
    strategy = train(kuhn, algo, QUICK, tmp_path).strategy
    for other in (load_game("kuhn", adversary=2), load_game("kuhn", ranks=5), load_game("leduc")):
        both = r"kuhn \(players=3, ranks=4.*" + other.settings["name"]
        with pytest.raises(UserError, match=both):
            evaluate(other, strategy)
        with pytest.raises(UserError, match=both):
            evaluate(other, [lambda steps, own=policy: own(steps) for policy in strategy])
        with pytest.raises(UserError, match=both):
            load_run(tmp_path, other)
        with pytest.raises(UserError, match=both):
            train(other, "column_generation", QUICK | {"algo.warm_start": tmp_path})
    for pair in (strategy, load_run(tmp_path)[1]):
        with pytest.raises(UserError, match=r"for the adversary in .* cannot play the team"):
            evaluate(kuhn, pair[::-1])


def test_settings_take_numpy_values_and_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    kuhn, plain = load_game("kuhn"), {"seed": 1, "algo.hidden": [8, 8], "train.seconds": 500}
    habits = {"seed": np.int8(1), "algo.hidden": np.full(2, 8), "train.seconds": np.float32(500)}
    run = train(kuhn, "deep_cfr", QUICK | habits | {"train.progress": np.False_}, "~/run")
    assert scores(run.figures) == scores(train(kuhn, "deep_cfr", QUICK | plain).figures)
    assert evaluate(*load_run("~/run")).lower_bound == pytest.approx(run.figures["lower_bound"])
    train(kuhn, settings={"resume": Path("~/run"), "train.iterations": np.int64(3)})
    assert metrics(tmp_path / "run")[-1]["iterations"] == 3


@pytest.mark.parametrize("fault", [MemoryError, KeyboardInterrupt])
def test_the_strategy_is_saved_before_the_closing_proof(fault, tmp_path, monkeypatch):
    def score(self, strategy, closing, plainly=ListedScorer.score):
        if closing:
            raise fault
        return plainly(self, strategy, closing)

    monkeypatch.setattr(ListedScorer, "score", score)
    with pytest.raises(fault):
        train(load_game("kuhn"), Scripted(), QUICK | {"evaluation.max_dag_edges": 0}, tmp_path)
    assert evaluate(*load_run(tmp_path)).lower_bound == pytest.approx(-0.78125)


def test_an_iteration_sees_its_deadline_and_ctrl_c(tmp_path):
    seen = []

    def step():
        seen.append(deadline.seconds_left())
        signal.raise_signal(signal.SIGINT)
        seen.append(deadline.seconds_left())

    with pytest.raises(UserError, match="stopped by a signal at iteration 1"):
        train(load_game("kuhn"), Scripted(step), QUICK | {"train.seconds": 1000}, tmp_path)
    assert 0 == seen[1] < seen[0] < 1000
    assert evaluate(*load_run(tmp_path)).upper_bound == pytest.approx(0.58333333)


def test_odd_diagnostics_do_not_cost_the_run(tmp_path):
    odd = Scripted(lambda: {"loss": float("nan"), "count": np.int64(3)})
    train(load_game("kuhn"), odd, QUICK, tmp_path)
    assert (metrics(tmp_path)[-1]["train/loss"], metrics(tmp_path)[-1]["train/count"]) == (None, 3)
    with pytest.raises(UserError, match="must return a dictionary of numbers"):
        train(load_game("kuhn"), Scripted(lambda: {"note": "text"}), QUICK)
