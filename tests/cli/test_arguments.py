"""Paths, help and the version, as each command takes them."""

import argparse
import shutil
import signal
import time
from contextlib import suppress

import pytest

from pubteam_rl import __version__
from pubteam_rl.cli.messages import plain_errors
from pubteam_rl.cli.paths import readable
from tests.commands import ROOT, result

QUICK = "wandb.mode=disabled train.progress=false"


@pytest.fixture
def home(tmp_path, monkeypatch):
    (home := tmp_path / "Zoë's home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.chdir(home)
    shutil.copy(ROOT / "tests/efg_games/hidden_signal.efg", home / "$a^$.efg")
    return home


@pytest.mark.parametrize(("at", "more"), [("", "hydra.job.chdir=true"), ("~/", "")])
def test_each_path_is_found_from_where_it_was_typed(at, more, home, typed, monkeypatch):
    monkeypatch.chdir(home.parent if at else home)
    game = f"game=efg game.path={at}$a^$.efg game.adversary=2 {more} {QUICK}"
    typed(f"train {game} algo=cfr train.target=null train.iterations=2 hydra.run.dir={at}0")
    typed(f"train {game} resume={at}0 train.iterations=3")
    assert result(home / "0")["iterations"] == 3
    typed(f"train {game} algo=column_generation algo.warm_start={at}0 hydra.run.dir={at}1")
    typed(f"evaluate run={at}1 export={at}plans.json hydra.run.dir={at}2 {more}")
    typed(f"evaluate policy={at}plans.json hydra.run.dir={at}3 {more}")
    assert result(home / "3")["lower_bound"] == pytest.approx(0.5, abs=1e-6)
    assert sorted(path.name for path in home.iterdir()) == ["$a^$.efg", *"0123", "plans.json"]
    assert list(home.parent.iterdir()) == [home]


@pytest.mark.parametrize(
    ("given", "passed_on"),
    [
        ("run=~/a,~/b", "run=/home/zoe/a,/home/zoe/b"),
        ("run='~/a,b'", "run='/home/zoe/a,b'"),
        ("run=a(1),b", "run='a(1)','b'"),
        ("+game.file=~/a", "+game.file=/home/zoe/a"),
        ("hydra.sweep.dir=~/${now:%H}", "hydra.sweep.dir=/home/zoe/${now:%H}"),
        ("run=choice(a,b)", "run=choice(a,b)"),
        ("~train.target", "~train.target"),
        ("wandb.group=~a", "wandb.group=~a"),
    ],
)
def test_hydras_own_syntax_stays(given, passed_on, monkeypatch):
    monkeypatch.setenv("HOME", "/home/zoe")
    assert readable(given) == passed_on


@pytest.mark.parametrize("name", ["train", "evaluate", "pubteam"])
def test_the_version_is_ours(name, typed, capsys):
    with suppress(SystemExit):
        typed(f"{name} --version")
    assert capsys.readouterr().out == f"pubteam-rl {__version__}\n"


def test_help_lists_the_choices_and_the_settings_that_they_give(typed, capsys):
    typed("train algo=cfr game=kuhn --help")
    text = capsys.readouterr().out
    assert text.startswith("usage: pubteam-train")
    for part in ("variant:", "ranks: 4", "seconds: 300", "column_generation"):
        assert part in text
    typed("train algo=nfsp game=tiny_bridge --help")
    assert "temperature: 0.08  # of a response" in capsys.readouterr().out
    typed("evaluate -h")
    assert "proof_seconds: 60" in capsys.readouterr().out


def test_hydras_parser_passes_the_check_of_python_3_14(typed, monkeypatch, capsys):
    usual = argparse.ArgumentParser.add_argument

    def checked(parser, *names, **options):
        action = usual(parser, *names, **options)
        if action.help:
            parser._get_formatter()._expand_help(action)
        return action

    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", checked)
    from hydra._internal.utils import get_args_parser

    with pytest.raises((TypeError, ValueError)):
        get_args_parser()
    typed("train --cfg job seed=7")
    assert "seed: 7" in capsys.readouterr().out


def test_a_ctrl_c_that_a_destructor_swallows_still_stops(capsys):
    class Unlucky:
        def __del__(self):
            signal.default_int_handler(signal.SIGINT, None)

    def work():
        Unlucky()
        for _ in range(1000):
            time.sleep(0.01)

    with pytest.raises(SystemExit, match="130"), plain_errors():
        work()
    assert capsys.readouterr().err == "interrupted\n"
