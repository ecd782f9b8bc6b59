"""The evidence of a count of responses: the binomial likelihood times the prior, integrated over the log odds."""

from functools import partial

import numpy as np
from scipy import special

from bfseq.model.analysis import Analysis
from bfseq.model.priors import Point, Prior
from bfseq.simulator.arrays import Values
from bfseq.simulator.evidence import hypotheses
from bfseq.simulator.evidence.hypotheses import EVERYWHERE, Limits
from bfseq.simulator.evidence.integration import log_integrals

_LIKELIHOOD_CUTS = np.array([-10, -4, 0, 4, 10])


def log_bf01(analysis: Analysis, null_rate: float, responses: Values, n: int) -> Values:
    """Return log BF01, or under a posterior rule the log odds."""

    def log_prior_mass(limits: Limits) -> float:
        return float(log_integral(analysis.prior, null_rate, np.zeros(1), 0, limits)[0])

    integral = partial(log_integral, analysis.prior, null_rate, responses, n)
    return hypotheses.log_odds(analysis, null_rate, integral, log_prior_mass)


def log_integral(prior: Prior, reference: float, responses: Values, n: int, limits: Limits) -> Values:
    """Return the log integral of the prior times the likelihood ratio against the `reference` rate."""
    total = np.full(len(responses), -np.inf)
    for log_share, part in hypotheses.components(prior):
        if not isinstance(part, Point):
            a, b = getattr(part, "a", 1.0), getattr(part, "b", 1.0)  # a flat prior has neither
            whole = _by_quadrature(reference, np.array([a]), np.array([b]), EVERYWHERE)
            inside = _by_quadrature(reference, a + responses, b + (n - responses), limits)
            total = np.logaddexp(total, log_share + inside - whole)
        elif limits.contain(part.location):
            shift = special.logit(part.location) - special.logit(reference)
            total = np.logaddexp(total, log_share + _log_kernel(reference, responses, n - responses, shift))
    return total


def _log_kernel(reference: float, successes: Values, failures: Values, shift: Values) -> Values:
    """`shift` is the log odds, counted from those of the reference."""
    log_odds = special.logit(reference) + shift
    return np.asarray(
        successes * (special.log_expit(log_odds) - np.log(reference))
        + failures * (special.log_expit(-log_odds) - np.log1p(-reference))
    )


def _by_quadrature(reference: float, successes: Values, failures: Values, limits: Limits) -> Values:
    low, high = special.logit(np.clip([limits.low, limits.high], 0, 1)) - special.logit(reference)
    peak, width = np.log(successes / failures) - special.logit(reference), np.sqrt(1 / successes + 1 / failures)
    reach, nearest = 12 * width + 45 / np.minimum(successes, failures), np.clip(peak, low, high)
    around_peak = peak[:, None] + np.minimum(width, 2)[:, None] * _LIKELIHOOD_CUTS
    cuts = np.clip(np.column_stack([nearest - reach, nearest + reach, around_peak]), low, high)
    return log_integrals(lambda x, rows: _log_kernel(reference, successes[rows], failures[rows], x), cuts)
