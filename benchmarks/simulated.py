"""Simulated games: PPO's speed and strength on Euchre, and the learned responses' on Leduc."""

import os
import random
import tempfile
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pyspiel

from benchmarks.harness import Figures, alone, print_table, seed
from benchmarks.solvers import QUIET
from pubteam_rl import load_game, load_team, train
from pubteam_rl.algorithms.common.fitting_threads import one_thread
from pubteam_rl.algorithms.common.process_group import Context, ProcessGroup
from pubteam_rl.algorithms.sampled.ppo import Ppo, PpoConfig
from pubteam_rl.core.schema import parse
from pubteam_rl.evaluation.estimates import Estimate
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.policies.mixtures import UNIFORM, owned
from pubteam_rl.policies.seat_plans import list_plans
from pubteam_rl.simulators import simulator_for
from pubteam_rl.simulators.compiled.conformance import uniform_actions
from pubteam_rl.training.algorithms import set_up
from pubteam_rl.training.config import default_settings, parse_run
from pubteam_rl.training.simulated_scorer import learned_matches
from pubteam_rl.training.variants import resolve

_RATE = "decisions a second"
_NO_SCORING = {"evaluation.hands": 2, "evaluation.response_seconds": 0, "wandb.mode": "disabled"}


def simulated(seconds: float = 120, hands: int = 10_000) -> None:
    """Train both learners on one core for equally long, and let them meet. Then use every core."""
    figures = alone(partial(_on_one_core, seconds, hands), runs=1)
    if len(os.sched_getaffinity(0)) > 1:
        figures["ppo on every core: decisions a second"] = _ppo(seconds / 5, None, None, 0)
    print_table((name, {"Euchre": value}) for name, value in figures.items())


def engines(seconds: float = 30) -> None:
    """Compare the decisions a second that `ppo` learns from on Euchre, by engine and by cores."""
    rows = [("the bare compiled engine", alone(partial(_bare_engine, seconds / 10), runs=1))]
    for engine in ("openspiel", "compiled"):
        rows.append((f"{engine}, one core", alone(partial(_learned, engine, 1, seconds), runs=1)))
    if len(cores := sorted(os.sched_getaffinity(0))) > 1:
        job = partial(_learned, "compiled", 2, seconds, cores[:2])
        rows.append(("compiled, two cores", alone(job, runs=1)))
    slow = rows[1][1][_RATE]
    print_table((name, own | {"times OpenSpiel's": own[_RATE] / slow}) for name, own in rows)


def _learned(engine: str, threads: int, seconds: float, cores: Sequence[int] = ()) -> Figures:
    """Time the iterations of the learner that `train.py` makes, with that engine's defaults."""
    if cores:
        os.sched_setaffinity(0, cores)
    game, settings = load_game("euchre", engine=engine), default_settings("euchre", "ppo")
    settings["train"]["threads"] = threads
    learner: Any = set_up(parse_run(resolve(settings, (), game)), game, ProcessGroup())[0]
    start = time.monotonic()
    while time.monotonic() - start < seconds:
        learner.advance()
    return {_RATE: learner.decisions / (time.monotonic() - start)}


def _bare_engine(seconds: float) -> Figures:
    """Play at random, with an observation at every decision."""
    simulator, rng = simulator_for(load_game("euchre")), np.random.default_rng(0)

    def play() -> int:
        batch, decisions = simulator.deal(1024, int(rng.integers(2**62))), 0
        while len(legal := batch.turns.legal):
            batch.step(uniform_actions(legal, rng))
            decisions += len(legal)
        return decisions

    play()
    start, total = time.monotonic(), 0
    while time.monotonic() - start < seconds:
        total += play()
    return {_RATE: total / (time.monotonic() - start)}


def responses(seconds: float = 60) -> None:
    """Say how much of the exact exploitability the learned responses find on three-rank Leduc."""
    one_thread()
    game, context = load_game("leduc"), Context(threads=len(os.sched_getaffinity(0)))
    evaluator = Evaluator(game)
    learner = Ppo(game, parse(PpoConfig, default_settings("leduc", "ppo")["algo"]), context)
    for _ in range(50):
        learner.advance()
    rows = []
    for name, sides in (
        ("uniform", (UNIFORM, UNIFORM)),
        ("half-trained", owned(game, learner.strategy())),
    ):
        matches = [sides, *learned_matches(game, sides, seconds, context)]
        own, best, worst = (evaluator.evaluate(list_plans(game, match)) for match in matches)
        exact, found = own.exploitability, (best.team_value - worst.team_value) / 2
        rows.append((name, {"exact": exact, "found": found, "share": found / exact}))
    print_table(rows)


