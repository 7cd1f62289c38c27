import os
import shutil
import subprocess
import sys

import pytest

from pubteam_rl.core.jit import source_stamp
from tests.commands import ROOT

KERNEL = "from pubteam_rl.core.jit import njit\n"
FILES = {
    "core/jit.py": "",
    "outer.py": KERNEL + "from pubteam_rl.inner import step\n",
    "inner.py": KERNEL + "from pubteam_rl.constants import SIZE\n",
    "constants.py": "SIZE = 1\n",
    "unrelated.py": KERNEL,
}


def stamp(folder, **changes):
    (folder / "core").mkdir(parents=True)
    for name, text in FILES.items():
        (folder / name).write_text(text + changes.get(name[:-3], ""))
    return source_stamp(folder / "outer.py", folder)


def test_compiled_code_is_stale_once_anything_built_into_it_changes(tmp_path):
    before = stamp(tmp_path / "before")
    assert stamp(tmp_path / "same", unrelated="SIZE = 2", constants="# a remark") == before
    for name in ("outer", "inner", "constants"):
        assert stamp(tmp_path / name, **{name: "SIZE = 2"}) != before


PROGRAM = """
from pubteam_rl.outer import answer
print(answer(), sum(answer.stats.cache_hits.values()))
"""


@pytest.mark.slow
def test_a_read_only_install_runs_and_recompiles_after_an_upgrade(tmp_path):
    """A file where each cache folder would go stops even root from writing there."""
    package = tmp_path / "pubteam_rl"
    (package / "core").mkdir(parents=True)
    shutil.copy(ROOT / "pubteam_rl/core/jit.py", package / "core")
    for blocked in (package / "__init__.py", package / "__pycache__", tmp_path / "locked"):
        blocked.touch()
    kernel = "from pubteam_rl.constants import SIZE\n@njit(cache=True)\ndef answer(): return SIZE"
    (package / "outer.py").write_text(KERNEL + kernel)
    (tmp_path / "tmp").mkdir()

    def run(size, home):
        (package / "constants.py").write_text(f"SIZE = {size}")
        kept = {k: v for k, v in os.environ.items() if "CACHE" not in k and k != "PYTHONPATH"}
        env = kept | {"HOME": str(tmp_path / home), "TMPDIR": str(tmp_path / "tmp")}
        arguments = [sys.executable, "-c", PROGRAM]
        done = subprocess.run(arguments, cwd=tmp_path, env=env, capture_output=True, text=True)
        return done.stdout.split(), "Compiling" in done.stderr

    assert run(1, "locked") == (["1", "0"], True)
    assert not list((tmp_path / "tmp").iterdir())
    assert run(1, "home") == (["1", "0"], True)
    assert run(1, "home") == (["1", "1"], False)
    assert run(2, "home") == (["2", "0"], True)
