"""Changes to a random game move its value only as they must, for every exact solver."""

import functools
import random

import pytest

from pubteam_rl import Chance, End, Move, VisibilityGame
from tests.random_games import brute_force_value, random_game
from tests.solving import SOLVERS, run_solver

ADVERSARY = 2


def rescaled(rules, rng):
    scale = 10 ** rng.uniform(-12, 6)
    offset = scale * rng.choice([-1, 1]) * 10 ** rng.uniform(2, 7)

    def changed(history):
        rule = rules(history)
        if not isinstance(rule, End):
            return rule
        paid = scale * -rule.payoffs[ADVERSARY] + offset
        return End([paid, 0, -paid])

    return changed, scale, offset


def with_dominated_actions(rules, rng):
    """Each seat may also play z, which is like a, but costs its side a fine."""
    fines = [10 ** rng.uniform(0, 12) for _ in range(3)]

    def changed(history):
        plain = tuple("a" if move == "z" else move for move in history)
        rule = rules(plain)
        if isinstance(rule, Move):
            return Move(rule.player, "abz", rule.seen_by | {"z": rule.seen_by["a"]})
        if isinstance(rule, Chance):
            return rule
        seats = [rules(plain[:k]).player for k, move in enumerate(history) if move == "z"]
        fined = sum(fines[seat] * (1 if seat == ADVERSARY else -1) for seat in seats)
        return End([fined - rule.payoffs[ADVERSARY], 0, rule.payoffs[ADVERSARY] - fined])

    return changed, 1, 0


def renamed(rules, rng):
    names = dict(zip("ab", rng.sample(["é", "b", "a", "10", "9", "x y"], 2), strict=True))
    old = {new: name for name, new in names.items()}

    def changed(history):
        rule = rules(tuple(old[move] for move in history))
        if isinstance(rule, End):
            return rule
        seen_by = {names[move]: seats for move, seats in rule.seen_by.items()}
        if isinstance(rule, Chance):
            return Chance({names[move]: p for move, p in rule.outcomes.items()}, seen_by)
        return Move(rule.player, list(names.values()), seen_by)

    return changed, 1, 0


def reordered(rules, rng):
    kept = rng.randrange(3)

    def changed(history):
        rule = rules(history)
        if isinstance(rule, Chance):
            return Chance(dict(reversed(rule.outcomes.items())), rule.seen_by)
        turned = isinstance(rule, Move) and rule.player != kept
        return Move(rule.player, "ba", rule.seen_by) if turned else rule

    return changed, 1, 0


@functools.cache
def original(seed):
    game = random_game(seed, 3)
    return functools.cache(game.rules), brute_force_value(game, [ADVERSARY])


@pytest.mark.slow
@pytest.mark.parametrize("change", [rescaled, with_dominated_actions, renamed, reordered])
@pytest.mark.parametrize("seed", range(4))
def test_the_value_changes_only_as_it_must(seed, change, tmp_path, monkeypatch):
    rules, value = original(seed)
    rules, scale, offset = change(rules, random.Random(seed))
    game = VisibilityGame(rules, 3).against(ADVERSARY)
    for solver in SOLVERS:
        monkeypatch.setenv("PUBTEAM_CACHE", str(tmp_path / solver))
        figures = run_solver(game, solver)
        lower, upper = ((figures[f"{end}_bound"] - offset) / scale for end in ("lower", "upper"))
        assert lower - 1e-8 <= value <= upper + 1e-8, solver
        # CFR may use up its iterations first. A value is then still within a millionth of the
        # scale, which small fines widen to about 100.
        error = 1e-4 if solver == "cfr" else 5e-6
        assert upper - lower < 2 * error, solver
        if solver != "cfr" or figures["tmecor_value"] is not None:
            assert (figures["tmecor_value"] - offset) / scale == pytest.approx(value, abs=error)
