"""Seat policies on disk: each side's networks, and their weights in its draw."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor, nn

from pubteam_rl.core.algorithm import State
from pubteam_rl.core.errors import NetworkNeededError, UserError, require
from pubteam_rl.core.plugins import require_trust
from pubteam_rl.core.schema import parse
from pubteam_rl.games.game import SIDE_NAMES, Game
from pubteam_rl.models.dense_network import DenseNetwork
from pubteam_rl.models.seat_network import SeatNetwork, Shape
from pubteam_rl.models.seat_policy import NetworkPolicy
from pubteam_rl.policies.mixtures import (
    UNIFORM,
    Mixture,
    Mixtures,
    SeatPolicy,
    Spaces,
    Uniform,
    input_size,
    owned,
)
from pubteam_rl.simulators import simulator_for
from pubteam_rl.simulators.simulator import MOST_SIGNALS, Simulator
from pubteam_rl.storage.module_file import describe_module, rebuild_module, storable

# Of the networks' input. Those of version 1, which is not marked, have no columns for seen moves.
# In version 3 a network may be stamped with the compiled engine, and its observations' version.
_VERSION = 3
_MODULE_VERSION = 1  # of a user's module
_PLAIN = {"action_features": 0, "signal_rows": True, "quick": False}  # what a shape leaves unsaid


def pack_networks(sides: Mixtures) -> State:
    """Return both sides' part of a strategy file. A network that plays both is held once."""
    policies = list(dict.fromkeys(policy for side in sides for policy in side.policies))
    draws = [{"networks": [*map(policies.index, s.policies)], "weights": s.weights} for s in sides]
    sides_draws = dict(zip(SIDE_NAMES, draws, strict=True))
    version = _VERSION if any(getattr(policy, "stamp", None) for policy in policies) else 2
    return {"input_version": version, "networks": [*map(_packed, policies)]} | sides_draws


def _packed(policy: SeatPolicy) -> State:
    if isinstance(policy, Uniform):
        return {"uniform": True}
    assert isinstance(policy, NetworkPolicy)
    network, own = policy.network, {"signals": list(policy.signals), **policy.stamp}
    if isinstance(network, SeatNetwork):
        shape = {k: v for k, v in asdict(network.shape).items() if (k, v) not in _PLAIN.items()}
        return own | {"shape": shape, "weights": dict(network.state_dict())}
    weights = storable(network.module.state_dict())
    try:
        module: State | str = describe_module(network.module, weights)
    except Exception as error:  # whatever a user's module is like, its weights are saved
        module = str(error)
    return own | {
        "module_version": _MODULE_VERSION,
        "module": module,
        "weights": weights,
        "signal_columns": network.spaces.signals,
        "sample_logits": network.sample_logits(),
    }


def unpack_networks(
    state: State, game: Game, trust: bool, path: Path, network: Any = None
) -> Mixtures:
    """Restore what `pack_networks` returned. Damage raises `ValueError` or `LookupError`.

    `network` is a module that takes a user's weights, or one for each side. If one module is given
    for two sets of weights, it ends with the team's.
    """
    networks = state["networks"]
    if not all(isinstance(stored, dict) for stored in networks):
        raise ValueError("one of its networks is no dictionary")
    require(
        state.get("input_version", 1) <= _VERSION
        and all(
            stored["module_version"] <= _MODULE_VERSION for stored in networks if "module" in stored
        ),
        f"{path} was written by a later release, whose networks get another input: upgrade",
    )
    given = network if isinstance(network, tuple | list) else (network, network)
    require(
        network is None or (len(given) == 2 and all(isinstance(m, nn.Module) for m in given)),
        f"network must be a torch.nn.Module, or one for each side, not {network!r:.80}",
    )
    require(
        network is None or any("module" in stored for stored in networks),
        f"{path} holds built-in networks, so it takes no network=",
    )
    require_trust([stored["shape"] for stored in networks if "shape" in stored], trust, path)
    simulator, made, sides = simulator_for(game), {}, []
    for name, module in zip(SIDE_NAMES[::-1], given[::-1], strict=True):
        members = []
        for k in state[name]["networks"]:
            if (key := (k, id(module))) not in made:
                made[key] = _policy(networks[k], simulator, module, trust, path)
            members.append(made[key])
        sides.append(_mixture(members, state[name]["weights"]))
    return owned(game, sides[::-1])


