"""`pubteam train` and `pubteam evaluate`, and the flags of `pubteam report`."""

import shutil
from unittest.mock import Mock

import pytest

from pubteam_rl.cli import start
from tests.commands import ROOT, result


@pytest.fixture
def typed(typed, monkeypatch, tmp_path):
    """Leave this process's signals and garbage collector alone."""
    for module in ("gc", "signal"):
        monkeypatch.setattr(start, module, Mock())
    monkeypatch.chdir(tmp_path)
    return typed


@pytest.mark.parametrize("name", ["train", "evaluate"])
@pytest.mark.parametrize("flags", ["--help", "game=kuhn --cfg job"])
def test_a_subcommand_prints_what_its_command_does(name, flags, typed, capsys):
    typed(f"{name} {flags}")
    own = capsys.readouterr().out
    typed(f"pubteam {name} {flags}")
    assert capsys.readouterr().out == own
    assert "proof_seconds" in own


def test_a_sweep_is_trained_and_scored(typed, tmp_path):
    quick = "game=kuhn algo=cfr train.iterations=2 baseline.seconds=0 wandb.mode=disabled"
    typed(f"pubteam train -m {quick} seed=0,1 hydra.sweep.dir=sweep")
    typed("pubteam evaluate run=sweep/1 baseline.seconds=0 hydra.run.dir=scored")
    trained, scored = result(tmp_path / "sweep/1"), result(tmp_path / "scored")
    assert scored["lower_bound"] == pytest.approx(trained["lower_bound"])


def test_the_help_lists_both(typed, capsys):
    with pytest.raises(SystemExit):
        typed("pubteam --help")
    starts = [line.split()[0] for line in capsys.readouterr().out.splitlines() if line.strip()]
    assert {"train", "evaluate", "report"} <= set(starts)


def test_a_report_can_go_without_cross_play(typed, tmp_path, capsys):
    for name in ("signal_cfr", "column_generation"):
        shutil.copytree(ROOT / "tests/stored/format-3" / name, tmp_path / name)
    typed("pubteam report . --no-cross-play")
    assert "| team |" not in capsys.readouterr().out
    typed("pubteam report .")
    assert "| team |" in capsys.readouterr().out
