"""The adapters pass their libraries' tests, and pay what `evaluate` says."""

import runpy
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, seed_test

from pubteam_rl import Chance, End, Move, UserError, VisibilityGame, evaluate, load_game
from pubteam_rl.adapters import GymnasiumEnv, PettingZooEnv
from pubteam_rl.policies.policy import uniform
from tests.commands import ROOT
from tests.solving import solve


def early_end(history):
    """Chance or the adversary may end a hand before the team has moved."""
    if not history:
        return Chance(["stop", "go"])
    if history[-1] == "stop":
        return End([len(history), 0, -len(history)])
    return Move(2 * (len(history) == 1), ["stop", "go"]) if len(history) < 3 else End([0, -4, 4])


GAMES = {
    "leduc": lambda: load_game("leduc", ranks=2, adversary=2),
    "two teams": lambda: load_game("kuhn", players=4, adversary=[1, 3]),
    "no adversary": lambda: load_game("kuhn", adversary=[]),
    "early end": lambda: VisibilityGame(early_end, 3).against(2),
}


@pytest.mark.parametrize("name", GAMES)
def test_conformance(name):
    game = GAMES[name]()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(GymnasiumEnv(game), skip_render_check=True)
        warnings.simplefilter("ignore")  # of dictionary observations, and of the agents' names
        api_test(PettingZooEnv(game), num_cycles=50)
        seed_test(lambda: PettingZooEnv(game), num_cycles=20)


def arbitrary(observations, masks):
    """It depends on every feature, and takes no notice of the masks."""
    weights = np.random.default_rng(0).normal(size=(observations.shape[-1], masks.shape[-1]))
    return np.sin(50 * observations @ weights).argmax(axis=-1)


def masked(observations, masks):
    chosen = arbitrary(observations, masks)
    return chosen if masks[chosen] else masks.argmax()


def assert_mean(returns, exact):
    assert np.std(returns) > 0.1
    assert abs(np.mean(returns) - exact) < 3.5 * np.std(returns) / len(returns) ** 0.5


@pytest.mark.parametrize("name", ["leduc", "early end"])
def test_gymnasium_pays_the_exact_value(name):
    game = GAMES[name]()
    adversary = solve(game)[0][1] if name == "leduc" else uniform
    env, returns = GymnasiumEnv(game, adversary), []
    for hand in range(500):
        (seen, info), done, total = env.reset(seed=hand), False, 0
        while not done:
            seen, reward, done, _, info = env.step(arbitrary(seen, info["action_mask"]))
            total += reward
        returns.append(total)
    assert_mean(returns, evaluate(game, (env.policy(arbitrary), adversary)).team_value)


@pytest.mark.slow
def test_pettingzoo_pays_the_exact_value():
    game = GAMES["two teams"]()
    env, returns = PettingZooEnv(game), []
    for hand in range(350):
        env.reset(seed=hand)
        for agent in env.agent_iter():
            seen, reward, done, _, _ = env.last()
            returns += [reward] * (done and agent == "team")
            env.step(None if done else masked(seen["observation"], seen["action_mask"]))
    strategy = env.policy("team", arbitrary), env.policy("adversary", arbitrary)
    assert_mean(returns, evaluate(game, strategy).team_value)


def test_illegal_actions_are_never_quiet():
    game = load_game("kuhn", adversary=2)
    single, several = GymnasiumEnv(game), PettingZooEnv(game)
    with pytest.raises(UserError, match="call reset"):
        single.step(1)
    single.reset(), several.reset()
    assert single.step(0)[4]["illegal_action"]
    with pytest.raises(UserError, match="from 0 to 2"):
        single.step(3)
    with pytest.raises(UserError, match="illegal"):
        several.step(0)


@pytest.mark.slow
def test_the_example_nears_the_best_response(capsys):
    runpy.run_path(str(ROOT / "examples/train_with_gymnasium.py"), run_name="__main__")
    words = capsys.readouterr().out.split()
    before, after, best = (float(word) for word in words if word[-1].isdigit())
    assert before + 0.8 * (best - before) < after <= best


@pytest.mark.parametrize("truncated", [["team", "adversary"], ["team"], ["adversary"]])
def test_truncated_agents_leave_with_no_action(truncated):
    env = PettingZooEnv(load_game("kuhn", adversary=2))
    env.reset(seed=0)
    env.truncations |= dict.fromkeys(truncated, True)
    for _ in env.agent_iter(100):
        seen, _, terminated, cut, _ = env.last()
        env.step(None if terminated or cut else seen["action_mask"].argmax())
    assert not env.agents


def test_a_maker_may_pass_no_render_mode():
    game = load_game("kuhn")
    spec = gymnasium.envs.registration.EnvSpec("Pubteam-v0", GymnasiumEnv)
    env = gymnasium.make(spec, game=game, render_mode=None)
    assert env.reset(seed=0)[0] in env.observation_space
    assert env.render() is None
    with pytest.raises(UserError, match="render_mode"):
        PettingZooEnv(game, render_mode="human")


def test_equal_spaces_only_add_zeros():
    game = GAMES["leduc"]()
    usual, equal = PettingZooEnv(game), PettingZooEnv(game, equal_spaces=True)
    assert usual.observation_space("team") != usual.observation_space("adversary")
    assert equal.observation_space("team") == equal.observation_space("adversary")
    with warnings.catch_warnings(action="ignore"):
        api_test(equal, num_cycles=30)

    def agent(observations, masks):
        return (observations @ np.arange(observations.shape[1])).round(2).astype(int) % 3

    values = [
        evaluate(game, [env.policy(name, agent) for name in env.possible_agents]).team_value
        for env in (usual, equal)
    ]
    assert values[0] == values[1]
