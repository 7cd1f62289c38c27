"""A reading's exact figures, against the same figures summed over plans."""

import numpy as np
import pytest

from pubteam_rl import UserError, load_game, show
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.policies import prescriptions
from pubteam_rl.policies.policy import uniform
from pubteam_rl.policies.prescriptions import PolicyReader
from pubteam_rl.policies.reaches import weigh_lines
from tests.commands import ROOT
from tests.solving import solve


@pytest.mark.parametrize("name", ["random_0", "random_5", "hidden_signal", "kuhn"])
def test_readings_agree_with_the_plans(name):
    path = ROOT / f"tests/efg_games/{name}.efg"
    game = load_game("kuhn") if name == "kuhn" else load_game("efg", path=path, adversary=2)
    (strategy, value), read = solve(game), 0
    readers = [PolicyReader(side, strategy[side.index]) for side in both_sides(game)]
    for reader in readers:
        for node in np.flatnonzero(np.isin(game.tree.actor, reader.side.members)):
            reading, (own, choices) = reader.read(node), reader.by_plan(node, slice(None))
            assert own.sum() == pytest.approx(reader.weight(node), abs=1e-7)
            if own.sum() > 1e-7:
                joint, read = (own[:, :, None] * choices).sum(axis=0) / own.sum(), read + 1
                found = reading.beliefs[reading.seat][:, None] * reading.probabilities
                assert found == pytest.approx(joint, abs=1e-6)
    assert read
    lines = weigh_lines([reader.reaches for reader in readers])
    root = slice(game.tree.num_states[0, 0])
    assert (lines.chance[root].sum(), lines.payoff[root].sum()) == pytest.approx((1, value))


def test_the_action_mix_is_exact_when_the_plans_are_not(monkeypatch):
    monkeypatch.setattr(prescriptions, "_MOST_PLANS", 1)
    shown = show(load_game("kuhn"), (uniform, uniform), "r")
    assert shown.count("0.250  f 0.500  c 0.500") == 4
    assert "approximate" in shown
    with pytest.raises(UserError, match="a history is text"):
        show(load_game("kuhn"), (uniform, uniform), 3)
