"""A run's strategy on disk."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.beliefs.sequences import normalise_plans
from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.core.algorithm import State
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import require
from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.games import Game
from pubteam_rl.games.game import SIDE_NAMES, describe, require_game
from pubteam_rl.games.modes import recorded_settings
from pubteam_rl.policies.holdem import HoldemStrategy
from pubteam_rl.policies.mixtures import Mixtures
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Policy, Strategy
from pubteam_rl.policies.table import StepTable
from pubteam_rl.storage import run_folder
from pubteam_rl.storage.archive import DamagedFileError, read_json, read_state, write_state
from pubteam_rl.storage.holdem_file import pack_tables, unpack_tables
from pubteam_rl.storage.run_folder import locate_strategy, read_settings
from pubteam_rl.storage.stored_games import stored_game

FORMAT = 3
Work = tuple[int, float]  # the iterations and seconds behind a strategy


class StoredStrategy(NamedTuple):
    """What a run's strategy file holds."""

    game: Game
    strategy: Strategy
    work: Work


def save_strategy(
    path: Path, evaluator: Evaluator, strategy: Strategy, work: Work, seats: Mixtures | None = None
) -> None:
    """Store both policies as the evaluator scores them, and the networks that gave them, if any."""
    state: State = {"game": evaluator.game.fingerprint, "work": list(work)}
    for index, name in enumerate(SIDE_NAMES):
        policy = evaluator.freeze(index, strategy[index])
        kind = {"keys": policy.keys} if isinstance(policy, StepTable) else {"plans": policy.plans}
        state[name] = kind | {"weights": policy.weights}
        if isinstance(policy, PlanMixture) and policy.certificate is not None:
            state[name]["certificate"] = policy.certificate
    if seats is not None:
        from pubteam_rl.storage.network_file import pack_networks  # it loads torch

        state["seats"] = pack_networks(seats)
    write_state(path, FORMAT, state)


def save_networks(path: Path, game: Game, sides: Mixtures, work: Work) -> None:
    """Store both sides of a game that cannot be listed."""
    from pubteam_rl.storage.network_file import pack_networks

    write_state(path, FORMAT, {"game": game.fingerprint, "work": list(work)} | pack_networks(sides))


def save_tables(path: Path, strategy: HoldemStrategy, work: Work) -> None:
    """Store both sides of poker with a real deck."""
    about = {"game": strategy[0].game.fingerprint, "work": list(work)}
    write_state(path, FORMAT, about | pack_tables(strategy))


def load_run(
    folder: str | Path, game: Game | None = None, trust: bool = False, network: Any = None
) -> tuple[Game, Strategy]:
    """Return a run's game and last strategy. The path of its `best.npz` gives the best-scored.

    Pass `game` if it was written in Python, or `trust` to import the code that the run names.
    `network` is a module to load the weights of a `TorchPolicy` into, or one for each side.
    """
    return read_strategy_file(Path(folder).expanduser(), game, trust, network)[:2]


def read_strategy_file(
    run: Path, game: Game | None = None, trust: bool = False, network: Any = None
) -> StoredStrategy:
    """Do as `load_run`, and also return the work behind the strategy."""
    folder, path = locate_strategy(run)
    settings = read_settings(folder)
    require(path.exists() or run == folder, f"the run in {folder} has no {path.name}")
    require(
        path.exists(),
        f"the run in {folder} stopped before it saved a strategy: finish it with resume={folder}",
    )
    state = read_state(path, FORMAT)
    game = game or stored_game(settings["game"], trust, f"the run in {folder}")
    require_game(game)
    require_same_game(folder, state.get("game"), game)
    try:
        team: Any
        adversary: Any
        if "networks" in state or network is not None:
            from pubteam_rl.storage.network_file import unpack_networks  # it loads torch

            packed = state.get("seats", state)
            require("networks" in packed, f"{path} holds a table, and no weights for network=")
            team, adversary = unpack_networks(packed, game, trust, path, network)
        elif "tables" in state:
            team, adversary = unpack_tables(state, game)
        else:
            team, adversary = (_policy(s, state[SIDE_NAMES[s.index]]) for s in both_sides(game))
        return StoredStrategy(game, (team, adversary), _work(state, folder))
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise DamagedFileError(f"{path} is damaged ({error})") from None


def stored_work(path: Path) -> Work | None:
    """Return the work behind a strategy's file, or None if that is missing or damaged."""
    try:
        return _work(read_state(path, FORMAT), path.parent)
    except (DamagedFileError, LookupError, TypeError, ValueError, OverflowError):
        return None


def require_same_game(folder: Path, fingerprint: Any, game: Game) -> None:
    """Refuse what a run stored for another game, or for other rules under the same name."""
    if not game.answers_to(fingerprint):
        then, now = describe(read_settings(folder)["game"]), describe(recorded_settings(game))
        cause = f"{now} has changed since" if then == now else f"{then}, not {now}"
        require(False, f"the run in {folder} was trained on another game: {cause}")


def _policy(side: Side, stored: State) -> Policy:
    """Check every shape, as compiled code trusts them."""
    if "keys" in stored:
        keys = _checked(stored["keys"], "keys", (len(stored["keys"]),), np.uint64)
        shape = len(keys), side.game.num_actions
        return StepTable(side.owner, keys, _checked(stored["weights"], "weights", shape))
    weights = _checked(stored["weights"], "weights", (len(stored["weights"]),))
    shape = len(weights), side.sequences.first[-1]
    plans = _checked(stored["plans"], "plans", shape, np.float64, np.float32, np.uint8)
    slack = 1e-6 if plans.dtype == np.float32 else 1e-9
    with np.errstate(all="ignore"):
        misses = (abs(normalise_plans(side.sequences, p[None]) - p).max() for p in plans)
        if not (all(miss <= slack for miss in misses) and abs(weights.sum() - 1) < 1e-9):
            raise ValueError("its probabilities do not add up to 1")
    certificate = stored.get("certificate")  # the evaluator checks its shape and numbers
    is_array = isinstance(certificate, np.ndarray) and certificate.dtype == np.float64
    if certificate is not None and not is_array:
        raise ValueError("its certificate is no array of float64")
    return PlanMixture(side, weights, plans, certificate)


def _checked(array: Any, name: str, shape: tuple[int, ...], *kinds: type) -> Array:
    if not isinstance(array, np.ndarray) or array.shape != shape:
        raise ValueError(f"its {name} have the wrong shape for this game")
    if array.dtype not in (kinds or (np.float64,)):
        raise ValueError(f"its {name} have the type {array.dtype}")
    if not 0 <= float(array.min(initial=0)) <= float(array.max(initial=0)) < 1e300:
        raise ValueError(f"its {name} are negative or not finite")
    return np.ascontiguousarray(array)


def _work(state: State, folder: Path) -> Work:
    iterations, seconds = state["work"] if state["format"] > 1 else _format_1_work(folder)
    return int(iterations), float(seconds)


def _format_1_work(folder: Path) -> Work:
    """Format 1 does not say. A run that a signal stopped has no result, but a last evaluation."""
    names = run_folder.RESULT_FILE, run_folder.EARLIER_RESULT_FILE
    found = [folder / name for name in names if (folder / name).exists()]
    row = read_json(found[0], run_folder.FORMAT) if found else run_folder.read_metrics(folder)[-1]
    return row["iterations"], row["seconds"]
