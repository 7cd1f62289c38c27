"""Each algorithm variant's metrics from a fixed seed, and its seconds for an iteration.

It uses public names alone, so the same file runs against an earlier release. A change that keeps
the logic must keep every metric exactly.

    python benchmarks/variants.py [--repeats N] [PART_OF_A_NAME ...]
"""

import argparse
import json
import sys
from typing import Any, NamedTuple

from pubteam_rl import load_game, train

QUIET = {
    "seed": 7,
    "train.seconds": None,
    "train.target": None,
    "train.threads": 1,
    "train.progress": False,
    "train.evaluation_growth": 100,
    "baseline.seconds": 0,
    "wandb.mode": "disabled",
}
_LONGER = {"cfr": 200, "no_coordination": 20, "signal_cfr": 5}
KUHN = {"name": "kuhn"}
SIMULATED = {"name": "kuhn", "mode": "simulated"}
COOPERATIVE = {"name": "kuhn", "adversary": []}
CFRS = "cfr", "cfr_plus", "linear_cfr_plus", "dcfr", "dcfr_plus", "pcfr_plus", "pdcfr_plus"
UNREPEATABLE = "second", "memory", "tmecor"  # the baseline depends on what is cached


class Variant(NamedTuple):
    """A short run. `settings` holds the keys under `algo`."""

    algo: str
    settings: dict[str, Any]
    iterations: int = 6
    game: dict[str, Any] = KUHN


def variants() -> dict[str, Variant]:
    """Return the runs by name."""
    found = {}
    for head in ("autoregressive", "independent"):
        for target in ("bootstrapped", "reservoir"):
            settings = {"head": head, "regret_target": target}
            found[f"deep_cfr/{head}/{target}"] = Variant("deep_cfr", settings)
        for backup in ("expected", "sampled"):
            found[f"nfsp/{head}/{backup}"] = Variant("nfsp", {"head": head, "backup": backup})
    for algo in ("deep_cfr", "nfsp"):
        found[f"{algo}/signal"] = Variant(algo, {"head": "signal"})
    for algo in ("deep_cfr", "nfsp", "ppo", "psro"):
        rounds = {"response_iterations": 2, "table_choices": 512} if algo == "psro" else {}
        found[f"{algo}/simulated"] = Variant(algo, {"choices": 1024} | rounds, 3, SIMULATED)
    for variant in CFRS:
        found[f"cfr/{variant}"] = Variant("cfr", {"variant": variant}, 20)
    return found | {
        "no_coordination": Variant("no_coordination", {}, 20),
        "signal_cfr": Variant("signal_cfr", {}, 20),
        "lp": Variant("lp", {}, 1),
        "column_generation": Variant("column_generation", {}, 3),
        "joint_search": Variant("joint_search", {"kicks": 50}, 2, COOPERATIVE),
    }


def measure(variant: Variant, repeats: int) -> dict[str, Any]:
    """Return a run's metrics, and the least time of some repeats, without set-up or scoring."""
    game = load_game(**variant.game)
    settings = QUIET | {f"algo.{key}": value for key, value in variant.settings.items()}
    settings["train.iterations"] = variant.iterations
    if variant.game is SIMULATED:
        settings |= {"evaluation.hands": 500, "evaluation.response_seconds": 0}
    run, seconds = train(game, variant.algo, settings), []
    for _ in range(repeats):
        # The solvers' iterations take microseconds, so their timed runs are longer.
        longer = variant.iterations * _LONGER.get(variant.algo, 1)
        timed = train(game, variant.algo, settings | {"train.iterations": longer}).figures
        seconds.append((timed["seconds"] - timed["evaluation_seconds"]) / timed["iterations"])
    metrics = {
        key: value
        for key, value in run.figures.items()
        if isinstance(value, int | float) and not any(w in key for w in UNREPEATABLE)
    }
    return {"metrics": metrics, "seconds_per_iteration": min(seconds)}


def compare(*names: str, repeats: int = 2) -> None:
    """Print the variants' results as JSON: all, or those whose names hold any of `names`."""
    results = {
        name: measure(variant, repeats)
        for name, variant in variants().items()
        if any(part in name for part in names or [""])
    }
    json.dump(results, sys.stdout, indent=1)


if __name__ == "__main__":  # an earlier release has no such command
    parser = argparse.ArgumentParser(description=compare.__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--repeats", type=int, default=2)
    arguments = parser.parse_args()
    compare(*arguments.names, repeats=arguments.repeats)
