"""The threads on which one rank fits networks side by side."""

import sys
from functools import partial

import torch

from pubteam_rl.algorithms.common.process_group import Context
from pubteam_rl.core.schema import Settings
from pubteam_rl.core.threads import Threads, give_back
from pubteam_rl.models.custom import network_factory


def fitting_threads(context: Context, network: Settings | None) -> Threads:
    """Return the run's threads, or only the caller's if fits must keep their order."""
    # Ranks must exchange in one order, and a user's network may use global state.
    alone = context.processes.size == 1 and network_factory(network) is None
    return Threads(context.threads if alone else 1, one_thread)


def one_thread() -> None:
    """Set PyTorch up in this thread. Networks this small gain more from running side by side."""
    give_back(partial(torch.set_num_threads, torch.get_num_threads()))
    give_back(partial(torch.set_flush_denormal, sys.float_info.min / 2 == 0))  # it has no getter
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # Adam's moments decay into denormals, which are very slow
