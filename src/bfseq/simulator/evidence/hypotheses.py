"""What is weighed against what, for any likelihood.

The simulator's *evidence* is always a log ratio of H0 to H1. Under a Bayes factor rule that is log BF01. Under a
posterior rule it is the log posterior odds against the side of benefit.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bfseq.model.analysis import Analysis
from bfseq.model.priors import Mixture, Prior
from bfseq.simulator.arrays import Values


class Limits(NamedTuple):
    """A range of effects. Only a prior with a point at one of its ends cares whether they belong to it."""

    low: float
    high: float
    with_ends: bool = False

    def contain(self, effect: float) -> bool:
        if min(abs(effect - self.low), abs(effect - self.high)) <= max(1e-12 * abs(effect), 1e-15):
            return self.with_ends
        return self.low < effect < self.high


EVERYWHERE = Limits(-math.inf, math.inf)


class AboutEffect(Analysis):
    """A posterior analysis that asks about `effect` in place of the null value."""

    effect: float


def components(prior: Prior) -> list[tuple[float, Prior]]:
    """Return the log share and the prior of each component that has weight."""
    if not isinstance(prior, Mixture):
        return [(0.0, prior)]
    pairs = zip(prior.weights, prior.components, strict=True)
    return [(math.log(weight) - math.log(sum(prior.weights)), component) for weight, component in pairs if weight > 0]


def _ranges(analysis: Analysis, null: float) -> tuple[list[Limits], list[Limits]]:
    """Return the ranges of effects under H0 and under H1. A point null has no range."""
    low = high = analysis.effect if isinstance(analysis, AboutEffect) else null
    if analysis.null_interval:
        low, high = (end if isinstance(end, float | int) else end.location for end in analysis.null_interval)
    below, above = Limits(-math.inf, low), Limits(high, math.inf)
    h1 = {"greater": [above], "less": [below], "two-sided": [below, above]}[analysis.alternative]
    if analysis.null == "interval":
        return [Limits(low, high, with_ends=True)], h1
    if analysis.null == "directional" or not analysis.stopping_rule.has_bayes_factor:
        return [(below if analysis.alternative == "greater" else above)._replace(with_ends=True)], h1
    return [], [EVERYWHERE] if analysis.alternative == "two-sided" else h1


def log_odds(
    analysis: Analysis,
    null: float,
    log_integral: Callable[[Limits], Values],
    log_prior_mass: Callable[[Limits], float],
) -> Values:
    """Return the evidence. `log_integral` integrates the prior times the likelihood ratio over a range."""

    def weight(ranges: list[Limits]) -> Values | float:
        if not ranges:
            return 0.0
        total: Values = np.logaddexp.reduce([log_integral(limits) for limits in ranges])
        if not analysis.stopping_rule.has_bayes_factor:
            return total
        return total - float(np.logaddexp.reduce([log_prior_mass(limits) for limits in ranges]))

    h0, h1 = _ranges(analysis, null)
    return np.asarray(weight(h0) - weight(h1))
