from collections import defaultdict

import numpy as np
import pyspiel
import pytest

from pubteam_rl.core.errors import UserError
from pubteam_rl.envs.folded import FoldedEnv
from pubteam_rl.games import ADVERSARY, TEAM, load_game
from tests.oracles import spiel_letter, spiel_poker_histories

GAMES = {
    "kuhn_poker(players=3)": ("kuhn", {"adversary": 1}),
    "leduc_poker": ("leduc", {"players": 2, "suits": 2, "raises": 2}),
}


def random_plan(game, seed):
    """Return an action for each node and private state: [N, S]."""
    noise = np.random.default_rng(seed).random((len(game.nodes), game.max_states, 3))
    noise[:, :, 1] += 0.3  # more calls make longer hands
    legal = [np.ones(noise.shape[1:]) if n.legal is None else n.legal for n in game.nodes]
    return (noise * legal).argmax(axis=2)


def play_hands(env, plan):
    """Return all observations, and the team's returns."""
    seen, returns = [env.reset()], 0
    while (env.to_move >= 0).any():
        observations, rewards, _ = env.step(plan[seen[-1][TEAM].nodes])
        seen.append(observations)
        returns += rewards
    return seen, returns


def play_original(spec, game, plan):
    """Return the team's mean return, and the weight of each seat's ranks at each history.

    A side's weights allow any move of the other side: it cannot know the other's strategy.
    """
    index = {game.history_label(node): node for node in range(len(game.nodes))}
    root = pyspiel.load_game(spec).new_initial_state()
    weights, value, follows = defaultdict(lambda: np.zeros(game.ranks)), 0.0, {}
    for state, hands, history, chance in spiel_poker_histories(root, game.suits):
        obeyed = follows.get((history.rstrip("/0123"), hands), (True, True))
        for side, seats in enumerate(game.sides):
            for seat in seats:
                weights[history, seat][hands[seat]] += chance * obeyed[side]
        if state.is_terminal():
            value += chance * all(obeyed) * sum(state.returns()[p] for p in game.sides[TEAM])
        elif (seat := state.current_player()) >= 0:
            for action in state.legal_actions():
                letter = spiel_letter(state, action, history)
                planned = letter == "fcr"[plan[index[history], hands[seat]]]
                follows[history + letter, hands] = tuple(
                    ok and (planned or seat not in seats)
                    for ok, seats in zip(obeyed, game.sides, strict=True)
                )
    return value, weights


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spec", GAMES)
def test_beliefs_and_returns_agree_with_the_original_game(spec, seed):
    name, settings = GAMES[spec]
    game = load_game(name, **settings)
    plan = random_plan(game, seed)
    value, weights = play_original(spec, game, plan)
    for split in (True, False):
        seen, returns = play_hands(FoldedEnv(game, 40_000, seed, split_beliefs=split), plan)
        assert abs(returns.mean() - value) <= 4 * returns.std() / 200 + 1e-9
    for observations in seen:
        for side in (TEAM, ADVERSARY):
            some = observations[side][:200]
            for history, belief in zip(some.history, some.belief, strict=True):
                expected = np.array([weights[history, seat] for seat in game.sides[side]])
                assert belief == pytest.approx(expected / expected.sum(axis=1, keepdims=True))


def test_a_prescription_excludes_states_but_only_for_its_own_side():
    env = FoldedEnv(load_game("kuhn", adversary=2), 64)
    (team, adversary), _, _ = env.step(np.tile([1, 1, 1, 2], (64, 1)))
    bet = team.history.index("r")
    assert team.belief[bet] == pytest.approx(np.array([[0, 0, 0, 3], [1, 1, 1, 0]]) / 3)
    assert team.legal[bet].tolist() == [[True, True, False]] * 3 + [[False] * 3]
    assert adversary.belief == pytest.approx(0.25)
    assert not adversary.legal.any()


def test_the_seed_fixes_the_hands():
    game = load_game("leduc")
    plan = random_plan(game, 0)
    first, again, other = (play_hands(FoldedEnv(game, 100, s), plan)[1] for s in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


def test_bad_prescriptions_are_refused_and_change_nothing():
    env = FoldedEnv(load_game("kuhn"), 2)
    with pytest.raises(UserError, match=r"hand 1: action 0 is not legal at '2\|'"):
        env.step([[1, 1, 1, 1], [1, 1, 0, 1]])
    with pytest.raises(UserError, match="shape"):
        env.step([[1, 1]])
    (team, _), _, _ = env.step(np.full((2, 4), 2))
    assert team.history == ["r", "r"]


def test_a_game_with_no_room_for_its_dag_still_plays():
    game = load_game("kuhn", ranks=40, adversary=2)
    _, returns = play_hands(FoldedEnv(game, 8), random_plan(game, 0))
    assert ((returns >= -4) & (returns <= 2)).all()
