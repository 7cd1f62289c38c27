"""Make an algorithm from its settings. Each is imported on demand, so exact ones skip torch."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from pubteam_rl.algorithm import Algorithm
from pubteam_rl.app.config import RunConfig
from pubteam_rl.app.strategies import load_run
from pubteam_rl.arrays import Array
from pubteam_rl.env.decomposition import Decomposition
from pubteam_rl.errors import require
from pubteam_rl.exact.evaluation import Evaluator
from pubteam_rl.games import ADVERSARY, TEAM, load_game
from pubteam_rl.learners.cluster import Cluster, Context
from pubteam_rl.schema import parse

LEARNERS = ("deep_cfr", "nfsp")
EXACT_SOLVERS = ("cfr", "lp", "column_generation")


def make_algorithm(config: RunConfig, evaluator: Evaluator, cluster: Cluster) -> Algorithm:
    """Return the algorithm that `config.algo` names. Learners get the game, never the evaluator."""
    name = config.algo.get("name")
    known = ", ".join([*LEARNERS, *_TABULAR])
    require(name in LEARNERS or name in _TABULAR, f"unknown algo {name!r}: choose from {known}")
    if name in _TABULAR:
        require(config.device == "cpu", f"algo={name} runs on device=cpu, not {config.device!r}")
        require(cluster.size == 1, f"algo={name} runs in one process: start it without torchrun")
        return _TABULAR[name](config, evaluator)

    import torch

    torch.set_num_threads(config.train.threads)
    torch.set_flush_denormal(True)  # Adam's moments decay into denormals, which are very slow
    context = Context(config.seed, config.device, cluster)
    if name == "nfsp":
        from pubteam_rl.learners.nfsp import Nfsp, NfspConfig

        return Nfsp(evaluator.game, parse(NfspConfig, config.algo, "algo."), context)
    from pubteam_rl.learners.deep_cfr import DeepCfr, DeepCfrConfig

    return DeepCfr(evaluator.game, parse(DeepCfrConfig, config.algo, "algo."), context)


def warm_up(config: RunConfig) -> None:
    """Run one iteration on a tiny game, so that compiling takes none of the run's seconds."""
    if config.algo["name"] in (*LEARNERS, "cfr", "no_coordination"):
        evaluator = Evaluator(load_game("kuhn", ranks=3))
        algorithm = make_algorithm(replace(config, device="cpu"), evaluator, Cluster())
        algorithm.advance()
        evaluator.evaluate(algorithm.strategy())


def _cfr(config: RunConfig, evaluator: Evaluator) -> Algorithm:
    from pubteam_rl.exact.cfr import Cfr, CfrConfig

    return Cfr(evaluator, parse(CfrConfig, config.algo, "algo."))


def _no_coordination(config: RunConfig, evaluator: Evaluator) -> Algorithm:
    from pubteam_rl.exact.cfr import CfrConfig
    from pubteam_rl.exact.no_coordination import NoCoordination

    return NoCoordination(evaluator.game, parse(CfrConfig, config.algo, "algo."))


def _lp(config: RunConfig, evaluator: Evaluator) -> Algorithm:
    from pubteam_rl.exact.lp import LinearProgram, LpConfig

    parse(LpConfig, config.algo, "algo.")
    return LinearProgram(evaluator, config.train.seconds)


def _column_generation(config: RunConfig, evaluator: Evaluator) -> Algorithm:
    from pubteam_rl.exact.column_generation import ColumnGeneration, ColumnGenerationConfig

    settings = parse(ColumnGenerationConfig, config.algo, "algo.")
    folder = settings.warm_start
    start = None if folder is None else _warm_start(Path(folder), evaluator, settings.pool)
    return ColumnGeneration(evaluator, settings, config.seed, start)


def _warm_start(folder: Path, evaluator: Evaluator, plans: int) -> tuple[Array, Array]:
    """Return plans of a run's team, and its adversary's weights on the slots of the DAG."""
    game, (team, adversary) = load_run(folder)
    require(
        game.fingerprint == evaluator.game.fingerprint,
        f"algo.warm_start={folder} was trained on another game: {game.settings}",
    )
    mixture = Decomposition(evaluator.sides[TEAM], team).rounded(plans)
    return mixture.plans, evaluator.dag(ADVERSARY).slot_weights(adversary)


_TABULAR: dict[str, Callable[[RunConfig, Evaluator], Algorithm]] = {
    "cfr": _cfr,
    "lp": _lp,
    "column_generation": _column_generation,
    "no_coordination": _no_coordination,
}
