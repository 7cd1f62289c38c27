"""Put the page together from its three files and a strategy's data."""

from importlib.resources import files
from pathlib import Path
from string import Template
from typing import NamedTuple

from pubteam_rl.games import Game
from pubteam_rl.games.game import describe
from pubteam_rl.games.original.rules import glossary
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.reporting import numerals
from pubteam_rl.reporting.viewer.nodes import Data, TreeData, compact
from pubteam_rl.storage import run_folder
from pubteam_rl.storage.archive import read_json, write_text
from pubteam_rl.storage.user_paths import output_file, user_path
from pubteam_rl.training.config import dotted

MAX_BYTES = 4_500_000
_MOST_POINTS = 400
_FIGURES = ("team_value", "lower_bound", "upper_bound", "exploitability", "tmecor_value")
_AXES = ("iterations", "seconds")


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
    data["figures"] = _written({"team_value": tree.value} | data.get("figures", {}))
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
    result = folder / run_folder.RESULT_FILE
    # Only a finished run's figures are sure to be those of its stored strategy.
    figures = read_json(result, run_folder.FORMAT) if result.exists() else {}
    return {
        "algo": settings["algo"]["name"],
        "settings": dotted(settings),
        "figures": {key: figures[key] for key in _FIGURES if figures.get(key) is not None},
        "curves": [{key: row.get(key) for key in _AXES + _FIGURES} for row in kept],
    }


def _written(figures: dict[str, float]) -> dict[str, str]:
    form = numerals.layout([value for key, value in figures.items() if key != "exploitability"], 5)
    return {k: format(v, ".2g" if k == "exploitability" else form) for k, v in figures.items()}


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
