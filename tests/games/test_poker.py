from collections import defaultdict

import numpy as np
import pyspiel
import pytest

from pubteam_rl.games import load_game
from pubteam_rl.games.builtin.betting import count_public_nodes
from pubteam_rl.games.tree import LEAF
from tests.oracles import poker_deals, spiel_letter, spiel_poker_histories


@pytest.mark.parametrize(
    ("name", "players", "settings"),
    [
        ("kuhn", 2, {"ranks": 3}),
        ("kuhn", 3, {"ranks": 4}),
        ("leduc", 2, {"ranks": 3, "suits": 2, "raises": 2}),
        pytest.param("leduc", 3, {"ranks": 4, "suits": 2, "raises": 2}, marks=pytest.mark.slow),
    ],
)
def test_rules_agree_with_openspiel(name, players, settings):
    """Every history has the same mover, actions and payoff to every seat, and the same odds."""
    games = [load_game(name, players=players, adversary=p, **settings) for p in range(players)]
    nodes = [{game.history_label(i): n for i, n in enumerate(game.nodes)} for game in games]
    odds, returns = defaultdict(float), {}
    root = pyspiel.load_game(f"{name}_poker(players={players})").new_initial_state()
    for state, hands, history, chance in spiel_poker_histories(root, settings.get("suits", 1)):
        node, fresh = nodes[0][history], (history, hands) not in odds
        odds[history, hands] += chance
        assert (node.actor == LEAF) == state.is_terminal()
        if state.is_terminal():
            assert returns.setdefault((history, hands), state.returns()) == state.returns()
        elif fresh and not state.is_chance_node():
            assert node.actor == state.current_player()
            letters = {spiel_letter(state, action, history) for action in state.legal_actions()}
            assert letters == {"fcr"[a] for a in np.flatnonzero(node.legal[hands[node.actor]])}
    for seat, by_history in enumerate(nodes):
        assert sum(len(node.deals.mass) for node in by_history.values()) == len(odds)
        for history, node in by_history.items():
            keys = [(history, tuple(hands)) for hands in node.deals.states.tolist()]
            assert np.abs(node.deals.mass - [odds[key] for key in keys]).max() < 1e-12
            if node.actor == LEAF:
                payoffs = node.scale * node.deals.payoff / node.deals.mass + node.offset
                assert np.abs(payoffs + [returns[key][seat] for key in keys]).max() < 1e-9


def test_odds_with_three_suits_are_those_of_real_cards():
    game = load_game("leduc")
    node = next(n for i, n in enumerate(game.nodes) if game.history_label(i) == "ccc/1/")
    ours = dict(zip(map(tuple, node.deals.states.tolist()), node.deals.mass, strict=True))
    real = {deal[:3]: float(p) for deal, p in poker_deals(3, 3, 4).items() if deal[3] == 1}
    assert ours == pytest.approx(real)


@pytest.mark.parametrize(("players", "raises"), [(2, 0), (2, 3), (3, 2), (4, 1)])
def test_node_count_needs_no_tree(players, raises):
    game = load_game("leduc", players=players, ranks=2, raises=raises)
    assert len(game.nodes) == count_public_nodes(players, raises, boards=2)
