import numpy as np
import pytest

from pubteam_rl.core.errors import UserError
from pubteam_rl.evaluation.holdem import evaluate_holdem, guarantee
from pubteam_rl.evaluation.holdem_response import found_response_value
from pubteam_rl.games.holdem import flop_holdem, rhode_island
from pubteam_rl.games.holdem.cards import strengths
from pubteam_rl.policies.holdem import UniformPolicy, ranges_on, tables_on, uniform_strategy
from pubteam_rl.policies.holdem_team import HoldemTeam
from pubteam_rl.ranges.records import FOLLOW, LEARN, Request
from pubteam_rl.ranges.walker import Walker
from tests.holdem_enumeration import Enumeration, list_deals, random_strategy, shares


@pytest.mark.parametrize(
    ("game", "value"),
    [
        (rhode_island(adversary=0), -23.13130),
        (rhode_island(adversary=1), -18.19806),
        (rhode_island(adversary=2), -16.18242),
        (flop_holdem(ranks=6, adversary=0), -11.15521),
        (flop_holdem(ranks=6, adversary=1), -9.40846),
        (flop_holdem(ranks=6, adversary=2), -8.72524),
    ],
)
def test_uniform_play_has_the_reference_guarantee(game, value):
    assert guarantee(UniformPolicy(game, 0)) == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize(
    "game", [rhode_island(ranks=2, adversary=1), rhode_island(2, 3), flop_holdem(2, 2, raises=2)]
)
@pytest.mark.slow
def test_whole_games_agree_with_enumeration(game):
    strategy = random_strategy(game, signals=5 if game.players == 3 else 1)
    found, listed = evaluate_holdem(strategy, threads=2), Enumeration(strategy)
    adversary = game.adversary
    assert found.seat_values == pytest.approx(listed.returns(), abs=2e-5)
    assert found.team_value == -found.seat_values[adversary]
    assert found.lower_bound == pytest.approx(-listed.returns(adversary)[adversary], abs=2e-5)
    if game.players == 2:
        assert found.upper_bound == pytest.approx(listed.returns(1)[1], abs=2e-5)
        assert found_response_value(strategy) == pytest.approx(found.upper_bound)
    else:
        assert found.upper_bound is found.exploitability is None


def _listed_values(game, board, subgame, ranges, strategy, subject):
    """Return each seat's counterfactual values of the subject's return, by holding."""
    last = game.rounds - 1
    boards, tree = game.boards(last), game.betting(last)
    holdings, cards = boards.holdings[board].astype(int), boards.cards[board]
    counts = boards.counts[board].astype(int)
    hand, deals = np.repeat(np.arange(len(counts)), counts), list_deals(holdings, game.players)
    worth = strengths(np.hstack([holdings, np.tile(cards, (len(hand), 1))]), game.ranks)[deals]
    played = [policy.probabilities(last, board) for policy in strategy]

    def returns(node):
        """Return the subject's, for each deal and signal."""
        if tree.actor[node] < 0:
            alive = [seat for seat in range(game.players) if tree.alive[node] >> seat & 1]
            won = shares(worth, alive)[:, [subject]] * tree.stakes[node].sum()
            return won - tree.stakes[node, subject]
        rows = played[tree.side[node]][tree.row[node] :][: tree.actions[node]]
        odds = rows[:, hand[deals[:, tree.actor[node]]]]
        return sum(p * returns(tree.first_child[node] + k) for k, p in enumerate(odds))

    payoff = returns(tree.first_node[subgame])
    values = np.zeros((game.players, len(hand), payoff.shape[1]))
    for seat in range(game.players):
        others = [ranges[p, hand[deals[:, p]]] for p in range(game.players) if p != seat]
        np.add.at(values[seat], deals[:, seat], payoff * np.prod(others, axis=0))
    return hand, values


@pytest.mark.parametrize(
    ("game", "boards"),
    [
        (rhode_island(ranks=5, raises=2, adversary=2), (0, 13, 44)),
        (flop_holdem(ranks=3), (0, 7, 14)),
        (flop_holdem(ranks=4, adversary=1), (40,)),
        (flop_holdem(players=2, ranks=6, raises=2), (3, 100)),
    ],
)
def test_each_hands_value_agrees_with_enumeration(game, boards):
    strategy, walker, last = random_strategy(game, 8), Walker(game, 8), game.rounds - 1
    tree, signals = game.betting(last), strategy[0].signals
    roots = tree.alive[tree.first_node[:-1]]
    subgames = [k for k in np.unique(roots, return_index=True)[1] if roots[k] >> game.adversary & 1]
    for board in boards:
        ranges = ranges_on(walker, strategy, last, board)
        for subgame in map(int, subgames):
            team, adversary = (p.in_subgame(last, board, subgame).ravel() for p in strategy)
            tables = tables_on(strategy, last, board, 8)._replace(team=team, adversary=adversary)
            entering = ranges[subgame : subgame + 1]
            hand, listed = _listed_values(
                game, board, subgame, entering[0], strategy, game.adversary
            )
            for seat, wanted in enumerate(listed):
                asked = Request(seat, game.adversary), walker.odds(signals)
                span = range(board, board + 1)
                found = walker.values(last, span, entering, tables, *asked, subgame=subgame)[
                    0, hand
                ]
                if seat == game.adversary:
                    found, wanted = -found @ signals, wanted @ signals
                assert -found == pytest.approx(wanted, abs=2e-5 * abs(wanted).max())


