"""The `pubteam` command: tools for looking at sweeps, strategies and games."""

import argparse
from pathlib import Path

from pubteam_rl.cli.messages import plain_errors
from pubteam_rl.errors import require


def main() -> None:
    """Run one tool. Each imports only what it needs."""
    parser = argparse.ArgumentParser("pubteam", description="Look at sweeps, strategies and games.")
    tools = parser.add_subparsers(required=True, metavar="TOOL")

    report = tools.add_parser("report", help="turn a sweep's folder into a table and plots")
    report.add_argument("sweeps", nargs="+", type=Path, metavar="FOLDER")
    report.add_argument("--out", type=Path, help="where to write; the first folder by default")
    report.add_argument("--axis", choices=("seconds", "iterations"), default="seconds")
    report.set_defaults(tool=_report)

    show = tools.add_parser("show", help="print what a strategy does at a public history")
    show.add_argument("source", type=Path, help="a run's folder, or an exported file")
    show.add_argument("history", nargs="?", default="", help="such as cr or ccc/1/r")
    show.add_argument("--plot", type=Path, metavar="FILE.png", help="also draw it")
    show.set_defaults(tool=_show)

    size = tools.add_parser("size", help="count a game's nodes in each converted form")
    size.set_defaults(tool=_size)
    convert = tools.add_parser("convert", help="write a converted game as a Gambit file")
    convert.add_argument("--form", choices=("basic", "pruned", "folded"), default="folded")
    convert.add_argument("--out", type=Path, required=True, metavar="FILE.efg")
    convert.set_defaults(tool=_convert)
    for tool in (size, convert):
        tool.add_argument("game", nargs="*", metavar="KEY=VALUE", help="as for train.py")

    dashboard = tools.add_parser("dashboard", help="publish the dashboard to a W&B project")
    dashboard.add_argument("entity")
    dashboard.add_argument("project", nargs="?", default="pubteam-rl")
    dashboard.set_defaults(tool=_dashboard)

    arguments = parser.parse_args()
    with plain_errors():
        print(arguments.tool(arguments))


def _report(arguments: argparse.Namespace) -> str:
    from pubteam_rl.reporting.sweep_report import write_report

    out = arguments.out or arguments.sweeps[0]
    table = write_report(arguments.sweeps, out, arguments.axis)
    return f"{table}\n\nSaved report.md, report.csv and report.png in {out}"


def _show(arguments: argparse.Namespace) -> str:
    from pubteam_rl.beliefs.side import Side
    from pubteam_rl.games import ADVERSARY
    from pubteam_rl.policies.prescriptions import find_decision, read_strategy
    from pubteam_rl.reporting.plots import draw_reading
    from pubteam_rl.reporting.prescription_text import format_reading
    from pubteam_rl.storage.plan_reader import load_export
    from pubteam_rl.storage.strategy_file import load_run

    game, strategy = (load_run if arguments.source.is_dir() else load_export)(arguments.source)
    node = find_decision(game, arguments.history)
    index = int(game.tree.actor[node] in game.sides[ADVERSARY])
    reading = read_strategy(Side(game, index), strategy[index], node)
    if arguments.plot:
        draw_reading(arguments.plot, reading)
    return format_reading(reading)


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
