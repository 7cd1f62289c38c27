"""A learner's networks, as its last checkpoint holds them."""

import logging
from collections.abc import Iterator, Mapping
from pathlib import Path

from torch import nn

from pubteam_rl.algorithms.common.process_group import ProcessGroup
from pubteam_rl.core.algorithm import Algorithm
from pubteam_rl.core.errors import require
from pubteam_rl.core.plugins import require_trust
from pubteam_rl.games import Game
from pubteam_rl.storage.run_folder import RunFolder
from pubteam_rl.storage.stored_games import stored_game
from pubteam_rl.storage.user_paths import user_path
from pubteam_rl.training.algorithms import set_up
from pubteam_rl.training.caller import leaving_no_trace
from pubteam_rl.training.checkpoints import read_checkpoint, restore_algorithm
from pubteam_rl.training.config import parse_run
from pubteam_rl.training.resuming import on_stored_engine, resumed_settings
from pubteam_rl.training.saving import saved_iterations
from pubteam_rl.training.variants import resolve

_DEPTH = 8
_HOLDERS = (
    "parts",
    "network",
    "fitter",
    "trainer",
)  # attributes that say nothing of a network's role
log = logging.getLogger(__name__)


@leaving_no_trace
def load_networks(
    folder: str | Path, game: Game | None = None, trust: bool = False
) -> dict[str, nn.Module]:
    """Return a run's networks on the CPU, by names such as `team.regrets`.

    Pass `game` if it was written in Python, and `trust` to import the code that the run names.
    """
    path = user_path(folder)
    settings, given = resumed_settings(path, {"device": "cpu", "train.threads": 1})
    source = f"the run in {path}"
    require_trust(settings["algo"], trust, source)
    game = on_stored_engine(settings, game or stored_game(settings["game"], trust, source))
    state = read_checkpoint(RunFolder(path), game)
    require(state is not None, f"{source} has no checkpoint, and only those hold its networks")
    assert state is not None
    if (saved := saved_iterations(path)) > state["iterations"]:
        behind = "These networks are from the checkpoint at iteration %d, and the run ended at %d"
        log.warning(behind, state["iterations"], saved)
    algorithm = set_up(parse_run(resolve(settings, given, game)), game, ProcessGroup())[0]
    restore_algorithm(algorithm, state["ranks"][0])
    networks = networks_of(algorithm)
    require(networks, f"{source} has no networks: algo={settings['algo']['name']} uses none")
    return networks


def networks_of(algorithm: Algorithm) -> dict[str, nn.Module]:
    """Find an algorithm's networks. Built-in learners name them as their checkpoints do."""
    everything = sorted(_find(algorithm, (), set()), key=lambda pair: len([*pair[1].modules()]))
    # A head knows how to feed the network inside it, so it stands for that network.
    outermost = {inner: module for _, module in everything for inner in module.modules()}
    parts = getattr(algorithm, "parts", None) or getattr(algorithm, "_parts", algorithm)
    names: dict[nn.Module, str] = {}
    for name, module in _find(parts, (), set()):
        names.setdefault(outermost.get(module, module), name)
    return {name: module.eval() for module, name in names.items()}


def _find(value: object, path: tuple[str, ...], seen: set[int]) -> Iterator[tuple[str, nn.Module]]:
    if id(value) in seen or len(path) > _DEPTH or isinstance(value, Game | type):
        return
    seen.add(id(value))
    if isinstance(value, nn.Module):
        yield ".".join(word for word in path if word not in _HOLDERS) or "network", value
        return
    inner = dict(enumerate(value)) if isinstance(value, list | tuple) else value
    for key, item in (
        inner if isinstance(inner, Mapping) else getattr(inner, "__dict__", {})
    ).items():
        yield from _find(item, (*path, str(key).lstrip("_")), seen)
