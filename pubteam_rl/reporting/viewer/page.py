"""Put the page together from its files and a strategy's data."""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import NamedTuple

from pubteam_rl.core.errors import require
from pubteam_rl.evaluation.matches import match
from pubteam_rl.games import Game
from pubteam_rl.games.game import describe
from pubteam_rl.games.openspiel.rules import glossary
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.reporting import numerals
from pubteam_rl.reporting.series import BOUNDS, TMECOR, is_exact, is_real_deck
from pubteam_rl.reporting.summary import bound_lines
from pubteam_rl.reporting.viewer.boards import boards_data, rules_data
from pubteam_rl.reporting.viewer.nodes import Data, TreeData, compact
from pubteam_rl.storage import run_folder
from pubteam_rl.storage.archive import write_text
from pubteam_rl.storage.user_paths import output_file, user_path
from pubteam_rl.training.config import dotted
from pubteam_rl.training.kinds import kind_of

MAX_BYTES = 4_500_000
_SPARE_BYTES = 100  # for the keys that come with the boards
_MOST_POINTS = 400
_CURVES = ("iterations", "exploitability", *BOUNDS, *TMECOR)


class Coverage(NamedTuple):
    """How many public nodes a page holds, of how many."""

    held: int
    total: int

    def described(self) -> str:
        """Say what a page holds that cannot hold all."""
        return f"the likeliest {self.held:,} of the game's {self.total:,} public nodes"


class _BoardCoverage(Coverage):
    """How many of a real deck's boards a page holds."""

    def described(self) -> str:
        return f"{self.held:,} of the game's {self.total:,} boards; --board chooses them"


def view(
    game: Game,
    strategy: Strategy,
    path: str | Path,
    run: str | Path | None = None,
    boards: str | Sequence[str] = (),
) -> Coverage:
    """Write the page of `pubteam view`.

    Args:
        run: the folder whose curves and settings it shows.
        boards: with a real deck, those that it must hold, such as `Kd7h`. It opens on the first.
    """
    path, kind = output_file(path, ".html", ".htm"), kind_of(game)
    data: Data = {"game": describe(game.settings), "payoffs": game.payoff_range}
    data |= _run(user_path(run)) if run else {"settings": dotted({"game": game.settings})}
    coverage: Coverage
    if "ranges" in kind.views:
        script, sides = "boards.js", kind.strategy(strategy)
        if "figures" not in data:
            team, adversary = kind.teams(sides)
            data["figures"] = _value(match(team, adversary).team_value)
        data |= rules_data(sides)
        room = MAX_BYTES - len(_page(script, data).encode()) - _SPARE_BYTES
        data |= boards_data(sides, [boards] if isinstance(boards, str) else boards, room)
        coverage = _BoardCoverage(data["held"], data["total"])
    else:
        require(not boards, "only the page of poker with a real deck has boards to choose")
        script, tree = "page.js", TreeData(game, strategy)
        data |= {"glossary": glossary(game), "sides": tree.sides(), "total": len(game.tree.parent)}
        data.setdefault("figures", _value(tree.value))
        data["nodes"] = tree.nodes(MAX_BYTES - len(_page(script, data | {"nodes": {}}).encode()))
        coverage = Coverage(len(data["nodes"]), data["total"])
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, _page(script, data))
    return coverage


def _value(value: float) -> list[tuple[str, str, str]]:
    return [("team value", numerals.number(value, 5), "")]


def _page(script: str, data: Data) -> str:
    texts = {"css": _asset("page.css"), "js": _asset("common.js") + _asset(script)}
    return Template(_asset("page.html")).substitute(texts, data=compact(data))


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
    bounded = all(result.get(key) is not None for key in (*BOUNDS, "exploitability"))
    if bounded or is_real_deck(result):
        data["figures"] = bound_lines(result, 5)
    return data


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
