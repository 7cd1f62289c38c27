"""The `pubteam` command: training, scoring, playing, and looking at what comes of them."""

import argparse
import os
import sys
from functools import partial
from pathlib import Path

from pubteam_rl.cli import start
from pubteam_rl.cli.messages import VERSION, plain_errors
from pubteam_rl.core.errors import require

# These parse their own arguments.
_COMMANDS = {
    "train": (start.train, "train a team and its adversary; the same as pubteam-train"),
    "evaluate": (start.evaluate, "score a strategy; the same as pubteam-evaluate"),
}


def main() -> None:
    """Run one tool. Each imports only what it needs."""
    if len(sys.argv) > 1 and sys.argv[1] in _COMMANDS:
        name = sys.argv.pop(1)
        _COMMANDS[name][0]()
        return
    parser = argparse.ArgumentParser("pubteam", description="Train teams, and look at the results.")
    parser.add_argument("--version", action="version", version=VERSION)
    tools = parser.add_subparsers(required=True, metavar="TOOL")
    for name, (_, purpose) in _COMMANDS.items():
        tools.add_parser(name, help=purpose)

    report = tools.add_parser("report", help="turn a sweep's folder into a table and plots")
    report.add_argument("sweeps", nargs="+", type=_path, metavar="FOLDER")
    report.add_argument("--out", type=_path, help="where to write; the first folder by default")
    report.add_argument("--axis", choices=("seconds", "iterations"), default="seconds")
    report.add_argument("--no-cross-play", action="store_true", help="play no matches between runs")
    report.set_defaults(tool=_report)

    show = tools.add_parser("show", help="print what a strategy does at a public history")
    view = tools.add_parser("view", help="write a strategy as one page to click through")
    play = tools.add_parser("play", help="take a seat, with a strategy's bots in the others")
    for tool, action in ((show, _show), (view, _view), (play, _play)):
        tool.add_argument("source", type=_path, help="a run's folder, or an exported file")
        tool.add_argument("--trust", action="store_true", help="import the code that it names")
        tool.set_defaults(tool=action)
    show.add_argument("history", nargs="?", default="", help="cr, ccc/1/r, or ccc/Kd:r in hold'em")
    show.add_argument("--plot", type=_path, metavar="FILE.png", help="also draw it")
    view.add_argument("--out", type=_path, metavar="FILE.html", help="beside the source by default")
    board = "with a real deck, a board that the page must hold, such as Kd7h; can be repeated"
    view.add_argument("--board", action="append", default=[], metavar="CARDS", help=board)
    play.add_argument("--seat", type=int, help="from 0; the adversary's by default")
    play.add_argument("--hands", type=int, help="how many to play; until you quit by default")
    play.add_argument("--seed", type=int, help="repeats the deals and the bots' luck")
    search = "with a real deck, the team re-solves each subgame for so many iterations"
    play.add_argument("--search", type=int, metavar="ITERATIONS", help=search)

    size = tools.add_parser("size", help="count a game's nodes in each converted form")
    size.set_defaults(tool=_size)
    convert = tools.add_parser("convert", help="write a converted game as a Gambit file")
    convert.add_argument("--form", choices=("basic", "pruned", "folded"), default="folded")
    convert.add_argument("--out", type=_path, required=True, metavar="FILE.efg")
    convert.set_defaults(tool=_convert)
    for tool in (size, convert):
        tool.add_argument("game", nargs="*", metavar="KEY=VALUE", help="as for train.py")

    dashboard = tools.add_parser("dashboard", help="publish the dashboard to a W&B project")
    dashboard.add_argument("entity")
    dashboard.add_argument("project", nargs="?", default="pubteam-rl")
    dashboard.set_defaults(tool=_dashboard)

    # Messages ask for it in the form that train.py and evaluate.py take.
    arguments = parser.parse_args(["--trust" if a == "trust=true" else a for a in sys.argv[1:]])
    with plain_errors():
        print(arguments.tool(arguments))


def _path(text: str) -> Path:
    """The shell leaves the `~` of `--out=~/page.html` alone."""
    return Path(os.path.expanduser(text))


def _report(arguments: argparse.Namespace) -> str:
    from pubteam_rl.reporting.sweep_report import write_report

    out = arguments.out or arguments.sweeps[0]
    show = partial(print, end="\n\n", flush=True)
    write_report(arguments.sweeps, out, arguments.axis, not arguments.no_cross_play, show)
    return f"Saved report.md, report.csv and report.png in {out}"


def _show(arguments: argparse.Namespace) -> str:
    from pubteam_rl.reporting.prescription_text import format_reading, read_history
    from pubteam_rl.storage.user_paths import output_file
    from pubteam_rl.training.teams import load_strategy

    plot = arguments.plot and output_file(arguments.plot, ".png")
    game, strategy = load_strategy(arguments.source, None, arguments.trust)
    reading = read_history(game, strategy, arguments.history)
    if plot:
        from pubteam_rl.reporting.prescription_plot import draw_reading

        plot.parent.mkdir(parents=True, exist_ok=True)
        draw_reading(plot, reading)
    return format_reading(reading)


def _view(arguments: argparse.Namespace) -> str:
    from pubteam_rl.reporting.viewer.page import view
    from pubteam_rl.training.teams import load_strategy

    source = arguments.source
    game, strategy = load_strategy(source, None, arguments.trust)
    run = source if source.is_dir() else None
    out = arguments.out or (run / "strategy.html" if run else source.with_suffix(".html"))
    coverage = view(game, strategy, out, run, arguments.board)
    return f"Saved in {out}" + f", with {coverage.described()}" * (coverage.held < coverage.total)


def _play(arguments: argparse.Namespace) -> str:
    from pubteam_rl.cli.play import play
    from pubteam_rl.training.teams import load_strategy, teams_of, with_search

    game, strategy = load_strategy(arguments.source, None, arguments.trust)
    teams = teams_of(game, with_search(game, strategy, arguments.search, arguments.source))
    return play([t for t in teams if t.seats], arguments.seat, arguments.hands, arguments.seed)


def _size(arguments: argparse.Namespace) -> str:
    from pubteam_rl.cli.hydra_edge import compose_game
    from pubteam_rl.reporting.size_table import size_table

    return size_table(compose_game(arguments.game))


def _convert(arguments: argparse.Namespace) -> str:
    from pubteam_rl.cli.hydra_edge import compose_game
    from pubteam_rl.conversion import to_efg
    from pubteam_rl.storage.archive import write_text

    require(not arguments.out.exists(), f"{arguments.out} exists already: choose another name")
    text = to_efg(compose_game(arguments.game), arguments.form)
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    write_text(arguments.out, text)
    return f"Saved in {arguments.out}"


def _dashboard(arguments: argparse.Namespace) -> str:
    from pubteam_rl.reporting.dashboard import publish_dashboard

    return publish_dashboard(arguments.entity, arguments.project)
