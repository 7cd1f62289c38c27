"""What a new user might type. Each ends in one line that names the cause."""

import numpy as np
import pytest
import torch

from pubteam_rl import load_game, train
from pubteam_rl.cli.messages import plain_errors
from tests.commands import run

MISTAKES = [
    ("train game=poker", "Could not find 'game/poker'"),
    ("train algo=deepcfr", "deep_cfr"),
    ("train game.rank=4", "unknown setting game.rank"),
    ("train seconds=10", "unknown setting seconds"),
    ("train +train.epochs=3", "unknown setting train.epochs"),
    ("train algo=cfr algo.head=independent", "unknown setting algo.head"),
    ("train leduc", "missing EQUAL"),
    ("train seed=0,1", "--multirun"),
    ("train seed=-1", "seed must be from 0"),
    ("train seed=${nope}", "nope"),
    ("train game.ranks=three", "game.ranks must be a whole number"),
    ("train game.ranks=2.5", "game.ranks must be a whole number"),
    ("train game=kuhn game.ranks=2", "too few cards"),
    ("train game.ranks=1", "too few cards"),
    ("train game.players=1", "game.players must be at least 2"),
    ("train game.raises=-1", "game.raises must be at least 0"),
    ("train game.adversary=3", "seat 3 is out of range"),
    ("train game.adversary=last", "a seat or a list of seats"),
    ("train game.adversary=[0,1,2]", "leaves no team"),
    ("train game.adversary=[1,1]", "twice"),
    ("train game=kuhn game.ranks=100000", "too large"),
    ("train game.ranks=100000", "too large"),
    ("train game.raises=50", "too large"),
    ("train game=kuhn game.players=30 game.ranks=40", "too large"),
    ("train game=liars_dice game.faces=6", "too large"),
    ("train game=goofspiel game.cards=13", "too large"),
    ("train game=toy game.levels=60", "too large"),
    ("train game=kuhn game.ranks=14 algo=lp", "use algo=signal_cfr or algo=deep_cfr"),
    ("train game=openspiel", "game.spec needs a value"),
    ("train game=openspiel game.spec=chess game.mode=listed", "too large"),
    ("train game=openspiel game.spec=kuhn_pocker", "try kuhn_poker"),
    ("train game=openspiel game.spec=kuhn_poker(players=3)", "quote"),
    ("""train game=openspiel "game.spec='kuhn_poker(seats=3)'" """, "Unknown parameter 'seats'"),
    ("train game=efg game.path=missing.efg", "No such file"),
    ("train game=efg game.path=.", "is a folder"),
    ("train game=efg game.path=notes.txt", "syntax error on line 1"),
    ("train game=efg game.path=notes.txt game.encoding=klingon", "game.encoding must be"),
    ("train game=named game.id=3L1133", "3L1-13-3"),
    ("train game=named game.id=K3", "game.id must be nKr"),
    ("train train.seconds=0", "train.seconds must be above 0"),
    ("train train.seconds=5m", "train.seconds must be a number"),
    ("train train.seconds=null", "would never stop"),
    ("train algo.head=joint", "autoregressive, independent"),
    ("train algo.hidden=64", "algo.hidden must be a list"),
    ("train algo.learning_rate=nan", "algo.learning_rate must be a number"),
    ("train algo=cfr algo.variant=plus", "linear_cfr_plus"),
    ("train wandb.mode=on", "auto, online, offline, disabled"),
    ("train device=gpu", "device must be cpu, cuda or cuda:N"),
    ("train device=cuda:99", "does not exist" if torch.cuda.is_available() else "needs a GPU"),
    ("train resume=nowhere", "not a run's folder"),
    ("train resume=run/strategy.npz", "not a run's folder"),
    ("train resume=run game.ranks=5", "a resumed run keeps its settings"),
    ("train resume=run experiment=paper hydra.mode=RUN", "keeps its settings: algo.variant"),
    ("train hydra.run.dir=run", "already holds a run"),
    ("train hydra.run.dir=notes.txt", "File exists"),
    ("train algo=column_generation algo.warm_start=run", "trained on another game"),
    ("evaluate", "give one of"),
    ("evaluate run=nowhere", "not a run's folder"),
    ("evaluate run=run game=leduc", "another game"),
    ("evaluate run=run export=plans.txt", "must name a .json file"),
    ("evaluate run=run export=run/result.json", "belongs to a run"),
    ("evaluate run=run hydra.run.dir=run", "holds a training run"),
    ("evaluate policy=random", "No such file"),
    ("evaluate policy=notes.txt", "not valid JSON"),
    ("pubteam report nowhere", "is not a folder"),
    ("pubteam show run xyz", "nobody moves after the history 'xyz'"),
    ("pubteam size game=kuhn game.ranks=30", "too large"),
    ("pubteam convert game=kuhn --out notes.txt", "exists already"),
]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desk")
    (folder / "notes.txt").write_text("Buy milk.\n")
    train(load_game("kuhn"), "lp", {"wandb.mode": "disabled"}, folder / "run")
    return folder


@pytest.mark.parametrize(("line", "cause"), MISTAKES, ids=[line for line, _ in MISTAKES])
def test_mistake(line, cause, desk, typed, monkeypatch, capfd):
    monkeypatch.chdir(desk)
    with pytest.raises(SystemExit) as stop:
        typed(line)
    assert cause in stop.value.code
    assert "\n" not in stop.value.code
    assert capfd.readouterr().err == ""
    assert not list(desk.glob("outputs/*/*"))


@pytest.mark.parametrize("allocate", [np.empty, torch.empty])
def test_running_out_of_memory_is_one_line_too(allocate):
    with pytest.raises(SystemExit, match="out of memory"), plain_errors():
        allocate(2**56)


def test_a_fault_of_ours_keeps_its_traceback():
    with pytest.raises(RuntimeError), plain_errors():
        torch.zeros(2) + torch.zeros(3)


def test_a_real_process_prints_just_that_line(tmp_path):
    done = run("train.py", "game.adversary=3", cwd=tmp_path, check=False, fresh=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr == "error: adversary seat 3 is out of range: 3 players have seats 0 to 2\n"
