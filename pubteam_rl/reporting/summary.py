"""A run's figures, laid out for people."""

from pubteam_rl.reporting import numerals
from pubteam_rl.reporting.series import BOUNDS, ESTIMATES, error_of, is_estimated, tmecor_text
from pubteam_rl.storage.run_folder import Row

_PROOFS = {
    "integer_program": "an integer program",
    "relaxation": "letting teammates share what they know",
    "dual": "multipliers on the team's joint plans",
}
_ESTIMATE_NOTES = {
    "team_value": "",
    "value_against_uniform": "",
    "uniform_value": "both sides play uniformly",
    "value_against_response": "the team's true guarantee is no higher",
    "found_response_value": "the team's best response earns no less",
    "approximate_exploitability": "stronger responses would raise it",
}
# A listed game that is run as a simulated one shows how far learned responses fall short.
_LEARNED = {
    "value_against_response": ESTIMATES["value_against_response"],
    "learned_response_value": "learned response",
    "approximate_exploitability": "approximate exploitability",
}
_Line = tuple[str, str, str]  # a name, a figure and a note


def summary(row: Row) -> str:
    """Lay out the closing figures."""
    lines = _estimates(row) if is_estimated(row) else _bounds(row)
    width = max(len(name) for name, _, _ in lines)
    texts = [
        f"  {name:<{width}} {' ' * (text[0] != '-')}{text}" + f"  ({note})" * bool(note)
        for name, text, note in lines
    ]
    if is_estimated(row) and error_of(row, "team_value"):
        texts.append("  These are estimates; ± is half the width of a 95% interval.")
    return "\n".join(texts)


def headline(row: Row) -> str:
    """Give the figures to watch during a run, in a few words."""
    if is_estimated(row):
        keys = [key for key in ("team_value", "value_against_uniform") if row.get(key) is not None]
        return ", ".join(f"{ESTIMATES[key]} {_estimate(row, key)}" for key in keys)
    lower, upper = row["lower_bound"], row["upper_bound"]
    form = numerals.layout([lower, upper], 4)
    return f"bounds [{lower:{form}}, {upper:{form}}], exploitability {row['exploitability']:.2g}"


def _bounds(row: Row) -> list[_Line]:
    form = numerals.layout([row[key] for key in BOUNDS], 8)
    lower, upper = (_proof(row[f"{side}_bound_method"]) for side in ("lower", "upper"))
    gap, optimum = numerals.number(row["exploitability"], 8), row.get("tmecor_value")
    known = tmecor_text(row, 8) if optimum is None else format(optimum, form)
    lines = [
        ("team value", format(row["team_value"], form), ""),
        ("lower bound", format(row["lower_bound"], form), lower),
        ("upper bound", format(row["upper_bound"], form), upper),
        ("exploitability", gap, "at most" if lower or upper else ""),
        ("TMECor", known or "not computed", ""),
    ]
    if upper and row.get("found_response_value") is not None:
        lines.append(("found response", format(row["found_response_value"], form), "not a bound"))
    learned = (key for key in _LEARNED if row.get(key) is not None)
    return lines + [(_LEARNED[key], numerals.number(row[key], 8), "not a bound") for key in learned]


def _proof(method: str) -> str:
    if method == "exact":
        return ""
    return "proven by " + _PROOFS.get(method, f"the method {method!r}")


def _estimates(row: Row) -> list[_Line]:
    return [
        (ESTIMATES.get(key, key.replace("_", " ")), _estimate(row, key), note)
        for key, note in _ESTIMATE_NOTES.items()
        if row.get(key) is not None
    ]


def _estimate(row: Row, key: str) -> str:
    return numerals.estimate(row[key], error_of(row, key))
