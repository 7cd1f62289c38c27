import json
from collections import defaultdict

import numpy as np
import pyspiel
import pytest

from pubteam_rl import UserError, evaluate, load_export, load_game, train
from pubteam_rl.beliefs.side import Side
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.policies.prescriptions import find_decision, read_strategy
from pubteam_rl.storage.plan_writer import export_strategy
from tests.commands import result, run
from tests.games.test_any_game import FILES
from tests.oracles import spiel_letter, spiel_poker_histories

pytestmark = pytest.mark.slow

# Two-player Kuhn's equilibrium, as somebody else might write it down.
THIRD = {"c": 0.6667, "r": 0.3333}
PASSIVE = {"0|": "c", "1|": "c", "2|": "c", "0|cr": "f", "2|cr": "c"}
REPLIES = {"0|c": THIRD, "1|c": "c", "2|c": "r", "0|r": "f", "1|r": {"f": 2 / 3, "c": 1 / 3}}
KUHN = {
    "format": 1,
    "game": {"name": "kuhn", "players": 2, "ranks": 3, "adversary": [1]},
    "team": [
        {"weight": 2 / 3, "players": {"0": PASSIVE | {"1|cr": "f"}}},
        {"weight": 1 / 3, "players": {"0": PASSIVE | {"1|cr": "c"}}},
    ],
    "adversary": [{"weight": 1, "players": {"1": REPLIES | {"2|r": "c"}}}],
}


def guarantee(data, spec, suits):
    """Play the team's plans in OpenSpiel's game against the adversary's best response."""
    (adversary,), plans = data["game"]["adversary"], data["team"]
    reach = {"": np.array([plan["weight"] for plan in plans])}
    # The team's payoff that ends at each public history, by the adversary's rank.
    payoffs, below, chooser = defaultdict(float), defaultdict(set), set()
    root = pyspiel.load_game(spec).new_initial_state()
    for state, hands, history, chance in spiel_poker_histories(root, suits):
        own = reach[history.rstrip("/0123")] if history else reach[""]
        key, seat = (hands[adversary], history), state.current_player()
        if state.is_terminal():
            payoffs[key] -= chance * own.sum() * state.returns()[adversary]
        elif state.is_chance_node():
            below[key] |= {f"{history}/{card // suits}/" for card in state.legal_actions()}
        for action in state.legal_actions() if seat >= 0 else []:
            letter = spiel_letter(state, action, history)
            below[key].add(history + letter)
            reach[history + letter] = own.copy()
            if seat == adversary:
                chooser.add(key)
                continue
            for k in np.flatnonzero(own):
                choice = plans[k]["players"][str(seat)][f"{hands[seat]}|{history}"]
                reach[history + letter][k] *= (
                    choice == letter if isinstance(choice, str) else choice.get(letter, 0)
                )

    def value(rank, history):
        ahead = [value(rank, after) for after in below[rank, history]]
        return min(ahead) if (rank, history) in chooser else payoffs[rank, history] + sum(ahead)

    return sum(value(rank, "") for rank in range(data["game"]["ranks"]))


@pytest.mark.parametrize(
    "algo", ["deep_cfr", "nfsp", "cfr", "lp", "column_generation", "no_coordination"]
)
def test_an_export_guarantees_its_bound_in_the_original_game(algo, tmp_path):
    game = load_game("kuhn", adversary=1)
    trained = train(game, algo, {"train.iterations": 15})
    export_strategy(path := tmp_path / "plans.json", Evaluator(game), trained.strategy, 0)
    data = json.loads(path.read_text())
    assert guarantee(data, "kuhn_poker(players=3)", 1) == pytest.approx(
        data["lower_bound"], abs=1e-9
    )
    assert data["lower_bound"] >= trained.figures["lower_bound"] - 0.001
    again = evaluate(*load_export(path))
    stated = data["lower_bound"], data["upper_bound"]
    assert (again.lower_bound, again.upper_bound) == pytest.approx(stated, abs=1e-9)


