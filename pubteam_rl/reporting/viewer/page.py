"""Put the page together from its three files and a strategy's data."""

from importlib.resources import files
from pathlib import Path
from string import Template
from typing import NamedTuple

from pubteam_rl.games import Game
from pubteam_rl.games.game import describe
from pubteam_rl.games.openspiel.rules import glossary
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.reporting import numerals
from pubteam_rl.reporting.series import BOUNDS, TMECOR, is_exact
from pubteam_rl.reporting.summary import bound_lines
from pubteam_rl.reporting.viewer.nodes import Data, TreeData, compact
from pubteam_rl.storage import run_folder
from pubteam_rl.storage.archive import write_text
from pubteam_rl.storage.user_paths import output_file, user_path
from pubteam_rl.training.config import dotted

MAX_BYTES = 4_500_000
_MOST_POINTS = 400
_CURVES = ("iterations", "exploitability", *BOUNDS, *TMECOR)


class Coverage(NamedTuple):
    """How many public nodes a page holds, of how many."""

    held: int
    total: int


def view(
    game: Game, strategy: Strategy, path: str | Path, run: str | Path | None = None
) -> Coverage:
    """Write the page of `pubteam view`. `run` is the folder whose curves and settings it shows."""
    path = output_file(path, ".html", ".htm")
    tree = TreeData(game, strategy)
    data: Data = {"game": describe(game.settings), "glossary": glossary(game)}
    data |= {"sides": tree.sides(), "total": len(game.tree.parent)}
    data |= _run(user_path(run)) if run else {"settings": dotted({"game": game.settings})}
    data["payoffs"] = game.payoff_range
    data.setdefault("figures", [("team value", numerals.number(tree.value, 5), "")])
    texts = {kind: _asset(f"page.{kind}") for kind in ("css", "js")}
    page = Template(_asset("page.html"))
    room = MAX_BYTES - len(page.substitute(texts, data=compact(data | {"nodes": {}})).encode())
    nodes = tree.nodes(room)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, page.substitute(texts, data=compact(data | {"nodes": nodes})))
    return Coverage(len(nodes), data["total"])


def _run(folder: Path) -> Data:
    settings, rows = run_folder.read_settings(folder), run_folder.read_metrics(folder)
    kept = rows[:-1][:: len(rows) // _MOST_POINTS + 1] + rows[-1:]
    data = {
        "algo": settings["algo"]["name"],
        "settings": dotted(settings),
        "curves": [{key: row.get(key) for key in _CURVES} for row in kept],
        "exact": all(map(is_exact, rows)),
    }
    # Only a finished run's figures are sure to be those of its stored strategy.
    result = run_folder.read_result(folder) if (folder / run_folder.RESULT_FILE).exists() else {}
    if all(result.get(key) is not None for key in (*BOUNDS, "exploitability")):
        data["figures"] = bound_lines(result, 5)
    return data


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
