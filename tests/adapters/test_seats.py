"""On simulated games the adapters' agents are seats, which are paid what their sides win."""

import warnings

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, seed_test

from pubteam_rl import TeamEnv, UserError, load_game, load_team, match
from pubteam_rl.adapters import GymnasiumEnv, PettingZooEnv
from pubteam_rl.simulators import simulator_for

GAMES = {
    "euchre": lambda: load_game("euchre"),
    "dou_dizhu": lambda: load_game("dou_dizhu"),
    "simultaneous": lambda: load_game("openspiel", spec="goofspiel(players=3,imp_info=true)"),
}


def last_legal(observations, masks):
    return masks.shape[-1] - 1 - masks[..., ::-1].argmax(axis=-1)


def play(env, seed):
    """Return what a Gymnasium agent saw in an episode, and its reward."""
    (seen, info), done, observations = env.reset(seed=seed), False, []
    while not done:
        assert seen in env.observation_space
        observations.append(seen)
        seen, reward, done, _, info = env.step(last_legal(seen, info["action_mask"]))
        assert done or reward == 0
    return np.array(observations), reward


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.slow
def test_conformance(name):
    game = GAMES[name]()
    assert game.kind == "simulated"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(GymnasiumEnv(game, signals=4), skip_render_check=True)
        check_env(GymnasiumEnv(game, seat=1), skip_render_check=True)
        warnings.simplefilter("ignore")  # of dictionary observations, and of empty ones
        api_test(PettingZooEnv(game, signals=4), num_cycles=30)
        seed_test(lambda: PettingZooEnv(game), num_cycles=10)


def test_gymnasium_pays_what_a_match_does():
    game = load_game("tiny_bridge")
    first_legal = GymnasiumEnv(game).policy(lambda _, masks: masks.argmax(axis=1))
    env = GymnasiumEnv(game, first_legal)
    team = load_team((env.policy(last_legal), env.adversary), game=game)
    played = match(team, load_team(team.strategy, game=game, side="adversary"), 200)
    rewards = [play(env, seed)[1] for seed in range(200)]
    error = 2 * played.team_value_error + 3 * np.std(rewards) / len(rewards) ** 0.5
    assert abs(np.mean(rewards) - played.team_value) < error < abs(played.team_value)


@pytest.mark.parametrize("seat", range(4))
def test_one_seat_among_fixed_players_replays_the_whole_table(seat):
    game = load_game("euchre")
    table = PettingZooEnv(game)
    team, adversary = (table.policy(side, last_legal) for side in ("team", "adversary"))
    env = GymnasiumEnv(game, adversary, seat=seat, team=team)
    for seed in range(3):
        table.reset(seed=seed)
        own = []
        for agent in table.agent_iter():
            seen, reward, done, _, _ = table.last()
            if agent == f"seat_{seat}":
                own.append(reward if done else seen["observation"])
            else:
                assert not table.observe(f"seat_{seat}")["observation"].any()
            table.step(None if done else last_legal(None, seen["action_mask"]))
        observations, paid = play(env, seed)
        assert paid == own[-1] != 0
        assert np.array_equal(observations, own[:-1])


def test_the_landlord_is_paid_against_both_peasants():
    env, landlords = PettingZooEnv(load_game("dou_dizhu")), set()
    for seed in range(12):
        env.reset(seed=seed)
        first = env.agent_selection  # the landlord leads
        while not env.terminations[first]:
            env.step(last_legal(None, env.observe(env.agent_selection)["action_mask"]))
        peasants = [reward for agent, reward in env.rewards.items() if agent != first]
        assert peasants == [-env.rewards[first]] * 2
        landlords |= {first} if peasants[0] else set()
    assert len(landlords) == 3


def test_a_side_keeps_its_signal_for_an_episode():
    game = load_game("euchre")
    env, signals = GymnasiumEnv(game, signals=3), set()
    first = simulator_for(game).signal_column
    for seed in range(12):
        told = play(env, seed)[0][:, first : first + 8]
        assert (told == told[0]).all()
        signals.add(told[0].tobytes())
    assert env.observation_space.shape == (TeamEnv(game, signals=3).observation_size,)
    assert len(signals) == 3


def test_mistakes_are_refused():
    euchre = load_game("euchre")
    policy = GymnasiumEnv(euchre).policy(last_legal)
    for game, arguments, cause in [
        (euchre, {"seat": 4}, "seat must be from 0 to 3"),
        (euchre, {"signals": 0}, "signals must be from 1"),
        (euchre, {"team": policy}, "needs a seat"),
        (euchre, {"adversary": 3}, "strategy"),
        (load_game("kuhn"), {"seat": 1}, "for simulated games"),
    ]:
        with pytest.raises(UserError, match=cause):
            GymnasiumEnv(game, **arguments)
