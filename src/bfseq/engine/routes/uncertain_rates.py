"""Stop probabilities of two counts under a design prior on each arm's rate.

Given both counts, the earlier counts of each arm are hypergeometric whatever the rates. So one pass carries
q = Pr(no earlier stop | both counts), and each table is weighed by its two beta-binomial probabilities. A cut of the
prior to a range of effects weighs each table further, by its posterior probability of that range.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bfseq.engine.evidence.arms import beta_parts, chance_of_range, log_marginal
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Looks
from bfseq.engine.routes.counting import hypergeometric, log_choose
from bfseq.engine.routes.stops import Stops
from bfseq.model import limits, pulse
from bfseq.model.errors import InputError
from bfseq.model.priors import Arms, Prior, is_cut

# It decides at one look, for consecutive counts of further responses.
Decide = Callable[[int, Indices, Indices], tuple[Mask, Mask]]
_LEAST_LOG_CHANCE = -60.0  # a count that is less likely is left out
_ERROR_OF_A_RANGE = 1e-10


class SoFar(NamedTuple):
    """The data that a forecast starts from."""

    n: float = 0.0
    n_control: float = 0.0
    events: float = 0.0
    controls: float = 0.0


def stop_probabilities(prior: Arms, measure: str, looks: Looks, so_far: SoFar, decide: Decide) -> Stops:
    def in_range(n: float, n_control: float, rows: Array, columns: Array) -> Array:
        return chance_of_range(prior, measure, (n, n_control), so_far.events + rows, so_far.controls + columns)

    mass = float(in_range(so_far.n, so_far.n_control, np.zeros(1), np.zeros(1)).item())
    if not mass > 0:
        rule = "must be a design prior under which the data are possible"
        raise InputError("scenario.effect", rule, prior.family, "Check its lower and upper.")
    treated = [_further(prior.treatment, so_far.events, so_far.n, n) for n in looks.n]
    controls = [_further(prior.control, so_far.controls, so_far.n_control, n) for n in looks.n_control]
    h1, h0 = np.zeros((2, 1, len(treated)))
    going, before = np.ones((1, 1)), [_Further(0, range(1), np.ones(1))] * 2
    for look, arms in enumerate(zip(treated, controls, strict=True)):
        pulse.beat()
        steps = [hypergeometric(old.n, old.counts, new.n, new.counts) for old, new in zip(before, arms, strict=True)]
        going, before = steps[0] @ going @ steps[1].T, list(arms)
        rows, columns = (np.array(arm.counts) for arm in arms)
        chances = going * np.outer(arms[0].chances, arms[1].chances)
        if is_cut(prior):
            chances *= in_range(looks.n[look], looks.n_control[look], rows * 1.0, columns * 1.0) / mass
        to_h1, to_h0 = decide(look, rows, columns)
        h1[0, look], h0[0, look] = chances.sum(where=to_h1), chances.sum(where=to_h0)
        going *= ~(to_h1 | to_h0)
    # The log beta functions are rounded in proportion to their size.
    _, a, b = np.hstack([beta_parts(prior.treatment), beta_parts(prior.control)])
    size = looks.n[-1] + looks.n_control[-1] + sum(a + b)
    error = len(treated) * (1e-13 + 4e-15 * size * np.log(size + 1))
    return Stops(h1, h0, float(error + (_ERROR_OF_A_RANGE if is_cut(prior) else 0)))


class _Further(NamedTuple):
    """The likely numbers of responses among `n` further participants of one arm, with their probabilities."""

    n: int
    counts: range
    chances: Array


def _further(prior: Prior, events: float, n: float, later_n: float) -> _Further:
    more = np.arange(int(later_n - n) + 1)
    totals = (events + more).astype(np.float64)
    logs: Array = log_choose(len(more) - 1, more) + log_marginal(prior, totals, np.array(later_n))
    logs -= log_marginal(prior, np.array(events), np.array(n))
    first, last = np.flatnonzero(logs > _LEAST_LOG_CHANCE)[[0, -1]].tolist()
    if last - first >= limits.MAX_COUNTS_UNDER_ARMS:
        rule = f"must leave at most {limits.MAX_COUNTS_UNDER_ARMS:,} likely counts in a group, for an exact calculation"
        raise InputError("effect", rule, last - first + 1, "Simulate it, or put the design prior on the effect.")
    return _Further(len(more) - 1, range(first, last + 1), np.exp(logs[first : last + 1]))
