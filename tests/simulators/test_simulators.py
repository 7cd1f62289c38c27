"""Dealt hands follow the game's odds, and show a seat only what it may see."""

import os
import random
import signal
from collections import Counter
from functools import partial

import numpy as np
import pyspiel
import pytest

from pubteam_rl import Chance, End, Move, VisibilityGame, load_game
from pubteam_rl.envs.episodes import play_episodes
from pubteam_rl.envs.rollout_workers import RolloutWorkers
from pubteam_rl.evaluation.estimates import estimate
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games.modes import simulate_rules
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.models.seat_network import SeatNetwork, Shape
from pubteam_rl.models.seat_policy import NetworkPolicy
from pubteam_rl.policies.mixtures import UNIFORM, Mixture, input_size
from pubteam_rl.policies.seat_plans import list_plans
from pubteam_rl.simulators.openspiel import SpielSimulator, _draw
from pubteam_rl.simulators.tree import ListedSimulator
from tests.commands import ROOT
from tests.simulators.leaks import show_listed_hands, show_spiel_hands


def opinionated(simulator, seed, signals=(3, 2)):
    """A policy far from uniform, in which every feature counts."""
    shape = Shape(input_size(simulator, 3), simulator.actions + 3, [16], None)
    network = SeatNetwork(shape, seed)
    network.remainders.data *= 300
    return NetworkPolicy(network, signals)


def row(rows, n):
    span = slice(rows.first[n], rows.first[n + 1])
    return rows.column[span].tolist(), rows.value[span].tolist()


@pytest.mark.parametrize(
    "settings",
    [
        {"name": "kuhn"},
        {"name": "leduc", "adversary": 1},
        {"name": "goofspiel", "hidden": True},
        *({"name": "efg", "path": ROOT / f"tests/efg_games/random_{k}.efg"} for k in range(3)),
    ],
)
def test_hands_of_a_listed_game_average_to_the_exact_value(settings):
    game = load_game(**settings)
    workers = RolloutWorkers(game)
    policies = [opinionated(workers.simulator, seed) for seed in range(3)]
    sides = Mixture(policies[:2], np.array([0.3, 0.7])), Mixture.of(policies[2])
    exact = Evaluator(game).evaluate(list_plans(game, sides)).team_value
    found = estimate(workers, sides, 30_000, seed=0)
    assert abs(found.value - exact) < 2 * found.error < 0.05 * workers.probe.payoff_scale


def test_openspiels_hands_average_to_the_exact_value():
    workers = RolloutWorkers(
        SimulatedGame(pyspiel.load_game("kuhn_poker(players=3)"), 0, {"name": "k"})
    )
    found = estimate(workers, (UNIFORM, UNIFORM), 10_000, seed=0)
    assert abs(found.value + 15 / 64) < 2 * found.error < 0.1


def test_uneven_chance_is_drawn_by_its_odds():
    outcomes, luck = [(5, 0.05), (6, 0.25), (7, 0.0), (8, 0.7)], random.Random(0).random
    counts = Counter(_draw(outcomes, luck) for _ in range(40_000))
    assert [counts[a] / 40_000 for a, _ in outcomes] == pytest.approx(
        [0.05, 0.25, 0, 0.7], abs=0.01
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"name": "euchre"},
        {"name": "spades"},
        {"name": "dou_dizhu"},
        {"name": "dominoes"},
        {"name": "openspiel", "spec": "goofspiel(num_cards=9,imp_info=True,players=3)"},
    ],
)
def test_a_lone_state_gives_a_seat_what_the_batch_gave_it(settings):
    game = load_game(**settings)
    simulator = SpielSimulator(game)
    batch, rng = simulator.deal(3, 0), np.random.default_rng(0)
    for _ in range(12):
        turns = batch.turns
        state = game.spiel.new_initial_state()
        pending = []
        for action in batch._states[turns.episode[-1]].history():
            if not state.is_simultaneous_node():
                state.apply_action(action)
            elif len(pending := [*pending, action]) == game.players:
                state.apply_actions(pending)
                pending = []
        alone = simulator.turn_of(state, int(turns.seat[-1]))
        assert row(alone.observation, 0) == row(turns.observation, len(turns.episode) - 1)
        assert alone.side[0] == turns.side[-1]
        batch.step(turns.legal.column[turns.legal.first[:-1] + rng.integers(turns.legal.counts)])


@pytest.mark.parametrize("name", ["euchre", "spades"])
def test_no_action_depends_on_the_cards_of_others(name):
    """Two other seats swap cards that neither has played, and the hand is played as before."""
    game, rng, compared = load_game(name), random.Random(0), 0
    simulator = SpielSimulator(game)
    for _ in range(60):
        state = game.spiel.new_initial_state()
        while state.is_chance_node():
            state.apply_action(rng.choice(state.legal_actions()))
        for _ in range(rng.randrange(10)):
            state.apply_action(rng.choice(state.legal_actions()))
        seat, history = state.current_player(), state.history()
        # Both games deal one card to each seat in turn; Euchre first draws the dealer.
        start, first_seat = (1, history[0]) if name == "euchre" else (0, 0)
        others = [k for k in range(20) if (first_seat + k) % 4 != seat]
        a, b = (start + k for k in rng.sample(others, 2))
        history[a], history[b] = history[b], history[a]
        twin = game.spiel.new_initial_state()
        for action in history:
            if action not in twin.legal_actions():
                break
            twin.apply_action(action)
        else:
            compared += str(twin) != str(state)
            seen, again = (simulator.turn_of(s, seat) for s in (state, twin))
            assert row(seen.observation, 0) == row(again.observation, 0), "a leak"
            assert row(seen.legal, 0) == row(again.legal, 0)
    assert compared > 15


