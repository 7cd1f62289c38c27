"""Exports and converted games refuse a strategy that was made for another game or side."""

import json
import shutil

import pyspiel
import pytest
from open_spiel.python.policy import TabularPolicy

from pubteam_rl import FoldedEnv, UserError, evaluate, load_export, load_game
from pubteam_rl.conversion import convert, from_openspiel, to_openspiel
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.storage.plan_writer import export_strategy
from tests.games.samples import FILES, guessing
from tests.games.test_copies import first_decision
from tests.solving import solve


def exported(game, folder, fingerprint):
    export_strategy(path := folder / "plans.json", Evaluator(game), solve(game)[0], 0)
    data = json.loads(path.read_text())
    if not fingerprint:
        data.pop("fingerprint", None)
    path.write_text(json.dumps(data))
    return path


@pytest.mark.parametrize("fingerprint", [False, True])
@pytest.mark.parametrize("other", [{"suits": 2}, {"ranks": 3}, {"adversary": 1}])
def test_an_export_of_another_game(tmp_path, fingerprint, other):
    path = exported(load_game("kuhn"), tmp_path, fingerprint)
    [(key, value)] = other.items()
    with pytest.raises(UserError, match=rf"kuhn \(.*ranks=4.*, not kuhn \(.*{key}=\[?{value}"):
        load_export(path, load_game("kuhn", **other))


@pytest.mark.parametrize("fingerprint", [False, True])
def test_an_export_outlives_a_move_of_its_file_but_not_a_change(tmp_path, fingerprint):
    old = shutil.copy(FILES / "hidden_signal.efg", tmp_path / "old.efg")
    path = exported(load_game("efg", path=old, adversary=2), tmp_path, fingerprint)
    (edited := tmp_path / "edited.efg").write_text(
        old.read_text().replace("1/2", "1/4", 1).replace("1/2", "3/4", 1)
    )
    with pytest.raises(UserError, match=r"old\.efg.*, not .*edited\.efg"):
        load_export(path, load_game("efg", path=edited, adversary=2))
    moved = old.rename(tmp_path / "moved.efg")
    scores = evaluate(*load_export(path, load_game("efg", path=moved, adversary=2)))
    assert scores.lower_bound == pytest.approx(0.5)
    with pytest.raises(UserError, match="another game"):
        load_export(path, load_game("efg", path=moved, adversary=1))


def test_an_export_of_other_rules_under_the_same_name(tmp_path):
    path = exported(guessing(1, 0).against(1), tmp_path, fingerprint=True)
    scores = evaluate(*load_export(path, guessing(1, 0).against(1)))
    assert scores.lower_bound == pytest.approx(2 / 3)
    with pytest.raises(UserError, match="has changed since"):
        load_export(path, guessing(0, 1).against(1))


def test_the_doors_of_a_converted_game():
    game, other = load_game("kuhn", ranks=3), load_game("kuhn", ranks=3, adversary=2)
    converted, strategy = convert(game), solve(game)[0]
    policy, both = to_openspiel(converted, strategy), r"adversary=\[0\].*adversary=\[2\]"
    solver = pyspiel.CFRPlusSolver(converted)
    doors = [
        (lambda: to_openspiel(convert(other), strategy), both),
        (lambda: to_openspiel(converted, strategy[::-1]), "for the adversary.* the team"),
        (lambda: to_openspiel(game, strategy), "must come from convert"),
        (lambda: policy.action_probabilities(first_decision(convert(other))), both),
        (lambda: policy.action_probabilities(converted.new_initial_state()), "no coordinator"),
        (lambda: from_openspiel(convert(other), policy), both),
        (lambda: from_openspiel(convert(other), TabularPolicy(converted)), both),
        (lambda: from_openspiel(convert(game, "basic"), policy), "folded form.* basic form"),
        (lambda: from_openspiel(convert(other), solver.average_policy()), "is not one of"),
        (lambda: first_decision(converted).apply_action(2), "no prescription 2"),
        (lambda: converted.new_initial_state().apply_action(99), "no outcome 99"),
        (lambda: convert("kuhn"), "must come from load_game"),
        (lambda: FoldedEnv(converted, 1), "must come from load_game"),
    ]
    for door, cause in doors:
        with pytest.raises(UserError, match=cause):
            door()
