"""One training run, from its settings to its closing figures and files."""

import logging
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from pubteam_rl.algorithm import Algorithm
from pubteam_rl.app.algorithms import EXACT_SOLVERS, make_algorithm, warm_up
from pubteam_rl.app.baselines import find_baseline
from pubteam_rl.app.config import RunConfig, Settings, parse_run
from pubteam_rl.app.figures import describe, tmecor
from pubteam_rl.app.loop import Loop
from pubteam_rl.app.run_folder import (
    CURVES_FILE,
    RESULT_FILE,
    Row,
    RunFolder,
    check_unused,
    write_result,
)
from pubteam_rl.app.signals import Interrupted
from pubteam_rl.app.strategies import save_strategy
from pubteam_rl.app.tracking import Tracker
from pubteam_rl.env.policy import Strategy
from pubteam_rl.exact.baseline import Baseline, is_quick
from pubteam_rl.exact.evaluation import Evaluator
from pubteam_rl.games import Game
from pubteam_rl.learners.cluster import Cluster

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run:
    """A finished run.

    Attributes:
        strategy: the team's and the adversary's policy.
        figures: the contents of result.json.
        history: the lines of metrics.jsonl.
    """

    strategy: Strategy
    figures: Row
    history: list[Row]


def run_training(
    settings: Settings,
    game: Game,
    path: Path | None,
    cluster: Cluster,
    algorithm: Algorithm | None = None,
) -> Run | None:
    """Train, and write the run to `path` if one is given. Only rank 0 returns the run."""
    config = parse_run(settings)
    evaluator = Evaluator(game, config.evaluation.max_dag_edges)
    path, resumes = path if cluster.rank == 0 else None, config.resume is not None
    if path is not None:
        check_unused(path, resumes)
    # This can take a while, and can refuse: the folder is claimed only for a run that will start.
    algorithm = algorithm or make_algorithm(config, evaluator, cluster)
    with ExitStack() as stack:
        folder = None if path is None else stack.enter_context(RunFolder.claim(path, resumes))
        loop = Loop(config, algorithm, evaluator, folder, cluster)
        loop.restore()
        if cluster.rank > 0:
            warm_up(config)
            loop.run(None, lambda _: None)
            return None

        settings = settings | {"game": game.settings}
        if folder:
            folder.begin(settings, loop.rows)
        title = f"{config.algo['name']} on {describe(game.settings)}"
        log.info("%s%s", title, f", from iteration {loop.iterations}" * bool(loop.iterations))
        tracker = Tracker(config.wandb, settings, path)
        stack.push(lambda kind, *_: tracker.close(failed=kind is not None))
        for row in loop.rows:
            tracker.log(row)

        reason = loop.run(_prepare(config, evaluator), tracker.log)
        if path is not None and loop.iterations:
            (path / RESULT_FILE).unlink(missing_ok=True)  # an earlier finish's, now out of date
            save_strategy(path, evaluator, algorithm.strategy(), loop.work)
        if reason == "signal":
            advice = f": go on with resume={path}" * (path is not None)
            raise Interrupted(f"stopped by a signal at iteration {loop.iterations}{advice}")
        if config.algo["name"] in EXACT_SOLVERS:
            proven = loop.rows[-1]["lower_bound"], loop.rows[-1]["upper_bound"]
            optimum = tmecor(find_baseline(evaluator, 0, proven))
            loop.rows = [row | optimum for row in loop.rows]
            tracker.log({"iterations": loop.iterations} | optimum)
        result = loop.rows[-1] | {
            "evaluation_seconds": loop.evaluation_seconds,
            "stopped_by": reason,
            "game": game.settings,
        }
        if folder:
            from pubteam_rl.app.plots import draw_curves  # matplotlib is slow to import

            folder.write_metrics(loop.rows)
            write_result(folder.path, result)
            draw_curves(folder.path / CURVES_FILE, loop.rows, title)
            tracker.conclude(loop.rows)
        return Run(algorithm.strategy(), result, loop.rows)


def _prepare(config: RunConfig, evaluator: Evaluator) -> Baseline | None:
    """Do the set-up that is no part of training: DAGs, compiling, and the baseline."""
    if not evaluator.is_exact:
        log.info("The belief DAG is too large to build, so evaluation gives proven bounds")
    warm_up(config)
    # An exact solver's own run is the way to a baseline that is not quickly had.
    name = config.algo["name"]
    solves_itself = name == "lp" or (name in EXACT_SOLVERS and not is_quick(evaluator))
    return find_baseline(evaluator, 0 if solves_itself else config.baseline.seconds)
