"""A learner's networks from Python."""

import pytest
import torch

from pubteam_rl import PrescriptionHead, UserError, evaluate, load_game, load_networks, train
from tests.commands import ROOT

QUIET = {"train.iterations": 3, "wandb.mode": "disabled", "baseline.seconds": 0}


def test_nfsps_networks_play_its_strategy(tmp_path):
    game = load_game("kuhn")
    run = train(game, "nfsp", QUIET | {"algo.smoothing": 0}, tmp_path)
    networks = load_networks(tmp_path)
    assert set(networks) == {
        f"{s}.{n}" for s in ("team", "adversary") for n in ("values", "average")
    }
    strategy = networks["team.average"].probabilities, networks["adversary.average"].probabilities
    assert evaluate(game, strategy).lower_bound == pytest.approx(run.figures["lower_bound"])


def test_an_earlier_releases_networks_load():
    head = load_networks(ROOT / "tests/stored/format-1/deep_cfr")["team.regrets"]
    assert isinstance(head, PrescriptionHead)


def test_a_users_learner_needs_trust(tmp_path):
    target = {"algo._target_": "examples.custom_learner.MagnetReinforce", "algo.hands": 16}
    run = train(load_game("kuhn"), "custom", QUIET | target, tmp_path)
    with pytest.raises(UserError, match="trust"):
        load_networks(tmp_path)
    (loaded,) = load_networks(tmp_path, trust=True).values()
    trained = run.strategy[0].__self__
    assert all(map(torch.equal, loaded[0].parameters(), trained.parameters()))


@pytest.mark.parametrize("mode", ["listed", "simulated"])
def test_the_signal_heads_networks_load(mode, tmp_path):
    own = {"algo.head": "signal", "train.iterations": 1, "train.threads": 1}
    train(load_game("kuhn", mode=mode), "deep_cfr", QUIET | own, tmp_path)
    assert any("regret" in name for name in load_networks(tmp_path))


def test_a_solver_has_none():
    with pytest.raises(UserError, match="no networks"):
        load_networks(ROOT / "tests/stored/format-1/cfr")
