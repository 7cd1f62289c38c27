"""Matches, `play`, `show` and `view` as commands."""

import io
import json
import os
import re
import shlex
import subprocess
import sys

import pytest

from examples.custom_game import flag_game
from pubteam_rl import evaluate, export, load_game, load_run, train
from pubteam_rl.cli import evaluate as evaluate_command
from pubteam_rl.cli import tools as tools_command
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.policies.policy import uniform
from pubteam_rl.reporting.cross_play import cross_play
from tests.commands import ROOT, command, result


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    folder, game = tmp_path_factory.mktemp("desk"), load_game("kuhn")
    quiet = {"wandb.mode": "disabled", "train.iterations": 3}
    export(game, train(game, "lp", quiet, folder / "a").strategy, folder / "a.json")
    train(game, "cfr", quiet, folder / "b")
    for name, other in {
        "leduc": load_game("leduc", ranks=2),
        "toy": load_game("toy"),
        "bids": load_game("goofspiel", players=2),
    }.items():
        export(other, (uniform, uniform), folder / f"{name}.json", 0)
    return folder


@pytest.fixture
def shell(desk, monkeypatch, capsys):
    """Run a command in this process, with the desk as the home folder."""
    monkeypatch.chdir(desk)
    monkeypatch.setenv("HOME", str(desk))
    monkeypatch.setenv("HYDRA_FULL_ERROR", "0")
    # Hydra closes all log handlers, and the one that OpenSpiel brings would close pytest's stream.
    monkeypatch.setattr("absl.logging.PythonHandler.close", lambda _: None)

    def run(line, typed=""):
        monkeypatch.setattr(sys, "argv", shlex.split(line))
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
        (evaluate_command if line.startswith("evaluate") else tools_command).main()
        return capsys.readouterr().out

    return run


def test_a_match_is_one_runs_team_against_anothers_adversary(shell, desk):
    (game, first), (_, second) = load_run(desk / "a"), load_run(desk / "b")
    for sides, strategy in {
        "run=a against=b": (first[0], second[1]),
        "run=b against='\"~/a.json\"'": (second[0], first[1]),
        "policy=a.json against=uniform": (first[0], uniform),
    }.items():
        assert "exact" in shell(f"evaluate {sides} hydra.run.dir=out")
        figures = result(desk / "out")
        assert figures["team_value"] == pytest.approx(evaluate(game, strategy).team_value)
        assert figures["team_value_error"] == 0


def test_cross_play_averages_over_pairs_of_runs(desk):
    (game, first), (_, second) = load_run(desk / "a"), load_run(desk / "b")
    table = cross_play({"one": [desk / "a"], "both": [desk / "a", desk / "b"]})
    values = [evaluate(game, (first[0], other[1])).team_value for other in (first, second)]
    assert [float(cell) for cell in table[0]] == pytest.approx(
        [values[0], sum(values) / 2], abs=1e-5
    )
    assert float(table[1][0]) < float(table[0][0])


def test_an_export_is_on_disk_when_ctrl_c_stops_the_proof(shell, desk, monkeypatch):
    def proof(self, strategy, proof_seconds=0):
        if proof_seconds:
            raise KeyboardInterrupt
        return quick(self, strategy)

    quick = Evaluator.evaluate
    monkeypatch.setattr(Evaluator, "evaluate", proof)
    monkeypatch.setattr(Evaluator, "is_exact", False)
    with pytest.raises(SystemExit) as stop:
        shell("evaluate run=a export=new/kept.json")
    assert stop.value.code == 130
    assert json.loads((desk / "new/kept.json").read_text())["team"]


@pytest.mark.slow
def test_play_through_a_pipe(desk):
    """Mistakes are asked again, and the input ends in the middle of a hand."""
    done = subprocess.run(
        command("pubteam_rl", "play", "a", "--seat", "0", "--seed", "1"),
        input=b"dance\n\n99\n\xff\x1b[2J\nf\nr\nRAISE\n1\n",
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        cwd=desk,
        capture_output=True,
        timeout=400,
        check=True,
    )
    said = done.stdout.decode()
    assert b"Traceback" not in done.stderr
    assert "\x1b" not in said
    assert said.count("is not one of the actions") == 5
    assert "[0] c (check or call)  [1] r (bet or raise)" in said
    assert re.findall(r"Your card: (\d)", said)[:3] == re.findall(r"seat 0 gets (\d)", said)
    won = [float(payoff) for payoff in re.findall(r"Payoffs: seat 0 (\S+),", said)]
    assert f"Score after 3 hands: {sum(won):+g}" in said


def test_a_teammate_is_told_its_part_and_no_other_card(shell):
    said = shell("pubteam play a.json --seat 2 --seed 0 --hands 4", "c\n" * 8)
    assert "the team with seat 1" in said
    assert "Score after 4 hands" in said
    for hand in said.split("--- Hand")[1:]:
        before_the_end = hand.split("seat 0 gets")[0]
        assert "joint plan" in before_the_end
        assert set(re.findall(r"card: (\d)", before_the_end)) == {*re.findall(r"2 gets (\d)", hand)}


def test_a_number_that_names_an_action_means_that_action(shell):
    said = shell("pubteam play bids.json --seat 0 --hands 1", "1\n#1\n")
    assert re.findall(r"seat 0: (\d)", said) == ["1", "3"]


def test_quitting_and_a_game_with_no_adversary(shell):
    export(load_game("kuhn", adversary=[]), (uniform, uniform), "alone.json")
    with pytest.raises(SystemExit, match="no adversary"):
        shell("evaluate policy=alone.json against=uniform")
    assert "Score after 0 hands" in shell("pubteam play alone.json", "quit\nc\nc\nc\n")
    assert "seat 0 moves" in shell("pubteam show alone.json")
    assert "alone.html" in shell("pubteam view alone.json")


def test_a_game_that_names_code_needs_trust(shell):
    game = flag_game().against(2, _target_="examples.custom_game.flag_game")
    train(game, "lp", {"wandb.mode": "disabled"}, "flags")
    for line in ("show flags", "view flags", "play flags"):
        with pytest.raises(SystemExit, match="trust"):
            shell(f"pubteam {line}")
        assert shell(f"pubteam {line} --trust")
    assert "seat 0 moves" in shell("pubteam show flags trust=true")
    assert "0.50000000" in shell("evaluate run=flags against=flags trust=true")


def test_paths_may_start_at_home(shell, desk):
    shell("pubteam view ~/a --out=~/pages/a.html")
    shell("pubteam show ~/a c --plot=~/plots/c.png")
    assert (desk / "pages/a.html").exists()
    assert (desk / "plots/c.png").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("evaluate run=a against=leduc.json", "another game: leduc .* not kuhn"),
        ("evaluate policy=leduc.json against=a", "another game: kuhn .* not leduc"),
        ("evaluate run=a against=nowhere", "does not exist"),
        ("pubteam play a --seat 3", "from 0 to 2"),
        ("pubteam play a --hands 0", "at least 1"),
        ("pubteam play toy.json --seat 2", "had no choice"),
        ("pubteam view a --out a/run.json", r"\.html file"),
        ("pubteam view a --out a.json/page.html", "cannot"),
        ("pubteam show a --plot a/curves.png", "belongs to a run"),
        ("pubteam show nowhere", "does not exist"),
    ],
)
def test_mistake(line, cause, shell):
    with pytest.raises(SystemExit, match=cause):
        shell(line)
