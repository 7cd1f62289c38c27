"""Save a run as it goes, and take it up again."""

from pubteam_rl.algorithms.common.process_group import ProcessGroup
from pubteam_rl.core.algorithm import Algorithm, State
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.games import Game
from pubteam_rl.storage.legacy.learners import upgrade_learner
from pubteam_rl.storage.run_folder import RunFolder, read_settings
from pubteam_rl.storage.strategy_file import require_same_game
from pubteam_rl.training.budget import Budget
from pubteam_rl.training.history import History

# A checkpoint that takes over a second stretches the interval, to take this share of the time.
_SLOW_SECONDS, _SHARE, _MOST_STRETCH = 1.0, 0.04, 10


class Checkpoints:
    """Gathers every rank's state into rank 0's folder, every `interval` seconds.

    Attributes:
        latest_seconds: what the last checkpoint took.
        mid_iteration: whether the algorithm is in a state that no run could go on from.
    """

    def __init__(
        self,
        game: Game,
        algorithm: Algorithm,
        budget: Budget,
        history: History,
        folder: RunFolder | None,
        processes: ProcessGroup,
        interval: float | None,
    ) -> None:
        self._game, self._algorithm, self._budget, self._history = game, algorithm, budget, history
        self._folder, self._processes, self._interval = folder, processes, interval
        self._saved_at: float | None = None
        self.latest_seconds, self.mid_iteration = 0.0, False

    def restore(self) -> None:
        """Go back to the folder's newest checkpoint, if it has one."""
        state = read_checkpoint(self._folder, self._game) if self._folder else None
        ranks = [None] * self._processes.size
        if state is not None:
            ranks = state["ranks"]
            require(
                len(ranks) == self._processes.size,
                f"the run was trained by {len(ranks)} processes, and must resume with as many",
            )
            self._history.load_state_dict(state)
            self._budget.restore(state["iterations"], state["seconds"])
            self._saved_at = state["seconds"]
        own: State | None = self._processes.scatter(ranks)
        if own is not None:
            restore_algorithm(self._algorithm, own)

    def roll_back(self) -> bool:
        """After a failure, take this rank alone back to the newest checkpoint, if there is one."""
        state = read_checkpoint(self._folder, self._game) if self._folder else None
        if state is not None:
            self._history.load_state_dict(state)
            self._budget.restore(state["iterations"], state["seconds"])
            restore_algorithm(self._algorithm, state["ranks"][self._processes.rank])
        return state is not None

    def save_if_whole(self) -> None:
        """After a failure, write a checkpoint, unless it needs other ranks or half an iteration."""
        if self._processes.size == 1 and not self.mid_iteration:
            self.save()

    def is_due(self) -> bool:
        """Return whether to save after this iteration."""
        if self._interval is None:
            return False
        wanted = self.latest_seconds / _SHARE if self.latest_seconds > _SLOW_SECONDS else 0.0
        interval = min(max(self._interval, wanted), _MOST_STRETCH * self._interval)
        return self._saved_at is None or self._budget.seconds - self._saved_at >= interval

    def save(self) -> None:
        """Write a checkpoint. Every rank must call this."""
        if not self._processes.broadcast(self._folder is not None and self._interval is not None):
            return
        budget, before = self._budget, self._budget.seconds
        ranks = self._processes.gather(self._algorithm.state_dict())
        if self._folder and ranks[0]:
            state = {"game": self._game.fingerprint, "ranks": ranks} | self._history.state_dict()
            state |= {"iterations": budget.iterations, "seconds": before}
            self._folder.save_checkpoint(budget.iterations, state)
            self._history.best.save()
        self._saved_at = budget.seconds
        self.latest_seconds = self._saved_at - before


def read_checkpoint(folder: RunFolder, game: Game) -> State | None:
    """Return a run's newest checkpoint in today's form, or None. Refuses another game's."""
    state = folder.load_checkpoint()
    if state is not None:
        require_same_game(folder.path, state["game"], game)
        upgrade_learner(state, read_settings(folder.path)["algo"], game)
    return state


def restore_algorithm(algorithm: Algorithm, state: State) -> None:
    """Load one rank's state."""
    try:
        algorithm.load_state_dict(state)
    except (LookupError, ValueError, RuntimeError) as error:
        name, cause = type(algorithm).__name__, " ".join(repr(error).split())
        raise UserError(f"the checkpoint does not fit {name}: {cause:.300}") from error
