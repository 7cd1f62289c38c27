"""`--cfg job` prints what runs, and `--help` says what each setting means."""

import json

import pytest
import yaml

from pubteam_rl.core.registry import algorithm_names
from pubteam_rl.games.registry import preset_names

QUIET = "wandb.mode=disabled train.iterations=1 baseline.seconds=0 evaluation.proof_seconds=0"


@pytest.mark.parametrize(
    "line",
    [
        "game=kuhn algo=deep_cfr algo.budget=64",
        "game=kuhn algo=nfsp algo.head=signal algo.q_steps=2",
        "game=kuhn game.mode=simulated algo=deep_cfr algo.choices=64",
        "game=kuhn game.mode=simulated algo=nfsp +algo.choices=64",
        "game=kuhn algo=solver",
    ],
)
def test_what_is_printed_is_what_runs(line, typed, tmp_path, capsys):
    typed(f"train {line} {QUIET} --cfg job")
    printed = yaml.safe_load(capsys.readouterr().out)
    typed(f"train {line} {QUIET} hydra.run.dir={tmp_path / 'run'}")
    stored = json.loads((tmp_path / "run/run.json").read_text())["settings"]
    assert (printed["algo"], printed["train"]) == (stored["algo"], stored["train"])


LINES = [
    *(f"train game=kuhn algo={name}" for name in algorithm_names()),
    *(f"train game=kuhn algo={name} algo.head=signal" for name in ("deep_cfr", "nfsp")),
    *(f"train game=kuhn game.mode=simulated algo={name}" for name in ("deep_cfr", "nfsp")),
    *(f"evaluate game={name}" for name in preset_names()),
]


@pytest.mark.parametrize("line", LINES)
def test_help_gives_each_settings_meaning(line, typed, capsys):
    typed(f"{line} --help")
    settings = capsys.readouterr().out.partition("baseline.seconds=0):\n")[2].partition("\n\n")[0]
    lines = settings.splitlines()
    assert len(lines) > 10
    assert [x for x in lines if "  # " not in x and x[-1] != ":" and " name: " not in x] == []
