"""Typed settings. The defaults live in `conf/` alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pubteam_rl.core.errors import require
from pubteam_rl.core.plugins import require_name
from pubteam_rl.core.registry import variants_of
from pubteam_rl.core.schema import CONF as CONF
from pubteam_rl.core.schema import Settings, at_least, between, parse, positive, read_yaml, rule
from pubteam_rl.core.threads import usable_cores


@dataclass(frozen=True)
class TrainConfig:
    progress: bool
    seconds: float | None = positive()
    iterations: int | None = at_least(1)
    target: float | Literal["auto"] | None = rule(
        lambda x: x == "auto" or (type(x) in (int, float) and 0 <= x < 1e300), "at least 0, or auto"
    )
    evaluation_growth: float = between(1, 100)
    threads: int | None = between(1, 1024)
    checkpoint_seconds: float | None = at_least(0)

    @property
    def thread_count(self) -> int:
        """`threads`, or else the cores that the job may use."""
        return self.threads or usable_cores()

    @property
    def limit(self) -> float:
        """`seconds`, or else infinity."""
        return self.seconds or math.inf


@dataclass(frozen=True)
class EvaluationConfig:
    max_dag_edges: int = between(0, 2_000_000_000)
    proof_seconds: float = at_least(0)
    hands: int = between(2, 100_000_000)
    response_seconds: float | None = at_least(0)

    @property
    def seconds_for_response(self) -> float:
        """`response_seconds`, or else a minute, where no exact response stands in."""
        return 60.0 if self.response_seconds is None else self.response_seconds


@dataclass(frozen=True)
class BaselineConfig:
    seconds: float = at_least(0)


@dataclass(frozen=True)
class WandbConfig:
    mode: Literal["auto", "online", "offline", "disabled"]
    project: str
    entity: str | None
    group: str | None
    tags: list[str]


@dataclass(frozen=True)
class RunConfig:
    """The settings of `conf/train.yaml`. The game and the algorithm check their own."""

    game: Settings
    algo: Settings
    device: str
    resume: str | None
    trust: bool
    train: TrainConfig
    evaluation: EvaluationConfig
    baseline: BaselineConfig
    wandb: WandbConfig
    seed: int = between(0, 2**63 - 1)


def parse_run(settings: Settings) -> RunConfig:
    """Check a run's settings."""
    config = parse(RunConfig, settings)
    require_name(config.game, "game")
    require_name(config.algo, "algo")
    train = config.train
    require(
        (train.seconds, train.iterations, train.target) != (None, None, None)
        or any(variant.one_step for variant in variants_of(config.algo.get("name"))),
        "the run would never stop: set train.seconds, train.iterations or train.target",
    )
    return config


def default_settings(game: str, algo: str) -> Settings:
    """Return what Hydra composes for `game=GAME algo=ALGO`, less the game's own settings."""
    settings = read_yaml(CONF / "train.yaml")
    del settings["defaults"], settings["hydra"]
    for layer in (CONF / "algo" / f"{algo}.yaml", CONF / "budget" / f"{algo}_{game}.yaml"):
        settings = merged(settings, read_yaml(layer) if layer.is_file() else {})
    return merged(settings, {"game": {"name": game}, "algo": {"name": algo}})


def scoring_config(changes: Settings) -> RunConfig:
    """Return the settings of a run that trains nothing, with some of them changed."""
    return parse_run(merged(default_settings("", ""), {"train": {"seconds": 1e9}} | changes))


def merged(base: Settings, changes: Mapping[str, Any]) -> Settings:
    """Return nested settings with some of them changed."""
    result = dict(base)
    for key, value in changes.items():
        deeper = isinstance(value, Mapping) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if deeper else value
    return result


def nested(key: str, value: Any) -> Settings:
    """Return the nested settings that a dotted key stands for."""
    first, dot, rest = key.partition(".")
    return {first: nested(rest, value) if dot else value}


def dotted(settings: Mapping[Any, Any]) -> Settings:
    """Return settings, nested or not, by their dotted keys."""
    flat: Settings = {}
    for key, value in settings.items():
        inner = dotted(value) if isinstance(value, Mapping) else {}
        flat |= {f"{key}.{rest}": item for rest, item in inner.items()} or {str(key): value}
    return flat


def lookup(settings: Any, key: str) -> Any:
    """Return the value of a dotted key, or None."""
    for part in key.split("."):
        settings = settings.get(part) if isinstance(settings, dict) else None
    return settings
