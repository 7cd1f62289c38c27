"""The strategy of a simulated game on disk: each side's networks, and their weights in its draw."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from pubteam_rl.core.algorithm import State
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.core.plugins import require_trust
from pubteam_rl.core.schema import parse
from pubteam_rl.games.game import SIDE_NAMES
from pubteam_rl.games.simulated import SimulatedGame
from pubteam_rl.models.seat_network import SeatNetwork, Shape
from pubteam_rl.models.seat_policy import NetworkPolicy
from pubteam_rl.policies.mixtures import Mixture, Mixtures, input_size, owned
from pubteam_rl.simulators.openspiel import SpielSimulator

# Of the networks' input. Those of version 1, which is not marked, have no columns for seen moves.
_VERSION = 2


def pack_networks(sides: Mixtures) -> State:
    """Return both sides' part of a strategy file. A network that plays both is held once."""
    policies = list(dict.fromkeys(policy for side in sides for policy in side.policies))
    networks = []
    for policy in policies:
        assert isinstance(policy, NetworkPolicy)
        network = {"shape": asdict(policy.network.shape), "signals": list(policy.signals)}
        networks.append(network | {"weights": dict(policy.network.state_dict())})
    draws = [{"networks": [*map(policies.index, s.policies)], "weights": s.weights} for s in sides]
    sides_draws = dict(zip(SIDE_NAMES, draws, strict=True))
    return {"input_version": _VERSION, "networks": networks} | sides_draws


def unpack_networks(state: State, game: SimulatedGame, trust: bool, path: Path) -> Mixtures:
    """Restore what `pack_networks` returned. Damage raises `ValueError` or `LookupError`."""
    require(
        state.get("input_version", 1) <= _VERSION,
        f"{path} was written by a later release, whose networks get another input: upgrade",
    )
    require_trust([stored["shape"] for stored in state["networks"]], trust, path)
    simulator = SpielSimulator(game)
    policies = [_policy(stored, simulator) for stored in state["networks"]]
    team, adversary = (_mixture(state[name], policies) for name in SIDE_NAMES)
    return owned(game, (team, adversary))


def _policy(stored: State, simulator: SpielSimulator) -> NetworkPolicy:
    """Check every size, as compiled code trusts them."""
    try:
        shape = parse(Shape, stored["shape"])
    except UserError as error:
        raise ValueError(error) from None
    (team, adversary), room = map(int, stored["signals"]), shape.actions - simulator.actions
    sizes = [input_size(simulator, room, sees_moves) for sees_moves in (False, True)]
    fits = shape.inputs in sizes and min(shape.hidden) > 0
    if not (fits and 0 < min(team, adversary) <= max(team, adversary) <= room):
        raise ValueError("its networks have the wrong shape for this game")
    try:
        network = SeatNetwork(shape, 0)
        network.load_state_dict(stored["weights"])
    except RuntimeError as error:
        raise ValueError(" ".join(str(error).split())[:200]) from None
    if not all(weight.isfinite().all() for weight in network.parameters()):
        raise ValueError("its weights are not finite")
    return NetworkPolicy(network, (team, adversary))


def _mixture(stored: State, policies: list[NetworkPolicy]) -> Mixture:
    members = [policies[k] for k in stored["networks"]]
    weights = np.asarray(stored["weights"]).astype(float, casting="safe")
    if weights.shape != (len(members),) or (weights < 0).any() or not np.isclose(weights.sum(), 1):
        raise ValueError("its probabilities do not add up to 1")
    return Mixture(members, weights / weights.sum())
