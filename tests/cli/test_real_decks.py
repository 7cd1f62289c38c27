"""Poker with a real deck, on the command line."""

import io

import pytest
import yaml

from pubteam_rl import load_team
from pubteam_rl.evaluation.holdem import guarantee
from tests.commands import result

GAME = "game=rhode_island game.ranks=3"
QUICK = "evaluation.response_seconds=0"


def test_the_variant_has_eight_signals(typed, capsys):
    typed(f"train {GAME} algo=solver --cfg job")
    assert yaml.safe_load(capsys.readouterr().out)["algo"] == {
        "name": "signal_cfr",
        "signals": 8,
        "buckets": None,
    }


@pytest.mark.slow
def test_a_run_is_scored_shown_and_played(typed, tmp_path, capsys, monkeypatch):
    run = tmp_path / "run"
    limits = f"train.iterations=5 wandb.mode=disabled {QUICK}"
    typed(f"train {GAME} algo=signal_cfr {limits} hydra.run.dir={run}")
    typed(f"evaluate run={run} {QUICK} hydra.run.dir={tmp_path / 'again'}")
    typed(f"evaluate {GAME} policy=uniform {QUICK} hydra.run.dir={tmp_path / 'uniform'}")
    typed(f"evaluate run={run} against={run} hydra.run.dir={tmp_path / 'match'}")
    assert result(tmp_path / "again")["lower_bound"] == result(run)["lower_bound"]
    assert result(tmp_path / "uniform")["lower_bound"] == result(run)["uniform_lower_bound"]
    assert result(tmp_path / "match")["team_value"] == pytest.approx(result(run)["team_value"])
    assert "not proven" in capsys.readouterr().out

    typed(f"pubteam show {run} ccc/Kd:r --plot {tmp_path / 'range.png'}")
    assert "signal 8" in capsys.readouterr().out
    assert (tmp_path / "range.png").exists()
    typed(f"pubteam view {run} --board KdAh")
    assert '"first":"KdAh"' in (run / "strategy.html").read_text()
    monkeypatch.setattr("sys.stdin", io.StringIO("c\n" * 20))
    typed(f"pubteam play {run} --hands 2 --seed 1")
    said = capsys.readouterr().out
    assert "Score after 2 hands" in said
    assert "Seat 1 plays" in said
    assert "check or call" in said


@pytest.mark.slow
def test_a_run_on_buckets_is_scored_and_played_with_search(typed, tmp_path, capsys, monkeypatch):
    run, searched = tmp_path / "run", tmp_path / "searched"
    limits = f"train.iterations=20 seed=5 wandb.mode=disabled {QUICK}"
    typed(f"train {GAME} algo=signal_cfr algo.buckets=2 {limits} hydra.run.dir={run}")
    typed(f"evaluate run={run} search.iterations=20 {QUICK} hydra.run.dir={searched}")
    assert "its guarantee without search" in capsys.readouterr().out
    assert result(searched)["blueprint_lower_bound"] == result(run)["lower_bound"]
    assert result(searched)["lower_bound"] > result(run)["lower_bound"] + 0.1
    assert guarantee(load_team(run, search=20).policy) == result(searched)["lower_bound"]

    monkeypatch.setattr("sys.stdin", io.StringIO("c\n" * 20))
    typed(f"pubteam play {run} --hands 2 --seed 1 --search 20")
    assert "Score after 2 hands" in capsys.readouterr().out
