"""What W&B is given, read back from offline runs."""

import re
import shlex
from pathlib import Path

import pytest
import wandb
from click.testing import CliRunner
from wandb.cli.cli import cli

from pubteam_rl.reporting.dashboard import build_dashboard
from pubteam_rl.reporting.wandb_log import WandbLog
from pubteam_rl.training.config import default_settings, merged, parse_run
from pubteam_rl.training.reporters import RunInfo
from tests.reporting.made_up_runs import listed_rows, simulated_rows
from tests.wandb_records import read_run, values


def logged(folder, rows=None, **chosen):
    rows = rows or listed_rows()
    settings = merged(default_settings("kuhn", "cfr"), {"wandb": chosen})
    for name in ("strategy.npz", "run.json", "result.json", "curves.png"):
        (folder / name).write_text(name)
    log = WandbLog()
    log.open(
        RunInfo("", settings, parse_run(settings), folder, rows, [f"wandb.{k}" for k in chosen])
    )
    log.finish(rows)
    log.close(failed=False)
    wandb.teardown()
    return read_run(folder)


def history(found):
    return [values(record.item) for record in found["history"]]


def test_a_proven_band_stands_in_for_the_tmecor(tmp_path):
    first = history(logged(tmp_path, listed_rows(method="dual")))[0]
    assert (first["tmecor_lower"], first["tmecor_upper"]) == (0.49876, 0.50123)
    assert not {"tmecor_value", "train/team_loss"} & first.keys()
    (chart,) = tmp_path.glob("wandb/*-run-*/files/media/table/*.json")
    assert '"tmecor_upper"' in chart.read_text()


def test_each_estimate_of_the_dashboard_is_logged_with_its_interval(tmp_path, caplog):
    rules = {"value_against_rules": 0.3, "value_against_rules_error": 0.04}
    rows = [row | rules for row in simulated_rows()]
    closing = history(logged(tmp_path, rows))[len(rows) - 1]
    assert closing["interval/value_against_rules_high"] == pytest.approx(0.34)
    assert closing["interval/value_against_response_low"] == pytest.approx(-0.54)
    panels = build_dashboard("someone", "project", simulated=True).sections[0].panels
    assert {getattr(y, "name", y) for panel in panels for y in panel.y} <= closing.keys()
    assert not [key for key in closing if "bound" in key]
    assert "failed" not in caplog.text


@pytest.mark.parametrize(
    ("chosen", "expected"),
    [
        ({}, ("theirs", ["a", "b"], "team")),
        ({"project": "pubteam-rl", "tags": ["c"], "group": "g"}, ("pubteam-rl", ["c"], "g")),
    ],
)
def test_wandbs_variables_hold_unless_ours_are_set(chosen, expected, tmp_path, monkeypatch):
    for name, value in {
        "PROJECT": "theirs",
        "TAGS": "a,b",
        "RUN_GROUP": "team",
        "NAME": "n",
    }.items():
        monkeypatch.setenv(f"WANDB_{name}", value)
    run = logged(tmp_path, **chosen)["run"][0]
    assert (run.project, list(run.tags), run.run_group, run.display_name) == (*expected, "n")


def test_the_printed_command_finds_the_run_and_all_files_are_in_it(tmp_path, monkeypatch, caplog):
    (folder := tmp_path / "my run").mkdir()
    monkeypatch.setattr("wandb.login", lambda **_: False)
    artifacts = logged(folder, mode="online")["artifact"]
    staged = [Path(entry.local_path) for a in artifacts for entry in a.manifest.contents]
    assert len(staged) == 5
    assert all(path.is_file() and folder in path.parents for path in staged)
    words = shlex.split(re.search("`wandb (sync .*)`", caplog.text)[1])
    monkeypatch.delenv("WANDB_SILENT")
    said = []
    monkeypatch.setattr("wandb.errors.term.termlog", said.append)
    CliRunner().invoke(cli, [*words, "--dry-run"], catch_exceptions=False)
    assert "Would sync 1 run(s):" in said


def test_finishing_has_a_time_limit(tmp_path, monkeypatch, caplog):
    finish = wandb.Run.finish

    def timed_out(run, exit_code):
        finish(run, exit_code=exit_code)
        if run.settings.finish_timeout == 60 and run.settings.finish_timeout_raises:
            raise TimeoutError

    monkeypatch.setattr("wandb.Run.finish", timed_out)
    logged(tmp_path)
    assert "did not finish in time. To upload the rest: `wandb sync" in caplog.text
