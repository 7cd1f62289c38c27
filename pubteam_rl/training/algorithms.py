"""Make a run's algorithm and its scorer from resolved settings."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pubteam_rl.algorithms.common.process_group import Context, ProcessGroup
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.algorithm import Algorithm
from pubteam_rl.core.errors import require
from pubteam_rl.core.plugins import TARGET, build
from pubteam_rl.core.registry import Variant, algorithm_names
from pubteam_rl.core.schema import parse
from pubteam_rl.games import ADVERSARY, Game, load_game
from pubteam_rl.policies.mixtures import UNIFORM
from pubteam_rl.storage.strategy_file import load_run
from pubteam_rl.training.config import RunConfig
from pubteam_rl.training.kinds import kind_of
from pubteam_rl.training.scorer import Scorer
from pubteam_rl.training.variants import variant_of

_WIDE = 256  # with narrower layers, PyTorch's threads mostly wait for each other
# A user's network is made once, for the user's game.
_WITHOUT_USERS_PARTS = {"network": {TARGET: None}, "warm_start": None}


def set_up(
    config: RunConfig, game: Game, processes: ProcessGroup, algorithm: Algorithm | None = None
) -> tuple[Algorithm, Scorer]:
    """Return a run's algorithm, unless the user brings one, and its scorer."""
    variant = None if algorithm else variant_of(config.algo, game)
    context = Context(
        config.seed, config.device, processes, config.train.thread_count, config.train.limit
    )
    if algorithm is None:
        _require_place(config, variant, processes)
    scorer = kind_of(game).scorer(config, context, variant)
    if variant is None:
        return algorithm or _custom(config, game), scorer
    return _built_in(variant, config, game, scorer, context), scorer


def warm_up(config: RunConfig, game: Game, exact: bool = True) -> None:
    """Run one iteration on a tiny game, so that compiling takes none of the run's seconds.

    `exact` says whether the run is scored on belief DAGs, or by proofs that need none.
    """
    variant = variant_of(config.algo, game)
    if variant is None or variant.one_step or not kind_of(game).proves:
        return
    if variant.needs == "ranges":  # it rehearses as it is made, with the kernels that score it
        return
    algo = config.algo | {k: v for k, v in _WITHOUT_USERS_PARTS.items() if k in config.algo}
    opposed = len(Side(game, ADVERSARY).sequences.parent) > 0
    tiny = load_game("kuhn", ranks=3, adversary=0 if opposed else [])
    if variant.needs == "simulator":  # such a learner rehearses as it is made
        kind_of(tiny).scorer(config, Context()).warm_up((UNIFORM, UNIFORM), exact)
        return
    algorithm, scorer = set_up(replace(config, device="cpu", algo=algo), tiny, ProcessGroup())
    algorithm.advance()
    scorer.warm_up(algorithm.strategy(), exact)


def _require_place(config: RunConfig, variant: Variant | None, processes: ProcessGroup) -> None:
    """Only the built-in learners run on a GPU, or in several processes."""
    name, known = config.algo.get("name"), [*algorithm_names(), "custom"]
    require(name in known, f"unknown algo {name!r}: choose from {', '.join(known)}")
    if variant is not None and variant.family != "tabular":
        return
    require(processes.size == 1, f"algo={name} runs in one process: start it without torchrun")
    wrong = "places its own networks: give it +algo.device"
    if variant is not None:
        wrong = f"runs on device=cpu, not {config.device!r}"
    require(config.device == "cpu", f"algo={name} {wrong}")


def _built_in(
    variant: Variant, config: RunConfig, game: Game, scorer: Any, context: Context
) -> Algorithm:
    make, schema = variant.load()
    settings = parse(schema, config.algo, "algo.")
    if variant.family != "tabular":
        context = _with_torch_threads(config, variant, context)
    subject = scorer.evaluator if variant.exact else game  # a learner never gets the evaluator
    if (folder := getattr(settings, "warm_start", None)) is not None:
        return make(subject, settings, context, load_run(Path(folder), game)[1])
    return make(subject, settings, context)


def _with_torch_threads(config: RunConfig, variant: Variant, context: Context) -> Context:
    """Give the threads to PyTorch if the network is large enough, and else to the learner."""
    import torch

    from pubteam_rl.algorithms.common.fitting_threads import one_thread

    one_thread()
    users = (config.algo.get("network") or {}).get(TARGET) is not None
    wide = config.train.threads if users else max(config.algo["hidden"]) >= _WIDE
    if not wide or variant.family == "sampled":  # those threads play episodes too
        return context
    torch.set_num_threads(context.threads)
    return replace(context, threads=1)


def _custom(config: RunConfig, game: Game) -> Algorithm:
    own = {key: value for key, value in config.algo.items() if key != "name"}
    algorithm = build(own, "algo", game, seed=config.seed)
    require(
        isinstance(algorithm, Algorithm),
        f"{own[TARGET]} must give a pubteam_rl.Algorithm, not a {type(algorithm).__name__}",
    )
    return algorithm
