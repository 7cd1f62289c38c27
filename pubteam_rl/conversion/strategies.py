"""Map strategies between a team game and its converted game, keeping every payoff."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.policy import Policy as SpielPolicy

from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.beliefs.steps import Steps, first_steps
from pubteam_rl.conversion.knowledge import View
from pubteam_rl.conversion.positions import Conversion
from pubteam_rl.conversion.spiel_game import ConvertedGame, ConvertedState
from pubteam_rl.core.arrays import Array
from pubteam_rl.core.errors import UserError, require
from pubteam_rl.games.game import describe
from pubteam_rl.policies.policy import Strategy, require_strategy
from pubteam_rl.policies.table import StepTable


def to_openspiel(converted: ConvertedGame, strategy: Strategy) -> SpielPolicy:
    """Return the OpenSpiel policy that plays as our strategy does."""
    _require_converted(converted)
    require_strategy(strategy)
    return _Coordinators(converted, strategy)


def from_openspiel(converted: ConvertedGame, policy: Any) -> Strategy:
    """Return our strategy for a policy with `action_probabilities(state)`, such as a solver's."""
    _require_converted(converted)
    require(
        hasattr(policy, "action_probabilities"),
        f"an OpenSpiel policy has action_probabilities, and a {type(policy).__name__} has none",
    )
    if isinstance(getattr(policy, "game", None), ConvertedGame):
        _require_alike(policy.game.rules, converted.rules)
    tables = []
    for side in both_sides(converted.rules.game):
        table = StepTable.empty(side)
        for (node, view), flows in _prescription_flows(converted, policy, side.index).items():
            for steps, numbers, actions in _chains(converted.rules, side, node, view):
                weights = np.zeros(steps.legal.shape)
                weights[np.arange(len(steps)), actions] = flows[numbers]
                table.add(StepTable(side.owner, steps.keys(), weights), 1.0)
        tables.append(table)
    return tables[0], tables[1]


def _require_converted(game: object) -> None:
    require(
        isinstance(game, ConvertedGame),
        f"the game must come from convert, not be a {type(game).__name__}",
    )


def _require_alike(own: Conversion, other: Conversion) -> None:
    """Refuse another game or form, in which a policy's numbers mean something else."""
    if (own.game.fingerprint, own.form) != (other.game.fingerprint, other.form):
        then, now = (f"the {r.form} form of {describe(r.game.settings)}" for r in (own, other))
        raise UserError(
            f"this policy is for {then}, and cannot play {now}"
            + ", whose rules differ" * (then == now)
        )


class _Coordinators(SpielPolicy):  # type: ignore[misc]
    def __init__(self, converted: ConvertedGame, strategy: Strategy) -> None:
        super().__init__(converted, [0, 1])
        self._rules, self._strategy = converted.rules, strategy
        self._sides = both_sides(converted.rules.game)
        self._at = cache(self._distribution)
        for side, policy in zip(self._sides, strategy, strict=True):
            if steps := _opening_steps(side):
                policy(steps)  # so that it refuses another game or side at once

    def __reduce__(self) -> tuple[Any, ...]:
        return _Coordinators, (self.game, self._strategy)

    def action_probabilities(
        self, state: ConvertedState, player_id: Any = None
    ) -> dict[int, float]:
        _require_converted(state.get_game())
        _require_alike(self._rules, state.get_game().rules)
        player, position = state.current_player(), state.place.position
        require(player >= 0, "no coordinator moves in this state")
        return dict(enumerate(self._at(player, position.node, position.views[player])))

    def _distribution(self, player: int, node: int, view: View) -> list[float]:
        probs = np.ones(self._rules.count_prescriptions(node, view))
        for steps, numbers, actions in _chains(self._rules, self._sides[player], node, view):
            np.multiply.at(
                probs, numbers, self._strategy[player](steps)[np.arange(len(steps)), actions]
            )
        # The basic form also prescribes to excluded states, for which all actions are alike.
        return (probs / probs.sum()).tolist()


def _opening_steps(side: Side) -> Steps:
    """Return the steps of the side's first choice, if it has one."""
    arrays = side.arrays
    for node in np.flatnonzero(arrays.mover >= 0).astype(np.int32):
        masks = (np.arange(arrays.size) < arrays.num_states[node, :, None]).astype(np.uint8)
        if steps := first_steps(side, np.array([node]), masks.reshape(1, -1))[0]:
            return steps
    return Steps.join(side, [])


def _chains(
    rules: Conversion, side: Side, node: int, view: View
) -> list[tuple[Steps, Array, Array]]:
    """Return layers of steps, each with its prescription's number and that one's action there."""
    pairs = np.array(list(rules.prescriptions(node, view)))
    given = np.zeros((len(pairs), side.arrays.size), np.int64)
    given[:, pairs[0, :, 0]] = pairs[:, :, 1]
    masks = np.zeros((len(pairs), len(side.members), side.arrays.size), np.uint8)
    for member, states in enumerate(view.possible):
        masks[:, member, list(states)] = 1
    nodes = np.full(len(pairs), node, np.int32)
    steps, numbers = first_steps(side, nodes, masks.reshape(len(pairs), -1))
    layers = []
    while len(steps):
        layers.append((steps, numbers, given[numbers, steps.cursors]))
        steps, rows = steps.after(layers[-1][2])
        numbers = numbers[rows]
    return layers


def _prescription_flows(
    converted: ConvertedGame, policy: Any, player: int
) -> dict[tuple[int, View], Array]:
    """Return the probability that the side's own choices lead to each view and prescription."""
    flows: defaultdict[tuple[int, View], Any] = defaultdict(float)
    seen, counted = set(), set()
    stack = [(converted.new_initial_state(), 1.0)]
    while stack:
        state, reach = stack.pop()
        position, memory = state.place.position, state.place.memory[player]
        if state.is_terminal() or (position, memory) in seen:
            continue
        seen.add((position, memory))
        actions = state.legal_actions()
        probs = np.ones(len(actions))
        if state.current_player() == player:
            probs = _probs(policy, state, actions)
            key = position.node, position.views[player]
            if (key, memory) not in counted:
                counted.add((key, memory))
                flows[key] += reach * probs
        stack += [(state.child(a), reach * p) for a, p in zip(actions, probs, strict=True) if p > 0]
    return flows


def _probs(policy: Any, state: ConvertedState, actions: list[int]) -> Array:
    """Ask a policy for its probabilities. A solver's policy does not say what game it is for."""
    try:
        given = dict(policy.action_probabilities(state))
    except (LookupError, pyspiel.SpielError):
        given = {}
    probs = np.array([given.get(action, 0.0) for action in actions], np.float64)
    if not ((probs >= 0).all() and abs(probs.sum() - 1) < 1e-4):
        rules = state.get_game().rules
        raise UserError(
            f"this policy is not one of the {rules.form} form of {describe(rules.game.settings)}: "
            f"it has no distribution over the actions at {state.information_state_string()!r:.200}"
        )
    return probs / probs.sum()
