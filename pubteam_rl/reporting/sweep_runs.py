"""The finished runs under some folders, grouped by game and method."""

import logging
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.schema import Settings
from pubteam_rl.games.game import describe
from pubteam_rl.reporting.finished_run import FinishedRun, read_finished
from pubteam_rl.storage.run_folder import METRICS_FILE, SETTINGS_FILE, STRATEGY_FILE
from pubteam_rl.training.config import dotted

# Any other setting may change a figure, if only the seconds.
_NOT_IN_RECIPE = ("game", "algo", "seed", "resume", "trust", "wandb")
log = logging.getLogger(__name__)

# For each game, the runs of each method.
Groups = dict[str, dict[str, list[FinishedRun]]]


def grouped_runs(sweeps: list[Path]) -> Groups:
    """Return the runs, pooled where they differ in nothing but the seed."""
    games = defaultdict(list)
    for run in _collect(sweeps):
        # A file may have moved, or been edited where it lies: the fingerprint tells which.
        stated = {key: value for key, value in _rules(run.settings).items() if key != "path"}
        games[run.fingerprint, describe(dict(sorted(stated.items())))].append(run)
    names = [describe(_rules(runs[0].settings)) for runs in games.values()]
    uses = Counter(names)
    return {
        name + f" rules {runs[0].fingerprint[:8]}" * (uses[name] > 1): _by_method(runs)
        for name, runs in zip(names, games.values(), strict=True)
    }


def _rules(settings: Settings) -> Settings:
    """Return a run's game without its engine, which is a part of the method."""
    game = settings["game"]
    return {k: value for k, value in game.items() if k != "engine" or game["name"] == "custom"}


def _by_method(runs: list[FinishedRun]) -> dict[str, list[FinishedRun]]:
    recipes = [_recipe(run.settings) for run in runs]
    methods: dict[str, list[FinishedRun]] = {}
    for run, recipe in zip(runs, recipes, strict=True):
        # The first that is equal, so that 10 and 10.0 get one label.
        pool = methods.setdefault(_label(recipes[recipes.index(recipe)], recipes), [])
        seed = run.settings["seed"]
        if twins := [other.folder for other in pool if other.settings["seed"] == seed]:
            log.warning("Left out %s: it repeats seed %d of %s", run.folder, seed, twins[0])
        else:
            pool.append(run)
    return methods


def _recipe(settings: Settings) -> Settings:
    """Return all that shapes a run's figures, other than the game and the seed."""
    others = dotted({key: value for key, value in settings.items() if key not in _NOT_IN_RECIPE})
    others.pop("train.progress", None)
    others["game.engine"] = settings["game"].get("engine")
    return dotted(settings["algo"]) | others


def _label(recipe: Settings, recipes: list[Settings]) -> str:
    """Name a method by what sets it apart from its algorithm's runs, or in scoring from any."""
    peers = [other for other in recipes if other["name"] == recipe["name"]]
    words = [recipe["name"]]
    for key in dict.fromkeys(key for peer in peers for key in peer):
        others = recipes if key.startswith("evaluation.") else peers
        if any(other.get(key) != recipe.get(key) for other in others) and key in recipe:
            words.append(f"{key}={recipe[key]}")
    return " ".join(words)


def _collect(sweeps: list[Path]) -> list[FinishedRun]:
    for sweep in sweeps:
        require(sweep.is_dir(), f"{sweep} is not a folder")
    signs = SETTINGS_FILE, METRICS_FILE, STRATEGY_FILE  # a run may have lost any of them
    found = {p.parent.resolve() for sweep in sweeps for sign in signs for p in sweep.rglob(sign)}
    runs = []
    for folder in sorted(found, key=lambda path: (len(str(path)), path)):
        try:
            runs.append(read_finished(folder))
        except UserError as error:
            log.warning("Left out %s: %s", folder, error)
    require(runs, f"no finished run under {', '.join(map(str, sweeps))}")
    return runs


def statistics(runs: list[FinishedRun], key: str) -> tuple[float | None, float | None]:
    """Return a figure's mean and standard deviation, as far as the runs give them."""
    values = [run.result[key] for run in runs if run.result.get(key) is not None]
    if len(values) < len(runs):
        return None, None
    return float(np.mean(values)), float(np.std(values, ddof=1)) if len(values) > 1 else None
