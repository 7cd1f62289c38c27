"""Poker with a real deck, on the command line."""

import io

import pytest
import yaml

from tests.commands import result

GAME = "game=rhode_island game.ranks=3"
QUICK = "evaluation.response_seconds=0"


def test_the_variant_has_eight_signals(typed, capsys):
    typed(f"train {GAME} algo=solver --cfg job")
    assert yaml.safe_load(capsys.readouterr().out)["algo"] == {"name": "signal_cfr", "signals": 8}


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
