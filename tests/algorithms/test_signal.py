"""Deep CFR and NFSP with the signal head."""

import csv
import pickle

import numpy as np
import pytest
import torch
from torch import nn

from pubteam_rl import Chance, End, Move, UserError, VisibilityGame, evaluate, load_game, train
from pubteam_rl.algorithms.signal.average import WindowAverage
from pubteam_rl.algorithms.signal.chance import ChanceSampler
from pubteam_rl.algorithms.signal.payoffs import Payoffs
from pubteam_rl.algorithms.signal.traversal import SOFTMAX, Play, Traversal
from pubteam_rl.beliefs.payoff_scale import PayoffNormaliser
from pubteam_rl.beliefs.payoffs import evaluate_terminals
from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.core.threads import Threads
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.storage.run_folder import RunFolder
from tests.algorithms.test_ranks import torchrun
from tests.commands import ROOT, scores

EFG = ROOT / "tests" / "efg_games"
with (EFG / "expected.tsv").open() as table:
    EXPECTED = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}
BOTH = pytest.mark.parametrize("algo", ["deep_cfr", "nfsp"])
QUICK = {"algo.head": "signal", "train.seconds": None, "baseline.seconds": 0}
QUICK |= {"wandb.mode": "disabled", "train.evaluation_growth": 10, "train.progress": False}
SMALL = {"algo.hidden": [32], "algo.signals": 4}


def learn(game, algo, iterations, settings=None, folder=None):
    return train(game, algo, QUICK | {"train.iterations": iterations} | (settings or {}), folder)


def efg(name):
    seats = [int(seat) for seat in EXPECTED[name]["adversary"].strip("[]").split(",")]
    return load_game("efg", path=EFG / name, adversary=seats), float(EXPECTED[name]["team_value"])


def random_play(side, signals, rng, visit):
    traversal, play = Traversal(side), Play.blank(side, signals)
    traversal.move_to(visit)
    logits = rng.normal(size=play.plans.shape).astype(np.float32)
    for member in range(len(side.members)):
        traversal.follow(member, logits, SOFTMAX, play)
    return traversal, play


@pytest.mark.slow
def test_signals_take_deep_cfr_past_what_one_plan_can_guarantee():
    game = load_game("leduc")  # worth 0.1987; one signal stalls below 0.16
    figures = learn(game, "deep_cfr", 200).figures
    assert figures["lower_bound"] > 0.18
    assert figures["train/team_loss"] > 0 < figures["train/adversary_loss"]


@pytest.mark.slow
def test_nfsp_learns_kuhn():
    figures = learn(load_game("kuhn"), "nfsp", 150, {"train.target": 0.03}).figures
    assert figures["exploitability"] < 0.03


@pytest.mark.slow
def test_deep_cfr_learns_from_a_part_of_the_tree():
    game = load_game("leduc")
    figures = learn(game, "deep_cfr", 100, {"algo.budget": 200, "algo.signals": 4}).figures
    assert figures["train/visited_nodes"] < 0.4 * len(game.tree.actor)
    assert figures["exploitability"] < 0.45  # one board in three is noisy; 10 iterations give 0.6


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("name", ["hidden_signal.efg", "random_0.efg", "random_3.efg"])
def test_hidden_moves_two_teams_and_a_team_of_three(algo, name):
    game, value = efg(name)
    figures = learn(game, algo, 80, {"algo.hidden": [64]}).figures
    slack = {"deep_cfr": 0.1, "nfsp": 0.25}[algo]  # fictitious play is the slower to close a gap
    assert value - slack < figures["lower_bound"] <= value + 1e-7


@BOTH
def test_no_member_acts_on_what_it_cannot_see(algo):
    """Seat 1 would always win if it could tell the card, or seat 0's hidden move."""

    def rules(history):
        if not history:
            return Chance({"a": 0.5, "b": 0.5}, {"a": [0], "b": [0]})
        if len(history) < 4:
            seat = len(history) - 1
            return Move(seat, "ab", {"a": [seat], "b": [seat]})
        won = history[0] == history[2]
        return End([0, won, -1.0 * won])

    game = VisibilityGame(rules, 3).against(2)
    assert learn(game, algo, 20, SMALL).figures["team_value"] == pytest.approx(0.5)


@BOTH
def test_a_game_with_no_adversary(algo):
    figures = learn(load_game("simple_bidding", size=4), algo, 40, SMALL).figures
    assert 1.4 < figures["lower_bound"] <= figures["upper_bound"] + 1e-9


@BOTH
@pytest.mark.parametrize("budget", [200, 4096])
def test_a_resumed_run_equals_an_unbroken_one(algo, budget, tmp_path):
    game, settings = load_game("leduc"), SMALL | {"algo.budget": budget}
    whole = learn(game, algo, 8, settings | {"train.evaluation_growth": 1.1})
    learn(game, algo, 5, settings, tmp_path)
    resumed = train(game, settings={"resume": tmp_path, "train.iterations": 8})
    assert scores(resumed.figures) == scores(whole.figures)
    copy = pickle.loads(pickle.dumps(resumed.strategy))
    assert evaluate(game, copy).lower_bound == whole.figures["lower_bound"]


