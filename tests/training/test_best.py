"""A run keeps its best-scored strategy beside its last."""

import json

import pytest

from pubteam_rl import Algorithm, UserError, evaluate, load_game, load_run, load_team, train
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.table import StepTable
from tests.commands import result, run

QUIET = {"wandb.mode": "disabled", "train.evaluation_growth": 1, "baseline.seconds": 0}


class Lapsing(Algorithm):
    """Plays well in its second iteration alone, by changing its tables in place."""

    def __init__(self, game):
        self.iteration, sides = 0, both_sides(game)
        self.good = [policy.table for policy in train(game, "lp").strategy]
        self.poor = [PlanMixture.uniform(side).table for side in sides]
        self.tables = tuple(StepTable.empty(side) for side in sides)

    def advance(self):
        self.iteration += 1
        for own, new in zip(
            self.tables, self.good if self.iteration == 2 else self.poor, strict=True
        ):
            own.add(new, 1e15**self.iteration)

    def strategy(self):
        return self.tables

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

    (tmp_path / "best.npz").unlink()
    with pytest.raises(UserError, match=r"has no best\.npz"):
        load_run(tmp_path / "best.npz")
