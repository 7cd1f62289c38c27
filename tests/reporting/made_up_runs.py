"""Rows and run folders of each kind, with figures that are easy to check."""

from pubteam_rl.storage.archive import write_state
from pubteam_rl.storage.run_folder import RunFolder, write_result
from pubteam_rl.training.config import default_settings, merged

ITERATIONS = (1, 2, 4, 8, 16, 32, 64, 100)


def listed_rows(scale=1.0, offset=0.0, method="exact"):
    """The bounds close on 0.5. Unless they are exact, the TMECor is known only as a band."""

    def payoff(value):
        return offset + scale * value

    band = (0.5, 0.5) if method == "exact" else (0.49876, 0.50123)
    return [
        {
            "iterations": i,
            "seconds": i / 10,
            "team_value": payoff(0.5 + 0.1 / i),
            "lower_bound": payoff(0.5 - 0.5 / i),
            "upper_bound": payoff(0.5 + 0.5 / i),
            "lower_bound_method": "exact",
            "upper_bound_method": method,
            "found_response_value": payoff(0.5 + 0.2 / i),
            "exploitability": scale * 0.5 / i,
            "tmecor_value": payoff(0.5) if method == "exact" else None,
            "tmecor_lower": payoff(band[0]),
            "tmecor_upper": payoff(band[1]),
            "train/team_loss": None,
            "train/adversary_loss": 1 / i,
        }
        for i in ITERATIONS
    ]


def simulated_rows(shift=0.0):
    """Only the closing row has the responses' figures."""
    rows = []
    for i in ITERATIONS:
        responses = {
            "value_against_response": -0.5 + shift,
            "found_response_value": 0.7 + shift,
            "approximate_exploitability": 0.6,
        }
        estimates = {"team_value": shift + 1 / i, "value_against_uniform": 1.52 + shift - 1 / i}
        estimates |= responses if i == ITERATIONS[-1] else dict.fromkeys(responses)
        errors = {f"{k}_error": None if v is None else 0.04 for k, v in estimates.items()}
        nulls = dict.fromkeys(listed_rows()[0])
        rows.append(nulls | {"iterations": i, "seconds": i / 10} | estimates | errors)
    return rows


def write_run(folder, rows, game, algo="cfr", fingerprint=None, **changes):
    settings = merged(default_settings("efg", algo), {"game": {"path": game, "adversary": [0]}})
    with RunFolder.claim(folder, resume=False) as run:
        run.begin(merged(settings, changes), rows)
    write_result(folder, rows[-1])
    work = [rows[-1]["iterations"], rows[-1]["seconds"]]
    write_state(folder / "strategy.npz", 3, {"game": fingerprint or game, "work": work})
