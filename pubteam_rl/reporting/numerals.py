"""Figures as text, whatever the payoffs' units and offset."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

_SMALLEST_FIXED = 1e-4
_SIGNIFICANT_DIGITS = 16  # all that a float holds
NOISE = 1e-14  # figures that are this close, as a share of their size, differ by rounding alone


def layout(values: Sequence[float], decimals: int) -> str:
    """Return one format for figures that are read together.

    It has `decimals` places, or more where they are needed to tell the figures apart.
    """
    size = max(map(abs, values))
    if not 0 < size < math.inf:
        return f"z.{decimals}f"
    last = min(-decimals, _place(size) - decimals // 2)
    # The bounds of a solved game still differ by their allowance for rounding.
    if (spread := max(values) - min(values)) > max(NOISE * size, 1e-11 * min(size, 1)):
        last = min(last, _place(spread) - 1)
    return _down_to(last, size)


def number(value: float, decimals: int) -> str:
    """Write a figure that stands alone."""
    return format(value, layout([value], decimals))


def band(lower: float, upper: float, decimals: int, fixed: bool = False) -> str:
    """Write two proven bounds, rounded outwards so that they still hold.

    Unless `decimals` is `fixed`, places are added until the distance between them shows.
    """
    form = f"z.{decimals}f" if fixed else layout([lower, upper], decimals)
    size = max(abs(lower), abs(upper))
    ends = (lower, ROUND_FLOOR), (upper, ROUND_CEILING)
    return " to ".join(_directed(end, form, size, way) for end, way in ends)


def at_least(bound: float, form: str) -> str:
    """Write a lower bound, rounded down so that it still holds."""
    return _directed(bound, form, bound, ROUND_FLOOR)


def at_most(bound: float, form: str) -> str:
    """Write an upper bound, rounded up so that it still holds."""
    return _directed(bound, form, bound, ROUND_CEILING)


def _directed(value: float, form: str, size: float, way: str) -> str:
    """Round one way, at the last place that a format gives to a number of some size."""
    exact = Decimal(str(value))
    digits, first = int(form[:-1].partition(".")[2]), Decimal(str(size)).adjusted()
    last = Decimal(1).scaleb({"f": 0, "e": first, "g": first + 1}[form[-1]] - digits)
    return format(float(exact.quantize(last, way, Context(prec=400))), form)


def estimate(value: float, error: float | None) -> str:
    """Write an estimate and its error, down to the error's second digit."""
    if not error:
        return number(value, 4 if error is None else 8)
    form = _down_to(_place(error) - 1, max(abs(value), error))
    return f"{value:{form}} ± {error:{form if form[-1] == 'f' else '.1e'}}"


def _place(size: float) -> int:
    """Return the power of ten of a number's first digit."""
    return math.floor(math.log10(size))


def _down_to(last: int, size: float) -> str:
    last = max(last, _place(size) + 1 - _SIGNIFICANT_DIGITS)
    return f"z.{_place(size) - last}e" if size < _SMALLEST_FIXED else f"z.{max(-last, 0)}f"
