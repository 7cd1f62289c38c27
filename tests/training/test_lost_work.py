"""No file is overwritten or trusted on the word of another, and a failure costs no training."""

import json
import shutil

import numpy as np
import pytest

from pubteam_rl import UserError, evaluate, export, load_game, load_networks, load_run, train
from pubteam_rl.algorithms.sampled.ppo import Ppo
from pubteam_rl.algorithms.tabular.cfr import Cfr
from pubteam_rl.storage.run_folder import RunFolder, is_finished
from pubteam_rl.storage.strategy_file import read_strategy_file
from pubteam_rl.training.scorer import ListedScorer
from pubteam_rl.training.stored_networks import networks_of
from tests.commands import result, scores
from tests.simulated_runs import small_run
from tests.training.test_best import QUIET, Lapsing

KUHN = load_game("kuhn")
NO_CHECKPOINTS = {"train.checkpoint_seconds": None}


def start(folder, iterations, changes=(), algo="cfr"):
    limits = {"train.iterations": iterations, "train.target": None, "train.progress": False}
    return train(KUHN, algo, QUIET | limits | dict(changes), folder)


def resume(folder, iterations, changes=()):
    return train(KUHN, None, {"resume": folder, "train.iterations": iterations} | dict(changes))


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def failing(monkeypatch, owner, name, call, error=None):
    """Make a method raise at its `call`th use, once it has done its work."""
    usual, calls = getattr(owner, name), []

    def method(self, *arguments):
        outcome = usual(self, *arguments)
        calls.append(None)
        if len(calls) == call:
            raise error or UserError("the game broke")
        return outcome

    monkeypatch.setattr(owner, name, method)


@pytest.mark.parametrize("iterations", [2, 20])
def test_a_strategy_with_no_checkpoint_is_not_trained_over(iterations, tmp_path):
    start(tmp_path, 6, NO_CHECKPOINTS)
    before = files(tmp_path)
    with pytest.raises(UserError, match="it has no checkpoint"):
        resume(tmp_path, iterations)
    assert files(tmp_path) == before


