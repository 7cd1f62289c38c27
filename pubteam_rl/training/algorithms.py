"""Make an algorithm from its settings. Each is imported on demand, so tabular ones skip torch."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from pubteam_rl.algorithms.common.process_group import Context, ProcessGroup
from pubteam_rl.core.algorithm import Algorithm
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.core.plugins import TARGET, build
from pubteam_rl.core.schema import parse
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games import ADVERSARY, TEAM, Game, load_game
from pubteam_rl.games.simulated import SIMULATED_LEARNERS
from pubteam_rl.policies.decomposition import Decomposition
from pubteam_rl.storage.strategy_file import load_run
from pubteam_rl.training.config import RunConfig
from pubteam_rl.training.scorer import ListedScorer, Scorer

LEARNERS = ("deep_cfr", "nfsp")
_WIDE = 256  # with narrower layers, PyTorch's threads mostly wait for each other


def set_up(
    config: RunConfig, game: Game, processes: ProcessGroup, algorithm: Algorithm | None = None
) -> tuple[Algorithm, Scorer]:
    """Return a run's algorithm, unless the user brings one, and its scorer."""
    if algorithm is None and is_simulated(config, game):
        from pubteam_rl.training.simulated import set_up_simulated

        return set_up_simulated(config, game, processes)
    require(
        game.mode != "simulated",
        f"algo={config.algo.get('name')} needs a listed game, and {game.settings['name']} is "
        f"simulated here: use algo={', '.join(SIMULATED_LEARNERS)}",
    )
    evaluator = Evaluator(game, config.evaluation.max_dag_edges, config.train.thread_count)
    return algorithm or make_algorithm(config, evaluator, processes), ListedScorer(
        evaluator, config
    )


def is_simulated(config: RunConfig, game: Game) -> bool:
    """Return whether the run learns from dealt hands. Two learners have no other way."""
    name = config.algo.get("name")
    return name in SIMULATED_LEARNERS and (game.mode == "simulated" or name not in LEARNERS)


def make_algorithm(config: RunConfig, evaluator: Evaluator, processes: ProcessGroup) -> Algorithm:
    """Return the algorithm that `config.algo` names. Learners get the game, never the evaluator."""
    name, known = config.algo.get("name"), [*SIMULATED_LEARNERS, *_TABULAR, "custom"]
    require(name in known, f"unknown algo {name!r}: choose from {', '.join(known)}")
    if name in LEARNERS:
        return _learner(config, evaluator.game, learner_context(config, processes))
    require(processes.size == 1, f"algo={name} runs in one process: start it without torchrun")
    if name == "custom":
        return _custom(config, evaluator.game)
    require(config.device == "cpu", f"algo={name} runs on device=cpu, not {config.device!r}")
    return _TABULAR[str(name)](config, evaluator)


def learner_context(config: RunConfig, processes: ProcessGroup) -> Context:
    """Set PyTorch up for a built-in learner, and return where that runs.

    The threads go to PyTorch if the network is large enough for that, and else to the learner.
    """
    import torch

    from pubteam_rl.algorithms.common.fitting_threads import one_thread

    one_thread()
    algo, threads = config.algo, config.train.thread_count
    hidden, network = algo.get("hidden"), algo.get("network")
    widths = [w for w in hidden if isinstance(w, int)] if isinstance(hidden, list) else []
    users = isinstance(network, dict) and network.get(TARGET) is not None
    if config.train.threads if users else max(widths, default=0) >= _WIDE:
        torch.set_num_threads(threads)
        threads = 1
    return Context(config.seed, config.device, processes, threads)


def warm_up(config: RunConfig, exact: bool = True) -> None:
    """Run one iteration on a tiny game, so that compiling takes none of the run's seconds.

    `exact` says whether the run is scored on belief DAGs, or by proofs that need none.
    """
    if config.algo["name"] not in (*LEARNERS, *_TABULAR) or config.algo["name"] == "lp":
        return
    # A user's network is made once, for the user's game.
    algo = config.algo | {k: v for k, v in _WITHOUT_USERS_PARTS.items() if k in config.algo}
    cooperative = config.algo["name"] == "joint_search"
    evaluator = Evaluator(load_game("kuhn", ranks=3, adversary=[] if cooperative else 0))
    algorithm = make_algorithm(replace(config, device="cpu", algo=algo), evaluator, ProcessGroup())
    algorithm.advance()
    scorer = evaluator if exact else Evaluator(evaluator.game, 0)
    scorer.evaluate(algorithm.strategy(), 1.0, quick=True)


