"""Set up a run that learns from dealt hands. Import this only for one, as it loads torch."""

import logging
import math
import sys
from dataclasses import replace
from typing import Any

from pubteam_rl.algorithms.common.fitting_threads import one_thread
from pubteam_rl.algorithms.common.process_group import Context, ProcessGroup
from pubteam_rl.algorithms.sampled.base import SimulatedLearner
from pubteam_rl.algorithms.sampled.deep_cfr import DeepCfr, DeepCfrConfig
from pubteam_rl.algorithms.sampled.nfsp import Nfsp, NfspConfig
from pubteam_rl.algorithms.sampled.ppo import Ppo, PpoConfig
from pubteam_rl.algorithms.sampled.psro import Psro, PsroConfig
from pubteam_rl.core.algorithm import Algorithm, State
from pubteam_rl.core.errors import require
from pubteam_rl.core.schema import parse
from pubteam_rl.core.stateful import Parts, stored_number
from pubteam_rl.core.threads import usable_cores
from pubteam_rl.envs.probe import PROBED_HANDS, probe_hands
from pubteam_rl.envs.rollout_workers import Actors
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games import Game
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.models.devices import find_device
from pubteam_rl.policies.mixtures import Mixtures
from pubteam_rl.storage.run_folder import Row
from pubteam_rl.training.config import EvaluationConfig, RunConfig
from pubteam_rl.training.scorer import ListedScorer, Scorer
from pubteam_rl.training.simulated_scorer import RespondedScorer, SimulatedScorer

_LEARNERS: dict[str, tuple[Any, Any]] = {
    "ppo": (Ppo, PpoConfig),
    "psro": (Psro, PsroConfig),
    "deep_cfr": (DeepCfr, DeepCfrConfig),
    "nfsp": (Nfsp, NfspConfig),
}
# Shares of train.seconds, for the hands of a slow game's iteration and of a closing estimate.
_STEP_SHARE, _CLOSING_SHARE = 1 / 60, 1 / 10
_LONGEST_STEP = 20.0  # seconds; a signal waits for the end of an iteration
# The probe's figures that a checkpoint holds, with their least values.
_UNITS = {
    "choices_per_hand": 1.0,
    "payoff_mean": -sys.float_info.max,
    "payoff_scale": sys.float_info.min,
}
log = logging.getLogger(__name__)


def set_up_simulated(
    config: RunConfig, game: Game, processes: ProcessGroup
) -> tuple[Algorithm, Scorer]:
    """Return the learner that `config.algo` names, warmed up, and its scorer."""
    make, schema = _LEARNERS[config.algo["name"]]
    settings, unlisted = parse(schema, config.algo, "algo."), isinstance(game, SimulatedGame)
    require(
        not unlisted or config.train.target is None,
        "train.target is an exploitability, which a simulated game does not give: "
        "use train.seconds or train.iterations",
    )
    find_device(config.device)
    one_thread()
    context = Context(config.seed, config.device, processes, config.train.thread_count)
    actors, budget = Actors(game, context.threads), config.train.seconds or math.inf
    actors.probe, actors.step_seconds = processes.broadcast(actors.probe), 0.0
    # A few iterations of a throwaway learner keep compiling off the run's clock.
    rehearsal = make(actors, replace(settings, choices=256, network={}), Context())
    for _ in range(2 if actors.probe.is_ordinary else 1):
        rehearsal.advance()
    actors.step_seconds = min(_STEP_SHARE * budget, _LONGEST_STEP)
    learner: SimulatedLearner = make(actors, settings, context)
    learner.parts = _PartsWithProbe(learner.parts, actors)
    if unlisted:
        return learner, SimulatedScorer(actors, config.evaluation, context, _CLOSING_SHARE * budget)
    evaluator = Evaluator(game, config.evaluation.max_dag_edges, config.train.thread_count)
    evaluator.evaluate(rehearsal.strategy())
    if config.evaluation.response_seconds:
        return learner, RespondedScorer(evaluator, config, actors, learner.mixtures, context)
    return learner, ListedScorer(evaluator, config)


class _PartsWithProbe(Parts):
    """Keeps the units that a learner's networks were trained in, as another probe may differ."""

    def __init__(self, parts: Parts, actors: Actors) -> None:
        self._learners, self._actors = parts, actors

    def state_dict(self) -> State:
        units = {key: getattr(self._actors.probe, key) for key in _UNITS}
        return self._learners.state_dict() | {"probe": units}

    def load_state_dict(self, state: State) -> None:
        self._learners.load_state_dict(state)
        actors = self._actors
        units: State
        if "probe" in state:
            units = {k: stored_number(state["probe"], k, float, low) for k, low in _UNITS.items()}
        elif actors.probe.hands < PROBED_HANDS:  # a run that stored none had a whole probe
            log.info("Playing %d hands to find the run's payoff scale again", PROBED_HANDS)
            whole = probe_hands(actors.game, actors.simulator, PROBED_HANDS)
            units = {key: getattr(whole, key) for key in _UNITS}
        else:
            return
        actors.probe = actors.probe._replace(**units)


def score_simulated(
    game: Game, sides: Mixtures, evaluation: EvaluationConfig, seed: int = 0
) -> Row:
    """Return the closing figures of a strategy for a game that cannot be listed."""
    one_thread()
    context = Context(seed, threads=usable_cores())
    return SimulatedScorer(Actors(game, context.threads), evaluation, context).score(sides, True)
