"""What Python users pass to `load_game` and to their own rules."""

import json
from pathlib import Path

import numpy as np
import pyspiel
import pytest

from pubteam_rl import Chance, End, Move, UserError, VisibilityGame, load_game, load_run, train
from pubteam_rl.cli.hydra_edge import compose_game
from pubteam_rl.games.registry import GAME_MODULES, preset
from tests.games.samples import FILES, guessing
from tests.solving import solve

QUIET = {"train.progress": False, "wandb.mode": "disabled"}


@pytest.mark.parametrize(
    "seats", [np.array([1, 2]), np.array([1.0, 2.0]), (np.int8(2), 1), range(1, 3), {2, 1}]
)
def test_numpy_values_and_any_collection(seats):
    game = load_game(np.str_("kuhn"), ranks=np.array(5), players=np.float32(3), adversary=seats)
    assert json.dumps(game.settings) == json.dumps(
        {"name": "kuhn", "players": 3, "ranks": 5, "adversary": [1, 2]}
    )


def test_a_path_in_the_home_folder(monkeypatch):
    monkeypatch.setenv("HOME", str(FILES))
    game = load_game("efg", path=Path("~/hidden_signal.efg"), adversary=2)
    assert game.settings["path"] == str(FILES / "hidden_signal.efg")


@pytest.mark.parametrize(
    "name", [*sorted(GAME_MODULES.keys() - {"efg", "named", "openspiel"}), "leduc_two_raises"]
)
def test_python_has_the_command_lines_defaults(name):
    assert load_game(name).settings == compose_game([f"game={name}"]).settings


def test_a_preset_takes_settings():
    game = load_game("leduc_two_raises", suits=4)
    assert game.settings == load_game("leduc", ranks=2, raises=2, suits=4).settings
    assert "spec" not in preset("openspiel")
    with pytest.raises(UserError, match=r"choose from .*leduc_two_raises"):
        load_game("../algo/cfr")


def test_an_openspiel_game_written_in_python():
    game = load_game("openspiel", spec="python_kuhn_poker", adversary=1)
    assert solve(game)[1] == pytest.approx(-1 / 18)


def test_a_run_of_a_loaded_openspiel_game_opens_again(tmp_path):
    game = load_game("openspiel", spec=pyspiel.load_game("kuhn_poker", {"players": 3}))
    assert train(game, "lp", QUIET, tmp_path).figures["lower_bound"] == pytest.approx(5 / 132)
    assert load_run(tmp_path)[0].settings["spec"] == "kuhn_poker(players=3)"


def test_a_loaded_game_that_no_name_gives_says_so(tmp_path, caplog):
    pennies = pyspiel.create_matrix_game([[1, 0], [0, 1]], [[-1, 0], [0, -1]])
    game = load_game("openspiel", spec=pennies, adversary=1)
    assert "cannot load" in caplog.text
    assert train(game, "lp", QUIET, tmp_path).figures["lower_bound"] == pytest.approx(0.5)
    assert load_run(tmp_path, game)[0] is game
    with pytest.raises(UserError, match="pass it to the Python API"):
        load_run(tmp_path)


def test_numpy_values_in_rules(tmp_path):
    odds = dict(zip(np.arange(3), np.full(3, 1 / 3, np.float32), strict=True))

    def rules(history):
        if not history:
            return Chance(odds, seen_by=np.array([2]))
        if len(history) == 1:
            return Move(np.int64(0), np.array([[0, 1], [2, 2]]))
        won = history[0] in history[1]
        return End(np.array([100, 100, -128], np.int8) if won else np.array([0, 0, 72], np.int8))

    game = VisibilityGame(rules, np.int64(3)).against(np.int64(2), size=np.float32(2), at=tmp_path)
    figures = train(game, "lp", QUIET, tmp_path).figures
    assert figures["lower_bound"] == pytest.approx(400 / 3, rel=1e-12)
    assert figures["game"] == {"name": "custom", "size": 2, "at": str(tmp_path), "adversary": [2]}


def test_mode_may_still_be_a_label(caplog):
    assert guessing(1, 0).against(1, mode="hard").settings["mode"] == "hard"
    assert "only labels the runs" in caplog.text