def _policy(
    stored: State, simulator: Simulator, module: nn.Module | None, trust: bool, path: Path
) -> SeatPolicy:
    if "uniform" in stored:
        return UNIFORM.policies[0]
    simulator = simulator.on_engine(str(stored.get("engine", "openspiel")))
    simulator.require_stamp(stored, path)
    network: SeatNetwork | DenseNetwork
    if "module" in stored:
        room = int(stored["signal_columns"])
        network = _users_network(stored, Spaces.of(simulator, room), module, trust, path)
    else:
        network = _seat_network(stored, simulator)
        room = network.shape.actions - simulator.actions
    team, adversary = map(int, stored["signals"])
    if not 0 < min(team, adversary) <= max(team, adversary) <= room:
        raise ValueError("its networks have the wrong shape for this game")
    return NetworkPolicy(network, (team, adversary), stamp=simulator.stamp)


def _users_network(
    stored: State, spaces: Spaces, module: nn.Module | None, trust: bool, path: Path
) -> DenseNetwork:
    """A module is accepted only if it gives the logits that the trained one gave."""
    weights, logits = dict(stored["weights"]), np.asarray(stored["sample_logits"], np.float32)
    if not 0 < spaces.signals <= MOST_SIGNALS or logits.shape != (3, spaces.num_actions):
        raise ValueError("its networks have the wrong shape for this game")
    if any(isinstance(weight, Tensor) and weight.isnan().any() for weight in weights.values()):
        raise ValueError("its weights are not finite")
    try:
        if (own := module) is None:
            require(not isinstance(stored["module"], str), str(stored["module"]))
            own = rebuild_module(stored["module"], weights, lambda c: require_trust(c, trust, "it"))
        own.load_state_dict(weights)
        network = DenseNetwork(own, spaces)
        require(network.agree(logits, network.sample_logits()), "it computes other logits")
    except Exception as error:  # this runs the user's code
        cause = f"{' '.join(str(error).split()):.400}"
        if module is not None:
            raise UserError(f"network= is not the module of {path}: {cause}") from None
        raise NetworkNeededError(
            f"the module of {path} cannot be made again ({cause}); in Python, load_run and "
            "load_team also take network=module, and load the weights into it"
        ) from None
    return network


def _seat_network(stored: State, simulator: Simulator) -> SeatNetwork:
    """Check every size, as compiled code trusts them."""
    try:
        shape = parse(Shape, _PLAIN | stored["shape"])
    except UserError as error:
        raise ValueError(error) from None
    room = shape.actions - simulator.actions
    sizes = [input_size(simulator, room, sees_moves) for sees_moves in (False, True)]
    fits = shape.inputs in sizes and shape.action_features in (0, simulator.action_features)
    if not (fits and min(shape.hidden) > 0 and room > 0):
        raise ValueError("its networks have the wrong shape for this game")
    try:
        network = SeatNetwork(shape, 0)
        network.load_state_dict(stored["weights"])
    except RuntimeError as error:
        raise ValueError(" ".join(str(error).split())[:200]) from None
    if not all(weight.isfinite().all() for weight in network.parameters()):
        raise ValueError("its weights are not finite")
    return network


def _mixture(members: list[SeatPolicy], stored: Any) -> Mixture:
    weights = np.asarray(stored).astype(float, casting="safe")
    if weights.shape != (len(members),) or (weights < 0).any() or not np.isclose(weights.sum(), 1):
        raise ValueError("its probabilities do not add up to 1")
    return Mixture(members, weights / weights.sum())
