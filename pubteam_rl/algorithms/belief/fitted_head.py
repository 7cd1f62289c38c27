"""What both learners on beliefs have: settings, and heads with their optimisers."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pubteam_rl.algorithms.common.config import LearnerConfig, network_seed
from pubteam_rl.algorithms.common.fitting_threads import fitting_threads
from pubteam_rl.algorithms.common.optimiser import Optimiser
from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.beliefs.side import Side
from pubteam_rl.beliefs.steps import Steps
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.schema import between
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.models.custom import network_factory
from pubteam_rl.models.devices import find_device
from pubteam_rl.models.heads import HeadKind, PrescriptionHead

_LEAST, _MOST = 512, 4096  # steps in a share; fewer are scored before another thread has woken


@dataclass(frozen=True, kw_only=True)
class BeliefConfig(LearnerConfig):
    """`conf/algo/` explains each."""

    batch_size: int = between(1, 100_000)
    head: HeadKind
    leak: float = between(0, 0.9)
    budget: int = between(1, 1_000_000)
    reservoir_capacity: int = between(1, 100_000_000)


class FittedHead:
    """A head on the run's device, and its optimiser. The run's seed and `role` fix its weights."""

    def __init__(self, side: Side, role: str, config: BeliefConfig, context: Context) -> None:
        name = f"{SIDE_NAMES[side.index]}'s {role}"
        seed, network = network_seed(name, context.seed), network_factory(config.network)
        head = PrescriptionHead(side, config.head, config.hidden, seed, network, leak=config.leak)
        self.head = head.to(find_device(context.device)).eval()
        self.optimiser = Optimiser(head.network, name, context.processes)
        self.fit = partial(self.optimiser.fit, batch_size=config.batch_size)
        self._threads = fitting_threads(context, config.network)

    def scores(self, steps: Steps) -> Array:
        """Return the head's scores [B, A], in shares that do not depend on the threads."""
        if len(steps) < 2 * _LEAST:
            return self.head.scores(steps)
        size = min(-(-len(steps) // 2), _MOST)
        shares = (steps[at : at + size] for at in range(0, len(steps), size))
        return np.concatenate(self._threads.run([partial(self.head.scores, s) for s in shares]))
