"""The figures that a row can hold: bounds if its game is listed, and estimates if it is not."""

from collections.abc import Iterable

from pubteam_rl.reporting import numerals
from pubteam_rl.storage.run_folder import Row

# Each key with its name for people, from the highest figure to the lowest.
BOUNDS = {"upper_bound": "upper bound", "team_value": "team value", "lower_bound": "lower bound"}
ESTIMATES = {
    "value_against_rules": "against the rules",  # in the card games alone, where it leads
    "value_against_uniform": "against uniform play",
    "found_response_value": "found response",
    "team_value": "team value",
    "value_against_response": "against a response",
}
TMECOR = ("tmecor_value", "tmecor_lower", "tmecor_upper")


def is_estimated(row: Row) -> bool:
    """Return whether a row's figures are estimates, with no bounds."""
    return row.get("lower_bound") is None


def is_real_deck(row: Row) -> bool:
    """Return whether a row is of poker with a real deck."""
    return "uniform_lower_bound" in row


def is_one_sided(row: Row) -> bool:
    """Return whether a row has an exact guarantee, and no upper bound."""
    return is_real_deck(row) and row.get("upper_bound") is None


def is_exact(row: Row) -> bool:
    """Return whether both bounds are best responses' values. If not, the gap is a bound too."""
    return all(row.get(f"{side}_bound_method", "exact") == "exact" for side in ("lower", "upper"))


def gap_key(row: Row) -> str:
    """Return the key of the figure that says how far a row's strategies are from the optimum."""
    unproven = is_estimated(row) or is_one_sided(row)
    return "approximate_exploitability" if unproven else "exploitability"


def error_of(row: Row, key: str) -> float | None:
    """Return half the width of a figure's 95% interval, if it has one."""
    return row.get(f"{key}_error")


def known_tmecor(rows: Iterable[Row]) -> Row:
    """Return the most that some rows of one game say about its TMECor."""
    known = [row for row in rows if row.get("tmecor_lower") is not None]
    if solved := [row for row in known if row.get("tmecor_value") is not None]:
        return {key: solved[0][key] for key in TMECOR}
    lower = max((row["tmecor_lower"] for row in known), default=None)
    upper = min((row["tmecor_upper"] for row in known), default=None)
    return dict(zip(TMECOR, (None, lower, upper), strict=True))


def tmecor_text(row: Row, decimals: int) -> str | None:
    """Write the TMECor, or the band in which it is proven to lie, if either is known."""
    value, lower, upper = map(row.get, TMECOR)
    if value is not None:
        return numerals.number(value, decimals)
    return None if lower is None or upper is None else numerals.band(lower, upper, decimals)
