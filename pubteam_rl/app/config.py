"""Typed settings. The defaults live in `conf/` alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import yaml

from pubteam_rl.errors import require
from pubteam_rl.schema import at_least, between, parse, positive

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds its own copy. Editable installs break Hydra's pkg:// paths, so this is a plain one.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
Settings = dict[str, Any]


@dataclass(frozen=True)
class TrainConfig:
    progress: bool
    seconds: float | None = positive()
    iterations: int | None = at_least(1)
    target: float | None = at_least(0)
    evaluation_growth: float = between(1, 100)
    threads: int = between(1, 1024)
    checkpoint_seconds: float | None = at_least(0)


@dataclass(frozen=True)
class EvaluationConfig:
    max_dag_edges: int = between(0, 2_000_000_000)
    proof_seconds: float = at_least(0)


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
    train: TrainConfig
    evaluation: EvaluationConfig
    baseline: BaselineConfig
    wandb: WandbConfig
    seed: int = between(0, 2**63 - 1)


@dataclass(frozen=True)
class EvaluateConfig:
    """The settings of `conf/evaluate.yaml`."""

    game: Settings
    run: str | None
    policy: str | None
    export: str | None
    evaluation: EvaluationConfig
    baseline: BaselineConfig


def parse_run(settings: Settings) -> RunConfig:
    """Check a run's settings."""
    config = parse(RunConfig, settings)
    train = config.train
    require(
        (train.seconds, train.iterations, train.target) != (None, None, None)
        or config.algo.get("name") == "lp",
        "the run would never stop: set train.seconds, train.iterations or train.target",
    )
    return config


def default_settings(game: str, algo: str) -> Settings:
    """Return what Hydra composes for `game=GAME algo=ALGO`, less the game's own settings."""
    settings = _read(CONF / "train.yaml")
    del settings["defaults"], settings["hydra"]
    for layer in (CONF / "algo" / f"{algo}.yaml", CONF / "budget" / f"{algo}_{game}.yaml"):
        settings = merged(settings, _read(layer) if layer.is_file() else {})
    return merged(settings, {"game": {"name": game}, "algo": {"name": algo}})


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


def lookup(settings: Any, key: str) -> Any:
    """Return the value of a dotted key, or None."""
    for part in key.split("."):
        settings = settings.get(part) if isinstance(settings, dict) else None
    return settings


def _read(path: Path) -> Settings:
    settings: Settings = yaml.safe_load(path.read_text(encoding="utf-8"))
    return settings
