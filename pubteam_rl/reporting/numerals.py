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
    if (spread := max(values) - min(values)) > max(NOISE * size, 2e-12 * min(size, 1)):
        last = min(last, _place(spread) - 1)
    return _down_to(last, size)


def number(value: float, decimals: int) -> str:
    """Write a figure that stands alone."""
    return format(value, layout([value], decimals))


def band(lower: float, upper: float, decimals: int, fixed: bool = False) -> str:
    """Write two proven bounds, rounded outwards so that they still hold.

    Unless `decimals` is `fixed`, places are added until the distance between them shows.
    """
    size = max(abs(lower), abs(upper))
    form = f"z.{decimals}f" if fixed else layout([lower, upper], decimals)
    last = int(Decimal(format(size, form)).as_tuple().exponent)
    ends = (
        Decimal(str(end)).quantize(Decimal(1).scaleb(last), way, Context(prec=400))
        for end, way in ((lower, ROUND_FLOOR), (upper, ROUND_CEILING))
    )
    return " to ".join(format(float(end), form) for end in ends)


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
