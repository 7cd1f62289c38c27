"""The registry, and the choice of a variant."""

import logging

import pytest

from pubteam_rl import UserError, load_game, train
from pubteam_rl.core.registry import VARIANTS, algorithm_names
from pubteam_rl.core.schema import CONF, read_yaml
from pubteam_rl.training.config import default_settings, merged
from pubteam_rl.training.variants import resolve, variant_of

QUICK = {"train.iterations": 3, "baseline.seconds": 0, "evaluation.proof_seconds": 0}


def resolved(game, name, **changes):
    settings = merged(default_settings(game.settings["name"], name), {"algo": changes})
    return resolve(settings, [f"algo.{key}" for key in changes], game)["algo"]


@pytest.fixture(scope="module")
def large():
    return load_game("kuhn", ranks=12)


@pytest.mark.parametrize("variant", VARIANTS, ids=lambda variant: variant.title)
def test_each_variant_trains_with_its_own_file(variant):
    mode = "simulated" if variant.needs == "simulator" else "auto"
    adversary = [] if variant.name == "joint_search" else 0
    game = load_game("kuhn", ranks=3, adversary=adversary, mode=mode)
    if variant.needs == "ranges":
        game = load_game("rhode_island", players=2, ranks=2)
    if variant.needs == "cards":
        game = load_game("euchre")
    head = {"head": variant.heads[0]} if variant.heads else {}
    algo = resolved(game, variant.name, **head)
    assert variant_of(algo, game) == variant
    stated = read_yaml(variant.file)["algo"] | head
    assert algo == {key: value for key, value in stated.items() if key in algo}
    assert stated.keys() - algo.keys() <= {"signals"}

    small = {"choices": 256, "table_choices": 256, "hidden": [8], "kicks": 10}
    changes = head | {key: value for key, value in small.items() if key in algo}
    quick = QUICK | {"algo": changes, "train.threads": 1}
    if variant.needs == "cards":
        quick |= {"evaluation.hands": 20, "evaluation.response_seconds": 0}
        assert abs(train(game, variant.name, quick).figures["team_value"]) <= 8
        return
    figures = train(game, variant.name, quick).figures
    assert figures["lower_bound"] - 1e-9 <= figures["team_value"] <= figures["upper_bound"] + 1e-9


def test_the_files_and_the_registry_agree():
    others = {CONF / "algo" / f"{name}.yaml" for name in ("custom", "solver")}
    assert {variant.file for variant in VARIANTS} | others == set((CONF / "algo").rglob("*.yaml"))
    assert algorithm_names("simulator") == ["deep_cfr", "nfsp", "ppo", "psro"]


def test_the_game_picks_the_head_in_silence(large, caplog):
    assert resolved(load_game("kuhn"), "deep_cfr", budget=99)["head"] == "autoregressive"
    assert resolved(large, "deep_cfr", budget=99)["head"] == "signal"
    assert resolved(large, "deep_cfr", head="autoregressive", leak=0.1)["leak"] == 0.1
    assert not caplog.records


def test_a_key_that_picks_another_head_is_announced(large, caplog):
    with caplog.at_level(logging.WARNING):
        assert resolved(large, "deep_cfr", leak=0.1)["head"] == "autoregressive"
        assert resolved(load_game("kuhn"), "nfsp", signals=4)["head"] == "signal"
    first, second = caplog.messages
    assert "algo.leak picks the autoregressive head" in first
    assert "algo.signals picks the signal head" in second


def test_a_mistyped_key_gets_the_nearest_of_the_variant_that_would_run(large):
    with pytest.raises(UserError, match=r"belief variant.*did you mean algo.epsilon\?"):
        resolved(load_game("kuhn"), "nfsp", epsilonn=0.1)
    with pytest.raises(UserError, match=r"signal variant.*did you mean algo.q_steps\?"):
        resolved(large, "nfsp", q_step=1)
    with pytest.raises(UserError, match="only its belief variant has"):
        resolved(large, "deep_cfr", head="signal", leak=0.1)
