"""The docs' links lead somewhere, their code runs, and their commands name real settings."""

import os
import re
import shlex
import subprocess
import sys

import pytest
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from pubteam_rl.cli.hydra_edge import with_variants_keys
from pubteam_rl.core.schema import CONF
from pubteam_rl.training.config import parse_run
from tests.commands import ROOT, forked_python

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, kinds):
    return re.findall(rf"```(?:{kinds})\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_every_link_leads_somewhere():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for target, heading in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", text):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if heading:
                titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
                assert heading in anchors, (page.name, target, heading)


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks(page, "python")), {})


# The commands run as they are written, but with budgets that end them at once.
SHORTENED = """
set -e
SHORT="baseline.seconds=0 evaluation.proof_seconds=0 evaluation.hands=20"
SHORT="$SHORT evaluation.response_seconds=0"
BRIEF="$SHORT train.iterations=2 wandb.mode=disabled"
python() {
    case "$1" in
        train.py) forked "$@" $BRIEF ;;
        evaluate.py) forked "$@" $SHORT ;;
        *) forked "$@" ;;
    esac
}
pubteam() { forked "$BIN/pubteam" "$@"; }
pubteam-train() { forked "$BIN/pubteam-train" "$@" $BRIEF; }
pubteam-evaluate() { forked "$BIN/pubteam-evaluate" "$@" $SHORT; }
torchrun() { GLOO_SOCKET_IFNAME=lo forked -m torch.distributed.run "$@" $BRIEF; }
"""


@pytest.mark.slow
@pytest.mark.shell_blocks
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda p: p.name)
def test_the_shell_runs(page, tmp_path):
    if page.name != "README.md":  # its commands must need no clone
        for name in ("train.py", "evaluate.py", "examples", "tests"):
            (tmp_path / name).symlink_to(ROOT / name)
    python, inherited = forked_python()
    forked = f'forked() {{ {shlex.join(python)} "$@"; }}'
    done = subprocess.run(
        ["bash", "-c", forked + SHORTENED + "".join(blocks(page, "sh"))],
        pass_fds=inherited,
        cwd=tmp_path,
        env=os.environ | {"BIN": os.path.dirname(sys.executable), "PYTHONPATH": str(ROOT)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert list(tmp_path.rglob("result.json"))


def test_every_command_composes():
    text = "".join(block for page in PAGES for block in blocks(page, "sh|text"))
    text = re.sub(r"pubteam-(train|evaluate)", r"\1.py", text.replace("\\\n", " "))
    commands = re.findall(r"\b(train|evaluate)\.py(.*)", text)
    assert len(commands) > 20
    with initialize_config_dir(str(CONF), version_base="1.3"):
        for name, line in commands:
            words = [word for word in shlex.split(line, comments=True) if "=" in word]
            overrides = [
                f"{o.get_key_element()}={next(iter(o.sweep_string_iterator()))}"
                if o.is_sweep_override()
                else o.input_line
                for o in OverridesParser.create().parse_overrides(words)
                if not o.is_interval_sweep()
            ]
            overrides = with_variants_keys(overrides) if name == "train" else overrides
            settings = OmegaConf.to_container(compose(name, overrides))
            if name == "train":
                parse_run(settings)
