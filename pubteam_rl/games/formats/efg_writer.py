"""Write a listed game in Gambit's .efg format."""

from collections.abc import Sequence
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np

from pubteam_rl.games.extensive import ExtensiveGame, children_of
from pubteam_rl.games.tree import CHANCE, LEAF
from pubteam_rl.games.units import spread

_DUST = 1e-13  # what rounding leaves, as a share of a number's scale


def format_efg(game: ExtensiveGame, title: str = "") -> str:
    """Return the text of the file."""
    seats = " ".join(f'"Seat {seat}"' for seat in range(game.players))
    lines = [f"EFG 2 R {_quoted(title)} {{ {seats} }}", '""', ""]
    children = children_of(game)
    scales = [spread(own) for own in np.array(list(game.payoffs.values())).T]
    numbers: list[dict[int, int]] = [{} for _ in range(game.players + 1)]
    outcomes: dict[tuple[float, ...], int] = {}
    for history, actor in enumerate(game.actor):
        if actor == LEAF:
            payoffs = game.payoffs[history]
            number = outcomes.setdefault(payoffs, len(outcomes) + 1)
            lines.append(f't "" {number} "" {{ {" ".join(map(_payoff, payoffs, scales))} }}')
            continue
        infoset, own = game.infosets[game.infoset[history]], numbers[actor]
        number = own.setdefault(history if actor == CHANCE else game.infoset[history], len(own) + 1)
        actions = [_quoted(action) for action in infoset.actions]
        if actor == CHANCE:
            odds = _odds([game.chance[child] for child in children[history]])
            actions = [f"{action} {p}" for action, p in zip(actions, odds, strict=True)]
        start = 'c ""' if actor == CHANCE else f'p "" {actor + 1}'
        lines.append(f"{start} {number} {_quoted(infoset.label)} {{ {' '.join(actions)} }} 0")
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _payoff(number: float, scale: float) -> str:
    simple = _simple(number, scale)
    return f"{Decimal(str(number)):f}" if simple is None else str(simple)


def _odds(probabilities: Sequence[float]) -> list[str]:
    """Write probabilities that add up to exactly 1, as Gambit wants."""
    simple = [_simple(chance, chance) for chance in probabilities]
    if None not in simple and sum(filter(None, simple)) == 1:
        return [str(chance) for chance in simple]
    decimals = [Decimal(str(chance)) for chance in probabilities]
    with localcontext(prec=400):  # the last digit of the least float
        decimals[decimals.index(max(decimals))] += 1 - sum(decimals)
    return [f"{chance:f}" for chance in decimals]


def _simple(number: float, scale: float) -> Fraction | None:
    """Return the fraction that a float stands for, if it fits OpenSpiel's 32-bit integers."""
    simple = Fraction(number).limit_denominator(10**6)
    fits = abs(simple.numerator) < 2**31 and abs(float(simple) - number) <= _DUST * scale
    return simple if fits else None
