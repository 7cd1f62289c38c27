"""Where a learner's time goes."""

import cProfile
import pstats

from benchmarks.harness import print_table
from benchmarks.solvers import with_defaults

_PARTS = {"fitting": "fit", "traversals": "unfold"}
_SETTLING, _PROFILED = 20, 60


def profiles() -> None:
    """Print the percentage of an iteration on Leduc that each part takes, under cProfile."""
    rows = []
    for algo in ("deep_cfr", "nfsp"):
        _, learner = with_defaults(algo, {"name": "leduc"})
        for _ in range(_SETTLING):
            learner.advance()
        with cProfile.Profile() as profile:
            for _ in range(_PROFILED):
                learner.advance()
        found = pstats.Stats(profile).get_stats_profile()
        times = {name: entry.cumtime for name, entry in found.func_profiles.items()}
        rows.append(
            (algo, {part: 100 * times.get(f, 0) / found.total_tt for part, f in _PARTS.items()})
        )
    print_table(rows)
