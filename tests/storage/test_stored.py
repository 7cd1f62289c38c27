"""What each release stored still opens. The samples are never made anew."""

import shutil
from pathlib import Path

import pytest

from pubteam_rl import evaluate, load_export, load_game, load_run, train
from pubteam_rl.storage.run_folder import read_settings
from pubteam_rl.storage.strategy_file import read_strategy_file
from tests.commands import result, scores

STORED = Path(__file__).parents[1] / "stored"
RUNS = sorted(str(path.parent.relative_to(STORED)) for path in STORED.rglob("run.json"))


def resume(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / "run")
    return folder, train(load_game("kuhn"), settings={"resume": str(folder), "train.iterations": 4})


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_is_scored_the_same_and_goes_on(name, tmp_path):
    stated, scored = result(STORED / name), evaluate(*load_run(STORED / name))
    assert scored.lower_bound == pytest.approx(stated["lower_bound"], abs=1e-12)
    assert scored.upper_bound == pytest.approx(stated["upper_bound"], abs=1e-12)
    assert read_strategy_file(STORED / name).work == (stated["iterations"], stated["seconds"])
    history = resume(name, tmp_path)[1].history
    assert scores(history[1]) == scores(stated)
    assert history[-1]["iterations"] == 4


def test_a_reservoir_of_format_1_goes_on_as_one_of_format_2(tmp_path):
    old, new = (resume(f"format-{n}/deep_cfr_reservoir", tmp_path / n)[1] for n in "12")
    assert scores(old.figures) == scores(new.figures)


@pytest.mark.parametrize(("algo", "key"), [("deep_cfr", "weight_decay"), ("nfsp", "smoothing")])
def test_a_run_goes_on_without_what_it_predates(algo, key, tmp_path):
    assert read_settings(resume(f"format-1/{algo}", tmp_path)[0])["algo"][key] == 0


def test_a_stored_export_of_format_1_still_opens():
    scored = evaluate(*load_export(STORED / "format-1/export.json"))
    assert [scored.lower_bound, scored.upper_bound] == pytest.approx([5 / 132] * 2)
