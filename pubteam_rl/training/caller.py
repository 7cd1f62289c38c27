"""Leave the process of a program that calls the package as it was found."""

import os
import sys
from collections.abc import Callable
from functools import partial, wraps
from typing import ParamSpec, TypeVar

from pubteam_rl.core.threads import borrowing, give_back
from pubteam_rl.evaluation import highs

P = ParamSpec("P")
T = TypeVar("T")
# What the package and its libraries set. Other variables may be the work of the caller's threads.
_VARIABLES = ("WANDB_", "CUBLAS_", "TORCHINDUCTOR_")


def leaving_no_trace(function: Callable[P, T]) -> Callable[P, T]:
    """Make a public function undo its changes to the process, whether it returns or raises."""

    @wraps(function)
    def call(*arguments: P.args, **options: P.kwargs) -> T:
        with borrowing():
            give_back(partial(_set_variables, _variables()))
            give_back(partial(_set_determinism, _determinism()))
            give_back(highs.end_workers)
            return function(*arguments, **options)

    return call


def _variables() -> dict[str, str]:
    return {name: text for name, text in os.environ.items() if name.startswith(_VARIABLES)}


def _set_variables(variables: dict[str, str]) -> None:
    for name in _variables().keys() - variables.keys():
        os.environ.pop(name, None)
    os.environ.update(variables)


def _determinism() -> tuple[bool, bool, bool]:
    """Return the settings of PyTorch that a run on a GPU changes."""
    if (torch := sys.modules.get("torch")) is None:
        return False, False, False
    warns = torch.is_deterministic_algorithms_warn_only_enabled()
    return torch.are_deterministic_algorithms_enabled(), warns, torch.backends.cudnn.benchmark


def _set_determinism(settings: tuple[bool, bool, bool]) -> None:
    if settings != _determinism():
        torch = sys.modules["torch"]
        torch.use_deterministic_algorithms(settings[0], warn_only=settings[1])
        torch.backends.cudnn.benchmark = settings[2]
