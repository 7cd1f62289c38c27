"""A run's strategy on disk."""

from pathlib import Path

from pubteam_rl.algorithm import State
from pubteam_rl.app import run_folder
from pubteam_rl.app.archive import read_json, read_state, write_state
from pubteam_rl.app.figures import describe
from pubteam_rl.app.run_folder import STRATEGY_FILE, read_settings
from pubteam_rl.env.plans import PlanMixture
from pubteam_rl.env.policy import Policy, Strategy
from pubteam_rl.env.side import Side
from pubteam_rl.env.table import StepTable
from pubteam_rl.errors import require
from pubteam_rl.exact.evaluation import Evaluator
from pubteam_rl.games import Game, load_game
from pubteam_rl.games.game import SIDE_NAMES

FORMAT = 2


def save_strategy(
    folder: Path, evaluator: Evaluator, strategy: Strategy, work: tuple[int, float]
) -> None:
    """Store both policies as the evaluator scores them, and their iterations and seconds."""
    state: State = {"game": evaluator.game.fingerprint, "work": work}
    for index, name in enumerate(SIDE_NAMES):
        policy = evaluator.freeze(index, strategy[index])
        kind = {"keys": policy.keys} if isinstance(policy, StepTable) else {"plans": policy.plans}
        state[name] = kind | {"weights": policy.weights}
    write_state(folder / STRATEGY_FILE, FORMAT, state)


def load_run(folder: str | Path, game: Game | None = None) -> tuple[Game, Strategy]:
    """Return a run's game and strategy. Pass `game` if it was written in Python."""
    folder = Path(folder)
    settings = read_settings(folder)
    require(
        (folder / STRATEGY_FILE).exists(),
        f"the run in {folder} stopped before it saved a strategy: finish it with resume={folder}",
    )
    state = read_state(folder / STRATEGY_FILE, FORMAT)
    game = game or load_game(**settings["game"])
    require(
        state.get("game") == game.fingerprint,
        f"the run in {folder} was trained on another game than {describe(game.settings)} is now",
    )

    def policy(index: int) -> Policy:
        stored = state[SIDE_NAMES[index]]
        if "keys" in stored:
            return StepTable(stored["keys"], stored["weights"])
        return PlanMixture(Side(game, index), stored["weights"], stored["plans"])

    return game, (policy(0), policy(1))


def read_work(folder: Path) -> tuple[int, float]:
    """Return the iterations and seconds behind a run's saved strategy."""
    state = read_state(folder / STRATEGY_FILE, FORMAT)
    if state["format"] > 1:
        return state["work"][0], state["work"][1]
    # Format 1 does not say. A run that a signal stopped has no result, but a last evaluation.
    result = folder / run_folder.RESULT_FILE
    finished = result.exists()
    row = read_json(result, run_folder.FORMAT) if finished else run_folder.read_metrics(folder)[-1]
    return row["iterations"], row["seconds"]
