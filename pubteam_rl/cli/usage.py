"""The text of `--help` for the two commands that take settings."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import yaml

from pubteam_rl.core.registry import variants_of
from pubteam_rl.core.schema import CONF, Settings, read_yaml

_PURPOSES = {
    "train": """\
usage: pubteam-train [-m] [KEY=VALUE ...]

Train a team and its adversary, score them, and save the run in a folder.

  pubteam-train game=kuhn algo=cfr
  pubteam-train -m algo=deep_cfr,nfsp seed=0,1 train.seconds=60
  pubteam-train resume=DIR train.seconds=600""",
    "evaluate": """\
usage: pubteam-evaluate [-m] [KEY=VALUE ...]

Score a run's strategy, an exported one or uniform play, or play two against each other.

  pubteam-evaluate run=DIR export=plans.json
  pubteam-evaluate run=DIR against=OTHER_DIR
  pubteam-evaluate game=kuhn policy=uniform""",
}
_GROUPS = {"train": ("game", "algo", "experiment"), "evaluate": ("game",)}
_OPTIONS = """\
Options:
  -m, --multirun     run each combination of comma-separated values
  hydra.run.dir=DIR  the output folder; for a sweep, hydra.sweep.dir=DIR
  --cfg job          print only the settings, as they would run
  --hydra-help       launchers, sweepers and Hydra's other options
  --version          print the version"""


def help_text(command: str, settings: str) -> str:
    """Return a command's help, around the YAML of the settings that its arguments give."""
    shown = yaml.safe_load(settings)
    choices = [_item(f"{group}=", _options(group)) for group in _GROUPS[command]]
    parts = [
        _PURPOSES[command],
        "\n".join(["Choices (add one to --help to see its settings):", *choices]),
        "Settings (change one by its dotted key, as in baseline.seconds=0):\n"
        + "\n".join(_explained(shown, _meanings(command, shown))),
    ]
    return "\n\n".join([*parts, _OPTIONS])


def _explained(settings: Settings, meanings: dict[str, str], group: str = "") -> Iterator[str]:
    """Yield the settings as lines of YAML, each with its meaning."""
    indent = "  " * (1 + group.count("."))
    for key, value in settings.items():
        is_group = isinstance(value, dict) and bool(value)
        text = "" if is_group else " " + yaml.safe_dump([value], default_flow_style=True)[1:-2]
        meaning = meanings.get(group + key)
        yield f"{indent}{key}:{text}" + f"  # {meaning}" * bool(meaning)
        if is_group:
            yield from _explained(value, meanings, f"{group}{key}.")


def _meanings(command: str, shown: Settings) -> dict[str, str]:
    """Return the comment on each dotted key, from the files that the settings came from."""
    meanings = _comments(CONF / "train.yaml") | _comments(CONF / f"{command}.yaml")
    meanings |= _comments(CONF / "game" / f"{shown['game'].get('name')}.yaml", "game.")
    algo = shown.get("algo", {})
    files = [v.file for v in variants_of(algo.get("name"))] or [CONF / "algo/custom.yaml"]
    own = min(files, key=lambda file: len(read_yaml(file)["algo"].keys() ^ algo.keys()))
    return _comments(own) | meanings


def _comments(path: Path, prefix: str = "") -> dict[str, str]:
    comments: dict[str, str] = {}
    keys: list[str] = []
    for line in path.read_text(encoding="utf-8").splitlines() if path.is_file() else ():
        if found := re.fullmatch(r"( *)(\w+):.*?(?:  # (.*))?", line):
            keys[len(found[1]) // 2 :] = [found[2]]
            comments |= {prefix + ".".join(keys): found[3]} if found[3] else {}
    return comments


def _options(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def _item(name: str, words: list[str]) -> str:
    return textwrap.fill(
        ", ".join(words), 88, initial_indent=f"  {name} ", subsequent_indent=" " * 6
    )
