"""A run keeps its best-scored strategy beside its last."""

import json

import pytest

from pubteam_rl import Algorithm, UserError, evaluate, load_game, load_run, load_team, train
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.policies.plans import PlanMixture
from tests.commands import result, run

QUIET = {"wandb.mode": "disabled", "train.evaluation_growth": 1, "baseline.seconds": 0}


class Lapsing(Algorithm):
    """Plays well in its second iteration alone, by changing one policy in place."""

    def __init__(self, game):
        self.iteration, self.good = 0, train(game, "lp").strategy
        self.poor = [PlanMixture.uniform(side) for side in both_sides(game)]

    def advance(self):
        self.iteration += 1

    def strategy(self):
        def policy(side):
            return lambda steps: (self.good if self.iteration == 2 else self.poor)[side](steps)

        return policy(0), policy(1)

    def state_dict(self):
        return {"iteration": self.iteration}

    def load_state_dict(self, state):
        self.iteration = state["iteration"]


def test_the_best_outlasts_later_strategies_and_a_resume(tmp_path):
    game = load_game("kuhn")
    train(game, Lapsing(game), QUIET | {"train.iterations": 3}, tmp_path)
    last = train(game, Lapsing(game), {"resume": tmp_path, "train.iterations": 5}).figures
    best = json.loads((tmp_path / "best.json").read_text())
    assert (best["iterations"], last["iterations"]) == (2, 5)
    assert best["exploitability"] < 1e-9 < 0.6 < last["exploitability"]
    assert evaluate(*load_run(tmp_path / "best.npz")).exploitability < 1e-9
    assert evaluate(*load_run(tmp_path)).exploitability == pytest.approx(last["exploitability"])
    assert load_team(tmp_path / "best.npz").seats == load_team(tmp_path).seats

    run("evaluate.py", "run=best.npz", "hydra.run.dir=scored", cwd=tmp_path)
    assert result(tmp_path / "scored")["iterations"] == 2


def test_a_table_that_grows_in_place_is_stored_as_it_was_scored(tmp_path):
    settings = QUIET | {"train.iterations": 12, "algo.learning_rate": 0.3}
    rows = train(load_game("kuhn"), "deep_cfr", settings, tmp_path).history
    least = min(row["exploitability"] for row in rows)
    assert least < rows[-1]["exploitability"]
    assert evaluate(*load_run(tmp_path / "best.npz")).exploitability == pytest.approx(least)

    (tmp_path / "best.npz").unlink()
    with pytest.raises(UserError, match=r"has no best\.npz"):
        load_run(tmp_path / "best.npz")