def test_a_leduc_export_guarantees_its_bound_in_the_original_game(tmp_path):
    game = load_game("leduc", players=2, suits=2, raises=2)
    trained = train(game, "cfr", {"train.iterations": 30})
    export_strategy(path := tmp_path / "plans.json", Evaluator(game), trained.strategy, 0)
    found = guarantee(json.loads(path.read_text()), "leduc_poker", 2)
    assert found == pytest.approx(trained.figures["lower_bound"], abs=1e-9)


@pytest.mark.parametrize(
    ("name", "settings", "algo"),
    [
        ("leduc", {}, "nfsp"),
        ("efg", {"path": str(FILES / "random_0.efg"), "adversary": [2, 3]}, "deep_cfr"),
        ("openspiel", {"spec": "goofspiel(players=3,num_cards=3,imp_info=True)"}, "cfr"),
    ],
)
def test_the_commands_export_and_score_again(name, settings, algo, tmp_path):
    game, folder = load_game(name, **settings), tmp_path / "run"
    train(game, algo, {"train.iterations": 5, "wandb.mode": "disabled"}, folder)
    run("evaluate.py", "run=run", "export=out/plans.json", "hydra.run.dir=a", cwd=tmp_path)
    run("evaluate.py", "policy=out/plans.json", "hydra.run.dir=b", cwd=tmp_path)
    stated = json.loads((tmp_path / "out/plans.json").read_text())
    for bound in ("lower_bound", "upper_bound"):
        assert result(tmp_path / "b")[bound] == pytest.approx(stated[bound], abs=1e-9)
    assert stated["lower_bound"] >= result(folder)["lower_bound"] - 0.001


def load(tmp_path, data, encoding="utf-8"):
    text = data if isinstance(data, str) else json.dumps(data)
    (path := tmp_path / "mine.json").write_text(text, encoding)
    return load_export(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_somebody_elses_file_is_scored(tmp_path, encoding):
    scores = evaluate(*load(tmp_path, KUHN | {"lower_bound": 99}, encoding))
    assert [scores.lower_bound, scores.upper_bound] == pytest.approx([-1 / 18] * 2, abs=1e-4)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format": 1', '"format": 2', '"format" must be 1'),
        ('"0|cr": "f", ', "", r"team plan 0: seat 0 can reach '0\|cr'"),
        ('"0|r": "f"', '"0|r": "r"', r"'r' is not legal at '0\|r'"),
        ('"0|r": "f"', '"0|r": "f", "0|r": "c"', "given twice"),
        ('"0|r"', '"7|r"', "no information set"),
        ('"weight": 1,', '"weight": 0.5,', "add up to 0.5"),
        ("0.3333}", "NaN}", "numbers from 0 to 1"),
        ('{"1": ', '{"0": ', "not one of this side's"),
        ('"kuhn"', '"chess"', "unknown game"),
        ("}]}", "", "not valid JSON"),
    ],
)
def test_faults_are_named(tmp_path, old, new, cause):
    with pytest.raises(UserError, match=cause):
        load(tmp_path, json.dumps(KUHN).replace(old, new))


def test_reading_gives_the_prescriptions_and_the_belief(tmp_path):
    game, strategy = load(tmp_path, KUHN)
    reading = read_strategy(Side(game, 0), strategy[0], find_decision(game, "cr"))
    assert reading.probabilities == pytest.approx(np.array([[3, 0, 0], [2, 1, 0], [0, 3, 0]]) / 3)
    assert reading.beliefs[0] == pytest.approx(1 / 3)
    assert [words for _, words in reading.prescriptions] == [("f", "f", "c"), ("f", "c", "c")]
    with pytest.raises(UserError, match=r"nobody moves after .* try"):
        find_decision(game, "cc")


def test_show_prints_and_plots_a_run(tmp_path):
    train(load_game("leduc"), "cfr", {"train.iterations": 50, "wandb.mode": "disabled"}, tmp_path)
    shown = run("pubteam_rl", "show", ".", "ccc/1/r", "--plot", "shown.png", cwd=tmp_path).stdout
    assert "seat 1 moves" in shown
    assert "2|ccc/1/r" in shown
    assert "Belief over seat 2" in shown
    assert (tmp_path / "shown.png").stat().st_size > 5000
