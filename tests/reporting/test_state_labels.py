"""The names under which beliefs are shown."""

import pytest

from pubteam_rl import Chance, End, Move, VisibilityGame, load_game
from pubteam_rl.policies.labels import state_labels


@pytest.mark.parametrize("name", ["kuhn", "goofspiel", "simple_bidding"])
def test_no_two_states_of_a_seat_share_a_name(name):
    game = load_game(name)
    for node in range(0, len(game.tree.actor), len(game.tree.actor) // 40 + 1):
        for seat in range(game.players):
            names = state_labels(game, node, seat)
            assert len(set(names)) == game.tree.num_states[node, seat]
            if name == "kuhn":
                assert [int(label.partition("|")[0]) for label in names] == [0, 1, 2, 3]


def test_a_hidden_move_is_part_of_the_name():
    def rules(history):
        moves = Chance("ab", [0]), Move(0, "lr", []), Move(1, "xy"), Move(0, "uv")
        return moves[len(history)] if len(history) < 4 else End([history[0] == "a", 0, 0])

    game = VisibilityGame(rules, 3).against([])
    assert sorted(state_labels(game, 1, 0)) == ["a → l", "a → r", "b → l", "b → r"]
