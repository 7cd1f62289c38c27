"""How many threads a job may use."""

import os


def usable_cores() -> int:
    """Count this process's cores, within the limits of its launcher."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # joblib and torchrun tell each worker its share through OMP_NUM_THREADS.
    stated = (os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"))
    return max(min([allowed or 1, *(int(text) for text in stated if text.isdecimal())]), 1)
