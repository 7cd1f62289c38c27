"""Write a listed game in Gambit's .efg format."""

from fractions import Fraction

from pubteam_rl.games.extensive import ExtensiveGame, children_of
from pubteam_rl.games.tree import CHANCE, LEAF


def format_efg(game: ExtensiveGame, title: str = "") -> str:
    """Return the text of the file."""
    seats = " ".join(f'"Seat {seat}"' for seat in range(game.players))
    lines = [f"EFG 2 R {_quoted(title)} {{ {seats} }}", '""', ""]
    children = children_of(game)
    numbers: list[dict[int, int]] = [{} for _ in range(game.players + 1)]
    outcomes: dict[tuple[float, ...], int] = {}
    for history, actor in enumerate(game.actor):
        if actor == LEAF:
            payoffs = game.payoffs[history]
            number = outcomes.setdefault(payoffs, len(outcomes) + 1)
            lines.append(f't "" {number} "" {{ {" ".join(str(_exact(p)) for p in payoffs)} }}')
            continue
        infoset, own = game.infosets[game.infoset[history]], numbers[actor]
        number = own.setdefault(history if actor == CHANCE else game.infoset[history], len(own) + 1)
        actions = [_quoted(action) for action in infoset.actions]
        if actor == CHANCE:
            odds = [_exact(game.chance[child]) for child in children[history]]
            odds[odds.index(max(odds))] += 1 - sum(odds)  # Gambit wants a sum of exactly 1
            actions = [f"{action} {p}" for action, p in zip(actions, odds, strict=True)]
        start = 'c ""' if actor == CHANCE else f'p "" {actor + 1}'
        lines.append(f"{start} {number} {_quoted(infoset.label)} {{ {' '.join(actions)} }} 0")
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    return '"' + " ".join(text.replace("\\", "\\\\").replace('"', '\\"').splitlines()) + '"'


def _exact(number: float) -> Fraction:
    """Return the simple fraction that a float stands for, or else one that is equal to it."""
    simple = Fraction(number).limit_denominator(10**6)
    return simple if abs(simple - number) <= 1e-13 * max(abs(number), 1) else Fraction(number)
