"""Seeded random small games, and their value by brute force over joint pure plans."""

import functools
import itertools
import random

import numpy as np
from scipy.optimize import linprog

from pubteam_rl import Chance, End, Move, UserError, VisibilityGame


def random_game(seed, players):
    """Return a timeable game with hidden actions, in which the mover depends on the history."""
    for attempt in itertools.count():
        game = VisibilityGame(_random_rules(f"{seed}/{attempt}", players), players)
        counts = [len(game.infosets(seat)) for seat in range(players)]
        try:
            if min(counts) >= 1 and players + 2 <= sum(counts) <= 10:
                game.with_public_turn_taking()
                return game
        except UserError:
            continue


def _random_rules(seed, players):
    def rules(history):
        rng = random.Random(f"{seed}{history}")
        if len(history) == 5 or (len(history) > 2 and rng.random() < 0.15):
            payoffs = [rng.randint(-5, 5) for _ in range(players - 1)]
            return End([*payoffs, -sum(payoffs)])
        # Mostly the depth decides who moves and who sees; sometimes the history does.
        level = rng if rng.random() < 0.25 else random.Random(f"{seed}{len(history)}")
        seen_by = {a: [p for p in range(players) if level.random() < 0.25] for a in "ab"}
        if not history:
            return Chance({"a": 0.3, "b": 0.7}, seen_by)
        return Move(level.randrange(players), "ab", seen_by)

    return rules


def expected_payoff(game, seats, choose, history=()):
    """Return the seats' total payoff when `choose(seat, view)` gives each action."""
    rule = game.rules(history)
    if isinstance(rule, End):
        return sum(rule.payoffs[seat] for seat in seats)
    if isinstance(rule, Chance):
        branches = rule.outcomes.items()
    else:
        branches = [(choose(rule.player, game.public_state(history, [rule.player])), 1)]
    return sum(p * expected_payoff(game, seats, choose, (*history, a)) for a, p in branches)


def brute_force_value(game, adversary):
    game = VisibilityGame(functools.cache(game.rules), game.players)
    team = [seat for seat in range(game.players) if seat not in adversary]

    def joint_plans(seats):
        keys = [(seat, view) for seat in seats for view in game.infosets(seat)]
        return [dict(zip(keys, c, strict=True)) for c in itertools.product("ab", repeat=len(keys))]

    def payoff(plan):
        return expected_payoff(game, team, lambda *key: plan[key])

    theirs = joint_plans(adversary)
    matrix = np.array([[payoff(own | other) for own in joint_plans(team)] for other in theirs])
    rows, columns = matrix.shape
    solved = linprog(
        [0] * columns + [-1],
        A_ub=np.hstack([-matrix, np.ones((rows, 1))]),
        b_ub=np.zeros(rows),
        A_eq=[[1] * columns + [0]],
        b_eq=[1],
        bounds=[(0, None)] * columns + [(None, None)],
    )
    return -solved.fun
