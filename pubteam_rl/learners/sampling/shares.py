"""Score a large layer of steps on several threads."""

from functools import partial

import numpy as np

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.networks.heads import PrescriptionHead
from pubteam_rl.threads import Threads

_LEAST, _MOST = 512, 4096  # steps in a share; fewer are scored before another thread has woken


def shared_scores(head: PrescriptionHead, steps: Steps, threads: Threads) -> Array:
    """Return `head.scores(steps)` [B, A], in shares that do not depend on the threads."""
    if len(steps) < 2 * _LEAST:
        return head.scores(steps)
    size = min(-(-len(steps) // 2), _MOST)
    shares = (steps[at : at + size] for at in range(0, len(steps), size))
    return np.concatenate(threads.run([partial(head.scores, share) for share in shares]))
