"""The bots of a simulated game."""

import io
import pickle
import sys

import pyspiel
import pytest

from pubteam_rl import UserError, export, load_game, load_run, load_team, match, show, train
from pubteam_rl.cli.play import play
from pubteam_rl.games.openspiel.original import replay
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.policies.mixtures import UNIFORM
from tests.commands import result, run

QUICK = {
    "train.iterations": 2,
    "train.threads": 1,
    "algo.choices": 512,
    "evaluation.hands": 50,
    "evaluation.response_seconds": 0,
    "wandb.mode": "disabled",
}


@pytest.fixture(scope="module")
def euchre(tmp_path_factory):
    folder = tmp_path_factory.mktemp("euchre")
    train(load_game("euchre"), "ppo", QUICK | {"algo.sharpness": 1}, folder)
    return folder


def test_bots_earn_what_the_batches_do():
    game = SimulatedGame(pyspiel.load_game("kuhn_poker(players=3)"), 1, {"name": "custom"})
    team = load_team(train(game, "ppo", QUICK | {"train.iterations": 12}).strategy, game=game)
    batched = match(team, "uniform", 8000)
    single = match(team, pyspiel.make_uniform_random_bot(1, 0), 3000)
    untrained = match(load_team((UNIFORM, UNIFORM), game=game), "uniform", 8000)
    assert abs(single.team_value - batched.team_value) < 1.5 * single.team_value_error
    assert batched.team_value - untrained.team_value > 3 * single.team_value_error


class Landlord(pyspiel.Bot):
    """Notes whether its seat was the landlord at each of its moves."""

    def __init__(self, game, noted):
        pyspiel.Bot.__init__(self)
        self.game, self.noted = game, noted

    def step(self, state):
        self.noted.append(self.game.adversary_at(state) == (state.current_player(),))
        return state.legal_actions()[-1]


def test_an_opponent_takes_whichever_seat_the_auction_gives_it():
    game, noted = load_game("dou_dizhu"), []
    team = load_team((UNIFORM, UNIFORM), game=game)
    assert set(team.bots(0)) == {0, 1, 2}
    match(team, {seat: Landlord(game, noted) for seat in range(3)}, 4)
    assert set(noted) == {True}


def test_a_bot_reads_only_its_own_information(euchre):
    game, strategy = load_run(euchre)
    team, chosen = pickle.loads(pickle.dumps(load_team(euchre))), set()
    deal = [3, *range(21)]  # seat 3 deals one card at a time, itself first
    swapped = [deal[{3: 4, 4: 3}.get(place, place)] for place in range(len(deal))]
    states = [replay(team.game, history) for history in (deal, swapped)]
    assert str(states[0]) != str(states[1])
    assert states[0].information_state_string(0) == states[1].information_state_string(0)
    for seed in range(20):
        first, second = (team.bots(seed)[0].step_with_policy(state) for state in states)
        assert first == second
        chosen.add(first[1])
    assert len(chosen) == 2

    other = load_game("tiny_bridge")
    for call, cause in [
        (
            lambda: team.bots(0)[0].step(replay(other.spiel, [0, 9, 27, 14])),
            "these bots play euchre",
        ),
        (lambda: load_team(strategy, game=other), "euchre .* tiny_bridge"),
        (lambda: match(team, load_team((UNIFORM,) * 2, "adversary", other)), "another game"),
        (lambda: show(game, strategy), "listed game"),
        (lambda: export(game, strategy, euchre / "plans.json"), "listed game"),
    ]:
        with pytest.raises(UserError, match=cause):
            call()


@pytest.mark.slow
def test_a_match_in_a_process_that_did_no_training(euchre, tmp_path):
    sides = f"run={euchre}", f"against={euchre}"
    run(
        "evaluate.py", *sides, "evaluation.hands=200", "hydra.run.dir=out", cwd=tmp_path, fresh=True
    )
    figures, here = (
        result(tmp_path / "out"),
        match(load_team(euchre), load_team(euchre, "adversary"), 200),
    )
    assert (figures["team_value"], figures["hands"]) == (pytest.approx(here.team_value), 200)
    assert 0.1 < figures["team_value_error"] < 1


def test_a_person_plays_euchre(euchre, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("0\n" * 40))
    score = play([load_team(euchre), load_team(euchre, "adversary")], 2, 2, 0)
    assert "Score after 2 hands" in score
    assert "Upcard" in capsys.readouterr().out.split("Actions:")[0]
