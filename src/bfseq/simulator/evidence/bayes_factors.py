"""The evidence of an estimate from its definition: likelihood times prior, integrated over the effect."""

from functools import lru_cache, partial

import numpy as np

from bfseq.model.analysis import Analysis
from bfseq.model.priors import Cauchy, Flat, Moment, Normal, Point, Prior, StudentT
from bfseq.simulator.arrays import Rows, Values
from bfseq.simulator.evidence import hypotheses
from bfseq.simulator.evidence.hypotheses import EVERYWHERE, Limits
from bfseq.simulator.evidence.integration import log_integrals
from bfseq.simulator.evidence.likelihoods import Likelihood

ContinuousPrior = Normal | Moment | Cauchy | StudentT

_BATCH = 128
_LIKELIHOOD_CUTS = np.array([-10, -4, 0, 4, 10])
_PRIOR_CUTS = np.array([-200, -40, -9, -3, -1, 0, 1, 3, 9, 40, 200])


def log_bf01(analysis: Analysis, likelihood: Likelihood, statistic: Values, se: Values) -> Values:
    """Return log BF01 for one-dimensional arrays of statistics and their standard errors.

    Under a posterior rule, return the log odds.
    """
    prior, null = analysis.prior, analysis.null_value
    if isinstance(prior, Point):
        return -likelihood.log_ratio(statistic, (prior.location - null) / se)
    result = np.empty(len(statistic))
    for first in range(0, len(statistic), _BATCH):
        batch = slice(first, first + _BATCH)
        integral = partial(_log_integral, prior, null, likelihood, statistic[batch], se[batch])
        result[batch] = hypotheses.log_odds(analysis, null, integral, partial(_log_prior_mass, prior, null))
    return result


def _log_kernel(prior: ContinuousPrior | Flat, standard: Values) -> Values:
    """Return the prior's log density, up to a constant, in its own scales from its location."""
    if isinstance(prior, Flat):
        return np.zeros_like(standard)
    square = standard * standard
    if isinstance(prior, Normal):
        return -0.5 * square
    if isinstance(prior, Moment):
        return np.log(square + 1e-300) - 0.5 * square
    df = prior.df if isinstance(prior, StudentT) else 1.0
    return -0.5 * (df + 1) * np.log1p(square / df)


@lru_cache(maxsize=1024)
def _log_kernel_integral(prior: ContinuousPrior, null: float, limits: Limits) -> float:
    """Integrate the kernel in asinh of the scales, so that heavy tails are reached."""
    ends = np.array([limits.low, limits.high]) - getattr(prior, "location", null)
    lowest, highest = np.clip(np.arcsinh(ends / prior.scale), -330, 330)
    cuts = np.clip([[-330, -30, -4, -2, 0, 2, 4, 30, 330]], lowest, highest)
    return float(log_integrals(lambda w, _: _log_kernel(prior, np.sinh(w)) + np.log(np.cosh(w)), cuts)[0])


def _log_prior_mass(prior: Prior, null: float, limits: Limits) -> float:
    masses = []
    for log_share, part in hypotheses.components(prior):
        if isinstance(part, ContinuousPrior):
            inside, whole = (_log_kernel_integral(part, null, ends) for ends in (limits, EVERYWHERE))
            masses.append(log_share + inside - whole)
        elif isinstance(part, Point) and limits.contain(part.location):
            masses.append(log_share)
    return float(np.logaddexp.reduce(masses))


def _log_integral(
    prior: Prior, null: float, likelihood: Likelihood, statistic: Values, se: Values, limits: Limits
) -> Values:
    total = np.full(len(statistic), -np.inf)
    for log_share, part in hypotheses.components(prior):
        if isinstance(part, ContinuousPrior | Flat):
            total = np.logaddexp(total, log_share + _by_quadrature(part, null, likelihood, statistic, se, limits))
        elif isinstance(part, Point) and limits.contain(part.location):
            total = np.logaddexp(total, log_share + likelihood.log_ratio(statistic, (part.location - null) / se))
    return total


def _by_quadrature(
    prior: ContinuousPrior | Flat, null: float, likelihood: Likelihood, statistic: Values, se: Values, limits: Limits
) -> Values:
    """The variable is the effect in standard errors."""
    low, high, width = (limits.low - null) / se, (limits.high - null) / se, likelihood.width(statistic)
    if isinstance(prior, Flat):
        middle, scale, log_normaliser = statistic, width, np.zeros(len(se))
    else:
        middle, scale = (getattr(prior, "location", null) - null) / se, prior.scale / se
        log_normaliser = np.log(scale) + _log_kernel_integral(prior, null, EVERYWHERE)
    # The variable is counted from where a narrow prior has its mass, as floats would otherwise be too coarse for it.
    origin = np.where(scale < 1e-3, np.clip(middle, low, high), 0)
    # The integrand is negligible well beyond the data, the prior's location and the null, or the limit nearest each.
    landmarks = np.clip([statistic, middle, np.zeros(len(se))], low, high)
    cuts = np.column_stack(
        [
            np.maximum(landmarks.min(axis=0) - 14 * width, low) - origin,
            np.minimum(landmarks.max(axis=0) + 14 * width, high) - origin,
            (statistic - origin)[:, None] + width[:, None] * _LIKELIHOOD_CUTS,
            (middle - origin)[:, None] + scale[:, None] * _PRIOR_CUTS[:: 10 if isinstance(prior, Flat) else 1],
        ]
    )

    def log_integrand(points: Values, rows: Rows) -> Values:
        standard = (points - (middle - origin)[rows]) / scale[rows]
        return likelihood.log_ratio(statistic[rows], points + origin[rows]) + _log_kernel(prior, standard)

    return np.asarray(log_integrals(log_integrand, np.clip(cuts, cuts[:, :1], cuts[:, 1:2])) - log_normaliser)
