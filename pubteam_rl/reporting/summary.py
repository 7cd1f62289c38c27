"""A run's figures, laid out for people."""

from pubteam_rl.reporting import numerals
from pubteam_rl.reporting.series import (
    BOUNDS,
    ESTIMATES,
    error_of,
    is_estimated,
    is_exact,
    is_one_sided,
    is_real_deck,
    tmecor_text,
)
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
    lines = _estimates(row) if is_estimated(row) else bound_lines(row, 8)
    width = max(len(name) for name, _, _ in lines)
    texts = [
        f"  {name:<{width}} {' ' * (text[0] != '-')}{text}" + f"  ({note})" * bool(note)
        for name, text, note in lines
    ]
    if is_estimated(row) and error_of(row, "team_value"):
        hands = f" from {row['evaluation_hands']:,} hands" if row.get("evaluation_hands") else ""
        texts.append(f"  These are estimates{hands}; ± is half the width of a 95% interval.")
    return "\n".join(texts)


def headline(row: Row) -> str:
    """Give the figures to watch during a run, in a few words."""
    if is_estimated(row):
        first = "team_value" if row.get("value_against_rules") is None else "value_against_rules"
        keys = [key for key in (first, "value_against_uniform") if row.get(key) is not None]
        return ", ".join(f"{ESTIMATES[key]} {_estimate(row, key)}" for key in keys)
    lower, upper = row["lower_bound"], row["upper_bound"]
    if is_one_sided(row):
        return f"guarantee {numerals.at_least(lower, 'z.4f')}, team value {row['team_value']:z.4f}"
    form = numerals.layout([lower, upper], 4)
    ends = f"{numerals.at_least(lower, form)}, {numerals.at_most(upper, form)}"
    gap = row["exploitability"]
    gap_text = f"{gap:.2g}" if is_exact(row) else f"at most {numerals.at_most(gap, '.2g')}"
    return f"bounds [{ends}], exploitability {gap_text}"


def bound_lines(row: Row, decimals: int) -> list[_Line]:
    """Return the name, figure and note of each closing figure that is no estimate."""
    if is_real_deck(row):
        return _real_deck_lines(row)
    form = numerals.layout([row[key] for key in BOUNDS], decimals)
    lower, upper = (_proof(row.get(f"{side}_bound_method", "exact")) for side in ("lower", "upper"))
    gap, optimum = row["exploitability"], row.get("tmecor_value")
    write_gap = format if is_exact(row) else numerals.at_most
    gap_text = write_gap(gap, numerals.layout([gap], decimals))
    known = tmecor_text(row, decimals) if optimum is None else format(optimum, form)
    lines = [
        ("team value", format(row["team_value"], form), ""),
        ("lower bound", numerals.at_least(row["lower_bound"], form), lower),
        ("upper bound", numerals.at_most(row["upper_bound"], form), upper),
        ("exploitability", gap_text, "" if is_exact(row) else "at most"),
        ("TMECor", known or "not computed", ""),
    ]
    if upper and row.get("found_response_value") is not None:
        lines.append(("found response", format(row["found_response_value"], form), "not a bound"))
    learned = (key for key in _LEARNED if row.get(key) is not None)
    texts = {_LEARNED[key]: numerals.number(row[key], decimals) for key in learned}
    return lines + [(name, text, "not a bound") for name, text in texts.items()]


def _real_deck_lines(row: Row) -> list[_Line]:
    form = "z.5f"  # the sweeps are in single precision

    def written(key: str) -> str:
        return format(row[key], form)

    lines = [
        ("team value", written("team_value"), ""),
        ("lower bound", numerals.at_least(row["lower_bound"], form), "the exact guarantee"),
    ]
    if row.get("blueprint_lower_bound") is not None:
        blueprint = numerals.at_least(row["blueprint_lower_bound"], form)
        lines.append(("blueprint", blueprint, "its guarantee without search"))
    if row["uniform_lower_bound"] is not None:
        lines.append(("uniform play", written("uniform_lower_bound"), "its guarantee, for scale"))
    if is_one_sided(row):
        lines.append(("upper bound", "not proven", ""))
        if row["found_response_value"] is not None:
            lines.append(("found response", written("found_response_value"), "not a bound"))
    else:
        lines.append(("upper bound", numerals.at_most(row["upper_bound"], form), ""))
        lines.append(("exploitability", written("exploitability"), ""))
    return [*lines, ("seat values", ", ".join(format(v, form) for v in row["seat_values"]), "")]


def _proof(method: str) -> str:
    if method == "exact":
        return ""
    return "proven by " + _PROOFS.get(method, f"the method {method!r}")


def _against_rules(row: Row) -> list[_Line]:
    """Return a card game's leading figures, each beside what uniform play gets."""

    def line(name: str, key: str, share: float = 1.0) -> _Line:
        own, trivial = f"{key}_against_rules", f"uniform_{key}_against_rules"
        note = f"uniform play gets {_estimate(row, trivial, share)}" if trivial in row else ""
        return name, _estimate(row, own, share), note

    if row.get("value_against_rules") is None:
        return []
    wins = row.get("win_rate_against_rules") is not None
    second = line("  win rate", "win_rate") if wins else line("  in points a hand", "value", 0.5)
    return [line(ESTIMATES["value_against_rules"], "value"), second]


def _estimates(row: Row) -> list[_Line]:
    return _against_rules(row) + [
        (ESTIMATES.get(key, key.replace("_", " ")), _estimate(row, key), note)
        for key, note in _ESTIMATE_NOTES.items()
        if row.get(key) is not None
    ]


def _estimate(row: Row, key: str, share: float = 1.0) -> str:
    error = error_of(row, key)
    return numerals.estimate(share * row[key], error and share * error)
