import csv
import json
import shutil

import numpy as np
import pytest
import wandb
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from pubteam_rl import Algorithm, load_game, train
from pubteam_rl.reporting.dashboard import build_dashboard
from pubteam_rl.training.config import CONF, default_settings, parse_run
from tests.commands import metrics, result, run, scores
from tests.wandb_records import read_run, values

pytestmark = pytest.mark.slow

QUICK = "game=kuhn", "train.iterations=3", "hydra.sweep.dir=sweep"


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    root = tmp_path_factory.mktemp("sweep")
    run("train.py", "-m", *QUICK, "algo=deep_cfr,nfsp", "seed=0,1", cwd=root)
    return [root / "sweep" / str(job) for job in range(4)]


def test_each_job_has_its_own_wandb_run_with_its_config_and_strategy(sweep):
    runs = [read_run(folder) for folder in sweep]
    assert len({found["run"][0].run_id for found in runs}) == 4
    assert {found["run"][0].run_group for found in runs} == {"sweep"}
    configs = [values(found["run"][0].config.update) for found in runs]
    jobs = [(config["algo"]["name"], config["seed"]) for config in configs]
    assert jobs == [("deep_cfr", 0), ("deep_cfr", 1), ("nfsp", 0), ("nfsp", 1)]
    for found in runs:
        assert found["exit"][0].exit_code == 0
        (artifact,) = (a for a in found["artifact"] if a.type == "strategy")
        assert "strategy.npz" in {entry.path for entry in artifact.manifest.contents}


def test_the_artifacts_files_are_enough_to_score_it(sweep, tmp_path):
    (artifact,) = (a for a in read_run(sweep[0])["artifact"] if a.type == "strategy")
    (tmp_path / "download").mkdir()
    for entry in artifact.manifest.contents:
        shutil.copy(sweep[0] / entry.path, tmp_path / "download")
    run("evaluate.py", "run=download", "hydra.run.dir=.", cwd=tmp_path)
    assert scores(result(tmp_path)) == pytest.approx(scores(result(sweep[0])), abs=1e-12)


def test_every_metric_of_the_dashboard_is_logged(sweep):
    panels = [
        p for section in build_dashboard("someone", "project").sections for p in section.panels
    ]
    names = {getattr(name, "name", name) for panel in panels for name in (panel.x, *panel.y)}
    assert {"team_value", "lower_bound", "upper_bound", "tmecor_value"} <= names
    for folder in sweep:
        logged = [values(record.item) for record in read_run(folder)["history"]]
        for sent, written in zip(logged, metrics(folder), strict=False):
            assert {name: sent[name] for name in names} == {name: written[name] for name in names}
        assert len(logged) == len(metrics(folder)) + 1  # the last is the chart


def test_the_report_pools_seeds_and_sets_learners_side_by_side(sweep):
    printed = run("pubteam_rl", "report", "sweep", cwd=sweep[0].parents[1]).stdout
    rows = list(csv.DictReader((sweep[0].parent / "report.csv").read_text().splitlines()))
    assert [row["method"] for row in rows] == ["deep_cfr", "nfsp"]
    found = [result(folder)["exploitability"] for folder in sweep[2:]]
    assert float(rows[1]["exploitability_mean"]) == pytest.approx(np.mean(found))
    assert float(rows[1]["exploitability_std"]) == pytest.approx(np.std(found, ddof=1))
    assert "| 0.03788 | deep_cfr | 2 |" in printed
    assert "| team | deep_cfr | nfsp |" in printed
    assert (sweep[0].parent / "report.png").stat().st_size > 5000


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_parallel_jobs_give_the_same_figures_and_compute_one_baseline(sweep, launcher, tmp_path):
    arguments = *QUICK, "seed=0,1", f"hydra/launcher={launcher}", "wandb.mode=disabled"
    done = run(
        "train.py", "-m", *arguments, cwd=tmp_path, env={"PUBTEAM_CACHE": str(tmp_path / "c")}
    )
    for job in range(2):
        assert scores(result(tmp_path / "sweep" / str(job))) == scores(result(sweep[job]))
    logs = done.stderr + "".join(path.read_text() for path in tmp_path.rglob("*.err"))
    assert logs.count("Computing the TMECor") == 1


def test_optuna_minimises_the_exploitability_that_jobs_return(tmp_path):
    arguments = "experiment=tune", "hydra.sweeper.n_trials=2", "wandb.mode=disabled"
    run("train.py", *QUICK, *arguments, cwd=tmp_path)
    best = OmegaConf.load(tmp_path / "sweep/optimization_results.yaml").best_value
    assert best == min(result(tmp_path / "sweep" / job)["exploitability"] for job in "01")


def test_the_papers_preset_runs_linear_cfr_plus_on_its_three_games(tmp_path):
    arguments = (
        "experiment=paper",
        "train.iterations=20",
        "wandb.mode=disabled",
        "baseline.seconds=0",
    )
    run("train.py", *arguments, "hydra.sweep.dir=.", cwd=tmp_path)
    runs = [json.loads((tmp_path / job / "run.json").read_text())["settings"] for job in "012"]
    assert [(r["game"]["name"], r["game"]["ranks"]) for r in runs] == [
        ("kuhn", 4),
        ("leduc", 3),
        ("leduc", 2),
    ]
    assert {r["algo"]["variant"] for r in runs} == {"linear_cfr_plus"}


def test_every_config_composes_as_the_python_api_does():
    with initialize_config_dir(str(CONF), version_base="1.3"):
        for algo in (path.stem for path in (CONF / "algo").glob("*.yaml")):
            for game in ("kuhn", "leduc", "toy", "liars_dice", "goofspiel"):
                composed = OmegaConf.to_container(
                    compose("train", [f"game={game}", f"algo={algo}"])
                )
                assert composed | {"game": {"name": game}} == default_settings(game, algo)
                if algo == "lp":
                    assert load_game(**composed["game"]).settings == load_game(game).settings
        for preset in (CONF / "experiment").iterdir():
            assert parse_run(
                OmegaConf.to_container(compose("train", [f"experiment={preset.stem}"]))
            )


def test_a_crash_shows_as_a_failed_wandb_run(tmp_path):
    class Broken(Algorithm):
        def advance(self):
            raise ZeroDivisionError

        strategy = None

    with pytest.raises(ZeroDivisionError):
        train(load_game("kuhn"), Broken(), folder=tmp_path)
    wandb.teardown()
    assert read_run(tmp_path)["exit"][0].exit_code == 1


@pytest.mark.parametrize("call", ["wandb.init", "wandb.Run.log", "wandb.Run.log_artifact"])
def test_a_wandb_failure_costs_no_run(call, tmp_path, monkeypatch, caplog):
    def fail(*_, **__):
        raise ConnectionError("the service is down")

    monkeypatch.setattr(call, fail)
    train(load_game("kuhn"), "cfr", {"train.iterations": 5}, tmp_path)
    wandb.teardown()
    assert result(tmp_path)["iterations"] == 5
    assert caplog.text.count("the service is down") == 1