def test_a_run_that_was_killed_with_nothing_to_lose_starts_again(tmp_path, monkeypatch):
    failing(monkeypatch, ListedScorer, "score", 1, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        start(tmp_path, 4)
    assert not list(tmp_path.glob("*.npz"))
    assert scores(resume(tmp_path, 4).figures) == scores(start(None, 4).figures)


@pytest.mark.parametrize("cause", ["lost", "damaged", "not written"])
def test_a_strategy_ahead_of_the_checkpoints_is_kept(cause, tmp_path):
    start(tmp_path, 3)
    ahead = resume(tmp_path, 9, NO_CHECKPOINTS if cause == "not written" else {}).figures
    if cause == "lost":
        max(tmp_path.glob("checkpoint-*")).unlink()
    elif cause == "damaged":
        max(tmp_path.glob("checkpoint-*")).write_bytes(b"")
    before = files(tmp_path)
    with pytest.raises(UserError, match="at iteration 9, and the last checkpoint at 3"):
        resume(tmp_path, 5)
    assert files(tmp_path) == before
    assert resume(tmp_path, None, {"train.seconds": 1e-9}).figures["iterations"] == 3
    kept = evaluate(*load_run(tmp_path / "strategy-0000000009.npz"))
    assert kept.exploitability == pytest.approx(ahead["exploitability"])


def test_networks_that_are_older_than_the_strategy_say_so(tmp_path, caplog):
    start(tmp_path, 2, {"algo.hidden": [8]}, "nfsp")
    max(tmp_path.glob("checkpoint-*")).write_bytes(b"")
    before = files(tmp_path)
    assert load_networks(tmp_path)
    assert "checkpoint at iteration 1, and the run ended at 2" in caplog.text
    assert files(tmp_path) == before


@pytest.mark.parametrize("left", ["strategy.npz", "best.npz", "checkpoint-0000000003.npz"])
def test_a_run_that_has_lost_its_settings_is_not_written_over(left, tmp_path):
    strategy = start(tmp_path, 3).strategy
    for path in tmp_path.iterdir():
        if path.name not in (left, "result.json"):
            path.unlink()
    before = files(tmp_path)
    with pytest.raises(UserError, match="already holds a run: choose another folder"):
        start(tmp_path, 1)
    with pytest.raises(UserError, match=r"it has no run\.json"):
        resume(tmp_path, 5)
    for name in ("result.json", "run.json", "new/../best.json"):
        with pytest.raises(UserError, match="belongs to a run"):
            export(KUHN, strategy, tmp_path / name)
    assert files(tmp_path) == before


def test_a_killed_resume_leaves_no_result(tmp_path, monkeypatch):
    start(tmp_path, 2)
    earlier = (tmp_path / "result.json").read_bytes()
    failing(monkeypatch, ListedScorer, "score", 2, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        resume(tmp_path, 9)
    assert not is_finished(tmp_path)
    assert files(tmp_path).keys() & {"result.json", "earlier_result.json"} == {
        "earlier_result.json"
    }
    assert files(tmp_path)["earlier_result.json"] == earlier
    resume(tmp_path, 9)
    assert result(tmp_path)["iterations"] == 9
    assert "earlier_result.json" not in files(tmp_path)


@pytest.mark.parametrize("figures", [None, "{", '{"format":1,"iterations":1,"exploitability":9}'])
def test_the_best_outlasts_its_figures(figures, tmp_path):
    start(tmp_path, 3, algo=Lapsing(KUHN))
    (tmp_path / "best.json").unlink()
    if figures:
        (tmp_path / "best.json").write_text(figures)
    train(KUHN, Lapsing(KUHN), {"resume": tmp_path, "train.iterations": 5})
    assert evaluate(*load_run(tmp_path / "best.npz")).exploitability < 1e-9
    assert json.loads((tmp_path / "best.json").read_text())["iterations"] == 2


@pytest.mark.parametrize("fate", ["lost", "damaged", "replaced"])
def test_figures_do_not_outlast_their_best(fate, tmp_path):
    start(tmp_path, 3, algo=Lapsing(KUHN))
    (best := tmp_path / "best.npz").unlink()
    if fate == "damaged":
        best.write_bytes(b"half")
    elif fate == "replaced":
        shutil.copy(tmp_path / "strategy.npz", best)
    train(KUHN, Lapsing(KUHN), {"resume": tmp_path, "train.iterations": 5})
    stated = json.loads((tmp_path / "best.json").read_text())["exploitability"]
    assert evaluate(*load_run(best)).exploitability == pytest.approx(stated)


@pytest.mark.parametrize(
    ("owner", "method", "call", "checkpoint"),
    [(Cfr, "advance", 6, 1), (ListedScorer, "score", 4, 4)],
)
def test_a_run_that_fails_is_saved_and_goes_on_as_if_unbroken(
    owner, method, call, checkpoint, tmp_path, monkeypatch
):
    whole = start(None, 8).figures
    failing(monkeypatch, owner, method, call)  # the warm-up advances once
    with pytest.raises(UserError, match="the game broke; the run is saved at iteration 4: go on"):
        start(tmp_path, 8)
    assert read_strategy_file(tmp_path).work[0] == 4
    assert RunFolder(tmp_path).load_checkpoint()["iterations"] == checkpoint
    assert scores(resume(tmp_path, 8).figures) == scores(whole)


def test_a_strategy_that_a_failure_has_spoilt_gives_way_to_the_checkpoints(tmp_path, monkeypatch):
    usual = Ppo.learn

    def learn(self):
        if self.iteration < 4:
            return usual(self)
        for network in networks_of(self).values():
            for weight in network.parameters():
                weight.data.fill_(np.nan)
        raise UserError("a loss is not finite")

    monkeypatch.setattr(Ppo, "learn", learn)
    with pytest.raises(UserError, match="not finite; the run is saved at iteration 1"):
        small_run(load_game("tiny_bridge", mode="simulated"), "ppo", 9, tmp_path)
    assert read_strategy_file(tmp_path).work[0] == 1
