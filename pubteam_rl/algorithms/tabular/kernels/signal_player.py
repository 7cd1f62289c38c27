"""A side that draws one of K signals before the deal, after which its members play apart.

Tables are [Q, K], by sequence and signal, so that every inner loop runs over signals in SIMD
vectors.
"""

import math
from typing import NamedTuple

import numpy as np

from pubteam_rl.algorithms.tabular.kernels.simd import WIDTH, add_to, filled, load, store
from pubteam_rl.beliefs.sequences import EMPTY, Sequences, plans_from_reaches
from pubteam_rl.beliefs.side import Side
from pubteam_rl.core.arrays import Array, number_rows, starts
from pubteam_rl.core.jit import njit
from pubteam_rl.evaluation.bounds.response_search import random_plans
from pubteam_rl.evaluation.regret_matching import (
    TINY,
    Pace,
    RegretMinimiser,
    match,
    newest_share,
    revise,
    single,
)
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.ranges.simd import across, first_of, if_above

_UNUSED = 1e-7  # a signal with less probability is left out of the average
_IDLE = 0.5  # of an even share; a signal that is off and has had less on average may start anew
_RESEED_STEPS = 50
_MOST_ANEW = 1.5  # of the decisions, so that a third of the copies keep nothing
_SEARCHING = 0.5  # the part of each doubling of the steps in which it may


class _Member(NamedTuple):
    """One member's I information sets, and the terminals in the order of its sequences.

    A *company* is one sequence for each of the member's teammates.
    """

    infosets: Array  # [I, 3] the parent sequence, and the sequences from and to
    companies: Array  # [U, M - 1]
    first: Array  # [Q + 1] each sequence's range in the next two
    terminal: Array  # [terminals]
    company: Array  # [terminals]


