"""A match's figures, for `result.json` and for people. `trivial` is uniform play's match."""

from dataclasses import asdict

from pubteam_rl.evaluation.matches import Match
from pubteam_rl.reporting import numerals
from pubteam_rl.storage.run_folder import Row


def match_figures(outcome: Match, trivial: Match | None, against_rules: bool) -> Row:
    """Return the figures that the matches have, under their keys."""
    figures = (
        {"hands": None} | _known(outcome, "") | (_known(trivial, "uniform_") if trivial else {})
    )
    if against_rules:
        figures["value_against_rules"] = outcome.team_value
        figures["value_against_rules_error"] = outcome.team_value_error
    return figures


def _known(outcome: Match, prefix: str) -> Row:
    return {prefix + key: value for key, value in asdict(outcome).items() if value is not None}


def match_summary(outcome: Match, trivial: Match | None, against_reference: bool) -> str:
    """Lay out a match."""

    def text(played: Match, key: str, share: float) -> str:
        value, error = getattr(played, key), getattr(played, f"{key}_error")
        return numerals.estimate(share * value, share * error)

    def line(name: str, key: str, share: float = 1.0) -> str:
        note = f"  (uniform play gets {text(trivial, key, share)})" if trivial else ""
        return f"  {name:<13}  {text(outcome, key, share)}{note}"

    how = "exact" if outcome.hands is None else f"95% interval, {outcome.hands:,} hands"
    if not against_reference:
        lines = [f"  team value  {text(outcome, 'team_value', 1)}  ({how})"]
    elif outcome.win_rate is None:
        lines = [line("team value", "team_value"), line("points a hand", "team_value", 0.5)]
    else:
        lines = [line("win rate", "win_rate"), line("ADP", "adp"), line("team value", "team_value")]
    if outcome.seat_values:
        lines.append("  by seat: " + ", ".join(f"{value:z.3g}" for value in outcome.seat_values))
    if against_reference:
        lines.append(f"  Each deal was played from both sides ({how}).")
    if outcome.illegal_moves is not None:
        counts = f"{outcome.illegal_moves:,} of {outcome.opponent_moves:,}"
        lines.append(f"  Illegal moves of the opponent's, which were replaced: {counts}.")
    return "\n".join(lines)
