import re

import pytest
import torch

from examples.team_ppo import Ppo
from pubteam_rl import load_game, load_team, match, train
from tests.commands import ROOT, result, run
from tests.simulated_runs import QUIET

pytestmark = pytest.mark.slow


def figures(example, folder):
    printed = run(f"examples/{example}.py", cwd=folder).stdout
    return [float(number) for number in re.findall(r"-?\d+\.\d+", printed)]


def test_bring_a_game(tmp_path):
    exact, learned, uncoordinated = figures("bring_a_game", tmp_path)
    assert exact == 0.5
    assert learned > 0.49
    assert uncoordinated < 0.4


def test_add_a_learner(tmp_path):
    first, last = figures("add_a_learner", tmp_path)
    assert last < first / 2


@pytest.fixture
def one_thread():
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


def test_team_ppo_learns_kuhn(tmp_path):
    first, last = figures("team_ppo", tmp_path)
    assert last < first / 4


def test_team_ppo_learns_euchre_and_its_bots_play(tmp_path, one_thread):
    game = load_game("euchre")
    settings = QUIET | {"train.iterations": 15, "evaluation.hands": 1000}
    found = train(game, Ppo(game), settings, tmp_path).figures
    errors = found["value_against_uniform_error"] + found["uniform_value_error"]
    assert found["value_against_uniform"] - found["uniform_value"] > 2 * errors
    team = load_team(tmp_path)
    assert match(team, "uniform", 1000).team_value == pytest.approx(found["value_against_uniform"])
    by_bots = match(team, team.uniform_opponent().bots(0), 60)
    gap = abs(by_bots.team_value - found["value_against_uniform"])
    assert gap < 2 * by_bots.team_value_error


@pytest.mark.parametrize("name", ["kuhn", "euchre"])
def test_team_ppo_resumes_a_command_exactly(name, tmp_path, monkeypatch, one_thread):
    monkeypatch.syspath_prepend(ROOT / "examples")
    (tmp_path / "team_ppo.py").write_bytes((ROOT / "examples/team_ppo.py").read_bytes())
    settings = [f"{key}={value}" for key, value in QUIET.items()]
    own = "algo=custom", "algo._target_=team_ppo.Ppo", "+algo.batch_size=512", "train.iterations=2"
    run("train.py", f"game={name}", *own, *settings, "hydra.run.dir=run", cwd=tmp_path)
    assert result(tmp_path / "run")["iterations"] == 2
    game = load_game(name)
    resumed = train(
        game, settings={"resume": tmp_path / "run", "train.iterations": 4, "trust": True}
    )
    whole = train(game, Ppo(game, batch_size=512), QUIET | {"train.iterations": 4})
    for key in ("team_value", "train/value_loss"):
        assert resumed.figures[key] == pytest.approx(whole.figures[key], rel=1e-4)
