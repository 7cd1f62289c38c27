"""A run's closing figures, laid out for people."""

from pubteam_rl.storage.run_folder import Row

_METHODS = {
    "exact": "",
    "integer_program": "  (proven by an integer program)",
    "relaxation": "  (proven by letting teammates share what they know)",
}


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
