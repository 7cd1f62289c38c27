"""The house style of our pictures, in which users' text stays text."""

import sys
import textwrap
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import colormaps, style
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import LogFormatter, NullFormatter, StrMethodFormatter

from pubteam_rl.storage.archive import replacing

WIDTH = 11  # inches
LINE_HEIGHT = 0.2
_LINE = 120  # characters of a title or key that fit the width
_MOST_LINES = 3


@contextmanager
def drawing(path: Path, height: float) -> Iterator[Figure]:
    """Yield a figure, and save it. A user's matplotlibrc, which may ask for TeX, has no say."""
    with style.context("default"):
        figure = Figure(figsize=(WIDTH, height), layout="constrained")
        yield figure
        save(figure, path)


def colour(number: int) -> Any:
    """Return one of twenty colours, the ten strong ones first."""
    return colormaps["tab20"](2 * number % 20 + number // 10 % 2)


def printable(text: str, length: int = sys.maxsize) -> str:
    """Return text as one line of printable characters, with its middle cut if it is too long."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    half = (length - 1) // 2
    return text if len(text) <= length else f"{text[:half]}…{text[-half:]}"


def add_title(figure: Figure | SubFigure, text: str) -> None:
    """Add a title. matplotlib's own wrapping would read it as mathematics."""
    figure.suptitle(_wrapped(text), parse_math=False, fontsize=10)


def add_key(figure: Figure | SubFigure, entries: Mapping[str, Any]) -> None:
    """Name some artists, below the figure."""
    blanks = [" "] * len(entries)  # matplotlib would drop a label that starts with `_`
    key = figure.legend(
        list(entries.values()),
        blanks,
        loc="outside lower center",
        ncols=_key_columns(list(entries)),
        frameon=False,
        fontsize=9,
    )
    for text, label in zip(key.get_texts(), entries, strict=True):
        text.set(text=_wrapped(label), parse_math=False)


def key_height(labels: list[str]) -> float:
    """Return the inches that a key with these labels takes."""
    lines = sum(_wrapped(label).count("\n") + 1 for label in labels)
    return LINE_HEIGHT * -(-lines // _key_columns(labels))


def _key_columns(labels: list[str]) -> int:
    widths = [len(label) + 7 for label in labels]
    return len(labels) if sum(widths) <= _LINE else max(_LINE // max(widths), 1)


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text, _MOST_LINES * _LINE), _LINE)


def save(figure: Figure, path: Path) -> None:
    """Give a figure the house style, and write it as PNG."""
    for axes in figure.axes:
        axes.grid(alpha=0.25)
        axes.set_axisbelow(True)
        if axes.get_xscale() == "log":
            low, high = axes.get_xlim()
            # Written as powers, the minor labels overlap.
            axes.xaxis.set_minor_formatter(LogFormatter() if low >= 1 else NullFormatter())
            if high < 1e6:
                axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.spines[["top", "right"]].set_visible(False)
    with replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(file, format="png", dpi=110)  # a game's name may be in any script
