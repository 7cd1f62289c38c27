"""Users' learners and games, named by `_target_`."""

import json
import sys

import pytest

from pubteam_rl import UserError, load_export, load_game, load_run, train
from pubteam_rl.games.custom import game_from_settings
from tests.commands import ROOT, result, run, scores

EXAMPLES = ROOT / "examples"
GAME = {"name": "custom", "_target_": "custom_game.flag_game", "size": 3, "adversary": 2}
QUIET = {"wandb.mode": "disabled", "train.progress": False}
LEARNER = {"algo._target_": "custom_learner.MagnetReinforce", "algo.entropy": 0.1, "seed": 3}


@pytest.fixture(autouse=True)
def examples_on_the_path(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(EXAMPLES)])


@pytest.mark.slow
def test_a_users_run_needs_trust_and_then_ends_as_an_unbroken_one(tmp_path):
    whole = train(game_from_settings(GAME), "custom", QUIET | LEARNER | {"train.iterations": 8})
    game = "game=custom", "game._target_=custom_game.flag_game", "+game.size=3", "game.adversary=2"
    algo = "algo=custom", "algo._target_=custom_learner.MagnetReinforce", "+algo.entropy=0.1"
    rest = "seed=3", "train.iterations=4", "wandb.mode=disabled", "trust=true"
    run("train.py", *game, *algo, *rest, f"hydra.run.dir={tmp_path}/run", cwd=EXAMPLES)
    stored = json.loads((tmp_path / "run/run.json").read_text())["settings"]
    assert (stored["algo"]["entropy"], stored["game"]["size"], stored["seed"]) == (0.1, 3, 3)

    going_on = "train.py", f"resume={tmp_path}/run", "train.iterations=8"
    scoring = "evaluate.py", f"run={tmp_path}/run", f"hydra.run.dir={tmp_path}/scored"
    for command in (going_on, scoring):
        refused = run(*command, cwd=EXAMPLES, check=False)
        assert refused.returncode == 1
        assert "trust=true" in refused.stderr
        run(*command, "trust=true", cwd=EXAMPLES)
    assert scores(result(tmp_path / "run")) == scores(whole.figures)
    assert scores(result(tmp_path / "scored")) == pytest.approx(scores(whole.figures))
    assert whole.figures["tmecor_value"] == pytest.approx(2 / 3)


def test_no_stored_file_causes_an_import(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "planted.py").write_text("open('ran', 'w').close()\ndef make(*a, **k): pass\n")
    kuhn, planted = load_game("kuhn"), {"_target_": "planted.make"}
    train(kuhn, "cfr", QUIET | {"train.iterations": 1}, "run")
    stored = json.loads((tmp_path / "run/run.json").read_text())

    def plant(group):
        changed = {group: {"name": "custom"} | planted, "trust": True}
        text = json.dumps(stored | {"settings": stored["settings"] | changed})
        (tmp_path / "run/run.json").write_text(text)

    plant("algo")
    with pytest.raises(UserError, match=r"planted\.make.*trust=true"):
        train(kuhn, settings={"resume": "run"})
    plant("game")
    with pytest.raises(UserError, match="trust=true"):
        load_run("run")
    game = {"name": "custom", "trust": True} | planted
    (tmp_path / "plans.json").write_text(json.dumps({"format": 1, "game": game}))
    with pytest.raises(UserError, match="trust=true"):
        load_export("plans.json")
    assert not (tmp_path / "ran").exists()
    with pytest.raises(UserError, match="must return a VisibilityGame"):
        load_run("run", trust=True)
    assert (tmp_path / "ran").exists()


def test_a_function_may_return_an_openspiel_game():
    settings = {"name": "custom", "_target_": f"{__name__}.spiel_kuhn"}
    figures = train(game_from_settings(settings | {"adversary": 1}), "lp", QUIET).figures
    assert figures["tmecor_value"] == pytest.approx(-1 / 18)


def no_learner(game, seed):
    return game


def spiel_kuhn():
    import pyspiel

    return pyspiel.load_game("kuhn_poker")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"algo._target_": "nowhere.Learner"}, "No module named 'nowhere'.*PYTHONPATH"),
        ({"algo._target_": "custom_learner.Missing"}, "custom_learner.Missing"),
        ({"algo._target_": "Learner"}, "module.name"),
        ({"algo._target_": "custom_game.SCOUT"}, "cannot be loaded"),
        (LEARNER | {"algo.entropi": 1}, "unexpected keyword argument 'entropi'"),
        (LEARNER | {"algo.seed": 1}, "algo.seed cannot be set"),
        ({"algo._target_": f"{__name__}.no_learner"}, "must give a pubteam_rl.Algorithm"),
    ],
)
def test_a_wrong_target_is_named(settings, cause):
    with pytest.raises(UserError, match=cause):
        train(load_game("kuhn"), "custom", QUIET | settings)
