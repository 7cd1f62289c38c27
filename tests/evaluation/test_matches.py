"""Matches from Python."""

import numpy as np
import pyspiel
import pytest

from pubteam_rl import UserError, evaluate, load_game, load_team, match
from pubteam_rl.policies.policy import uniform
from tests.solving import solve


class Watcher(pyspiel.Bot):
    """Plays one place among its legal actions, and notes each deal."""

    def __init__(self, place):
        pyspiel.Bot.__init__(self)
        self.place, self.deals = place, []

    def step(self, state):
        self.deals.append(state.history()[:3])
        return state.legal_actions()[self.place]


@pytest.fixture(scope="module")
def kuhn():
    game = load_game("openspiel", spec="kuhn_poker(players=3)", adversary=2)
    return game, *solve(game)


def test_a_listed_match_is_exact(kuhn):
    game, strategy, value = kuhn
    team, adversary = (load_team(strategy, side, game) for side in ("team", "adversary"))
    for outcome in (match(team, adversary), match(adversary, team)):
        assert outcome.team_value == pytest.approx(value, abs=1e-12)
        assert (outcome.team_value_error, outcome.hands) == (0, None)
    for side, pair in ((team, (strategy[0], uniform)), (adversary, (uniform, strategy[1]))):
        assert match(side, "uniform").team_value == pytest.approx(evaluate(game, pair).team_value)


def test_any_bot_can_be_the_opponent_and_the_error_is_honest(kuhn):
    game, strategy, _ = kuhn
    team = load_team(strategy, game=game)
    exact = match(team, "uniform").team_value
    played = [match(team, pyspiel.make_uniform_random_bot(2, s), 100, s) for s in range(60)]
    misses = np.array([(m.team_value - exact) / m.team_value_error for m in played])
    assert 0.7 < 1.96 * misses.std() < 1.3
    assert abs(1.96 * misses.mean()) < 3 / 60**0.5


def test_the_deals_depend_on_the_seed_alone(kuhn):
    game, strategy, _ = kuhn
    team, bots = load_team(strategy, game=game), [Watcher(0), Watcher(1), Watcher(1)]
    for bot, seed in zip(bots, [5, 5, 6], strict=True):
        match(team, {2: bot}, 30, seed)
    assert bots[0].deals == bots[1].deals != bots[2].deals


def test_mistakes(kuhn):
    game, strategy, _ = kuhn
    team, alone = load_team(strategy, game=game), load_game("kuhn", adversary=[])
    other = load_team((uniform, uniform), "adversary", load_game("leduc"))
    cheat = Watcher(0)
    cheat.step = lambda state: 7
    for arguments, cause in [
        ((team, other), r"kuhn_poker.* another game: leduc"),
        ((team, team), "both strategies play the team"),
        ((team, {0: Watcher(0)}), r"each of the seats \[2\]"),
        ((team, "random"), "uniform"),
        ((team, cheat), "played 7"),
        ((team, Watcher(0), 1), "at least 2 hands"),
        ((strategy, "uniform"), "load_team"),
        ((load_team((uniform, uniform), game=alone), "uniform"), "no adversary"),
    ]:
        with pytest.raises(UserError, match=cause):
            match(*arguments)
