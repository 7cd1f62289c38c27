"""What each side's coordinator knows at the nodes of a public tree."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from pubteam_rl.games import Game

# An action for each private state of the mover, as (state, action) pairs.
Prescription = tuple[tuple[int, int], ...]


class View(NamedTuple):
    """A coordinator's belief at a node.

    Attributes:
        cell: which of the side's public states holds. Every member knows it.
        possible: for each member, the private states in it that the prescriptions have left.
    """

    cell: int
    possible: tuple[frozenset[int], ...]


class Knowledge:
    """Works out cells and views when they are first needed."""

    def __init__(self, game: Game) -> None:
        self.game, self.tree = game, game.tree
        # Caches on the instance go when it does.
        self.deals, self.cells = cache(self._deals), cache(self._cells)
        self.successors, self.follow = cache(self._successors), cache(self._follow)
        self.actions = cache(self._actions)

    def children(self, node: int) -> range:
        """Return a node's children."""
        return range(self.tree.first_child[node], self.tree.first_child[node + 1])

    def side_to_move(self, node: int) -> int:
        """Return the index of the side that moves at a node, or -1."""
        actor = self.tree.actor[node]
        return next((k for k, seats in enumerate(self.game.sides) if actor in seats), -1)

    def start(self, side: int, cell: int) -> View:
        """Return the view at the root."""
        return View(cell, self.cells(0, side)[1][cell])

    def movers_states(self, node: int, view: View, keep_excluded: bool) -> list[int]:
        """Return the private states that a prescription must cover."""
        side = self.side_to_move(node)
        sets = self.cells(node, side)[1][view.cell] if keep_excluded else view.possible
        return sorted(sets[self.game.sides[side].index(self.tree.actor[node])])

    def _actions(self, node: int, state: int) -> list[int]:
        """Return the legal actions of a private state of the node's actor."""
        return (
            self.tree.legal[self.tree.first_state[node, self.tree.actor[node]] + state]
            .nonzero()[0]
            .tolist()
        )

    def _deals(self, node: int) -> list[list[int]]:
        """Return the node's tuples of private states."""
        return self.game.nodes[node].deals.states.tolist()

    def _cells(self, node: int, side: int) -> tuple[list[int], list[tuple[frozenset[int], ...]]]:
        """Return each deal's cell, and each cell's private states by member.

        Deals share a cell if some member cannot tell them apart. The coordinator so sees only
        what the whole side sees, and never a move that is hidden from a teammate.
        """
        deals, seats = self.deals(node), self.game.sides[side]
        if not seats:
            return [0] * len(deals), [()]
        holding = defaultdict(list)
        for row, deal in enumerate(deals):
            for seat in seats:
                holding[seat, deal[seat]].append(row)
        cell_of = [-1] * len(deals)
        cells: list[tuple[frozenset[int], ...]] = []
        for first in range(len(deals)):
            if cell_of[first] < 0:
                rows, cell_of[first] = [first], len(cells)
                for row in rows:
                    for other in (
                        r for seat in seats for r in holding.pop((seat, deals[row][seat]), ())
                    ):
                        if cell_of[other] < 0:
                            cell_of[other] = len(cells)
                            rows.append(other)
                cells.append(tuple(frozenset(deals[row][seat] for row in rows) for seat in seats))
        return cell_of, cells

    def _successors(self, node: int) -> list[list[tuple[int, int, int]]]:
        """For each deal, list the child, its deal, and the action that leads there (or -1)."""
        row_of = {tuple(deal): row for row, deal in enumerate(self.deals(node))}
        found: list[list[tuple[int, int, int]]] = [[] for _ in row_of]
        for child in self.children(node):
            edge = self.game.nodes[child]
            sources = [source.tolist() for source in edge.sources]
            for row, deal in enumerate(self.deals(child)):
                before = tuple(source[state] for source, state in zip(sources, deal, strict=True))
                need = -1 if edge.needs is None else int(edge.needs[deal[self.tree.actor[node]]])
                found[row_of[before]].append((child, row, need))
        return found

    def _follow(self, child: int, side: int, view: View, given: Prescription) -> dict[int, View]:
        """Return the views at a child, by cell. `given` is empty unless the side has moved."""
        edge, seats = self.game.nodes[child], self.game.sides[side]
        actor, actions = self.tree.actor[self.tree.parent[child]], dict(given)
        kept = [
            {
                state
                for state, source in enumerate(edge.sources[seat].tolist())
                if source in possible
                and (seat != actor or edge.needs is None or actions[source] == edge.needs[state])
            }
            for seat, possible in zip(seats, view.possible, strict=True)
        ]
        by_cell = defaultdict(list)
        for cell, deal in zip(self.cells(child, side)[0], self.deals(child), strict=True):
            if all(deal[seat] in states for seat, states in zip(seats, kept, strict=True)):
                by_cell[cell].append([deal[seat] for seat in seats])
        return {
            cell: View(cell, tuple(map(frozenset, zip(*rows, strict=True))))
            for cell, rows in by_cell.items()
        }
