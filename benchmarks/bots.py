"""How fast a stored Euchre run's bots play, in a process that did no training."""

import tempfile
import time
from functools import partial
from pathlib import Path

import pubteam_rl
from benchmarks.harness import Figures, alone, print_table, seed

_HANDS = 500
_SETTINGS = {
    "train.iterations": 3,
    "train.progress": False,
    "evaluation.hands": 100,
    "evaluation.response_seconds": 0,
    "wandb.mode": "disabled",
}


def euchre() -> None:
    """Train each learner briefly, as speed depends on the networks' size and not their skill."""
    rows = []
    for algo in ("ppo", "psro", "deep_cfr", "nfsp"):
        with tempfile.TemporaryDirectory() as folder:
            pubteam_rl.train(pubteam_rl.load_game("euchre"), algo, _SETTINGS, folder)
            rows.append((algo, alone(partial(play, Path(folder)))))
    print_table(rows)


def play(run: Path) -> Figures:
    """Time whole hands in OpenSpiel's runner. A move with one legal action is no decision."""
    import pyspiel

    team, adversary = pubteam_rl.load_team(run), pubteam_rl.load_team(run, "adversary")
    decisions, seconds = 0, 0.0
    for hand in range(_HANDS + 1):
        start, key = time.perf_counter(), seed() * 2 * _HANDS + hand
        state, bots = team.game.new_initial_state(), team.bots(key) | adversary.bots(key)
        pyspiel.evaluate_bots(state, [bots[seat] for seat in range(4)], key)
        if hand:  # the first loads the compiled code
            seconds += time.perf_counter() - start
            again = team.game.new_initial_state()
            for action in state.history():
                decisions += not again.is_chance_node() and len(again.legal_actions()) > 1
                again.apply_action(action)
    return {"decisions a second": decisions / seconds, "hands a second": _HANDS / seconds}