class Dropping(nn.Sequential):
    def __init__(self, inputs, outputs, width):
        super().__init__(nn.Linear(inputs, width), nn.Dropout(0.1), nn.Linear(width, outputs))


@BOTH
def test_a_users_network_in_float64_is_seeded_and_leaves_the_global_generator(algo):
    game = load_game("kuhn")
    own = {"algo.network._target_": f"{__name__}.Dropping", "algo.network.width": 16}
    before = torch.get_rng_state()
    torch.set_default_dtype(torch.float64)
    try:
        first, again, built_in = (scores(learn(game, algo, 4, s).figures) for s in (own, own, {}))
    finally:
        torch.set_default_dtype(torch.float32)
    assert first == again != built_in
    assert torch.equal(before, torch.get_rng_state())


@pytest.mark.slow
@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
def test_units_and_offsets_do_not_matter(unit, offset):
    def rules(history):
        if len(history) < 3:
            return Move(len(history), "ab", {"a": [len(history)], "b": [len(history)]})
        won = (history[0] == history[1] != history[2]) * (1 + (history[0] == "a"))
        return End([offset + unit * won, 0, -offset - unit * won])

    game = VisibilityGame(rules, 3).against(2)
    lower = learn(game, "deep_cfr", 60, {"algo.hidden": [32]}).figures["lower_bound"]
    assert 0.6 < (lower - offset) / unit < 2 / 3 + 1e-6  # without a signal, 0.343


def test_bad_settings_are_named():
    with pytest.raises(UserError, match=r"algo\.signals must be from 1"):
        learn(load_game("kuhn"), "deep_cfr", 1, {"algo.signals": 0})


@pytest.mark.parametrize("adversary", [0, [1, 3]])
def test_the_passes_agree_with_the_plain_ones(adversary):
    game, rng = load_game("kuhn", players=4, ranks=5, adversary=adversary), np.random.default_rng(0)
    (team, other), whole = both_sides(game), ChanceSampler(game.tree, 10**6).whole
    traversal, play = random_play(team, 3, rng, whole)
    probs, reach = np.array([0.2, 0.3, 0.5]), PlanMixture.uniform(other).realization
    mixture = PlanMixture(team, probs, play.plans.T.copy())
    assert traversal.realization(play.reaches, probs) == pytest.approx(mixture.realization, 1e-5)

    scale = PayoffNormaliser(game)
    plain = evaluate_terminals(team, other, reach, scale.middle) / scale.unit
    values = Payoffs(team, other).terminal_values(whole, reach, Threads(2))
    assert values == pytest.approx(plain, rel=1e-5, abs=1e-12)
    earned = traversal.signal_values(play.reaches, values) @ probs
    assert earned == pytest.approx(plain @ mixture.realization, abs=1e-5)


def test_sampled_chance_is_unbiased_over_two_chance_moves():
    def rules(history):
        if len(history) in (0, 2):
            return Chance({"x": 0.2, "y": 0.3, "z": 0.5}, {k: [0, 1] for k in "xyz"})
        if len(history) < 4:
            return Move(len(history) // 2, "ab", {k: [0, 1] for k in "ab"})
        return End([1.0 * (history[0] == history[2]), -1.0 * (history[0] == history[2])])

    tree, rng = VisibilityGame(rules, 2).against(1).tree, np.random.default_rng(0)
    sampler = ChanceSampler(tree, len(tree.actor) // 2 + 5)
    weights = np.array([sampler.draw(rng).weights for _ in range(4000)])
    assert (weights > 0).mean() == pytest.approx(sampler.share) != 1
    assert weights.mean(axis=0) == pytest.approx(1, abs=0.15)


def test_the_average_is_bounded_and_keeps_each_members_play():
    game, rng = load_game("kuhn"), np.random.default_rng(0)
    team, whole = both_sides(game)[0], ChanceSampler(game.tree, 10**6).whole
    size = team.sequences.first[-1]
    average, total = WindowAverage(team, 2, 3 * 2 * size), np.zeros(size)
    for _ in range(40):
        weights, reaches = rng.dirichlet([1, 1]), random_play(team, 2, rng, whole)[1].reaches
        average.add(weights, reaches)
        total += reaches @ weights / 40
    mixture = average.mixture()
    assert len(mixture.weights) == 6
    openings = team.sequences.first[:-1][team.sequences.parent == 0]
    assert (mixture.weights @ mixture.plans)[openings] == pytest.approx(total[openings], 1e-4)


@pytest.mark.slow
def test_two_ranks_sample_apart_and_keep_the_same_weights(tmp_path):
    settings = "algo.head=signal", "algo.budget=200", "algo.signals=2", "baseline.seconds=0"
    torchrun(tmp_path, "game=leduc", *settings, "train.iterations=3", "hydra.run.dir=.")
    first, second = (rank["team"] for rank in RunFolder(tmp_path).load_checkpoint()["ranks"])
    assert not np.array_equal(*(own["seat_1"]["sizes"]["squares"] for own in (first, second)))
    assert np.array_equal(first["signals"]["regrets"], second["signals"]["regrets"])
    for name, weights in first["seat_1"]["regrets"]["network"].items():
        assert torch.equal(weights, second["seat_1"]["regrets"]["network"][name])