_WITHOUT_USERS_PARTS = {"network": {TARGET: None}, "warm_start": None}


def _learner(config: RunConfig, game: Game, context: Context) -> Algorithm:
    if config.algo.get("head") == "signal":
        return _signal_learner(config, game, context)
    if config.algo["name"] == "nfsp":
        from pubteam_rl.algorithms.belief.nfsp import Nfsp, NfspConfig

        return Nfsp(game, parse(NfspConfig, config.algo, "algo."), context)
    from pubteam_rl.algorithms.belief.deep_cfr import DeepCfr, DeepCfrConfig

    return DeepCfr(game, parse(DeepCfrConfig, config.algo, "algo."), context)


def _signal_learner(config: RunConfig, game: Game, context: Context) -> Algorithm:
    if config.algo["name"] == "nfsp":
        from pubteam_rl.algorithms.signal.nfsp import SignalNfsp, SignalNfspConfig

        return SignalNfsp(game, parse(SignalNfspConfig, config.algo, "algo."), context)
    from pubteam_rl.algorithms.signal.deep_cfr import SignalDeepCfr, SignalDeepCfrConfig

    return SignalDeepCfr(game, parse(SignalDeepCfrConfig, config.algo, "algo."), context)


def _custom(config: RunConfig, game: Game) -> Algorithm:
    own = {key: value for key, value in config.algo.items() if key != "name"}
    require(config.device == "cpu", "algo=custom places its own networks: give it +algo.device")
    algorithm = build(own, "algo", game, seed=config.seed)
    require(
        isinstance(algorithm, Algorithm),
        f"{own[TARGET]} must give a pubteam_rl.Algorithm, not a {type(algorithm).__name__}",
    )
    return algorithm


def _cfr(config: RunConfig, evaluator: Evaluator) -> Algorithm:
    from pubteam_rl.algorithms.tabular.cfr import Cfr
    from pubteam_rl.algorithms.tabular.update_rules import CfrConfig

    return Cfr(evaluator, parse(CfrConfig, config.algo, "algo."), config.train.thread_count)


def _no_coordination(config: RunConfig, evaluator: Evaluator) -> Algorithm:
    from pubteam_rl.algorithms.tabular.no_coordination import NoCoordination
    from pubteam_rl.algorithms.tabular.update_rules import CfrConfig

    return NoCoordination(evaluator.game, parse(CfrConfig, config.algo, "algo."))


def _lp(config: RunConfig, evaluator: Evaluator) -> Algorithm:
    from pubteam_rl.algorithms.tabular.lp import LinearProgram, LpConfig

    parse(LpConfig, config.algo, "algo.")
    return LinearProgram(evaluator)


def _column_generation(config: RunConfig, evaluator: Evaluator) -> Algorithm:
    from pubteam_rl.algorithms.tabular.column_generation import (
        ColumnGeneration,
        ColumnGenerationConfig,
    )

    settings = parse(ColumnGenerationConfig, config.algo, "algo.")
    folder = settings.warm_start
    start = None if folder is None else _warm_start(Path(folder), evaluator, settings.pool)
    return ColumnGeneration(evaluator, settings, config.seed, start)


def _signal_cfr(config: RunConfig, evaluator: Evaluator) -> Algorithm:
    from pubteam_rl.algorithms.tabular.signal_cfr import SignalCfr, SignalCfrConfig

    settings = parse(SignalCfrConfig, config.algo, "algo.")
    return SignalCfr(evaluator, settings, config.seed, config.train.thread_count)


def _joint_search(config: RunConfig, evaluator: Evaluator) -> Algorithm:
    from pubteam_rl.algorithms.tabular.joint_search import JointSearch, JointSearchConfig

    return JointSearch(evaluator, parse(JointSearchConfig, config.algo, "algo."), config.seed)


def _warm_start(folder: Path, evaluator: Evaluator, plans: int) -> tuple[Array, Array]:
    """Return plans of a run's team, and its adversary's weights on the slots of the DAG."""
    team, adversary = load_run(folder, evaluator.game)[1]
    mixture = Decomposition(evaluator.sides[TEAM], team).rounded(plans)
    return mixture.plans, evaluator.dag(ADVERSARY).slot_weights(adversary)


_TABULAR: dict[str, Callable[[RunConfig, Evaluator], Algorithm]] = {
    "cfr": _cfr,
    "lp": _lp,
    "column_generation": _column_generation,
    "joint_search": _joint_search,
    "signal_cfr": _signal_cfr,
    "no_coordination": _no_coordination,
}
