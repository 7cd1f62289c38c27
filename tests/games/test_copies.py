"""What users hand to worker processes survives pickle and deepcopy."""

import copy
import gc
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import pyspiel
import pytest
from open_spiel.python.policy import TabularPolicy

from pubteam_rl import End, FoldedEnv, Move, VisibilityGame, evaluate, load_game, train
from pubteam_rl.conversion import convert, to_openspiel
from pubteam_rl.core.schema import CONF
from pubteam_rl.games import limits
from tests.games.samples import FILES, guessing
from tests.solving import solve

ALGORITHMS = sorted({path.stem for path in (CONF / "algo").glob("*.yaml")} - {"custom"})


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.fixture(params=[pickled, copy.deepcopy])
def duplicate(request):
    return request.param


def centipede(history):
    if history[-1:] == ("stop",) or len(history) == limits.MAX_DEPTH:
        return End([len(history), -len(history)])
    return Move(len(history) % 2, ["stop", "go"])


def first_legal(observations):
    return sum(seen.legal.argmax(axis=2) for seen in observations)


def play_out(env, observations):
    returns = 0
    while (env.to_move >= 0).any():
        observations, rewards, _ = env.step(first_legal(observations))
        returns += rewards
    return returns.tolist()


def mid_hand(game):
    env = FoldedEnv(game, 16, seed=1)
    return env, env.step(first_legal(env.reset()))[0]


def first_decision(converted):
    state = converted.new_initial_state()
    while state.is_chance_node():
        state.apply_action(state.legal_actions()[-1])
    return state


def test_games(duplicate):
    matrix = pyspiel.create_matrix_game([[1, 0], [0, 1]], [[-1, 0], [0, -1]])
    games = [
        load_game("leduc", players=2),
        load_game("efg", path=FILES / "random_1.efg", adversary=2),
        load_game("openspiel", spec="python_kuhn_poker"),
        load_game("openspiel", spec=matrix),
        guessing(1, 0).against(1),
        VisibilityGame(centipede, 2).against(1),
    ]
    for game in games:
        fresh, value = duplicate(game), solve(game)[1]
        for twin in fresh, duplicate(game):  # before its tree is made, and after
            assert (twin.settings, twin.fingerprint) == (game.settings, game.fingerprint)
            assert twin.history_label(1) == game.history_label(1)
        assert solve(fresh)[1] == pytest.approx(value)
    assert duplicate(games[2]).source.spiel.new_initial_state().is_chance_node()
    assert duplicate(VisibilityGame(centipede, 2)).against(1).fingerprint == games[-1].fingerprint


def endless(history):
    return End([sum(history), 0]) if len(history) == 40 else Move(len(history) % 2, [0, 1])


def test_simulated_games(duplicate):
    games = [load_game(name) for name in ("tiny_bridge", "dominoes")]
    games += [
        load_game("openspiel", spec="python_liars_poker"),
        VisibilityGame(endless, 2).against(1),
    ]
    for game in games:
        states = [own.in_turn.new_initial_state() for own in (game, duplicate(game))]
        while not states[0].is_terminal():
            for state in states:
                state.apply_action(state.legal_actions()[-1])
        assert list(states[0].returns()) == list(states[1].returns())


def test_an_environment_in_mid_hand(duplicate):
    playing = mid_hand(load_game("leduc"))
    returns = play_out(*duplicate(playing))
    assert returns == play_out(*playing)
    assert len(set(returns)) > 1


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_strategies(algo):
    game = load_game("kuhn", ranks=3, adversary=[] if algo == "joint_search" else 0)
    run = train(game, algo, {"train.iterations": 2, "train.threads": 1, "train.progress": False})
    for twin in pickled(run), copy.deepcopy(run):
        assert evaluate(game, twin.strategy) == evaluate(game, run.strategy)


def test_converted_games_states_and_policies(duplicate):
    game = guessing(1, 0).against(1)  # no settings can make this one again
    converted = convert(game, "pruned")
    state, policy = first_decision(converted), to_openspiel(converted, solve(game)[0])
    for twin in duplicate(state), first_decision(duplicate(converted)):
        assert (twin.history(), str(twin)) == (state.history(), str(state))
        assert duplicate(policy).action_probabilities(twin) == {0: 0, 1: 1}
        assert duplicate(TabularPolicy(converted)).action_probabilities(twin) == {0: 0.5, 1: 0.5}
        twin.apply_action(1)
        assert len(twin.history()) == len(state.history()) + 1
    del twin
    gc.collect()
    pyspiel.random_sim_test(converted, num_sims=1, serialize=True, verbose=False)


def work(game, strategy, playing, state, policy):
    value = evaluate(game, strategy).team_value
    return value, play_out(*playing), policy.action_probabilities(state), game.history_label(3)


@pytest.mark.slow
def test_a_spawned_worker():
    game = VisibilityGame(centipede, 2).against(1)
    strategy, converted = solve(game)[0], convert(game)
    job = game, strategy, mid_hand(load_game("kuhn"))
    job += first_decision(converted), to_openspiel(converted, strategy)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(work, *job).result() == work(*job)