def _on_one_core(seconds: float, hands: int) -> Figures:
    bare = _bare_rate(seconds / 30)
    with tempfile.TemporaryDirectory() as folder:
        ours = _ppo(seconds, 1, folder, seed())
        teams = [load_team(folder, side=side) for side in ("team", "adversary")]
    agents, theirs = _policy_gradient(seconds)
    match = Estimate.of(np.array([_duplicate(teams, agents, deal) for deal in range(hands // 2)]))
    return {
        "bare simulator: decisions a second": bare,
        "ppo on one core: decisions a second": ours,
        "OpenSpiel A2C: decisions a second": theirs,
        "ppo's payoff against A2C": match.value,
        "its error": match.error,
    }


def _bare_rate(seconds: float) -> float:
    """Play at random, with an observation at every move, as fast as Python can."""
    from open_spiel.python.observation import INFO_STATE_OBS_TYPE, make_observation

    game, draw = pyspiel.load_game("euchre"), random.Random(0).random
    observation = make_observation(game, INFO_STATE_OBS_TYPE)
    start, moves = time.monotonic(), 0
    while time.monotonic() - start < seconds:
        state = game.new_initial_state()
        while actions := state.legal_actions():  # Euchre's chance outcomes are equally likely
            if (seat := state.current_player()) >= 0:
                observation.set_from(state, seat)
                moves += 1
            state.apply_action(actions[int(draw() * len(actions))])
    return moves / (time.monotonic() - start)


def _ppo(seconds: float, threads: int | None, folder: str | None, run_seed: int) -> float:
    """Return the decisions a second of a whole run: acting, learning, scoring and saving."""
    cores = threads or len(os.sched_getaffinity(0))
    own = {"train.seconds": seconds, "train.threads": cores, "seed": run_seed}
    figures = train(
        load_game("euchre", engine="openspiel"), "ppo", QUIET | _NO_SCORING | own, folder
    ).figures
    return float(figures["train/moves"] / figures["seconds"])


def _policy_gradient(seconds: float) -> tuple[list[Any], float]:
    """Train OpenSpiel's A2C in self-play, with Adam and layers as large as ours."""
    import torch
    from open_spiel.python import rl_environment
    from open_spiel.python.pytorch.policy_gradient import PolicyGradient

    torch.manual_seed(seed())
    np.random.seed(seed())
    env = rl_environment.Environment(pyspiel.load_game("euchre"))
    env.seed(seed())
    sizes = env.observation_spec()["info_state"][0], env.action_spec()["num_actions"]
    settings = {"hidden_layers_sizes": (128, 128), "optimizer_str": "adam", "batch_size": 128}
    settings |= {"critic_learning_rate": 1e-3, "num_critic_before_pi": 1}
    agents = [PolicyGradient(seat, *sizes, **settings) for seat in range(4)]
    start, moves = time.monotonic(), 0
    while time.monotonic() - start < seconds:
        step = env.reset()
        while not step.last():
            step = env.step([agents[step.observations["current_player"]].step(step).action])
            moves += 1
        for agent in agents:
            agent.step(step)
    return agents, moves / (time.monotonic() - start)


def _duplicate(teams: list[Any], agents: list[Any], deal: int) -> float:
    """Return our pair's mean payoff on one deal, from both pairs of seats."""
    total = 0.0
    for team in teams:
        state, bots, cards = (
            team.game.new_initial_state(),
            team.bots(seed=deal),
            random.Random(deal),
        )
        while not state.is_terminal():
            seat, legal = state.current_player(), state.legal_actions()
            if state.is_chance_node():
                state.apply_action(cards.choice(legal))
            elif seat in bots:
                state.apply_action(bots[seat].step(state))
            else:
                state.apply_action(agents[seat]._act(state.information_state_tensor(), legal)[0])
        total += sum(state.returns()[seat] for seat in bots)
    return total / 2
