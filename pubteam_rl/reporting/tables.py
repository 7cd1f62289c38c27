"""Write tables in Markdown, CSV and LaTeX, in which users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable

from pubteam_rl.reporting.plots import printable

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}


def markdown_table(names: list[str], lines: list[list[str]], note: str) -> str:
    """Lay out cells under their names, with a note. With no lines there is no table."""
    header = [names, ["---"] * len(names)]
    rows = "\n".join(f"| {' | '.join(line)} |" for line in header + lines)
    return f"{rows}\n\n{note}" if lines else ""


def markdown_text(text: str) -> str:
    """Keep a file's name from acting as Markdown or HTML."""
    markup = r"([\\|*`<>&~$]|\](?=[(\[])|(?<![^\W_])_|_(?![^\W_]))"
    return re.sub(markup, r"\\\1", printable(text))


def csv_text(lines: Iterable[Iterable[object]]) -> str:
    """Write lines of cells. A spreadsheet will not run text that starts like a formula."""
    out = io.StringIO()
    csv.writer(out).writerows(
        [re.sub("^(?=[=+@-])", "'", printable(c)) if isinstance(c, str) else c for c in line]
        for line in lines
    )
    return out.getvalue()


def latex_table(names: list[str], lines: list[list[str]], note: str) -> str:
    """Lay out cells under their names, with the note as a comment."""

    def cell(text: str) -> str:
        text = re.sub(r"[\\~^&%$#_{}]", lambda m: _LATEX.get(m[0], "\\" + m[0]), text)
        return re.sub(r"(?<![^ ])-(?=\d)", "$-$", " ".join(text.split()))

    header, *body = (" & ".join(map(cell, line)) + r" \\" for line in [names, *lines])
    start = [f"% {note}", rf"\begin{{tabular}}{{l{'r' * (len(names) - 1)}}}", r"\hline"]
    return "\n".join([*start, header, r"\hline", *body, r"\hline", r"\end{tabular}", ""])
