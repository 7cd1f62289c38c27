"""A 95% interval covers about 95%, however few the hands."""

import numpy as np
import pytest

from pubteam_rl.evaluation.estimates import Estimate

# A way to draw payoffs, their mean, and the limits that a game would state.
PAYOFFS = {
    "normal": (lambda rng, size: rng.normal(size=size), 0, None),
    "win or lose": (lambda rng, size: rng.choice([-1.0, 1.0], size), 0, (-1, 1)),
    "rare win": (lambda rng, size: 1.0 * (rng.random(size) < 0.05), 0.05, (0, 1)),
    "poker": (lambda rng, size: rng.choice([-1.0, 1, 8], size, p=[0.6, 0.3, 0.1]), 0.5, (-8, 8)),
    "long tail": (lambda rng, size: rng.exponential(size=size), 1, (0, 50)),
}


@pytest.mark.parametrize("hands", [2, 5, 20, 400])
@pytest.mark.parametrize("name", PAYOFFS)
def test_coverage(name, hands):
    draw, mean, limits = PAYOFFS[name]
    found = [Estimate.of(row, limits) for row in draw(np.random.default_rng(0), (1000, hands))]
    covered = np.mean([abs(value - mean) <= error for value, error in found])
    assert 0.93 <= covered <= (0.975 if hands == 400 or name == "normal" else 1)


def test_equal_payoffs_prove_nothing_unless_the_game_has_no_others():
    assert Estimate.of(np.ones(3000), (-1, 1)).error == pytest.approx(2 * 3 / 3000, rel=0.01)
    assert Estimate.of(np.zeros(5)).error > 0
    assert Estimate.of(np.ones(5), (1, 1)) == (1, 0)
