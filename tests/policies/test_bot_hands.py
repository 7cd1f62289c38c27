"""One set of bots through many hands, threads and copies, in listed and simulated games."""

import copy
import pickle
import random
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyspiel
import pytest
import torch

from pubteam_rl import Chance, End, Move, UserError, VisibilityGame, load_game, load_team
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.games.openspiel.original import replay
from pubteam_rl.models.custom import CustomNetwork
from pubteam_rl.policies.mixtures import UNIFORM, Mixture
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import uniform


def meeting(history, prize=1, padding=0):
    """Seats 0 and 1 each pick a door, unseen. On one card in three, seat 0 has no move."""
    if len(history) < padding:
        return Chance(range(50), seen_by=[])
    history = history[padding:]
    if not history:
        return Chance(["a", "b", "skip"], seen_by=[])
    seats = [1] if history[0] == "skip" else [0, 1]
    if len(history) <= len(seats):
        return Move(seats[len(history) - 1], ["left", "right"], seen_by=[])
    return End([prize * (history[-1] == history[-2]), 0, -prize * (history[-1] == history[-2])])


def long_meeting(history):
    return meeting(history, padding=6)


class Door:
    """Always takes the legal action at one place."""

    signals = 1, 1

    def __init__(self, place):
        self.place = place

    def __call__(self, features, legal):
        return np.ones(1) if len(legal.column) == 1 else np.eye(2)[self.place]


@pytest.fixture(scope="module", params=["listed", "simulated"])
def team(request):
    """Both take the left door, or both the right."""
    if request.param == "simulated":
        doors = Mixture([Door(0), Door(1)], np.full(2, 0.5))
        return load_team((doors, UNIFORM), game=VisibilityGame(long_meeting, 3).against(2))
    game = VisibilityGame(meeting, 3).against(2)
    side = both_sides(game)[0]
    plans = np.ones((2, side.sequences.first[-1]))
    for first in side.sequences.first[:-1]:
        plans[:, first : first + 2] = np.eye(2)
    return load_team((PlanMixture(side, np.full(2, 0.5), plans), uniform), game=game)


def dealt(team, rng):
    state = team.game.new_initial_state()
    while state.is_chance_node():
        state.apply_action(rng.choice(state.legal_actions()))
    return state


def door(bots, state, on_copies=False):
    """Play a hand, and return the one door that was taken."""
    doors = set()
    while not state.is_terminal():
        bot = bots[state.current_player()]
        action = bot.step(state)
        assert bot.step(state) == action
        assert dict(bot.get_policy(state))[action] == 1
        doors.add(state.legal_actions().index(action))
        state = state.clone() if on_copies else state
        state.apply_action(action)
    assert len(doors) == 1
    return doors.pop()


@pytest.mark.parametrize("on_copies", [False, True])
def test_bots_that_are_never_restarted_draw_for_each_hand(team, on_copies):
    bots, rng = team.bots(0), random.Random(0)
    doors = np.array([door(bots, dealt(team, rng), on_copies) for _ in range(300)])
    assert 0.35 < doors.mean() < 0.65
    assert (doors[1:] != doors[:-1]).mean() > 0.25


def test_bots_warn_when_they_cannot_see_hands_end(team, caplog):
    bots, rng = team.bots(0), random.Random(0)
    for _ in range(300):
        state = dealt(team, rng)
        bots[state.current_player()].step(state)
    assert caplog.text.count("restart the bots") == 1


def test_every_way_to_begin_a_hand_gives_the_same_draws(team):
    def series(before, after):
        bots, rng, doors = team.bots(3), random.Random(0), []
        for _ in range(20):
            for bot in [*bots.values()] * before:
                bot.restart()
            doors.append(door(bots, dealt(team, rng)))
            for bot in [*bots.values()] * after:
                bot.restart()
        return doors

    assert series(True, False) == series(False, True) == series(False, False)
    assert set(series(True, False)) == {0, 1}


def test_looking_ahead_keeps_the_draw(team):
    rng = random.Random(1)
    for seed in range(20):
        bots, state = team.bots(seed), dealt(team, rng)
        if state.current_player() == 0:
            first = bots[0].step(state)
            ahead = {door(bots, state.child(action)) for action in state.legal_actions() * 3}
            assert ahead == {state.legal_actions().index(first)}


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda b: b.clone(), lambda b: pickle.loads(pickle.dumps(b))]
)
def test_a_copy_goes_on_alike_and_alone(team, twin):
    bots, rng, doors = team.bots(5), random.Random(0), []
    door(bots, dealt(team, rng))
    copies = {seat: twin(bot) for seat, bot in bots.items()}
    for table in (copies, bots):
        doors.append([])
        for _ in range(12):
            for bot in table.values():
                bot.restart()
            doors[-1].append(door(table, dealt(team, rng)))
    assert doors[0] == doors[1]
    assert set(doors[0]) == {0, 1}
    with pytest.raises(UserError, match="copied apart"):
        door(copies, dealt(team, rng))


def test_a_game_in_python_with_other_payoffs_is_refused(team):
    padding = 6 * (team.source.mode == "simulated")
    for prize in (1, -1):
        game = VisibilityGame(lambda h, p=prize: meeting(h, p, padding), 3).against(2)
        other = load_team((UNIFORM,) * 2 if padding else (uniform,) * 2, game=game)
        if prize == 1:
            door(team.bots(0), dealt(other, random.Random(0)))
            continue
        with pytest.raises(UserError, match="rules differ"):
            door(team.bots(0), dealt(other, random.Random(0)))


def test_listed_bots_refuse_other_parameters():
    game = load_game("openspiel", spec="nim(pile_sizes=1;2)", adversary=1)
    bot = load_team((uniform, uniform), game=game).bots(0)[0]
    bot.step(replay(pyspiel.load_game("nim(pile_sizes=1;2,is_misere=true)"), []))
    with pytest.raises(UserError, match="rules differ"):
        bot.step(replay(pyspiel.load_game("nim(pile_sizes=1;2,is_misere=false)"), []))


def in_threads(job):
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            return list(pool.map(lambda _: job(), range(4)))
    finally:
        sys.setswitchinterval(usual)


class ByFeatures:
    """Its probabilities depend on all that the seat sees."""

    signals = 1, 1

    def __call__(self, features, legal):
        weights = 2 + np.sin(legal.column * float(features.column @ features.value))
        return weights / weights.sum()


@pytest.mark.parametrize("name", ["leduc", "tiny_bridge"])
def test_tables_on_threads_do_not_disturb_each_other(name):
    strategy = (uniform if name == "leduc" else Mixture.of(ByFeatures()),) * 2
    sides = [load_team(strategy, side, load_game(name)) for side in ("team", "adversary")]

    def table():
        bots, states = sides[0].bots(0) | sides[1].bots(0), []
        for hand in range(40):
            states.append(sides[0].game.new_initial_state())
            pyspiel.evaluate_bots(states[-1], [bots[seat] for seat in sorted(bots)], hand)
        return [state.history() for state in states]

    assert in_threads(table) == [table()] * 4


class Noisy(torch.nn.Linear):
    def __init__(self, inputs, outputs):
        super().__init__(inputs, outputs)

    def forward(self, features):
        return super().forward(features) + torch.rand(1)


def test_a_users_network_answers_alike_on_threads():
    network, before = CustomNetwork(Noisy, 2, 1, 0), torch.get_rng_state()
    answers = in_threads(lambda: {network(torch.ones(1, 2)).item() for _ in range(200)})
    assert answers == [{network(torch.ones(1, 2)).item()}] * 4
    assert torch.equal(before, torch.get_rng_state())
