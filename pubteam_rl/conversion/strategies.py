"""Map strategies between a team game and its converted game, keeping every payoff."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
from open_spiel.python.policy import Policy as SpielPolicy

from pubteam_rl.arrays import Array
from pubteam_rl.beliefs.side import Side, both_sides
from pubteam_rl.beliefs.steps import Steps, first_steps
from pubteam_rl.conversion.knowledge import View
from pubteam_rl.conversion.positions import Conversion
from pubteam_rl.conversion.spiel_game import ConvertedGame, ConvertedState
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.policies.table import StepTable


def to_openspiel(converted: ConvertedGame, strategy: Strategy) -> SpielPolicy:
    """Return the OpenSpiel policy that plays as our strategy does."""
    return _Coordinators(converted, strategy)


def from_openspiel(converted: ConvertedGame, policy: Any) -> Strategy:
    """Return our strategy for a policy with `action_probabilities(state)`, such as a solver's."""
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


class _Coordinators(SpielPolicy):  # type: ignore[misc]
    def __init__(self, converted: ConvertedGame, strategy: Strategy) -> None:
        super().__init__(converted, [0, 1])
        self._rules, self._strategy = converted.rules, strategy
        self._sides = both_sides(converted.rules.game)
        self._at = cache(self._distribution)

    def action_probabilities(
        self, state: ConvertedState, player_id: Any = None
    ) -> dict[int, float]:
        player, position = state.current_player(), state.place.position
        return dict(enumerate(self._at(player, position.node, position.views[player])))

    def _distribution(self, player: int, node: int, view: View) -> list[float]:
        chances = np.ones(self._rules.count_prescriptions(node, view))
        for steps, numbers, actions in _chains(self._rules, self._sides[player], node, view):
            np.multiply.at(
                chances, numbers, self._strategy[player](steps)[np.arange(len(steps)), actions]
            )
        # The basic form also prescribes to excluded states, for which all actions are alike.
        return (chances / chances.sum()).tolist()


def _chains(
    rules: Conversion, side: Side, node: int, view: View
) -> list[tuple[Steps, Array, Array]]:
    """Return layers of steps, each with its prescription's number and that one's action there."""
    pairs = np.array(list(rules.prescriptions(node, view)))
    given = np.zeros((len(pairs), side.arrays.size), np.int64)
    given[:, pairs[0, :, 0]] = pairs[:, :, 1]
    marks = np.zeros((len(pairs), len(side.members), side.arrays.size), np.uint8)
    for member, states in enumerate(view.possible):
        marks[:, member, list(states)] = 1
    nodes = np.full(len(pairs), node, np.int32)
    steps, numbers = first_steps(side, nodes, marks.reshape(len(pairs), -1))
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
        chances = np.ones(len(actions))
        if state.current_player() == player:
            given = dict(policy.action_probabilities(state))
            chances = np.array([given.get(action, 0.0) for action in actions])
            key = position.node, position.views[player]
            if (key, memory) not in counted:
                counted.add((key, memory))
                flows[key] += reach * chances
        stack += [
            (state.child(a), reach * p) for a, p in zip(actions, chances, strict=True) if p > 0
        ]
    return flows
