"""The text of `--help` for the two commands that take settings."""

import textwrap

from pubteam_rl.core.schema import CONF, read_yaml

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
  --cfg job          print only the settings
  --hydra-help       launchers, sweepers and Hydra's other options
  --version          print the version"""


def help_text(command: str, settings: str) -> str:
    """Return a command's help, around the YAML of the settings that its arguments give."""
    choices = [_item(f"{group}=", _options(group)) for group in _GROUPS[command]]
    parts = [
        _PURPOSES[command],
        "\n".join(["Choices (add one to --help to see its settings):", *choices]),
        "Settings (change one by its dotted key, as in baseline.seconds=0):\n"
        + textwrap.indent(settings.rstrip(), "  "),
    ]
    if command == "train":
        forms = [form for algo in _options("algo") for form in sorted(CONF.glob(f"forms/{algo}_*"))]
        parts.append(
            "\n".join(
                [
                    "With the signal head, or on a simulated game, a learner has these settings\n"
                    "instead. Set one that is not listed above with +algo.KEY=VALUE:",
                    *(_item(f"{form.stem}:", list(read_yaml(form))) for form in forms),
                ]
            )
        )
    return "\n\n".join([*parts, _OPTIONS])


def _options(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def _item(name: str, words: list[str]) -> str:
    return textwrap.fill(
        ", ".join(words), 88, initial_indent=f"  {name} ", subsequent_indent=" " * 6
    )
