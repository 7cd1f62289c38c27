"""The public tree: the one form in which everything else sees a game."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pubteam_rl.core.arrays import Array, starts

CHANCE = -1
LEAF = -2
ANY_ACTION = -1


@dataclass(frozen=True, eq=False)
class Deals:
    """The tuples of private states that are possible at a node. Nodes may share one object.

    Attributes:
        states: [R, P] each player's private state. Rows are distinct.
        mass: [R] chance's probability of the histories with that tuple, above zero.
            The players' own choices are no part of it.
        payoff: [R] the team's payoff times chance's probability, summed over those histories.
            Only leaves read it.
    """

    states: Array
    mass: Array
    payoff: Array


@dataclass(frozen=True, eq=False, slots=True)
class PublicNode:
    """What all players know in common, and what each may know beyond that.

    Attributes:
        actor: the seat that moves, `CHANCE` or `LEAF`.
        sources: for each player [S], the parent's private state that each state here continues.
        needs: [S] for each state of the parent's actor, the action that leads to it.
            None after chance and at the root.
        legal: [S, A] the actor's legal actions, at least one in each state. None with no actor.
        deals: the possible tuples of private states.
        scale, offset: a leaf pays `scale * deals.payoff + offset * deals.mass`.
        data: whatever the game needs to go on from here.
    """

    actor: int
    sources: Sequence[Array]
    needs: Array | None
    legal: Array | None
    deals: Deals
    scale: float = 1.0
    offset: float = 0.0
    data: Any = None


class PublicTree(NamedTuple):
    """A public tree in flat arrays, with its N nodes in breadth-first order.

    Private state `s` of player `p` at node `n` has the index `first_state[n, p] + s` among all
    T private states. Node `n` has the rows `first_row[table[n]]:first_row[table[n] + 1]`.
    """

    actor: Array  # [N]
    parent: Array  # [N], -1 at the root
    first_child: Array  # [N + 1]
    active: Array  # [N, P] whether the player has a choice here or below
    first_state: Array  # [N, P]
    num_states: Array  # [N, P]
    source: Array  # [T]
    need: Array  # [T], ANY_ACTION unless the state follows its owner's move
    legal: Array  # [T, A], all false unless the owner moves
    num_legal: Array  # [T]
    table: Array  # [N]
    first_row: Array  # [tables + 1]
    row_states: Array  # [R, P]
    row_mass: Array  # [R]
    row_payoff: Array  # [R]
    scale: Array  # [N]
    offset: Array  # [N]

    def row_tables(self) -> Array:
        """Return each row's table: [R]."""
        return np.arange(len(self.first_row) - 1, dtype=np.int32).repeat(np.diff(self.first_row))

    def leaves(self) -> Array:
        """Return the leaves. Those that share their deals stand together, to suit the cache."""
        leaves = np.flatnonzero(self.actor == LEAF)
        return leaves[np.argsort(self.table[leaves], kind="stable")]

    def count_payoffs(self) -> int:
        """Return the number of deals, summed over the leaves."""
        return int(np.diff(self.first_row)[self.table[self.actor == LEAF]].sum())


def list_nodes(
    root: PublicNode, children: Callable[[PublicNode], Iterable[PublicNode]]
) -> tuple[list[PublicNode], Array]:
    """Return the nodes in breadth-first order, and each one's parent [N]."""
    nodes, parent = [root], [-1]
    for index, node in enumerate(nodes):
        if node.actor != LEAF:
            nodes.extend(children(node))
            parent.extend([index] * (len(nodes) - len(parent)))
    return nodes, np.array(parent, np.int32)


def flatten(nodes: Sequence[PublicNode], parent: Array, num_actions: int) -> PublicTree:
    """Pack the result of `list_nodes` into arrays."""
    actor = np.array([node.actor for node in nodes], np.int32)
    num_states = np.array([[len(s) for s in node.sources] for node in nodes], np.int32)
    first_state = starts(num_states.ravel())[:-1].reshape(num_states.shape)
    source = np.concatenate([s for node in nodes for s in node.sources]).astype(np.int32)
    need = np.full(len(source), ANY_ACTION, np.int32)
    legal = np.zeros((len(source), num_actions), np.bool_)
    for index, node in enumerate(nodes):
        if node.needs is not None:
            first = first_state[index, actor[parent[index]]]
            need[first : first + len(node.needs)] = node.needs
        if node.legal is not None:
            first = first_state[index, node.actor]
            legal[first : first + len(node.legal)] = node.legal
    num_legal = legal.sum(axis=1, dtype=np.int32)

    active = np.zeros(num_states.shape, np.bool_)
    owners = np.repeat(np.arange(active.size), num_states.ravel())
    at, player = np.divmod(np.unique(owners[num_legal > 1]), len(nodes[0].sources))
    while len(at):
        active[at, player] = True
        at = parent[at]
        unseen = (at >= 0) & ~active[at, player]
        at, player = at[unseen], player[unseen]

    tables: dict[Deals, int] = {}
    table = [tables.setdefault(node.deals, len(tables)) for node in nodes]
    return PublicTree(
        actor=actor,
        parent=parent,
        first_child=1 + starts(np.bincount(parent[1:], minlength=len(nodes))),
        active=active,
        first_state=first_state,
        num_states=num_states,
        source=source,
        need=need,
        legal=legal,
        num_legal=num_legal,
        table=np.array(table, np.int32),
        first_row=starts(np.array([len(deals.mass) for deals in tables])),
        row_states=np.concatenate([deals.states for deals in tables], dtype=np.int32),
        row_mass=np.concatenate([deals.mass for deals in tables], dtype=np.float64),
        row_payoff=np.concatenate([deals.payoff for deals in tables], dtype=np.float64),
        scale=np.array([node.scale for node in nodes], np.float64),
        offset=np.array([node.offset for node in nodes], np.float64),
    )
