import pytest

from pubteam_rl import evaluate, load_game, load_run, train
from pubteam_rl.beliefs.side import Side
from pubteam_rl.evaluation.dag import BeliefDag
from pubteam_rl.evaluation.dag_size import estimate_edges

pytestmark = pytest.mark.slow

QUICK = {"baseline.seconds": 0, "evaluation.proof_seconds": 0, "wandb.mode": "disabled"}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("kuhn", {"ranks": 7, "adversary": 2}),
        ("kuhn", {"players": 4}),
        ("leduc", {"ranks": 4}),
        ("liars_dice", {}),
    ],
)
def test_the_size_estimate_is_near_the_truth(name, settings):
    side = Side(load_game(name, **settings), 0)
    assert 0.5 < estimate_edges(side) / len(BeliefDag(side).graph.target) < 5


@pytest.mark.parametrize("algo", ["deep_cfr", "nfsp"])
def test_learners_run_where_no_dag_fits_and_save_what_was_scored(algo, tmp_path):
    game = load_game("kuhn", ranks=12, adversary=2)
    run = train(
        game, algo, QUICK | {"train.iterations": 12, "train.evaluation_growth": 50}, tmp_path
    )
    figures = run.figures
    assert (figures["lower_bound_method"], figures["upper_bound_method"]) == ("exact", "relaxation")
    assert figures["tmecor_value"] is None
    assert run.history[0]["lower_bound"] < figures["lower_bound"]
    assert figures["team_value"] <= figures["found_response_value"] < figures["upper_bound"]
    again = evaluate(*load_run(tmp_path), proof_seconds=0)
    assert again.lower_bound == pytest.approx(figures["lower_bound"], abs=1e-12)


@pytest.mark.parametrize("max_dag_edges", [0, 10**6])
def test_column_generation_finds_the_tmecor_in_a_few_plans(max_dag_edges):
    settings = QUICK | {"evaluation.max_dag_edges": max_dag_edges}
    run = train(load_game("kuhn", ranks=5), "column_generation", settings)
    assert run.figures["stopped_by"] == "solved"
    bounds = [run.figures["lower_bound"], run.figures["upper_bound"]]
    assert bounds == pytest.approx([0.04368736] * 2, abs=3e-6)
    assert len(run.strategy[0].weights) <= 21  # the adversary has 20 free choices


def test_column_generation_starts_from_a_runs_plans(tmp_path):
    game, once = load_game("leduc", ranks=2), QUICK | {"train.iterations": 1}
    trained = train(game, "cfr", QUICK | {"train.iterations": 300}, tmp_path).figures
    cold = train(game, "column_generation", once).figures
    warm = train(game, "column_generation", once | {"algo.warm_start": str(tmp_path)}).figures
    assert cold["lower_bound"] + 0.1 < trained["lower_bound"] - 0.002 < warm["lower_bound"]


def test_the_baseline_needs_no_dag(tmp_path, monkeypatch):
    monkeypatch.setenv("PUBTEAM_CACHE", str(tmp_path))
    settings = {"train.iterations": 1, "evaluation.max_dag_edges": 0, "baseline.seconds": 600}
    figures = train(load_game("kuhn", ranks=5), "no_coordination", settings).figures
    assert figures["tmecor_value"] == pytest.approx(0.04368736, abs=1e-6)


def test_no_coordination_is_optimal_for_one_player_and_not_for_a_team():
    settings = QUICK | {"train.iterations": 1000}
    alone = train(load_game("kuhn", players=2, ranks=3, adversary=1), "no_coordination", settings)
    assert alone.figures["lower_bound"] == pytest.approx(-1 / 18, abs=1e-3)
    team = train(load_game("leduc", adversary=2), "no_coordination", settings)
    assert team.figures["lower_bound"] < 0.21484328 - 0.05