class SignalPlayer(RegretMinimiser):
    """Runs discounted CFR+ for each member in turn under each signal, and over the signals.

    A signal's regrets are not weighted by its probability, so an unused one goes on improving.
    """

    def __init__(self, side: Side, signals: int, seed: tuple[int, ...]) -> None:
        sequences, self._side, self._seed = side.sequences, side, seed
        self._members = [_member(sequences, m) for m in np.unique(sequences.member)]
        self._signals = signals if len(self._members) > 1 else 1  # one alone has no use for more
        width = -(-self._signals // WIDTH) * WIDTH  # the spare ones are never drawn
        # Random first policies tell the signals apart.
        plans = random_plans(sequences, width, np.random.default_rng(seed))
        policy = np.ascontiguousarray(plans.T, np.float32)
        probs = np.zeros((1, width), np.float32)
        probs[0, : self._signals] = 1 / self._signals
        self.realization = np.ones(side.num_terminals)
        self.tables = {
            "policy": policy,
            "regrets": np.zeros_like(policy),
            "reaches": np.ones_like(policy),
            "average": np.zeros_like(policy),
            "chances": probs,
            "signal_regrets": np.zeros(self._signals, np.float32),
            "realization": self.realization,
        }
        self._values = np.empty_like(policy)
        most = max((len(member.companies) for member in self._members), default=0)
        self._together = np.empty((most, width), np.float32)
        self.cost = (
            (len(self._members) + 1) * width * (0.07 * side.num_terminals + 0.9 * len(policy))
        )
        for member in self._members:
            _spread(member.infosets, policy, self.tables["reaches"])
        for member in self._members[-1:]:
            _gather(member.companies, self.tables["reaches"], self._together)
            _realize(member, self.tables["reaches"], probs, self._together, self.realization)

    def update(self, gains: Array) -> None:
        self.steps += 1
        if not self._members:
            return
        if self._signals > 1 and _reseeds(self.steps):
            self._reseed()
        tables, pace = self.tables, Pace.at(self.steps, discount=1.5)
        reaches, probs, gains = tables["reaches"], tables["chances"], single(gains)
        for member in self._members:
            _gather(member.companies, reaches, self._together)
            _earn(member, gains, self._together, self._values)
            _learn(member.infosets, self._values, tables["regrets"], tables["policy"], pace)
            _spread(member.infosets, tables["policy"], reaches)
        match(self._values[EMPTY], tables["signal_regrets"], probs[0], 0, self._signals, pace)
        _realize(self._members[-1], reaches, probs, self._together, self.realization)
        _blend(tables["average"], reaches, probs, np.float32(newest_share(self.steps)))

    def average(self) -> PlanMixture:
        """Return the average of the steps so far, as one plan for each signal.

        Under one signal, each member is averaged alone. That loses the correlation between steps,
        but the signals soon carry nearly all of it.
        """
        sequences, sums = self._side.sequences, self.tables["average"].T.astype(np.float64)
        if not (self.steps and self._members):
            return PlanMixture.uniform(self._side)
        sums = sums[sums[:, EMPTY] > _UNUSED]
        plans = plans_from_reaches(sequences, sums)
        return PlanMixture(self._side, sums[:, EMPTY] / sums[:, EMPTY].sum(), plans)

    def _reseed(self) -> None:
        """Turn each unused signal into a copy of a used one, with some or all decisions made anew.

        The members settle into habits that neither can better alone, and this finds new ones.
        """
        tables, sequences = self.tables, self._side.sequences
        probs, usual = tables["chances"][0], tables["average"][EMPTY].astype(np.float64)
        unused = ((probs == 0) & (usual < _IDLE / self._signals))[: self._signals]
        # The least used go in any case, as signals that have all become alike are all in use.
        unused[np.argsort((usual + probs)[: self._signals])[: (self._signals + 28) // 32]] = True
        idle = np.flatnonzero(unused)
        if not len(idle):
            return
        rng = np.random.default_rng((*self._seed, self.steps))
        copied = rng.choice(len(usual), len(idle), p=usual / usual.sum())
        counts = np.diff(sequences.first, prepend=EMPTY)
        shares = _MOST_ANEW * rng.random(len(idle))
        anew = (rng.random((len(counts), len(idle))) < shares).repeat(counts, axis=0)
        fresh = random_plans(sequences, len(idle), rng).T
        tables["policy"][:, idle] = np.where(anew, fresh, tables["policy"][:, copied])
        tables["regrets"][:, idle] = np.where(anew, 0, tables["regrets"][:, copied] / 4)
        tables["average"][:, idle] = 0
        for member in self._members:
            _spread(member.infosets, tables["policy"], tables["reaches"])


def _reseeds(step: int) -> bool:
    """Return whether to reseed at a step. Between the spells of that, the average settles."""
    doublings = math.log2(step)
    return step % _RESEED_STEPS == 0 and doublings % 1 < _SEARCHING


def _member(sequences: Sequences, member: int) -> _Member:
    own, others = sequences.of_terminal[:, member], np.delete(sequences.of_terminal, member, axis=1)
    one, company, _ = number_rows(np.zeros(len(own), np.int32), *others.T)
    order = np.lexsort((company, own))
    infosets = np.column_stack([sequences.parent, sequences.first[:-1], sequences.first[1:]])
    first = starts(np.bincount(own, minlength=sequences.first[-1]))
    parts = infosets[sequences.member == member], others[one], first, order, company[order]
    # An unsigned index needs no wrap-around check.
    return _Member(*(np.ascontiguousarray(part, np.uint32) for part in parts))


@njit(cache=True, nogil=True)
def _gather(companies: Array, reaches: Array, together: Array) -> None:
    """Put the reach of each company into `together` [U, K]."""
    for row in range(len(companies)):
        for k in range(0, reaches.shape[1], WIDTH):
            reach = filled(1)
            for m in range(companies.shape[1]):
                reach = reach * load(reaches, companies[row, m], k)
            store(together, row, k, reach)


@njit(cache=True, nogil=True)
def _earn(member: _Member, gains: Array, together: Array, values: Array) -> None:
    """Put what ends at each of the member's sequences into `values` [Q, K]."""
    first, terminal, company = member.first, member.terminal, member.company
    for sequence in range(len(values)):
        for k in range(0, values.shape[1], WIDTH):
            total = filled(0)
            for at in range(first[sequence], first[sequence + 1]):
                total = total + gains[terminal[at]] * load(together, company[at], k)
            store(values, sequence, k, total)


@njit(cache=True, nogil=True)
def _learn(infosets: Array, values: Array, regrets: Array, policy: Array, pace: Pace) -> None:
    """Back values up to `values[EMPTY]`, and update the regrets and the policy on the way."""
    for infoset in range(len(infosets) - 1, -1, -1):
        parent, first, end = infosets[infoset, 0], infosets[infoset, 1], infosets[infoset, 2]
        for k in range(0, values.shape[1], WIDTH):
            mean = total = filled(0)
            for s in range(first, end):
                mean = mean + load(values, s, k) * load(policy, s, k)
            for s in range(first, end):
                regret = revise(load(regrets, s, k), load(values, s, k) - mean, pace)
                store(regrets, s, k, regret)
                total = total + regret
            for s in range(first, end):
                matching = load(regrets, s, k) / max(total, TINY)
                store(policy, s, k, if_above(total, TINY, matching, load(policy, s, k)))
            add_to(values, parent, k, mean)


@njit(cache=True, nogil=True)
def _spread(infosets: Array, policy: Array, reaches: Array) -> None:
    for infoset in range(len(infosets)):
        for k in range(0, policy.shape[1], WIDTH):
            reach = load(reaches, infosets[infoset, 0], k)
            for s in range(infosets[infoset, 1], infosets[infoset, 2]):
                store(reaches, s, k, reach * load(policy, s, k))


@njit(cache=True, nogil=True)
def _realize(
    member: _Member, reaches: Array, probs: Array, together: Array, realization: Array
) -> None:
    first, terminal, company, own = (
        member.first,
        member.terminal,
        member.company,
        np.empty_like(probs),
    )
    for sequence in range(len(reaches)):
        for k in range(0, reaches.shape[1], WIDTH):
            store(own, 0, k, load(probs, 0, k) * load(reaches, sequence, k))
        for at in range(first[sequence], first[sequence + 1]):
            reach = filled(0)
            for k in range(0, reaches.shape[1], WIDTH):
                reach = reach + load(own, 0, k) * load(together, company[at], k)
            realization[terminal[at]] = first_of(across(reach))


@njit(cache=True, nogil=True)
def _blend(average: Array, reaches: Array, probs: Array, share: np.float32) -> None:
    """Move the average [Q, K] by `share` towards the reaches times their signals' probabilities."""
    for sequence in range(len(reaches)):
        for k in range(0, reaches.shape[1], WIDTH):
            new = load(reaches, sequence, k) * load(probs, 0, k)
            add_to(average, sequence, k, share * (new - load(average, sequence, k)))
