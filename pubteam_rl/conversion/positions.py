"""The rules of a converted game, as positions that are generated on the fly."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pubteam_rl.conversion.knowledge import Knowledge, Prescription, View
from pubteam_rl.core.errors import require
from pubteam_rl.games import Game
from pubteam_rl.games.game import require_game
from pubteam_rl.games.tree import CHANCE, LEAF

FORMS = ("basic", "pruned", "folded", "imperfect_recall")


class Position(NamedTuple):
    """A node of the converted game, less what the coordinators remember.

    Attributes:
        node: the public node, or -1 before the deal.
        deals: its tuples of private states that may hold. Unless the form folds, just one.
        views: the team's and the adversary's.
        given: a prescription that chance is yet to play out.
    """

    node: int
    deals: tuple[int, ...]
    views: tuple[View, ...]
    given: Prescription | None = None


START = Position(-1, (), ())


class Conversion:
    """One form of a game. Both sides are coordinators; a lone player's covers one state."""

    def __init__(self, game: Game, form: str) -> None:
        require_game(game)
        require(form in FORMS, f"unknown form {form!r}: choose from {', '.join(FORMS)}")
        self.game, self.form = game, form
        self.knowledge = Knowledge(game)
        self._folds = form in ("folded", "imperfect_recall")

    def player(self, position: Position) -> int:
        """Return the side that moves, `CHANCE` or `LEAF`."""
        if position.node < 0 or position.given is not None:
            return CHANCE
        actor = int(self.game.tree.actor[position.node])
        return actor if actor in (CHANCE, LEAF) else self.knowledge.side_to_move(position.node)

    def options(self, node: int, view: View) -> list[list[tuple[int, int]]]:
        """Return the (state, action) pairs of each state that a prescription covers."""
        states = self.knowledge.movers_states(node, view, keep_excluded=self.form == "basic")
        return [[(s, action) for action in self.knowledge.actions(node, s)] for s in states]

    def count_prescriptions(self, node: int, view: View) -> int:
        """Return how many prescriptions there are."""
        return math.prod(map(len, self.options(node, view)))

    def prescriptions(self, node: int, view: View) -> Iterator[Prescription]:
        """Yield the prescriptions, in the order of their numbers."""
        return itertools.product(*self.options(node, view))

    def prescription(self, node: int, view: View, number: int) -> Prescription:
        """Return one prescription."""
        pairs, rest = [], number
        for choices in reversed(self.options(node, view)):
            rest, digit = divmod(rest, len(choices))
            pairs.append(choices[digit])
        require(rest == 0, f"there is no prescription {number} here")
        return tuple(reversed(pairs))

    def prescribe(self, position: Position, given: Prescription) -> Position:
        """Return the position after a prescription.

        As in the paper, chance then plays it out, even if there is one way to. A lone adversary's
        move is followed by chance only if there is more than one.
        """
        waiting = position._replace(given=given)
        if self.player(position) == 1 and len(self.game.sides[1]) == 1:
            outcomes = self.outcomes(waiting)
            return outcomes[0][1] if len(outcomes) == 1 else waiting
        return waiting

    def outcomes(self, position: Position) -> list[tuple[float, Position]]:
        """Return what chance can do, with its probabilities."""
        knowledge, groups = self.knowledge, defaultdict(list)
        for child, row in self._next_deals(position):
            cells = tuple(knowledge.cells(child, side)[0][row] for side in (0, 1))
            groups[child, cells, None if self._folds else row].append(row)
        mover = knowledge.side_to_move(position.node)
        found = []
        for (child, cells, _), rows in sorted(groups.items()):
            views = [
                knowledge.start(side, cell)
                if position.node < 0
                else knowledge.follow(
                    child, side, position.views[side], position.given if side == mover else ()
                )[cell]
                for side, cell in enumerate(cells)
            ]
            mass = float(self.game.nodes[child].deals.mass[rows].sum())
            found.append((mass, Position(child, tuple(sorted(rows)), tuple(views))))
        total = sum(mass for mass, _ in found)
        return [(mass / total, after) for mass, after in found]

    def _next_deals(self, position: Position) -> Iterable[tuple[int, int]]:
        if position.node < 0:
            return ((0, row) for row in range(len(self.knowledge.deals(0))))
        deals, actor = self.knowledge.deals(position.node), self.game.tree.actor[position.node]
        successors, actions = self.knowledge.successors(position.node), dict(position.given or ())
        return (
            (child, row)
            for before in position.deals
            for child, row, need in successors[before]
            if need < 0 or need == actions[deals[before][actor]]
        )

    def payoff(self, position: Position) -> float:
        """Return the team's expected payoff at a leaf."""
        leaf, rows = self.game.nodes[position.node], list(position.deals)
        share = leaf.deals.payoff[rows].sum() / leaf.deals.mass[rows].sum()
        return float(leaf.scale * share + leaf.offset)
