"""Which runs a report pools, keeps apart and leaves out, and how much it plays."""

import csv
import json
import logging
import shutil
from pathlib import Path

import pytest

from pubteam_rl import Chance, End, Move, VisibilityGame, load_game, train
from pubteam_rl.evaluation.matches import Match
from pubteam_rl.reporting import cross_play, sweep_report
from pubteam_rl.reporting.finished_run import read_finished
from pubteam_rl.reporting.sweep_report import write_report
from pubteam_rl.reporting.sweep_runs import grouped_runs
from pubteam_rl.storage.run_folder import RunFolder, read_settings
from pubteam_rl.training.config import merged, nested
from tests.reporting.made_up_runs import listed_rows, simulated_rows, write_run

STORED = Path(__file__).parents[1] / "stored"
QUIET = {"wandb.mode": "disabled", "train.progress": False}


@pytest.fixture(autouse=True)
def said(caplog, monkeypatch):
    """What is logged, whether or not a command has run in this process. No picture is drawn."""
    log = logging.getLogger("pubteam_rl")
    monkeypatch.setattr(log, "handlers", [caplog.handler])
    monkeypatch.setattr(log, "propagate", False)
    monkeypatch.setattr(sweep_report, "draw_comparison", lambda *_: None)
    caplog.set_level(logging.INFO, "pubteam_rl")
    return caplog


def seeds(*folders):
    """Return the seeds of each method of a report on one game."""
    (methods,) = grouped_runs(list(folders)).values()
    return {name: [run.settings["seed"] for run in runs] for name, runs in methods.items()}


def coin(prize):
    def rules(history):
        if len(history) == 3:
            won = prize * (history[0] == history[2])
            return End([won, 0, -won])
        return (Chance("ht", [0]), Move(0, "ab", []), Move(1, "ht"))[len(history)]

    return VisibilityGame(rules, 3).against(2)


def test_games_of_one_name_are_told_apart_by_their_rules(tmp_path):
    for seed, prize in enumerate((2, 6, 2)):
        train(coin(prize), "lp", QUIET | {"seed": seed}, tmp_path / str(seed))
    write_report([tmp_path], tmp_path)
    rows = list(csv.DictReader((tmp_path / "report.csv").read_text().splitlines()))
    assert [row["seeds"] for row in rows] == ["[0, 2]", "[1]"]
    assert [float(row["tmecor_value"]) for row in rows] == pytest.approx([1, 3])
    for row, prize in zip(rows, (2, 6), strict=True):
        assert row["game"].endswith(f"rules {coin(prize).fingerprint[:8]}")


def test_a_moved_file_is_the_same_game(tmp_path):
    for seed, path in enumerate(("here.efg", "there.efg")):
        write_run(tmp_path / path, listed_rows(), path, fingerprint="same", seed=seed)
    assert seeds(tmp_path) == {"cfr": [0, 1]}


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("evaluation.response_seconds", (0, 30)),
        ("evaluation.hands", (10, 20)),
        ("evaluation.max_dag_edges", (0, 5)),
        ("train.threads", (1, 2)),
        ("train.evaluation_growth", (1.5, 2)),
        ("device", ("cpu", "cuda")),
        ("a_later.setting", (1, 2)),
    ],
)
def test_runs_that_differ_in_a_setting_stand_apart(key, values, tmp_path):
    for seed, value in enumerate(values):
        write_run(tmp_path / str(seed), simulated_rows(), "g", seed=seed, **nested(key, value))
    assert seeds(tmp_path) == {f"cfr {key}={value}": [seed] for seed, value in enumerate(values)}


def test_methods_that_are_scored_differently_say_so(tmp_path):
    for algo, hands in (("ppo", 10), ("psro", 20)):
        write_run(tmp_path / algo, simulated_rows(), "g", algo, evaluation={"hands": hands})
    assert list(seeds(tmp_path)) == ["ppo evaluation.hands=10", "psro evaluation.hands=20"]


def test_settings_that_change_no_figure_keep_no_runs_apart(tmp_path):
    write_run(tmp_path / "0", listed_rows(), "g", train={"seconds": 10})
    others = {"wandb": {"group": "b"}, "train": {"progress": False, "seconds": 10.0}}
    write_run(tmp_path / "1", listed_rows(), "g", seed=1, **others)
    assert seeds(tmp_path) == {"cfr": [0, 1]}


def test_a_run_or_seed_that_is_found_twice_counts_once(tmp_path, said):
    write_run(tmp_path / "a", listed_rows(), "g")
    assert seeds(tmp_path, tmp_path / "a") == {"cfr": [0]}
    assert not said.text
    shutil.copytree(tmp_path / "a", tmp_path / "copy")
    write_run(tmp_path / "again", listed_rows(0.9), "g")
    assert seeds(tmp_path) == {"cfr": [0]}
    assert said.text.count("repeats seed 0") == 2


