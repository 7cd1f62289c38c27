import pickle
import subprocess
import sys

import numpy as np
import pytest

from pubteam_rl import evaluate, load_game, load_team
from pubteam_rl.core.errors import UserError
from pubteam_rl.evaluation.holdem import guarantee
from pubteam_rl.games.holdem import flop_holdem, rhode_island
from pubteam_rl.policies.holdem import HoldemPolicy, UniformPolicy
from pubteam_rl.policies.holdem_team import HoldemTeam
from pubteam_rl.search import resolve
from pubteam_rl.search.policy import ResolvedPolicy
from pubteam_rl.training.kinds import kind_of
from tests.algorithms.tabular.test_holdem import _solver, _trained

pytestmark = pytest.mark.slow


def _blueprint(game, buckets=3, iterations=30):
    return _trained(_solver(game, buckets=buckets), iterations).strategy()


@pytest.mark.parametrize("seat", range(3))
@pytest.mark.parametrize(("trained", "searched"), [(1, 10), (10, 1), (30, 5), (150, 20)])
def test_the_guarantee_never_falls(seat, trained, searched):
    seed = seat + trained
    game = rhode_island(ranks=3, adversary=seat)
    team, adversary = _trained(_solver(game, seed=seed), trained).strategy()
    assert guarantee(ResolvedPolicy(team, adversary, searched, seed)) > guarantee(team) - 0.01


def test_it_is_the_check_that_keeps_a_poor_solve_out(monkeypatch):
    team, _ = _trained(_solver(rhode_island(ranks=3)), 100).strategy()
    assert guarantee(ResolvedPolicy(team, None, 5)) > guarantee(team) - 0.01
    monkeypatch.setattr(resolve, "_is_better", lambda *_: True)
    assert guarantee(ResolvedPolicy(team, None, 5)) < guarantee(team) - 0.01


@pytest.mark.parametrize("game", [rhode_island(ranks=4), flop_holdem(ranks=3, adversary=1)])
def test_search_wins_back_most_of_what_buckets_lose(game):
    whole = guarantee(_trained(_solver(game), 50).strategy()[0])
    team, adversary = _blueprint(game)
    lost = whole - guarantee(team)
    assert lost > 0.5
    assert guarantee(ResolvedPolicy(team, adversary, 50)) > whole - lost / 2


class _Calling(HoldemPolicy):
    """No table: it works its answer out when asked, as a network does."""

    def probabilities(self, round_, board):
        tree, histories = self.game.betting(round_), self.game.histories(round_)
        nodes = np.flatnonzero(tree.side == self.side)
        last = [
            histories[tree.first_child[n] + k][-1] for n in nodes for k in range(tree.actions[n])
        ]
        shape = len(last), self.game.hands(round_, board), len(self.signals)
        return np.broadcast_to((np.array(last) == "c")[:, None, None], shape).astype(np.float32)


@pytest.mark.parametrize("game", [rhode_island(ranks=2, raises=2), rhode_island(ranks=3)])
def test_any_policy_is_improved(game):
    team = _Calling(game, 0, np.full(5, 0.2))
    assert guarantee(ResolvedPolicy(team, None, 40)) > guarantee(team) + 0.5


def test_with_nothing_to_improve_the_blueprint_stays():
    team = _Calling(rhode_island(ranks=3, raises=0), 0, np.full(8, 1 / 8))
    resolved = ResolvedPolicy(team, None, 5)
    assert all(
        np.array_equal(resolved.probabilities(r, 1), team.probabilities(r, 1)) for r in (1, 2)
    )


def test_threads_change_nothing_and_seeds_do():
    team, adversary = _blueprint(rhode_island(ranks=3))
    one, three, other = (
        guarantee(ResolvedPolicy(team, adversary, 4, seed), threads)
        for seed, threads in ((0, 1), (0, 3), (1, 1))
    )
    assert one == three != other


def _decisions(team, hands):
    """Return the members' states in random hands that reach the last round."""
    rng, states = np.random.default_rng(0), []
    for _ in range(hands):
        state = team.game.new_initial_state()
        while not state.is_terminal():
            if state.current_player() in team.seats:
                states.append(state.clone())
            legal = state.legal_actions()
            state.apply_action(
                rng.choice(legal if state.is_chance_node() else [a for a in legal if a])
            )
    return states


def _with_other_cards(state, rng):
    """Return the state as it might be for all that its mover knows."""
    seat, history = state.current_player(), state.history()
    unseen = np.setdiff1d(
        range(state.get_game().source.deck.size), state.holding(seat) + state.board()
    )
    history[:3] = [
        history[k] if k == seat else int(card) for k, card in enumerate(rng.permutation(unseen)[:3])
    ]
    other = state.get_game().new_initial_state()
    for action in history:
        other.apply_action(action)
    return other


_MEMBER = """
import pickle, sys
from pubteam_rl.policies.holdem_team import HoldemTeam
policy, states = pickle.load(sys.stdin.buffer)
team = HoldemTeam(policy)
answers = [[team.chances(k, s, s.current_player())[0] for k in range(8)] for s in states]
pickle.dump(answers, sys.stdout.buffer)
"""


def test_members_in_separate_processes_play_what_was_scored_without_seeing_other_cards():
    game, rng = rhode_island(ranks=3), np.random.default_rng(1)
    blueprint = _blueprint(game)
    scored = ResolvedPolicy(*blueprint, 20, seed=3)
    guarantee(scored, threads=2)
    states, changed = _decisions(HoldemTeam(scored), 6), 0
    for seat in game.sides[0]:
        own = [state for state in states if state.current_player() == seat][::-1]
        given = pickle.dumps((scored, [_with_other_cards(state, rng) for state in own]))
        ran = subprocess.run(
            [sys.executable, "-c", _MEMBER], input=given, stdout=subprocess.PIPE, check=True
        )
        for state, played in zip(own, pickle.loads(ran.stdout), strict=True):
            round_, _, node = game.find(state.betting.history)
            board, hand = game.deck.locate(state.board(), state.holding(seat))
            rows = game.betting(round_).row[node] + np.arange(len(state.legal_actions()))
            expected = scored.probabilities(round_, board)[rows, hand]
            assert np.allclose(np.array(played).T, expected, rtol=0, atol=2e-7)
            changed += not np.allclose(
                expected, blueprint[0].probabilities(round_, board)[rows, hand]
            )
    assert changed > 5


def test_bad_arguments_are_refused():
    game = rhode_island(ranks=2)
    team, adversary = UniformPolicy(game, 0), UniformPolicy(game, 1)
    for iterations in (0, -1, 2.5, True, "many"):
        with pytest.raises(UserError, match="iterations"):
            ResolvedPolicy(team, adversary, iterations)
    with pytest.raises(UserError, match="team"):
        ResolvedPolicy(adversary, team, 5)


def test_search_where_there_is_none_is_refused_or_left_out(caplog):
    kuhn, game = load_game("kuhn"), rhode_island(ranks=2)
    with pytest.raises(UserError, match="has no search"):
        evaluate(kuhn, kind_of(kuhn).uniform(), settings={"search.iterations": 5})
    strategy = kind_of(game).uniform()
    for bad in (-1, 1.5, "many", True):
        with pytest.raises(UserError, match="search"):
            load_team(strategy, game=game, search=bad)
    assert load_team(strategy, game=game, search=0).policy is strategy[0]
    assert load_team(strategy, "adversary", game, search=5).policy is strategy[1]
    assert "Only the team searches" in caplog.text
