import math

import pytest
from matplotlib.image import imread

from tests.commands import metrics, result, run, scores

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("train") / "run"
    arguments = "game=kuhn", "train.iterations=30", f"hydra.run.dir={folder}"
    unset = {"WANDB_MODE": None}
    return folder, run("train.py", *arguments, cwd=folder.parent, env=unset, fresh=True)


def test_a_run_writes_its_files_and_says_how_it_went(trained):
    folder, done = trained
    figures, rows = result(folder), metrics(folder)
    assert figures["iterations"] == 30
    assert figures["tmecor_value"] == pytest.approx(5 / 132, abs=1e-9)
    assert figures["exploitability"] == (figures["upper_bound"] - figures["lower_bound"]) / 2
    assert scores(rows[-1]) == scores(figures)
    assert rows[0]["exploitability"] > 10 * rows[-1]["exploitability"]
    assert imread(folder / "curves.png").std() > 0.05
    assert f"{math.floor(figures['lower_bound'] * 1e8) / 1e8:.8f}" in done.stdout  # rounded down
    assert "left, bounds [" in done.stderr
    assert "no key, so it logs offline" in done.stderr
    assert len(list(folder.glob("wandb/offline-run-*/*.wandb"))) == 1


def test_evaluate_scores_the_saved_strategy_the_same(trained, tmp_path):
    run("evaluate.py", f"run={trained[0]}", f"hydra.run.dir={tmp_path}", cwd=tmp_path, fresh=True)
    assert scores(result(tmp_path)) == pytest.approx(scores(result(trained[0])), abs=1e-12)


def test_evaluate_scores_uniform_play(tmp_path):
    run("evaluate.py", "game=kuhn", "policy=uniform", f"hydra.run.dir={tmp_path}", cwd=tmp_path)
    assert scores(result(tmp_path))[1:4] == pytest.approx([-0.234375, -0.78125, 7 / 12])


@pytest.mark.parametrize("algo", ["lp", "cfr"])
def test_exact_solvers_reach_the_tmecor_without_torch(algo, tmp_path):
    arguments = "game=kuhn", f"algo={algo}", "wandb.mode=disabled", f"hydra.run.dir={tmp_path}"
    profiled = {"PYTHONPROFILEIMPORTTIME": "1"}
    done = run("train.py", *arguments, cwd=tmp_path, env=profiled, fresh=True)
    figures = result(tmp_path)
    assert [figures["team_value"], figures["tmecor_value"]] == pytest.approx(
        [5 / 132] * 2, abs=2e-6
    )
    assert " numba\n" in done.stderr
    assert " torch\n" not in done.stderr
