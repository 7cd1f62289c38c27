"""The figures that runs report, as data and as a summary for people."""

from dataclasses import asdict

from pubteam_rl.app.config import Settings
from pubteam_rl.app.run_folder import Row
from pubteam_rl.exact.baseline import Baseline
from pubteam_rl.exact.evaluation import Evaluation

_METHODS = {
    "exact": "",
    "integer_program": "  (proven by an integer program)",
    "relaxation": "  (proven by letting teammates share what they know)",
}


def figures(scores: Evaluation, baseline: Baseline | None, iterations: int, seconds: float) -> Row:
    """Return one line of metrics.jsonl, less the algorithm's diagnostics."""
    work = {"iterations": iterations, "seconds": seconds}
    return work | asdict(scores) | {"exploitability": scores.exploitability} | tmecor(baseline)


def tmecor(baseline: Baseline | None) -> Row:
    """Return the baseline's figures, which are null if there is none."""
    lower, upper, value = baseline or (None, None, None)
    return {"tmecor_value": value, "tmecor_lower": lower, "tmecor_upper": upper}


def describe(game: Settings) -> str:
    """Name a game with its settings, on one line."""
    settings = dict(game)
    name = settings.pop("name")
    return f"{name} ({', '.join(f'{key}={value}' for key, value in settings.items())})"


def summary(row: Row) -> str:
    """Lay out the closing figures."""
    if row["tmecor_value"] is not None:
        optimum = f"{row['tmecor_value']: .8f}"
    elif row["tmecor_lower"] is not None:
        optimum = f"{row['tmecor_lower']: .8f} to {row['tmecor_upper']:.8f}"
    else:
        optimum = " not computed"
    lines = {
        "team value": f"{row['team_value']: .8f}",
        "lower bound": f"{row['lower_bound']: .8f}{_METHODS[row['lower_bound_method']]}",
        "upper bound": f"{row['upper_bound']: .8f}{_METHODS[row['upper_bound_method']]}",
        "exploitability": f"{row['exploitability']: .8f}",
        "TMECor": optimum,
    }
    if row["upper_bound_method"] != "exact":
        lines["found response"] = f"{row['found_response_value']: .8f}  (not a bound)"
    return "\n".join(f"  {name:<15}{text}" for name, text in lines.items())
