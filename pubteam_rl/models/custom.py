"""A user's own network, checked and made repeatable."""

import random
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.plugins import TARGET, build, find, targets

# Called as `factory(inputs=I, outputs=O)`, it gives a module from [B, I] to [B, O].
NetworkFactory = Callable[..., nn.Module]
# The generators are the process's, and a user's module may keep scratch state of its own.
_SEEDED = threading.RLock()


def network_factory(settings: Any) -> NetworkFactory | None:
    """Return what the settings of `algo.network` name, or None for the built-in network."""
    require(
        isinstance(settings, Mapping | None),
        f"algo.network is a group of settings: write algo.network.{TARGET}={settings}",
    )
    if settings and settings.get(TARGET) is not None:
        # Import now: what a module draws on import must not come out of the first network's seed.
        for name in targets(settings):
            find(name, f"algo.network.{TARGET}")
        return partial(build, settings, "algo.network")
    for key in set(settings or ()) - {TARGET}:
        raise UserError(f"algo.network.{key} needs algo.network.{TARGET}=module.Class")
    return None


class CustomNetwork(nn.Module):
    """A user's module from [B, inputs] to [B, outputs], in its own floating-point type.

    Its initial weights and its dropout follow from `seed`, and the global generators are left as
    they were. `state_dict` holds all that it needs to go on alike. It starts in eval mode, in which
    a call changes nothing.
    """

    @torch.inference_mode(False)
    def __init__(self, factory: NetworkFactory, inputs: int, outputs: int, seed: int) -> None:
        super().__init__()
        require(
            callable(factory) and not isinstance(factory, nn.Module),
            "network must be a class or a function, to be called with inputs= and outputs=, "
            f"not a {type(factory).__name__} object",
        )
        seed = int(seed) % 2**32
        self._outputs, self._seed, self._training_calls = outputs, seed, 0
        with seeded(seed), _seeded_numpy_and_python(seed):
            module = factory(inputs=inputs, outputs=outputs)
        self._name = type(module).__name__
        require(
            isinstance(module, nn.Module),
            f"the network must be a torch.nn.Module, not a {self._name}",
        )
        self.module = module
        require(
            any(weight.requires_grad for weight in module.parameters()),
            f"the network {self._name} has no parameter to train",
        )
        self.eval()
        self._try_out(inputs)

    def forward(self, features: Tensor) -> Tensor:
        """Map [B, inputs] to [B, outputs]."""
        like, rows = next(w for w in self.parameters() if w.is_floating_point()), len(features)
        if not rows:
            return like.new_zeros(0, self._outputs)
        if rows == 1 and self.training:  # batch normalisation refuses a lone row
            return self.forward(features.expand(2, -1))[:1]
        self._training_calls += self.training
        with seeded(hash((self._seed, self._training_calls)), like.device):
            # A copy, as the module may change its input in place.
            result = self.module(features.to(like.dtype, copy=True))
        if not isinstance(result, Tensor) or result.shape != (rows, self._outputs):
            got = list(result.shape) if isinstance(result, Tensor) else f"a {type(result).__name__}"
            raise UserError(
                f"the network {self._name} must map {list(features.shape)} to a tensor "
                f"{[rows, self._outputs]}, and gave {got}"
            )
        return result

    def get_extra_state(self) -> Tensor:
        return torch.tensor([self._seed, self._training_calls], device="cpu")

    def set_extra_state(self, state: Tensor) -> None:
        self._seed, self._training_calls = state.tolist()

    @torch.enable_grad()
    def _try_out(self, inputs: int) -> None:
        """Find mistakes before the run starts. This also gives lazy layers their weights."""
        rows = self._outputs + 1  # so that a transposed result shows
        try:
            result = self(torch.ones(rows, inputs, device=next(self.parameters()).device))
        except (RuntimeError, TypeError, ValueError, IndexError) as error:
            raise UserError(
                f"the network {self._name} fails on an input {[rows, inputs]}: "
                f"{type(error).__name__}: {' '.join(str(error).split()):.300}"
            ) from error
        require(result.requires_grad, f"the output of the network {self._name} has no gradient")


@contextmanager
def seeded(seed: int, device: torch.device | None = None) -> Iterator[None]:
    """Seed torch's global generator, and that of a GPU if given, for the length of a block."""
    generators = [torch.default_generator]
    if device is not None and device.type == "cuda":
        generators.append(torch.cuda.default_generators[device.index])
    with _SEEDED:
        states = [generator.get_state() for generator in generators]
        for generator in generators:
            generator.manual_seed(seed)
        try:
            yield
        finally:
            for generator, state in zip(generators, states, strict=True):
                generator.set_state(state)


@contextmanager
def _seeded_numpy_and_python(seed: int) -> Iterator[None]:
    states = np.random.get_state(), random.getstate()
    np.random.seed(seed)
    random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(states[0])
        random.setstate(states[1])
