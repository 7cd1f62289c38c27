"""Resolve `algo` to the variant that suits the game, with that variant's whole settings."""

import logging
from collections.abc import Collection
from copy import deepcopy
from difflib import get_close_matches
from functools import cache

from pubteam_rl.beliefs.side import both_sides
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.registry import Variant, algorithm_names, variants_of
from pubteam_rl.core.schema import Settings, read_yaml
from pubteam_rl.evaluation.dag_size import estimate_edges
from pubteam_rl.games import Game
from pubteam_rl.games.game import describe
from pubteam_rl.training.config import default_settings
from pubteam_rl.training.kinds import kind_of

# Past this many edges in a belief DAG, the signal head measured better: see docs/signal-head.md.
_AUTOREGRESSIVE_EDGES = 2_000_000
log = logging.getLogger(__name__)


def resolve(settings: Settings, given: Collection[str], game: Game) -> Settings:
    """Return the settings that will run. `given` holds the dotted keys that the user set."""
    if settings["algo"].get("name") == "solver":
        settings = _with_solver(settings, given, game)
    algo = settings["algo"]
    if not (variants := variants_of(algo.get("name"))):
        return settings
    changed, fitting = _changed(settings, variants[0], given), _fitting(algo, game)
    chosen = next((v for v in fitting if changed.keys() <= _keys(v)), fitting[0])
    for key in sorted(changed.keys() - _keys(chosen)):
        raise UserError(_unknown(key, chosen))
    if chosen != fitting[0]:
        keys = ", ".join(f"algo.{key}" for key in sorted(changed.keys() - _keys(fitting[0])))
        notice = "Setting %s picks the %s head, where this game gets the %s one: say algo.head=%s"
        log.warning(notice, keys, chosen.heads[0], fitting[0].heads[0], chosen.heads[0])
    own = {key: value for key, value in _defaults(chosen).items() if key in _keys(chosen)} | changed
    if chosen.heads:
        own["head"] = algo["head"] if algo["head"] in chosen.heads else chosen.heads[0]
    return settings | {"algo": deepcopy(own)}


def variant_of(algo: Settings, game: Game) -> Variant | None:
    """Return the variant that resolved settings stand for, or None for a user's own algorithm."""
    return _fitting(algo, game)[0] if variants_of(algo.get("name")) else None


def _fitting(algo: Settings, game: Game) -> list[Variant]:
    """Return the variants that the game and `algo.head` allow, with the best for the game first."""
    name, head, views = algo["name"], algo.get("head"), kind_of(game).views
    by_view = ([v for v in variants_of(name) if v.needs == view] for view in views)
    variants = next(filter(None, by_view), [])
    simulated = " or simulated" * (name in algorithm_names("simulator"))
    require(
        variants,
        f"algo={name} needs a listed{simulated} game, and {describe(game.settings)} is "
        f"{kind_of(game).description}: use algo={', '.join(algorithm_names(*views))}",
    )
    if not variants[0].heads:
        return variants
    if head == "auto":
        large = len(variants) > 1 and _edges(game) > _AUTOREGRESSIVE_EDGES
        return variants[::-1] if large else variants
    heads = ["auto", *(head for variant in variants for head in variant.heads)]
    require(head in heads, f"algo.head must be one of {', '.join(heads)} here, not {head!r}")
    return [variant for variant in variants if head in variant.heads]


def _edges(game: Game) -> float:
    return max(map(estimate_edges, both_sides(game)))


@cache
def _defaults(variant: Variant) -> Settings:
    return read_yaml(variant.file)["algo"]


def _keys(variant: Variant) -> set[str]:
    """`signals: null` only keeps a place for the signal head's key, which sweeps may set."""
    return {k for k, value in _defaults(variant).items() if (k, value) != ("signals", None)}


def _changed(settings: Settings, composed: Variant, given: Collection[str]) -> Settings:
    """Return the algorithm's settings that a user has typed, or changed through a file."""
    base, typed = _defaults(composed), {k.split(".")[1] for k in given if k.startswith("algo.")}
    return {
        key: value
        for key, value in settings["algo"].items()
        if (key in typed or key not in base or value != base[key])
        and (key not in ("name", "head") or key not in base)
        and (key, value) != ("signals", None)
    }


def _unknown(key: str, variant: Variant) -> str:
    keys = [own for own in _defaults(variant) if own != "name" and own in _keys(variant)]
    others = [v.folder for v in variants_of(variant.name) if key in _keys(v)]
    if others:
        hint = f"only its {' and '.join(others)} variant has, and this one has {', '.join(keys)}"
    elif nearest := get_close_matches(key, keys, 1):
        hint = f"did you mean algo.{nearest[0]}?"
    else:
        hint = f"it has {', '.join(keys) or 'no settings'}"
    return f"unknown setting algo.{key}: {variant.title} has no algo.{key}; {hint}"


def _with_solver(settings: Settings, given: Collection[str], game: Game) -> Settings:
    """Put the solver that suits the game in the place of `algo=solver`."""
    require(len(settings["algo"]) == 1, "algo=solver has no settings: name the solver to set its")
    name = kind_of(game).solver(settings["evaluation"]["max_dag_edges"])
    own, usual = default_settings("", name), default_settings("", "solver")["train"]
    kept = {k: v for k, v in settings["train"].items() if f"train.{k}" in given or v != usual[k]}
    return settings | {"algo": own["algo"], "train": own["train"] | kept}
