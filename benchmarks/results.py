"""Make docs/results.md."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.harness import ROOT
from pubteam_rl.reporting.sweep_report import write_report

_SWEEP = ROOT / "multirun/results"
_PAGE = """# Results

Both learners and both heads on the paper's three poker instances, with the adversary in seat 0.
Each run has the default settings, seed 0, and 60 s on one core ({processor}), with other work
on the second.
[Algorithms](algorithms.md#with-the-defaults) has the runs of default length.

`python -m benchmarks results` runs `experiment=learners` and writes this page.

{table}

![Team value, bounds and exploitability against time](images/results.png)
"""


def results() -> None:
    """Run the sweep, unless multirun/results already holds it, and write the page."""
    if not _SWEEP.exists():
        arguments = "experiment=learners", f"hydra.sweep.dir={_SWEEP}"
        subprocess.run([sys.executable, ROOT / "train.py", *arguments], check=True)
    table = write_report([_SWEEP], _SWEEP)
    shutil.copy(_SWEEP / "report.png", ROOT / "docs/images/results.png")
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    page = _PAGE.format(processor=processor, table=table)
    (ROOT / "docs/results.md").write_text(page, encoding="utf-8")
