from collections import Counter
from math import comb

import pyspiel
import pytest
from open_spiel.python.algorithms import cfr, expected_game_score, exploitability

from pubteam_rl import UserError, evaluate, load_game
from pubteam_rl.conversion import (
    FORMS,
    convert,
    count_form,
    count_plans,
    from_openspiel,
    to_efg,
    to_openspiel,
)
from tests.games.samples import FILES
from tests.oracles import arbitrary_policy
from tests.random_games import random_game
from tests.solving import solve

pytestmark = pytest.mark.slow


def spiel_bounds(converted, policy):
    """Return the value and both bounds, by OpenSpiel's own best responses."""
    root = converted.new_initial_state()
    value = expected_game_score.policy_value(root, [policy] * 2)[0]
    gains = exploitability.nash_conv(converted, policy, return_only_nash_conv=False)[1]
    return [value, value - gains[1], value + gains[0]]


def bounds(game, strategy):
    scores = evaluate(game, strategy)
    return [scores.team_value, scores.lower_bound, scores.upper_bound]


@pytest.mark.parametrize("form", FORMS)
def test_openspiels_simulation_test_passes(form):
    games = [load_game(name) for name in ("kuhn", "leduc", "toy", "goofspiel")]
    games += [load_game("liars_dice", faces=2), random_game(0, 4).against([1, 3])]
    for game in games:
        pyspiel.random_sim_test(convert(game, form), num_sims=5, serialize=True, verbose=False)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(5))
def test_every_form_keeps_the_value_and_maps_strategies_both_ways(form, seed, tmp_path):
    game = random_game(seed, 3).against(2)
    converted, (optimal, value) = convert(game, form), solve(game)
    assert spiel_bounds(converted, to_openspiel(converted, optimal)) == pytest.approx([value] * 3)
    strategy = arbitrary_policy(seed), arbitrary_policy(9)
    policy = to_openspiel(converted, strategy)
    assert spiel_bounds(converted, policy) == pytest.approx(bounds(game, strategy))
    assert bounds(game, from_openspiel(converted, policy)) == pytest.approx(bounds(game, strategy))
    if form != "imperfect_recall":
        (path := tmp_path / "converted.efg").write_text(to_efg(game, form))
        assert solve(load_game("efg", path=str(path), adversary=1))[1] == pytest.approx(value)


@pytest.mark.parametrize("form", FORMS)
def test_a_hidden_action_does_not_leak_to_the_coordinator(form):
    converted = convert(load_game("efg", path=str(FILES / "hidden_signal.efg"), adversary=2), form)
    uniform = cfr.CFRPlusSolver(converted).average_policy()
    assert spiel_bounds(converted, uniform)[2] == pytest.approx(0.5)


def test_openspiels_cfr_plus_approaches_the_value_of_converted_kuhn():
    """The solver runs on the written file, as calls into Python would take it minutes."""
    game = load_game("kuhn")
    written = pyspiel.load_efg_game(to_efg(game))
    solver = pyspiel.CFRPlusSolver(written)
    for _ in range(150):
        solver.evaluate_and_update_policy()
    policy = solver.average_policy()
    value = pyspiel.expected_returns(written.new_initial_state(), policy, -1, True)[0]
    assert value == pytest.approx(5 / 132, abs=1e-3)
    assert pyspiel.exploitability(written, policy) < 3e-3


def test_openspiels_solver_runs_on_the_converted_game_and_maps_back():
    game = load_game("kuhn", ranks=3)
    converted = convert(game)
    solver = pyspiel.CFRPlusSolver(converted)
    for _ in range(20):
        solver.evaluate_and_update_policy()
    scores = evaluate(game, from_openspiel(converted, solver.average_policy()))
    assert scores.lower_bound <= 0 <= scores.upper_bound
    assert scores.exploitability < 0.02
    assert scores.exploitability == pytest.approx(
        pyspiel.exploitability(converted, solver.average_policy())
    )


def test_openspiels_exploitability_of_our_strategy_is_ours():
    game, strategy = load_game("kuhn"), (arbitrary_policy(0), arbitrary_policy(1))
    converted = convert(game)
    theirs = exploitability.exploitability(converted, to_openspiel(converted, strategy))
    assert theirs == pytest.approx(evaluate(game, strategy).exploitability, abs=1e-12)


def toy_counts(game):
    basic, pruned, folded = (count_form(game, form) for form in FORMS[:3])
    nodes = basic.decisions[0], pruned.decisions[0], folded.decisions[0] + folded.playouts[0]
    return count_plans(game, 0), *nodes


def papers_sums(levels, both_private):
    """The appendix's recurrences for C = 3 and A = 2, over levels 0 to H - 1."""
    by_states, pruned, folded = {3: 3}, 0, 0
    for _ in range(levels):
        pruned += sum(by_states.values())
        folded += sum(nodes // c * (2**c + 1) for c, nodes in by_states.items())
        by_states = {
            c: sum(nodes * 2 * comb(i - 1, i - c) for i, nodes in by_states.items() if i >= c)
            for c in (1, 2, 3)
        }
    deals = 3 if both_private else 1
    return 8**levels, deals * 3 * sum(8**k for k in range(levels)), deals * pruned, folded


@pytest.mark.parametrize("both_private", [False, True])
def test_the_toy_games_size_tables(both_private):
    assert papers_sums(14, False) == (4_398_046_511_104, 1_884_877_076_187, 8_404_983, 24_625_119)
    assert papers_sums(2, True) == (64, 81, 81, 75)
    for levels in range(1, 15):
        game = load_game("toy", levels=levels, seen=True, both_private=both_private)
        assert toy_counts(game) == papers_sums(levels, both_private)


@pytest.mark.parametrize("form", FORMS)
def test_counts_agree_with_built_trees(form):
    games = [load_game("toy", levels=h, seen=True, both_private=h < 3) for h in (1, 2, 3)]
    games += [load_game("toy", levels=2), load_game("kuhn", ranks=3, adversary=1)]
    for game in [*games, random_game(1, 4).against([1, 3])]:
        nodes, infosets = Counter(), (set(), set())
        stack = [convert(game, form).new_initial_state()]
        while stack:
            state = stack.pop()
            nodes[player := state.current_player()] += 1
            if player >= 0:
                infosets[player].add(state.information_state_string())
            stack += map(state.child, state.legal_actions())
        size = count_form(game, form)
        decisions = [sum(size.decisions[seat] for seat in seats) for seats in game.sides]
        assert [*decisions, size.chance, size.terminal] == [nodes[p] for p in (0, 1, -1, -4)]
        assert size.infosets == tuple(map(len, infosets))


def test_kuhn_has_the_size_that_the_paper_gives():
    size = count_form(load_game("kuhn", adversary=1), "imperfect_recall")
    assert (size.nodes, size.certain, size.infosets) == (46_813, 7_944, (556, 16))


def test_forms_that_cannot_be_made_are_refused():
    with pytest.raises(UserError, match="prescriptions at one node"):
        convert(load_game("kuhn", ranks=25))
    with pytest.raises(UserError, match="only the basic, pruned and folded"):
        to_efg(load_game("kuhn"), "imperfect_recall")
