"""The public tree as the page's data, likeliest lines first. page.js reads these fields."""

import heapq
import json
import math
from typing import Any

import numpy as np

from pubteam_rl.core.arrays import Array
from pubteam_rl.evaluation.evaluator import frozen_sides
from pubteam_rl.games import ADVERSARY, Game
from pubteam_rl.games.tree import LEAF
from pubteam_rl.policies.policy import Strategy
from pubteam_rl.policies.prescriptions import PolicyReader, Reading
from pubteam_rl.policies.reaches import weigh_lines
from pubteam_rl.reporting import numerals
from pubteam_rl.reporting.prescription_text import MOST_PRESCRIPTIONS

Data = dict[str, Any]
_MOST_PLANS = 10


class TreeData:
    """Describes the nodes of one game under one strategy."""

    def __init__(self, game: Game, strategy: Strategy) -> None:
        self._game, sides = game, frozen_sides(game, strategy)
        self._readers = [PolicyReader(side, policy) for side, policy in sides if side.members]
        self._lines = weigh_lines([reader.reaches for reader in self._readers])
        self._plans = [
            np.argsort(-reader.mixture.weights, kind="stable")[:_MOST_PLANS]
            for reader in self._readers
        ]

    @property
    def value(self) -> float:
        """The team's expected payoff."""
        chance, payoff = self._totals(0, 0)
        return float(payoff.sum() / chance.sum())

    def sides(self) -> list[Data]:
        """Return each side's seats, and the weights of its heaviest plans."""
        return [
            {
                "seats": reader.side.members,
                "weights": _short(reader.mixture.weights[plans]),
                "plans": len(reader.mixture.weights),
                "rounded": reader.rounded,
            }
            for reader, plans in zip(self._readers, self._plans, strict=True)
        ]

    def nodes(self, room: int) -> dict[int, Data]:
        """Return the likeliest nodes whose JSON fits in `room` bytes, and always the root."""
        found: dict[int, Data] = {}
        waiting = [(0.0, 0)]
        while waiting:
            node = heapq.heappop(waiting)[1]
            data = self._node(node)
            room -= len(compact(data)) + len(f'"{node}":,')
            if room < 0 and found:
                break
            found[node] = data
            for child, _, chance in data["moves"]:
                heapq.heappush(waiting, (-chance, child))
        return found

    def _node(self, node: int) -> Data:
        game, tree = self._game, self._game.tree
        history, actor = game.history_label(node), int(tree.actor[node])
        totals = [total.sum(keepdims=True) for total in self._totals(node, 0)]
        moves = []
        for child in range(tree.first_child[node], tree.first_child[node + 1]):
            name = game.history_label(child).removeprefix(history)
            moves.append([child, name.removeprefix("/") if node else name, self._chance(child)])
        data = {"history": history, "parent": int(tree.parent[node]), "moves": moves}
        data |= {"chance": self._chance(node), "value": self._means(*totals)[0]}
        if actor < 0:
            return data | {"kind": "end" if actor == LEAF else "chance"}
        side = int(actor in game.sides[ADVERSARY])
        reading = self._readers[side].read(node)
        data |= {"kind": "move", "seat": actor, "side": side}
        return data if reading is None else data | self._decision(node, side, reading)

    def _decision(self, node: int, side: int, reading: Reading) -> Data:
        names = list(dict.fromkeys(name for row in reading.actions for name in row if name))
        places = [{name: a for a, name in enumerate(row) if name} for row in reading.actions]

        def mixes(probabilities: Array, possible: Array) -> list[list[float | None] | None]:
            """Line the states' actions up under `names`. None is illegal, or ruled out."""
            return [
                [row[own[name]] if name in own else None for name in names] if alive else None
                for row, own, alive in zip(_short(probabilities), places, possible, strict=True)
            ]

        reader, totals = self._readers[side], self._totals(node, reading.seat)
        weights, choices = reader.by_plan(node, self._plans[side])
        whole = reader.weight(node)
        return {
            "actions": names,
            "states": reading.infosets,
            "mixes": mixes(reading.probabilities, reading.beliefs[reading.seat] > 0),
            "values": self._means(*totals),
            "teammates": reading.teammates,
            "beliefs": {seat: _short(belief) for seat, belief in reading.beliefs.items()},
            "prescriptions": [
                [round(share, 3), words]
                for share, words in reading.prescriptions[:MOST_PRESCRIPTIONS]
            ],
            "plans": [
                [round(float(own.sum() / whole), 3), mixes(chosen, own > 0)] if own.any() else None
                for own, chosen in zip(weights, choices, strict=True)
            ]
            * (len(reader.mixture.weights) > 1),
        }

    def _means(self, probabilities: Array, payoffs: Array) -> list[str | None]:
        """Write the team's payoff in some states, with the digits that tell them apart."""
        low, high = self._game.payoff_range
        spread, size = (high - low) or 1.0, max(abs(low), abs(high)) or 1.0
        noise = 12 - math.floor(math.log10(spread))  # the place at which sums go wrong
        pairs = enumerate(zip(probabilities.tolist(), payoffs.tolist(), strict=True))
        means = {k: round(payoff / chance, noise) for k, (chance, payoff) in pairs if chance > 0}
        decimals = max(3, 2 - math.floor(math.log10(spread / min(size, 1))))
        form = numerals.layout([*means.values()] or [0.0], decimals)
        return [
            format(means[k], f"+{form}") if k in means else None for k in range(len(probabilities))
        ]

    def _totals(self, node: int, seat: int) -> list[Array]:
        tree = self._game.tree
        first, count = tree.first_state[node, seat], tree.num_states[node, seat]
        return [total[first : first + count] for total in self._lines]

    def _chance(self, node: int) -> float:
        return float(f"{self._totals(node, 0)[0].sum():.4g}")


def compact(data: Any) -> str:
    """Return JSON that is safe inside a script element, whatever its strings hold."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _short(numbers: Array) -> list[Any]:
    """Round as `show` prints, which is not always as numpy rounds."""
    if numbers.ndim > 1:
        return [_short(row) for row in numbers]
    return [int(x) if x in (0, 1) else x for x in (round(x, 3) for x in numbers.tolist())]
