"""Make docs/results.md."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import ROOT
from pubteam_rl.reporting.sweep_report import write_report
from pubteam_rl.reporting.sweep_runs import grouped_runs
from pubteam_rl.reporting.sweep_tables import bounds_table

_PAGE = """# Results

Both learners and both heads on the paper's three poker instances, with the adversary in seat 0.
Each run has the default settings, seed 0, and 20 s on one core ({processor}).
[Algorithms](algorithms.md#with-the-defaults) has the runs of default length.

`python -m benchmarks results` runs `experiment=learners train.seconds=20` and writes this page.

{table}

![Team value, bounds and exploitability against time](images/results.png)
"""


def results() -> None:
    """Run the sweep afresh, and write the page."""
    with tempfile.TemporaryDirectory() as scratch:
        sweep = Path(scratch)
        arguments = (
            "experiment=learners",
            "train.seconds=20",
            "train.threads=1",
            f"hydra.sweep.dir={sweep}",
        )
        subprocess.run([sys.executable, ROOT / "train.py", *arguments], check=True)
        write_report([sweep], sweep)
        table = bounds_table(grouped_runs([sweep]))
        shutil.copy(sweep / "report.png", ROOT / "docs/images/results.png")
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    page = _PAGE.format(processor=processor, table=table)
    (ROOT / "docs/results.md").write_text(page, encoding="utf-8")
