"""What each release stored still opens. The samples are never made anew."""

import shutil
from pathlib import Path

import pytest

from pubteam_rl import evaluate, load_export, load_run, load_team, match, train
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.storage.run_folder import read_settings
from pubteam_rl.storage.strategy_file import read_strategy_file
from tests.commands import result, scores

STORED = Path(__file__).parents[1] / "stored"
RUNS = sorted(str(path.parent.relative_to(STORED)) for path in STORED.rglob("run.json"))
RUNS.remove(UNLISTED := "format-3/ppo_unlisted")


def resume(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / "run")
    game = load_run(folder)[0]
    return folder, train(game, settings={"resume": str(folder), "train.iterations": 4})


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_is_scored_the_same_and_goes_on(name, tmp_path):
    stated, (game, strategy) = result(STORED / name), load_run(STORED / name)
    limits = read_settings(STORED / name)["evaluation"]
    scored = Evaluator(game, limits["max_dag_edges"]).evaluate(strategy, limits["proof_seconds"])
    assert scored.lower_bound == pytest.approx(stated["lower_bound"], abs=1e-12)
    assert scored.upper_bound == pytest.approx(stated["upper_bound"], abs=1e-12)
    assert read_strategy_file(STORED / name).work == (stated["iterations"], stated["seconds"])
    history = resume(name, tmp_path)[1].history
    # A closing proof is no part of a run that goes on.
    kept = 5 if stated["upper_bound_method"] == "exact" else 3
    assert scores(history[1])[:kept] == scores(stated)[:kept]
    assert history[-1]["iterations"] == 4


def test_stored_networks_play_as_they_did_and_go_on(tmp_path):
    stated, played = result(STORED / UNLISTED), match(load_team(STORED / UNLISTED), "uniform", 200)
    assert played.team_value == pytest.approx(stated["value_against_uniform"])
    history = resume(UNLISTED, tmp_path)[1].history
    assert [row["iterations"] for row in history] == [1, 2, 3, 4]
    assert history[1]["team_value"] == stated["team_value"]


def test_a_reservoir_of_format_1_goes_on_as_one_of_format_2(tmp_path):
    old, new = (resume(f"format-{n}/deep_cfr_reservoir", tmp_path / n)[1] for n in "12")
    assert scores(old.figures) == scores(new.figures)


@pytest.mark.parametrize(
    ("algo", "implied"),
    [
        ("deep_cfr", {"weight_decay": 0, "leak": 0, "off_path_decay": None}),
        ("deep_cfr", {"feedback": 0, "lengthen_adam_memory": False}),
        ("nfsp", {"smoothing": 0, "leak": 0, "anticipation_decay": None}),
    ],
)
def test_a_run_goes_on_without_what_it_predates(algo, implied, tmp_path):
    settings = read_settings(resume(f"format-1/{algo}", tmp_path)[0])["algo"]
    assert {key: settings[key] for key in implied} == implied


def test_a_stored_export_of_format_1_still_opens():
    scored = evaluate(*load_export(STORED / "format-1/export.json"))
    assert [scored.lower_bound, scored.upper_bound] == pytest.approx([5 / 132] * 2)