@pytest.mark.parametrize("run", sorted(STORED.glob("*/*/run.json")), ids=lambda p: p.parent.name)
def test_a_released_run_is_finished(run):
    assert len(read_finished(run.parent).fingerprint) == 32


@pytest.mark.parametrize("more_rows", [0, 1])
def test_a_released_run_that_was_killed_while_resuming_is_left_out(more_rows, tmp_path, said):
    write_run(tmp_path / "whole", listed_rows(), "g")
    folder = shutil.copytree(STORED / "format-3/signal_cfr", tmp_path / "killed")
    rows, stored = read_finished(folder).rows, json.loads((folder / "run.json").read_text())
    stored["settings"] = merged(stored["settings"], {"resume": ".", "train": {"iterations": 99}})
    rows += [rows[-1] | {"iterations": 3}] * more_rows
    (folder / "run.json").write_text(json.dumps(stored))
    RunFolder(folder).write_metrics(rows)
    assert seeds(tmp_path) == {"cfr": [0]}
    assert f"Left out {folder}" in said.text
    assert "resum" in said.text.partition(f"{folder}:")[2]


@pytest.mark.parametrize(
    ("reason", "met", "unmet"),
    [("iterations", 100, 101), ("iterations", 50, None), ("seconds", 11, 60), ("target", 0.01, 0)],
)
def test_a_resumed_run_counts_once_it_has_met_its_limit(reason, met, unmet, tmp_path):
    for seed, limit in enumerate((met, unmet)):
        rows = [row | {"stopped_by": reason} for row in listed_rows()]
        write_run(tmp_path / str(seed), rows, "g", seed=seed, resume=".", train={reason: limit})
    assert seeds(tmp_path) == {"cfr": [0]}


DAMAGE = {
    "lost": Path.unlink,
    "empty": lambda path: path.write_text(""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "a list": lambda path: path.write_text("[1]\n"),
    "bare": lambda path: path.write_text('{"format": 1}\n'),
    "newer": lambda path: path.write_text('{"format": 99}\n'),
}


@pytest.mark.parametrize("name", ["run.json", "result.json", "metrics.jsonl", "strategy.npz"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_run_with_a_damaged_file_is_left_out(name, damage, tmp_path, said):
    for seed in (0, 1):
        write_run(tmp_path / str(seed), listed_rows(), "g", seed=seed)
    DAMAGE[damage](tmp_path / "0" / name)
    assert "| cfr | 1 |" in write_report([tmp_path], tmp_path)
    assert f"Left out {tmp_path / '0'}" in said.text
    assert name in said.text


@pytest.mark.parametrize("value", ["null", '"0.6"', "NaN", "[]"])
def test_a_run_with_a_figure_that_is_no_number_is_left_out(value, tmp_path):
    for seed in (0, 1):
        write_run(tmp_path / str(seed), listed_rows(), "g", seed=seed)
    path = tmp_path / "0/metrics.jsonl"
    path.write_text(path.read_text().replace('"team_value": 0.6', f'"team_value": {value}'))
    assert seeds(tmp_path) == {"cfr": [1]}


@pytest.fixture(scope="module")
def twenty_seeds(tmp_path_factory):
    sweep, short = tmp_path_factory.mktemp("seeds"), {"train.iterations": 2, "baseline.seconds": 0}
    train(load_game("kuhn"), "cfr", QUIET | short, sweep / "0")
    for seed in range(1, 20):
        folder = shutil.copytree(sweep / "0", sweep / str(seed))
        stored = {"format": 1, "settings": read_settings(folder) | {"seed": seed}}
        (folder / "run.json").write_text(json.dumps(stored))
    return sweep


def test_cross_play_comes_last_with_progress_and_a_cap(twenty_seeds, tmp_path, monkeypatch, said):
    shown, hands = [], []

    def match(team, against, count, seed):
        assert "| cfr | 20 |" in shown[0]
        assert shown[0] in (tmp_path / "report.md").read_text()
        hands.append(count)
        return Match(0.5, 0.1, count)

    monkeypatch.setattr(cross_play, "match", match)
    monkeypatch.setattr(cross_play, "_LINE_SECONDS", 0)
    write_report([twenty_seeds], tmp_path, show=shown.append)
    assert len(hands) == 64
    assert sum(hands) <= 90_000
    assert "63 of 64 matches" in said.text
    assert "Only 8 of the 20 runs play" in shown[1]
    assert shown[1] in (tmp_path / "report.md").read_text()


def test_cross_play_takes_as_many_runs_of_each_method():
    playing = cross_play.capped({name: list(range(30)) for name in "abc"})
    assert playing == {name: [0, 1, 2, 3, 4] for name in "abc"}


def test_cross_play_is_skipped_on_request(twenty_seeds, tmp_path):
    assert "Cross-play" not in write_report([twenty_seeds], tmp_path, cross_play=False)
