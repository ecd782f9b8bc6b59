"""What an ordering of outcomes gives, and the estimates that follow from it.

An outcome is the look at which a study ends and its statistic there. On one `side` of the null, an outcome is more
extreme than another if it is an earlier stop for H1 on that side, or reaches the same look with a larger statistic.
The chance of a more extreme outcome rises as the effect moves to that side. It is a p-value for each effect, so the
effects at which it is 0.5, 0.025 and 0.975 are a median-unbiased estimate and 95% limits.

A two-sided test with a binding stop for H0 has early endings that lie on neither side. There, the stops for H1 keep
their places, and all outcomes `between` them are ordered by their estimate, at whichever look they fall.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.numerics.roots import crossing
from bfseq.engine.observed import Observed
from bfseq.engine.rules.base import Rule
from bfseq.model.design import Design, null_effects
from bfseq.model.study import Route

# The levels belong to the limit nearer to the null, the estimate, and the farther limit.
LEVELS = np.array([0.025, 0.5, 0.975])
_SETTLED = 2e-9  # a tail this close to its level has met it; closer still, a root would chase quadrature error
_FAR_OUT = 0.8  # This share of an ordering's reach counts as no solution.


class Tails(NamedTuple):
    """The chance of an outcome at least as extreme as the observed one, and of one that is more extreme."""

    at_least: Array
    beyond: Array

    def against_levels(self) -> Array:
        """Return each tail less its level, with a row for each of LEVELS. It is positive at effects past the solution.

        The two tails differ only for counts. There each limit counts a tie against itself, as Clopper and Pearson's
        do, and the estimate counts half of it.
        """
        return np.asarray([self.at_least, (self.at_least + self.beyond) / 2, self.beyond] - LEVELS[:, None])


class Ordering:
    """An ordering of the outcomes up to one look. Of the `possible` effects, it can tell apart those within `reach`."""

    method: Route
    side: int
    possible: tuple[float, float]
    reach: tuple[float, float]
    error = 0.0  # a bound on that of the tails so far

    def tails(self, effects: Array, ending: Observed) -> Tails:
        """Return the tails of one observed outcome at each effect."""
        raise NotImplementedError


def side_of_effect(rule: Rule, estimates: Array) -> Indices:
    """Return the side that is tested. In a two-sided test, return the side of each estimate."""
    if direction := rule.evidence.direction:
        return np.full(estimates.shape, direction)
    return np.where(estimates < np.mean(null_effects(rule.endpoint.design)), -1, 1)


def possible_effects(design: Design) -> tuple[float, float]:
    """Return the range of the effect, whatever the control rate."""
    endpoint = design.endpoint
    if (nuisance := endpoint.nuisance_grid(design.analysis)) is None:
        return endpoint.effect_range
    ends = np.array([endpoint.model_copy(update={nuisance.key: rate}).effect_range for rate in (1e-300, 1.0)])
    ends = np.where(np.abs(ends) > 1, np.copysign(np.inf, ends), ends)  # a ratio has no bound as the rate nears zero
    return float(ends.min()), float(ends.max())


class Inference(NamedTuple):
    """A figure is None where no finite effect gives its tail, as when every participant of a group responds."""

    estimate: float | None
    lower: float | None
    upper: float | None
    p_value: float


def infer(ordering: Ordering, ending: Observed, nulls: Sequence[float]) -> Inference:
    """Return the adjusted estimate, limits and p-value. The p-value is the largest over the null effects."""
    step, origin = ordering.side * ending.se.item(), nulls[0]

    def excess(distances: Array, rows: Indices) -> Array:
        effects = np.clip(origin + step * distances, *ordering.reach)
        values = ordering.tails(effects, ending).against_levels()[rows, np.arange(len(rows))]
        return np.where(np.abs(values) < _SETTLED, 0, values)

    # The search runs in standard errors from the null towards the side, and starts from the naive figures.
    nearest, farthest = np.sort((np.array(ordering.reach) - origin) / step)
    naive = (ending.estimate.item() - origin) / step + np.array([-2.0, 0, 2])
    distances = crossing(excess, naive, np.full(3, nearest), np.full(3, farthest))
    # A tail that only tends to its level seems to meet it far out. That is no solution either.
    nearest, farthest = np.where(np.isinf(ordering.possible[:: ordering.side]), _FAR_OUT, 1) * (nearest, farthest)
    range_start, range_end = ordering.possible[:: ordering.side]
    effects = np.select(
        [distances <= nearest, distances >= farthest], [range_start, range_end], origin + step * distances
    )
    lower, estimate, upper = (float(effect) if np.isfinite(effect) else None for effect in effects[:: ordering.side])
    p_value = ordering.tails(np.array(nulls), ending).at_least.max()
    return Inference(estimate, lower, upper, float(np.clip(p_value, 0, 1)))
