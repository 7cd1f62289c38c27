"""Turn a policy into a list of plans that is short enough for a file, and nearly as good."""

import logging
from collections.abc import Iterator

from pubteam_rl.evaluation.evaluator import Evaluator
from pubteam_rl.evaluation.mixtures import merged, reweighted, to_decimals
from pubteam_rl.policies.decomposition import Decomposition
from pubteam_rl.policies.plans import PlanMixture
from pubteam_rl.policies.policy import Policy

TOLERANCE = (
    0.001  # the most of its guarantee that a side gives up, in units of the payoff resolution
)
_EXACT_PLANS = 1024
# Choices are plans times information sets, which set the file's size.
_FEW_CHOICES = 50_000  # these are written with all their digits
_SMALL_CHOICES = 1_000_000  # about 35 MB of mixed plans
_MOST_CHOICES = 20_000_000

log = logging.getLogger(__name__)


def short_plans(evaluator: Evaluator, index: int, policy: Policy) -> PlanMixture:
    """Return the policy's own plans if they are few, else the fewest that are nearly as good."""
    frozen, side = evaluator.freeze(index, policy), evaluator.sides[index]
    infosets = max(len(side.sequences.node), 1)
    most = max(_MOST_CHOICES // infosets, 1)
    if isinstance(frozen, PlanMixture):
        if len(frozen.weights) * infosets <= _FEW_CHOICES:
            return frozen
        candidates = _merged(evaluator, frozen, max(_SMALL_CHOICES // infosets, 1), most)
    else:
        decomposition = Decomposition(side, frozen)
        if exact := decomposition.exact(min(_EXACT_PLANS, most)):
            return exact
        candidates = map(decomposition.rounded, _doublings(256, most))

    before = _conceded(evaluator, index, frozen)
    for mixture in candidates:
        loss = _conceded(evaluator, index, mixture) - before
        if loss <= TOLERANCE * evaluator.scale.resolution:
            return mixture
    count = len(mixture.weights)
    log.warning("The file has room for %d plans, which guarantee %.3g less", count, loss)
    return mixture


def _conceded(evaluator: Evaluator, index: int, policy: Policy) -> float:
    """Return the other side's best response: a certified bound, or else what one earns."""
    gains = evaluator.gains(1 - index, evaluator.realization(index, policy))
    certificate = policy.certificate if isinstance(policy, PlanMixture) else None
    response = evaluator.responders[1 - index].respond(gains, 0, certificate)
    return response.bound if response.method == "dual" else response.found


def _doublings(first: int, last: int) -> Iterator[int]:
    while first < last:
        yield first
        first *= 2
    yield last


def _merged(
    evaluator: Evaluator, mixture: PlanMixture, first: int, most: int
) -> Iterator[PlanMixture]:
    """Yield ever longer forms of a mixture. The last is the mixture itself, if there is room."""
    for count in _doublings(first, min(most, len(mixture.weights))):
        fewer = merged(mixture, count)
        yield to_decimals(fewer, 3)
        yield (rounded := to_decimals(fewer, 5))
        if count < len(mixture.weights):
            yield reweighted(evaluator, rounded)
    yield fewer
