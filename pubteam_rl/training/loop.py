"""The one run loop: advance, score, save, until a limit is reached."""

from collections.abc import Sequence

from pubteam_rl.algorithms.common.process_group import ProcessGroup
from pubteam_rl.core import deadline
from pubteam_rl.core.algorithm import Algorithm
from pubteam_rl.training.budget import Budget, Reason
from pubteam_rl.training.checkpoints import Checkpoints
from pubteam_rl.training.history import History
from pubteam_rl.training.interrupts import Requests
from pubteam_rl.training.reporters import Reporter


def run_loop(
    algorithm: Algorithm,
    budget: Budget,
    history: History,
    checkpoints: Checkpoints,
    reporters: Sequence[Reporter],
    processes: ProcessGroup,
    signals: Requests,
) -> Reason:
    """Train, and return why the run stopped. In a process group, rank 0 scores and decides."""

    def reserved() -> float:
        return history.latest_seconds + checkpoints.latest_seconds

    def reason_to_stop() -> Reason | None:
        if algorithm.finished:
            return "precision" if algorithm.stalled else "solved"
        limit = budget.reached(history.exploitability, history.close_enough, reserved())
        return limit or ("signal" if signals.stop else None)

    for reporter in reporters:
        reporter.start(budget.iterations, budget.seconds)
    budget.start()
    try:
        reason = processes.broadcast(reason_to_stop())
        while reason is None:
            before, checkpoints.mid_iteration = budget.seconds, True
            with deadline.limited(budget.seconds_left(reserved()), lambda: signals.stop):
                history.note(algorithm.advance())
            budget.count(0.0 if algorithm.keeps_deadline else budget.seconds - before)
            checkpoints.mid_iteration = False
            if processes.rank == 0 and history.is_due() and not signals.stop:
                row = history.score()
                for reporter in reporters:
                    reporter.record(row)
            decision = reason_to_stop(), signals.save or checkpoints.is_due()
            reason, save = processes.broadcast(decision)
            if save and reason is None:
                signals.save = False
                checkpoints.save()
            for reporter in reporters:
                reporter.advance(budget.iterations, budget.seconds)
    finally:
        budget.stop()
        for reporter in reporters:
            reporter.stop()
    return reason