def test_a_sample_of_boards_counts_with_its_factors():
    game = rhode_island(ranks=3)
    strategy, walker = random_strategy(game, 1), Walker(game, 1)

    def value(sampler):
        def source(round_, boards, _):
            return tables_on(strategy, round_, boards[0], 1)

        return walker.walk(source, [Request(0, 0)], np.ones(1), sampler=sampler).item()

    each = [
        value(lambda _, boards, k=k: [(boards[k % len(boards)], len(boards))]) for k in range(15)
    ]
    assert np.ptp(each) > 0.1
    assert np.mean(each) == pytest.approx(value(None), abs=1e-5)


@pytest.mark.parametrize("game", [rhode_island(ranks=3), flop_holdem(ranks=3, adversary=2)])
@pytest.mark.slow
def test_bots_earn_the_exact_values(game):
    strategy, rng = random_strategy(game, 8), np.random.default_rng(0)
    team, adversary = map(HoldemTeam, strategy)
    returns = []
    for seed in range(1500):
        state, bots = team.new_hand(seed), team.bots(seed) | adversary.bots(seed)
        while not state.is_terminal():
            if state.is_chance_node():
                state.apply_action(rng.choice(state.legal_actions()))
            else:
                state.apply_action(bots[state.current_player()].step(state))
        returns.append(state.returns())
    errors = np.std(returns, axis=0) / np.sqrt(len(returns))
    assert (
        abs(np.mean(returns, axis=0) - evaluate_holdem(strategy).seat_values) < 3.5 * errors
    ).all()


def test_bots_probabilities_give_the_exact_value():
    game = rhode_island(players=2, ranks=1)
    strategy = random_strategy(game, 1)
    sides = {seat: side for side in map(HoldemTeam, strategy) for seat in side.seats}

    def value(state):
        if state.is_terminal():
            return np.array(state.returns())
        seat = state.current_player()
        moves = state.chance_outcomes() if seat < 0 else sides[seat].bots(0)[seat].get_policy(state)
        return sum(odds * value(state.child(action)) for action, odds in moves)

    assert value(sides[0].new_hand(0)) == pytest.approx(
        evaluate_holdem(strategy).seat_values, abs=1e-5
    )


def test_a_response_is_found_with_or_without_a_table():
    game = rhode_island(ranks=3)
    strategy = random_strategy(game, 8)
    played = evaluate_holdem(strategy).team_value
    kept, unkept = found_response_value(strategy), found_response_value(strategy, most_bytes=0)
    assert played + 5 < unkept < game.payoff_range[1]
    assert kept == pytest.approx(unkept, rel=0.05)
    assert found_response_value(strategy, seconds=0) is None


@pytest.mark.parametrize("spoil", [lambda p: p[1:], lambda p: p * np.nan, lambda p: -p])
def test_a_faulty_policy_is_refused(spoil):
    class Faulty(UniformPolicy):
        def probabilities(self, round_, board):
            return spoil(super().probabilities(round_, board))

    with pytest.raises(UserError, match="the team's policy gave"):
        guarantee(Faulty(rhode_island(ranks=2), 0))


def test_policies_must_go_together():
    one, other = uniform_strategy(rhode_island(ranks=2)), uniform_strategy(rhode_island(ranks=3))
    with pytest.raises(UserError, match="different games"):
        evaluate_holdem((one[0], other[1]))
    with pytest.raises(UserError, match="own side"):
        evaluate_holdem(one[::-1])


@pytest.mark.parametrize("adversary", [0, 2])
def test_gains_are_what_an_action_would_add(adversary):
    game, side = rhode_island(ranks=3, adversary=adversary), int(adversary == 0)
    strategy, walker = random_strategy(game, 8), Walker(game, 8)
    signals, hands, width = strategy[0].signals, game.hands(0, 0), (8, 1)[side]
    gains = np.zeros((game.rows(0, side), hands, width), np.float32)

    def value(mode, opening=None):
        def source(round_, boards, _):
            tables = tables_on(strategy, round_, boards[0], 8)
            if round_ == 0 and opening:
                tables[side].reshape(gains.shape)[:2] = np.reshape(opening, (2, 1, 1))
            return tables if round_ else tables._replace(regrets=gains.reshape(-1))

        return walker.walk(source, [Request(0, adversary, mode)], signals)[0] @ signals

    added = value(FOLLOW, opening=(0, 1)) - value(LEARN)
    by_signal = game.boards(0).share[0] @ gains[1]
    assert abs(added) > 0.01
    assert added == pytest.approx(by_signal.item() if side else by_signal @ signals, abs=1e-5)
