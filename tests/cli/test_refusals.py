"""Commands that could only waste or lose work are refused before they do any."""

import pytest

from pubteam_rl import load_game, train
from tests.commands import run


@pytest.mark.parametrize(
    ("line", "group"),
    [("train", "game"), ("train", "algo"), ("evaluate policy=uniform", "game")],
)
@pytest.mark.parametrize("name", ["", "name: null", "name: [kuhn]"])
def test_a_users_file_needs_a_name(line, group, name, typed, tmp_path):
    (tmp_path / group).mkdir()
    (tmp_path / group / "mine.yaml").write_text(f"ranks: 5\n{name}\n")
    with pytest.raises(SystemExit, match=f"^error: {group}.name must be given"):
        typed(f"{line} {group}=mine hydra.run.dir={tmp_path}/run --config-dir {tmp_path}")


def test_evaluate_overwrites_neither_a_runs_figures_nor_its_own_export(typed, tmp_path):
    settings = {"wandb.mode": "disabled", "train.iterations": 1, "baseline.seconds": 0}
    train(load_game("kuhn"), "cfr", settings, tmp_path / "run")
    (tmp_path / "run/run.json").unlink()
    line = f"evaluate game=kuhn policy=uniform hydra.run.dir={tmp_path}"
    with pytest.raises(SystemExit, match="holds a training run"):
        typed(f"{line}/run")
    with pytest.raises(SystemExit, match="is where the figures go"):
        typed(f"{line}/new export={tmp_path}/new/result.json")


def test_a_search_with_no_objective_is_refused_before_it_trains(tmp_path):
    blind = "game=tiny_bridge", "game.mode=simulated", "evaluation.response_seconds=0"
    arguments = "experiment=tune", "train.iterations=1", "hydra.sweep.dir=."
    done = run("train.py", *blind, *arguments, cwd=tmp_path, check=False)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("error: a search needs an exploitability")
    assert done.stderr.count("a search needs") == 1
    assert not list(tmp_path.rglob("run.json"))
