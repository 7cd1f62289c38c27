"""The conformance check, and the adapter from a batched game to a simulator."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from examples.batched_game import HighCard
from pubteam_rl.core.errors import UserError
from pubteam_rl.envs.episodes import play_episodes
from pubteam_rl.policies.mixtures import UNIFORM
from pubteam_rl.simulators.compiled.adapter import CompiledSimulator
from pubteam_rl.simulators.compiled.conformance import check_game, uniform_actions
from pubteam_rl.simulators.compiled.contract import OVER
from pubteam_rl.simulators.sparse import Sparse
from tests.simulators.cards import NAMES, entries, load


@pytest.mark.parametrize("name", NAMES)
def test_the_card_games_conform(name):
    check_game(pickle.loads(pickle.dumps(load(name)[0])))


def test_the_example_conforms():
    check_game(HighCard(), HighCard().redeal, episodes=16)


FAULTS = {
    "observe leaks": {"observe": lambda self, s: Sparse.from_dense(s)},
    "action_features leaks": {
        "action_feature_size": 1,
        "action_features": lambda self, s, legal: Sparse.from_dense(s[legal.row, :1]),
    },
    "all its randomness": {"init": lambda s, n, _: HighCard().init(n, np.random.default_rng())},
    "array of integers": {"init": lambda self, n, rng: HighCard().init(n, rng) * 1.0},
    "column outside": {"observation_size": 5},
    "must return a Sparse": {"observe": lambda self, s: s},
    "in place": {"step": lambda self, s, a: HighCard().step(s.copy(), a)},
    "on its own": {"observe": lambda self, s: Sparse.one_hot(np.arange(len(s)))},
    "never change sides": {"sides": lambda self, s: np.tile(self.mover(s)[:, None] % 2, 4)},
    "finite number": {"returns": lambda self, s: np.full((len(s), 4), np.nan)},
    "settled returns must not change": {"settled": lambda self, s: (s >= 5).sum(axis=1) > 4},
    "play_forced": {"play_forced": lambda self, s: 0},
    "offer an action": {"legal": lambda self, s: Sparse.one_hot(np.full(len(s), -1))},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_broken_promise_is_named(message):
    with pytest.raises(UserError, match=message):
        check_game(type("Faulty", (HighCard,), FAULTS[message])(), HighCard().redeal, episodes=16)


def test_a_resampler_that_changes_nothing_proves_nothing():
    with pytest.raises(UserError, match="never changed"):
        check_game(HighCard(), lambda states, _: states, episodes=4)


def played(simulator, seed, episodes=100):
    batch, rng, steps = simulator.deal(episodes, seed), np.random.default_rng(seed), []
    while len(batch.turns.episode):
        assert (batch.turns.legal.counts > 1).all()
        assert len(batch.action_features()) == len(batch.turns.legal.column)
        actions = uniform_actions(batch.turns.legal, rng)
        steps.append((batch.turns, simulator.game.to_spiel(batch.states, actions), batch.states))
        batch.step(actions)
    return batch, steps


@pytest.mark.parametrize("name", NAMES)
def test_a_batch_pays_what_openspiel_does_however_a_settled_episode_goes_on(name):
    game, spiel = load(name)
    batch, steps = played(CompiledSimulator(game), 3)
    moves, cut_short = 0, 0
    for episode, deal in enumerate(game.shuffle(100, np.random.default_rng(3)).tolist()):
        state = spiel.new_initial_state()
        chosen = [m for turns, made, _ in steps for m in made[turns.episode == episode]]
        for outcome in deal:
            state.apply_action(outcome)
        while not state.is_terminal():
            legal = state.legal_actions()
            state.apply_action(chosen.pop(0) if len(legal) > 1 and chosen else legal[0])
            moves += 1
        assert batch.returns[episode].tolist() == state.returns()
        assert batch.payoffs[episode] == sum(np.compress(1 - batch.sides[episode], state.returns()))
        cut_short += game.mover(batch.final)[episode] != OVER
    assert (cut_short > 50 and batch.moves < moves) if "euchre" in name else batch.moves == moves
    assert entries(batch.hidden()) == entries(game.hidden(np.concatenate([s[2] for s in steps])))


def test_a_bid_belongs_to_the_side_that_its_seat_ends_up_on():
    simulator = CompiledSimulator(load("dou_dizhu")[0])
    assert simulator.deal(5, 0).undecided().all()
    batch, steps = played(simulator, 0, 400)
    turns, bids, _ = steps[0]
    assert not turns.side.any()
    assert batch.sides[turns.episode, turns.seat][bids == 3].all()
    nobody_bid = ~batch.sides.any(axis=1)
    assert nobody_bid.any()
    assert (nobody_bid == ~batch.returns.any(axis=1)).all()


def test_the_adversary_may_be_the_even_seats():
    games = (load("euchre", adversary=seats)[0] for seats in ([1, 3], [0, 2]))
    odd, even = (played(CompiledSimulator(game), 0)[0] for game in games)
    assert odd.payoffs.all()
    assert (odd.payoffs == -even.payoffs).all()


@pytest.mark.parametrize("actions", [[0, 0], [24, -1], [24, 10**9], [24]])
def test_an_illegal_action_never_reaches_the_rules(actions):
    with pytest.raises(UserError, match="a legal one"):
        CompiledSimulator(load("euchre")[0]).deal(2, 0).step(np.array(actions))


def test_threads_share_a_simulator():
    simulator = CompiledSimulator(load("dou_dizhu")[0])
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda seed: played(simulator, seed)[0].returns, range(4)))
    assert np.array_equal(together, [played(simulator, seed)[0].returns for seed in range(4)])


@pytest.mark.parametrize("game", [load("spades")[0], HighCard()], ids=["spades", "example"])
def test_learners_can_collect_from_it(game):
    hands = play_episodes(CompiledSimulator(game), (UNIFORM, UNIFORM), 20, 0, kept=(0, 1))
    assert len(hands.hidden) == len(hands.decisions) >= 20 * 8
    assert hands.payoffs.any()
