"""Sampled traversals and the average strategy, against exact passes."""

from collections import defaultdict

import numpy as np
import pytest

from pubteam_rl.algorithms.belief.average import AverageStrategy
from pubteam_rl.algorithms.belief.regrets import AdvantageMemory
from pubteam_rl.algorithms.belief.reservoir import Reservoir
from pubteam_rl.algorithms.belief.traversal import Sampling, Traversal
from pubteam_rl.beliefs.payoffs import evaluate_terminals
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.games import load_game
from pubteam_rl.policies.playout import play
from tests.oracles import arbitrary_policy

EVERYTHING = Sampling(trajectories=1e12, rollouts=1, exploration=1.0, max_steps=10**9)


def setting(name, **settings):
    team, adversary = both_sides(load_game(name, **settings))
    values = evaluate_terminals(team, adversary, play(adversary, arbitrary_policy(1)).realization)
    return team, arbitrary_policy(2), values


def test_full_traversal_gives_the_gain_from_changing_one_step():
    """The advantage times the step's reach is what forcing the action adds to the payoff."""
    team, policy, values = setting("kuhn")
    full = Traversal(team, policy, EVERYTHING, np.random.default_rng(0))
    base = play(team, policy)
    reach = dict(zip(base.table.keys, base.table.weights.sum(axis=1), strict=True))
    keys = full.steps.keys()
    assert full.reaches() == pytest.approx([reach.get(key, 0) for key in keys])
    rows = list(zip(keys, full.steps.legal, full.advantages(values), strict=True))
    for key, legal, advantages in rows[::5]:
        action = legal.argmax()

        def forced(steps, key=key, action=action):
            return np.where((steps.keys() == key)[:, None], np.eye(3)[action], policy(steps))

        gain = (play(team, forced).realization - base.realization) @ values
        assert gain == pytest.approx(reach.get(key, 0) * advantages[action], abs=1e-12)


@pytest.mark.parametrize(
    ("name", "settings", "max_steps"),
    [("kuhn", {"adversary": 2}, 10**6), ("kuhn", {}, 10), ("leduc", {"ranks": 2}, 10**6)],
)
def test_sampled_advantages_average_to_the_exact_ones(name, settings, max_steps):
    team, policy, values = setting(name, **settings)
    rng = np.random.default_rng(0)
    full = Traversal(team, policy, EVERYTHING, rng)
    exact = dict(zip(full.steps.keys(), full.advantages(values), strict=True))
    errors, realizations = defaultdict(list), []
    for _ in range(500):
        sample = Traversal(team, policy, Sampling(1.5, 1, 0.5, max_steps), rng)
        realizations.append(sample.realization)
        for key, advantages in zip(sample.steps.keys(), sample.advantages(values), strict=True):
            errors[key].append(advantages - exact[key])
    often = [np.array(rows) for rows in errors.values() if len(rows) >= 200]
    assert sum(rows.std() > 1e-4 for rows in often) >= 3
    for rows in (*often, np.array(realizations) - full.realization):
        slack = 0.03 * (rows.shape[1] > 3)  # a rare terminal may never have been drawn
        assert (
            abs(rows.mean(axis=0)) <= 5 * rows.std(axis=0) / len(rows) ** 0.5 + slack + 1e-9
        ).all()


def test_cost_follows_the_budget_and_not_the_number_of_prescriptions():
    team, policy, _ = setting("kuhn", ranks=24, adversary=2)  # 2^24 prescriptions at the root
    sample = Traversal(team, policy, Sampling(1e6, 2, 0.5, 500), np.random.default_rng(0))
    assert 500 <= len(sample.steps) <= 1500
    assert sample.visited < 300_000


def test_the_average_mixes_whole_strategies():
    team, _, _ = setting("kuhn")
    iterates = [play(team, arbitrary_policy(seed)) for seed in range(3)]
    average = AverageStrategy(team, capacity=10**6)
    for weight, iterate in enumerate(iterates, start=1):
        average.add(iterate.table, weight, np.random.default_rng(0))
    mixed = np.average([iterate.realization for iterate in iterates], axis=0, weights=[1, 2, 3])
    assert play(team, average.table).realization == pytest.approx(mixed, abs=1e-12)


def test_a_full_average_stays_bounded_and_unbiased():
    team, _, values = setting("kuhn", ranks=5, adversary=2)
    iterates = [play(team, arbitrary_policy(seed)) for seed in range(4)]
    exact = np.mean([iterate.realization @ values for iterate in iterates])
    rng, estimates = np.random.default_rng(0), []
    for _ in range(60):
        average = AverageStrategy(team, capacity=600)
        for iterate in iterates:
            average.add(iterate.table, 1.0, rng)
            assert len(average.table) <= 600 < len(iterate.table)
        estimates.append(play(team, average.table).realization @ values)
    assert abs(np.mean(estimates) - exact) < 4 * np.std(estimates) / 60**0.5


def test_the_reservoir_is_a_uniform_sample():
    team, policy, _ = setting("kuhn")
    rng, reservoir = np.random.default_rng(0), Reservoir(team, 2000)
    steps = Traversal(team, policy, EVERYTHING, rng).steps
    for iteration in range(200):
        batch = steps[rng.integers(len(steps), size=500)]
        reservoir.add(batch, batch.keys(), iteration, rng)
    assert len(reservoir) == 2000
    drawn, keys, iterations = reservoir.sample(50_000, rng)
    assert np.array_equal(drawn.keys(), keys)
    assert iterations.mean() / 199 == pytest.approx(0.5, abs=0.02)


def test_the_advantage_memory_sums_by_iteration_and_keeps_what_is_often_seen():
    team, policy, _ = setting("kuhn")
    rng, memory = np.random.default_rng(0), AdvantageMemory(team, 20)
    steps = Traversal(team, policy, EVERYTHING, rng).steps
    for iteration in range(1, 41):
        batch = steps[np.append(0, 1 + rng.permutation(len(steps) - 1)[:3])]
        found, sums = memory.revisit(batch, np.full((4, 3), iteration), iteration, 2, rng)
        assert len(found) == 6
        assert np.array_equal(found.keys()[:4], batch.keys())
    assert sums[0] == pytest.approx([sum(t * t for t in range(1, 41))] * 3, rel=1e-5)
    assert memory.state_dict()["seen"] == 20