def whispers(history):
    match history:
        case ():
            return Chance(["heads", "tails"], seen_by=[0])
        case (_,):
            return Move(0, ["left", "right"], seen_by=[])
        case (_, _):
            return Move(1, ["heads", "tails"])
    won = history[0] == history[2]
    return End([0, won, -won])


@pytest.mark.parametrize("listed", [True, False])
def test_an_unseen_move_reaches_the_critic_alone(listed):
    rules = VisibilityGame(whispers, 3)
    game = rules.against(2) if listed else simulate_rules(3, rules._turn, 2, {"name": "custom"})
    hands = play_episodes(RolloutWorkers(game).simulator, (UNIFORM, UNIFORM), 100, 0, kept=[0])

    def kinds(rows, seat):
        return len({str(row(rows, n)) for n in np.flatnonzero(hands.decisions.seat == seat)})

    assert kinds(hands.decisions.observation, 1) == 1, "a leak"
    assert kinds(hands.decisions.observation, 0) == 2
    assert kinds(hands.hidden, 1) == 4


@pytest.mark.parametrize(
    ("test", "case"),
    [
        (test_no_action_depends_on_the_cards_of_others, "euchre"),
        (test_no_action_depends_on_the_cards_of_others, "spades"),
        (test_an_unseen_move_reaches_the_critic_alone, True),
        (test_an_unseen_move_reaches_the_critic_alone, False),
    ],
)
def test_a_leaky_encoder_fails_the_tests_against_leaks(test, case, monkeypatch):
    show_listed_hands(monkeypatch)
    show_spiel_hands(monkeypatch)
    with pytest.raises(AssertionError, match="a leak"):
        test(case)


def played_out(simulator, strategy):
    batch, rng = simulator.deal(200, 0), np.random.default_rng(strategy)
    while len(batch.turns.episode):
        legal = batch.turns.legal
        batch.step(legal.column[legal.first[:-1] + rng.integers(legal.counts)])
    return batch


@pytest.mark.parametrize("spec", ["leduc_poker(players=3)", "pig(winscore=10)"])
def test_cards_dealt_in_mid_hand_do_not_depend_on_the_play(spec):
    simulator = SpielSimulator(SimulatedGame(pyspiel.load_game(spec), 0, {"name": "custom"}))
    first, second = (
        [[move.action for move in s.full_history() if move.player < 0] for s in batch._states]
        for batch in (played_out(simulator, 1), played_out(simulator, 2))
    )
    assert sum(min(len(a), len(b)) > 3 for a, b in zip(first, second, strict=True)) > 50
    assert all(a[: len(b)] == b[: len(a)] for a, b in zip(first, second, strict=True))


def test_a_listed_games_later_cards_do_not_depend_on_the_play():
    def rules(history):
        """Bidding of any length, then two cards, which the payoff spells out."""
        cards = [move for move in history if isinstance(move, int)]
        if len(cards) == 2 and history[-1] in ("look", "wait"):
            return End([10 * cards[0] + cards[1], -10 * cards[0] - cards[1]])
        if cards and history[-1] == cards[-1]:
            return Move(1, ["look", "wait"])
        if "stop" in history or len(history) >= 3:
            return Chance([1, 2, 3], seen_by=[0, 1] if cards else [1])
        return Move(len(history) % 2, ["stop", "go on"])

    simulator = ListedSimulator(VisibilityGame(rules, 2).against(1))
    first, second = (played_out(simulator, strategy).payoffs.round() for strategy in (1, 2))
    assert len(set(first)) == 9
    assert np.array_equal(first, second)


def test_the_peasants_are_the_team_whoever_wins_the_auction():
    game, landlords = load_game("dou_dizhu"), set()
    batch = SpielSimulator(game).deal(40, 0)
    while len(batch.turns.episode):
        batch.step(batch.turns.legal.column[batch.turns.legal.first[1:] - 1])
    for state, payoff in zip(batch._states, batch.payoffs, strict=True):
        if any(state.returns()):
            landlord = int(np.abs(state.returns()).argmax())  # who stakes twice as much
            assert game.adversary_at(state) == (landlord,)
            assert payoff == -state.returns()[landlord]
            landlords.add(landlord)
    assert landlords == {0, 1, 2}


def test_workers_change_no_result_even_if_one_dies(caplog):
    game = load_game("tiny_bridge")
    alone, several = RolloutWorkers(game), RolloutWorkers(game, 2)
    sides = Mixture.of(opinionated(alone.simulator, 0)), UNIFORM
    wanted = alone.payoffs(sides, 300, seed=1)
    assert np.array_equal(several.payoffs(sides, 300, seed=1), wanted)
    pids = several._run(lambda *_, **__: os.getpid(), 2, 2, 0)  # a lambda cannot be sent
    assert pids == [os.getpid()] * 2
    assert "take over" in caplog.text

    several = RolloutWorkers(game, 2)
    own, other = several._run(partial(process_id), 2, 2, 0)
    assert own == os.getpid() != other
    os.kill(other, signal.SIGKILL)
    assert np.array_equal(several.payoffs(sides, 300, seed=1), wanted)


def process_id(simulator, count, seed):
    return os.getpid()
