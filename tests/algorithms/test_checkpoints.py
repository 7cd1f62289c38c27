"""A checkpoint restores a learner exactly, or is refused before compiled code sees it."""

import copy

import numpy as np
import pytest
import torch

from pubteam_rl import UserError, load_game, train
from pubteam_rl.algorithms.belief.deep_cfr import DeepCfr, DeepCfrConfig
from pubteam_rl.algorithms.belief.nfsp import Nfsp, NfspConfig
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.core.schema import CONF, parse, read_yaml
from tests.commands import scores
from tests.models.test_custom import Awkward

# Imported here, as that draws from the global generator, which the tests watch.
AWKWARD = {"_target_": f"{Awkward.__module__}.Awkward"}


def learner(name, **changes):
    kind, config = (Nfsp, NfspConfig) if name == "nfsp" else (DeepCfr, DeepCfrConfig)
    settings = read_yaml(CONF / "algo" / f"{name}.yaml")["algo"] | {"head": "autoregressive"}
    del settings["signals"]
    return kind(load_game("kuhn"), parse(config, settings | changes), Context())


@pytest.mark.parametrize("algo", ["deep_cfr", "nfsp"])
def test_a_run_with_a_users_network_resumes_to_the_same_figures(algo, tmp_path):
    game, before = load_game("kuhn"), torch.get_rng_state()
    quiet = {"wandb.mode": "disabled", "baseline.seconds": 0, "train.iterations": 5}
    own = quiet | {"algo.network": AWKWARD}
    whole = train(game, algo, own).figures
    train(game, algo, own | {"train.iterations": 2}, tmp_path)
    resumed = train(game, algo, quiet | {"resume": tmp_path, "trust": True}).figures
    assert scores(resumed) == scores(whole)
    assert resumed["train/team_loss"] == whole["train/team_loss"]
    assert torch.equal(before, torch.get_rng_state())


def test_a_checkpoint_from_before_the_first_iteration_resumes():
    first, second = (learner("deep_cfr", network=AWKWARD) for _ in range(2))
    second.load_state_dict(first.state_dict())
    assert first.advance() == second.advance()


def test_a_run_keeps_its_payoff_scale():
    first, second = learner("deep_cfr", fit_steps=1), learner("deep_cfr", fit_steps=1)
    state = first.state_dict()
    state["scale"]["unit"] *= 2
    second.load_state_dict(state)
    assert second.advance()["team_loss"] == pytest.approx(first.advance()["team_loss"] / 4)


def arrays(state, path=()):
    for key, value in state.items():
        if isinstance(value, dict):
            yield from arrays(value, (*path, key))
        elif isinstance(value, np.ndarray | torch.Tensor) and value.ndim:
            yield path, key, value


@pytest.mark.parametrize(
    ("name", "changes"),
    [("deep_cfr", {"regret_target": "reservoir"}), ("nfsp", {"backup": "sampled"})],
)
def test_every_damaged_array_is_refused(name, changes):
    trained, tried = learner(name, hidden=[4], **changes), 0
    trained.advance()
    sound = trained.state_dict()
    for path, key, array in arrays(sound["team"]):
        damages = [array[:-1], array[None]]
        if isinstance(array, np.ndarray) and key != "keys":
            most = 255 if array.dtype == np.uint8 else 10**9
            damages.append(np.full_like(array, np.nan if array.dtype.kind == "f" else most))
            damages += [np.full_like(array, -2)] if array.dtype.kind == "i" else []
        for damage in damages:
            state = copy.deepcopy(sound)
            part = state["team"]
            for step in path:
                part = part[step]
            part[key], tried = damage, tried + 1
            with pytest.raises((UserError, RuntimeError), match=r"checkpoint|size mismatch"):
                trained.load_state_dict(state)
    assert tried > 40
    trained.load_state_dict(sound)
