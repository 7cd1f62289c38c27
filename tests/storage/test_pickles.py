"""Users' own pickles of an earlier release's objects still open, and work."""

import json
import lzma
import pickle
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import pubteam_rl
from pubteam_rl import evaluate, load_team, match

SAMPLE = Path(__file__).parents[1] / "stored/pickles/release-0.2.pickle.xz"


@pytest.fixture(scope="module")
def old():
    return pickle.loads(lzma.decompress(SAMPLE.read_bytes()))


def test_a_run_has_the_value_that_it_states(old):
    runs = [run for run in old.values() if hasattr(run, "figures")]
    exact = [run for run in runs if run.figures["exploitability"] is not None]
    assert len(exact) == 10
    for run in exact:
        value = evaluate(old["kuhn"], run.strategy).team_value
        assert value == pytest.approx(run.figures["team_value"], abs=1e-9)


def test_teams_play(old):
    assert match(old["team"], "uniform").team_value == pytest.approx(old["match"].team_value)
    again = load_team(old["simulated_run"].strategy, game=old["tiny_bridge"])
    assert match(old["simulated_team"], "uniform", 200) == match(again, "uniform", 200)


def test_games_keep_their_rules(old):
    for game in (*old["games"], old["tiny_bridge"]):
        assert pubteam_rl.load_game(**game.settings).answers_to(game.fingerprint)


def test_a_head_plays_in_an_environment(old):
    env, head = old["env"], old["heads"][0]
    observations = env.reset()
    while (env.to_move != 0).any():
        observations = env.step(observations[1].legal.argmax(axis=2))[0]
    assert np.isfinite(head.sample(observations[0])[1].detach().numpy()).all()


def test_the_adapters_start_new_episodes():
    sample = SAMPLE.with_name("adapters-0.2.pickle.xz")
    gymnasium, pettingzoo = pickle.loads(lzma.decompress(sample.read_bytes()))
    observation, info = gymnasium.reset(seed=0)
    assert observation in gymnasium.observation_space
    assert gymnasium.step(info["action_mask"].argmax())[0] in gymnasium.observation_space
    pettingzoo.reset(seed=0)
    assert pettingzoo.last()[0]["action_mask"].any()


def test_every_old_path_leads_to_a_module():
    table = Path(pubteam_rl.__file__).parent / "storage/legacy/modules.json"
    for home in json.loads(table.read_text()).values():
        import_module(f"pubteam_rl.{home.partition(':')[0]}")
    assert import_module("pubteam_rl.errors").UserError is pubteam_rl.UserError
    with pytest.raises(ModuleNotFoundError):
        import_module("pubteam_rl.no_such_module")
