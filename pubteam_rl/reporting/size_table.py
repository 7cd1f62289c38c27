"""A game's size in each converted form, as a table."""

import math

from pubteam_rl.conversion import FORMS, Size, count_form, count_plans
from pubteam_rl.games import ADVERSARY, TEAM, Game
from pubteam_rl.games.game import describe


def size_table(game: Game) -> str:
    """Count every form, and lay the counts out side by side."""
    columns = [_counts(game, count_form(game, form)) for form in FORMS]
    rows = [["", *FORMS]] + [[name, *(_number(c[name]) for c in columns)] for name in columns[0]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    plans = [f"seat {seat}: {_number(count_plans(game, seat))}" for seat in range(game.players)]
    return "\n".join([describe(game.settings), *lines, f"reduced plans of {'; '.join(plans)}"])


def _counts(game: Game, size: Size) -> dict[str, int]:
    team = game.sides[TEAM]
    return {
        "coordinator nodes": sum(size.decisions[seat] for seat in team),
        **{f"  for seat {seat}": size.decisions[seat] for seat in team},
        "adversary nodes": sum(size.decisions[seat] for seat in game.sides[ADVERSARY]),
        "chance nodes": size.chance,
        **{f"  that play out seat {seat}'s move": size.playouts[seat] for seat in team},
        "  with one child": size.certain,
        "terminal nodes": size.terminal,
        "all nodes": size.nodes,
        "coordinator information sets": size.infosets[TEAM],
        "adversary information sets": size.infosets[ADVERSARY],
    }


def _number(count: int) -> str:
    if count < 10**15:
        return f"{count:,}"
    exponent, fraction = divmod(math.log10(count), 1)
    return f"{10**fraction:.2f}e{exponent:.0f}"
