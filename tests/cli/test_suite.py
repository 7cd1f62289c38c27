"""A short version of the benchmark."""

import csv

import pytest

from pubteam_rl import load_game
from pubteam_rl.algorithms.tabular.baseline import suited_solver
from pubteam_rl.core.schema import CONF, read_yaml
from tests.commands import result, run

SHORT = "experiment=benchmark", "wandb.mode=disabled", "hydra.sweep.dir=."


def suite(folder, *overrides, check=True):
    run("train.py", "-m", *SHORT, *overrides, cwd=folder, check=check)
    with (folder / "benchmark.csv").open() as file:
        return {row["instance"]: row for row in csv.DictReader(file)}


@pytest.mark.slow
def test_the_suite_reports_goes_on_and_never_reuses_other_settings(tmp_path):
    jobs = "algo=solver,no_coordination", "train.iterations=30"
    rows = suite(tmp_path, "game.id=3K4,3K2", *jobs, check=False)  # two cards cannot serve three
    solved = rows["3K4"]
    assert (list(rows), solved["method"], solved["sides"]) == (["3K4"], "lp", "2v1")
    for key in ("lower_bound", "upper_bound"):
        assert float(solved[key]) == pytest.approx(-1 / 24)
    assert float(solved["no_coordination_lower_bound"]) < -1 / 24
    assert float(solved["peak_mb"]) > 10
    assert "| -0.04167 to -0.04166 | lp |" in (tmp_path / "benchmark.md").read_text()
    assert r"$-$0.04167 to $-$0.04166 & lp" in (tmp_path / "benchmark.tex").read_text()
    assert r"no\_coordination \\" in (tmp_path / "benchmark.tex").read_text()

    (stopped,) = tmp_path.glob("runs/*no_coordination*/result.json")
    stopped.unlink()
    again = suite(tmp_path, "game.id=3K4", *jobs)["3K4"]
    assert again["job_seconds"] == solved["job_seconds"]
    assert again["no_coordination_lower_bound"] == solved["no_coordination_lower_bound"]
    assert len(list(tmp_path.glob("runs/*"))) == 2

    longer = suite(tmp_path, "game.id=3K4", "algo=no_coordination", "train.iterations=60")["3K4"]
    assert longer["no_coordination_lower_bound"] != solved["no_coordination_lower_bound"]
    assert (longer["method"], len(list(tmp_path.glob("runs/*")))) == ("", 3)


@pytest.mark.slow
def test_the_suite_has_every_kind_of_instance():
    names = read_yaml(CONF / "experiment/benchmark.yaml")["hydra"]["sweeper"]["params"]["game.id"]
    games = [load_game("named", id=name) for name in names.split(",") if "D" not in name]
    assert len(names.split(",")) >= 20
    assert {tuple(map(len, game.sides)) for game in games} == {(2, 1), (3, 1), (2, 2)}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "solver"),
    [("3K4", "lp"), ("3K12", "column_generation"), ("3L153", "cfr"), ("3L183", "signal_cfr")],
)
def test_a_solver_suits_each_size(name, solver):
    assert suited_solver(load_game("named", id=name), 80_000_000) == solver


def test_a_stopped_run_with_no_checkpoint_starts_again_and_keeps_its_strategy(
    typed, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pubteam_rl.cli.suite._digest", lambda *_: "same")
    job = "game.id=3K4 algo=no_coordination train.iterations=3 train.checkpoint_seconds=null"
    typed(line := f"train -m {' '.join(SHORT)} {job}")
    (folder,) = tmp_path.glob("runs/*")
    (folder / "result.json").write_text("{")
    strategy = (folder / "strategy.npz").read_bytes()
    typed(line)
    assert result(folder)["iterations"] == 3
    assert (folder / "strategy-0000000003.npz").read_bytes() == strategy
