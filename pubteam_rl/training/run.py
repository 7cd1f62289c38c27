"""One training run, from its settings to its closing figures and files."""

import logging
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pubteam_rl.algorithms.common.process_group import ProcessGroup
from pubteam_rl.core import deadline
from pubteam_rl.core.algorithm import Algorithm
from pubteam_rl.core.schema import Settings
from pubteam_rl.games import Game
from pubteam_rl.games.game import describe
from pubteam_rl.games.modes import recorded_settings
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.storage.run_folder import Row, RunFolder, check_unused, write_result
from pubteam_rl.training.algorithms import set_up, warm_up
from pubteam_rl.training.best import Best
from pubteam_rl.training.budget import Budget
from pubteam_rl.training.checkpoints import Checkpoints
from pubteam_rl.training.config import parse_run
from pubteam_rl.training.history import History
from pubteam_rl.training.interrupts import Interrupted, watched_signals
from pubteam_rl.training.kinds import kind_of
from pubteam_rl.training.loop import run_loop
from pubteam_rl.training.reporters import Reporter, RunInfo
from pubteam_rl.training.saving import Saver, advice, protect_later_strategy
from pubteam_rl.training.variants import resolve, variant_of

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
    given: Collection[str],
    game: Game,
    path: Path | None,
    processes: ProcessGroup,
    reporters: Sequence[Reporter],
    algorithm: Algorithm | None = None,
) -> Run | None:
    """Train, and write the run to `path` if there is one. Only rank 0 returns the run.

    `given` holds the dotted keys that the user set.
    """
    leads, resumes = processes.rank == 0, parse_run(settings).resume is not None
    path = path if leads else None
    if path is not None:
        check_unused(path, resumes)
    with ExitStack() as stack:
        signals = stack.enter_context(watched_signals())
        setting_up = stack.enter_context(ExitStack())
        setting_up.enter_context(deadline.limited(None, lambda: signals.stop))
        for reporter in reporters if leads else ():
            setting_up.enter_context(reporter.setting_up(parse_run(settings)))
        settings = resolve(settings, given, game) | {"game": recorded_settings(game)}
        config = parse_run(settings)
        # This can take a while, and can refuse: only a run that will start claims its folder.
        algorithm, scorer = set_up(config, game, processes, algorithm)
        folder = None if path is None else stack.enter_context(RunFolder.claim(path, resumes))
        budget = Budget(config.train)
        best = Best(scorer, path)
        history = History(algorithm, scorer, budget, config.train.evaluation_growth, best)
        interval = config.train.checkpoint_seconds
        checkpoints = Checkpoints(game, algorithm, budget, history, folder, processes, interval)
        checkpoints.restore()

        reporters = [*([_MetricsFile(folder, history)] if folder else []), *reporters] * leads
        if folder:
            protect_later_strategy(folder.path, budget.iterations, config.train.iterations)
            folder.begin(settings, history.rows)
        variant = variant_of(config.algo, game)
        title = f"{variant.title if variant else config.algo['name']} on {describe(game.settings)}"
        if leads:
            log.info("%s%s", title, f", from iteration {budget.iterations}" * bool(history.rows))
        for reporter in reporters:
            stack.push(partial(_close, reporter))
            reporter.open(RunInfo(title, settings, config, path, history.rows, given))
        warm_up(config, game, not leads or scorer.is_exact)
        if leads:
            scorer.prepare()
            best.restore()
        setting_up.close()

        saver = Saver(game, algorithm, scorer, history, checkpoints, path)
        with signals.deferred():
            with saver.rescuing():
                reason = run_loop(
                    algorithm, budget, history, checkpoints, reporters, processes, signals
                )
            saver.save()
        if not leads:
            return None
        if reason == "signal" or (signals.stop and not history.is_final):
            raise Interrupted(f"stopped by a signal at iteration {budget.iterations}{advice(path)}")

        if not history.is_final:
            with deadline.limited(None, lambda: signals.stop):
                row = history.score(closing=True)
            for reporter in reporters:
                reporter.record(row)
        revision = scorer.revision(history.rows[-1])
        rows = [row | revision for row in history.rows]
        ending = {"evaluation_seconds": history.seconds, "stopped_by": reason}
        result = rows[-1] | ending | {"game": game.settings}
        if folder:
            folder.write_metrics(rows)
            best.save()
            write_result(folder.path, result)
        for reporter in reporters:
            reporter.finish(rows)
        return Run(kind_of(game).strategy(algorithm.strategy()), result, rows)


class _MetricsFile(Reporter):
    def __init__(self, folder: RunFolder, history: History) -> None:
        self._folder, self._history = folder, history

    def record(self, row: Row) -> None:
        self._folder.write_metrics(self._history.rows)


def _close(reporter: Reporter, error: type[BaseException] | None, *_: object) -> None:
    reporter.close(failed=error is not None)
