"""Set up a run that learns from dealt hands. Import this only for one, as it loads torch."""

from dataclasses import replace
from typing import Any

from pubteam_rl.algorithm import Algorithm
from pubteam_rl.env.simulated.actors import Actors
from pubteam_rl.env.simulated.mixtures import Mixtures
from pubteam_rl.errors import require
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games import Game
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.learners.ranks.cluster import Cluster, Context
from pubteam_rl.learners.ranks.fitting_threads import one_thread
from pubteam_rl.learners.simulated.base import SimulatedLearner
from pubteam_rl.learners.simulated.deep_cfr import DeepCfr, DeepCfrConfig
from pubteam_rl.learners.simulated.nfsp import Nfsp, NfspConfig
from pubteam_rl.learners.simulated.ppo import Ppo, PpoConfig
from pubteam_rl.learners.simulated.psro import Psro, PsroConfig
from pubteam_rl.networks.devices import find_device
from pubteam_rl.schema import parse
from pubteam_rl.storage.run_folder import Row
from pubteam_rl.threads import usable_cores
from pubteam_rl.training.config import EvaluationConfig, RunConfig
from pubteam_rl.training.scorer import ListedScorer, Scorer
from pubteam_rl.training.simulated_scorer import RespondedScorer, SimulatedScorer

_LEARNERS: dict[str, tuple[Any, Any]] = {
    "ppo": (Ppo, PpoConfig),
    "psro": (Psro, PsroConfig),
    "deep_cfr": (DeepCfr, DeepCfrConfig),
    "nfsp": (Nfsp, NfspConfig),
}


def set_up_simulated(config: RunConfig, game: Game, cluster: Cluster) -> tuple[Algorithm, Scorer]:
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
    context = Context(config.seed, config.device, cluster, config.train.thread_count)
    actors = Actors(game, context.threads)
    # A few iterations of a throwaway learner keep compiling off the run's clock.
    rehearsal = make(actors, replace(settings, choices=256, network={}), Context())
    for _ in range(2):
        rehearsal.advance()
    learner: SimulatedLearner = make(actors, settings, context)
    if unlisted:
        return learner, SimulatedScorer(actors, config.evaluation, context)
    evaluator = Evaluator(game, config.evaluation.max_dag_edges, config.train.thread_count)
    evaluator.evaluate(rehearsal.strategy())
    if config.evaluation.response_seconds:
        return learner, RespondedScorer(evaluator, config, actors, learner.mixtures, context)
    return learner, ListedScorer(evaluator, config)


def score_simulated(
    game: Game, sides: Mixtures, evaluation: EvaluationConfig, seed: int = 0
) -> Row:
    """Return the closing figures of a strategy for a game that cannot be listed."""
    one_thread()
    context = Context(seed, threads=usable_cores())
    return SimulatedScorer(Actors(game, context.threads), evaluation, context).score(sides, True)
