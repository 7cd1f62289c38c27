"""The size of each form, found by counting: equal positions are visited once, with a weight."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

from pubteam_rl.beliefs.side import Side
from pubteam_rl.conversion.knowledge import View
from pubteam_rl.conversion.positions import START, Conversion
from pubteam_rl.games import Game, limits
from pubteam_rl.games.tree import CHANCE, LEAF

MAX_WORK = 5_000_000  # prescriptions looked at, which takes minutes
_ADVICE = "use a smaller instance of it"


@dataclass
class Size:
    """Counts for one form of a game.

    Attributes:
        decisions: the nodes at which a prescription is made, by the seat that it is for.
        playouts: the chance nodes that play such a prescription out, by seat.
        chance: all chance nodes, of which `certain` have one child.
        infosets: the team's and the adversary's.
    """

    decisions: Counter[int] = field(default_factory=Counter)
    playouts: Counter[int] = field(default_factory=Counter)
    chance: int = 0
    certain: int = 0
    terminal: int = 0
    infosets: tuple[int, ...] = ()

    @property
    def nodes(self) -> int:
        """All nodes."""
        return self.decisions.total() + self.chance + self.terminal


def count_form(game: Game, form: str) -> Size:
    """Count the nodes and information sets of one of the `FORMS`."""
    counter = _Counter(Conversion(game, form))
    infosets = counter.infosets(0), counter.infosets(1)
    size = counter.nodes()
    size.infosets = infosets
    return size


def count_plans(game: Game, seat: int) -> int:
    """Count a seat's plans in the reduced normal form."""
    side = Side(game, int(seat in game.sides[1]))
    sequences = side.sequences
    plans, first = [1] * sequences.first[-1], sequences.first.tolist()
    for infoset in reversed(range(len(sequences.parent))):
        if side.members[sequences.member[infoset]] == seat:
            plans[sequences.parent[infoset]] *= sum(plans[first[infoset] : first[infoset + 1]])
    return plans[0]


class _Counter:
    def __init__(self, rules: Conversion) -> None:
        self._rules, self._knowledge, self._work = rules, rules.knowledge, 0
        self._twin = _twins(rules.game)

    def _spend(self, prescriptions: int) -> None:
        self._work += prescriptions
        limits.check_limit(self._work, MAX_WORK, "or more distinct prescriptions", _ADVICE)

    def nodes(self) -> Size:
        rules, size, layer = self._rules, Size(), Counter([START])
        while layer:
            moves = [(p, rules.player(p)) for p in layer]
            self._spend(
                sum(rules.count_prescriptions(p.node, p.views[k]) for p, k in moves if k >= 0)
            )
            current, layer = layer, Counter()
            for position, player in moves:
                copies, seat = current[position], int(rules.game.tree.actor[position.node])
                if player == LEAF:
                    size.terminal += copies
                    continue
                if player == CHANCE:
                    following = [after for _, after in rules.outcomes(position)]
                    size.chance += copies
                    size.certain += copies * (len(following) == 1)
                    size.playouts[seat] += copies * (position.given is not None)
                else:
                    options = rules.prescriptions(position.node, position.views[player])
                    following = [rules.prescribe(position, given) for given in options]
                    size.decisions[seat] += copies
                for after in following:
                    layer[after._replace(node=self._twin[after.node])] += copies
        return size

    def infosets(self, side: int) -> int:
        """Follow one side's views alone. With perfect recall, each way to a view counts."""
        knowledge, recalls = self._knowledge, self._rules.form != "imperfect_recall"
        roots = [knowledge.start(side, cell) for cell in range(len(knowledge.cells(0, side)[1]))]
        # A group is all the views at one node, or with recall a single one.
        groups = [frozenset([view]) for view in roots] if recalls else [frozenset(roots)]
        layer, total = Counter((0, group) for group in groups), 0
        while layer:
            current, layer = layer, Counter()
            for (node, group), copies in current.items():
                total += copies * len(group) * (knowledge.side_to_move(node) == side)
                for child, ways in self._following(side, node, group).items():
                    if recalls:
                        for view, count in ways.items():
                            layer[self._twin[child], frozenset([view])] += copies * count
                    elif ways:
                        layer[self._twin[child], frozenset(ways)] += copies
        return total

    def _following(self, side: int, node: int, views: frozenset[View]) -> dict[int, Counter[View]]:
        ways: dict[int, Counter[View]] = {c: Counter() for c in self._knowledge.children(node)}
        moves = self._knowledge.side_to_move(node) == side
        self._spend(sum(self._rules.count_prescriptions(node, view) for view in views if moves))
        for view in views:
            for given in self._rules.prescriptions(node, view) if moves else [()]:
                for child, counts in ways.items():
                    counts.update(self._knowledge.follow(child, side, view, given).values())
        return ways


def _twins(game: Game) -> list[int]:
    """For each node, return one whose subtree has the same shape. Payoffs do not matter here."""
    nodes, first_child = game.nodes, game.tree.first_child.tolist()
    twins, edges = [0] * len(nodes), [b""] * len(nodes)
    shapes: dict[Hashable, int] = {}
    for index in reversed(range(len(nodes))):
        node, below = nodes[index], slice(first_child[index], first_child[index + 1])
        edges[index] = b"|".join(a.tobytes() for a in (*node.sources, node.needs) if a is not None)
        legal = b"" if node.legal is None else node.legal.tobytes()
        shape = node.actor, legal, node.deals.states.tobytes(), *edges[below], *twins[below]
        twins[index] = shapes.setdefault(shape, index)
    return twins
