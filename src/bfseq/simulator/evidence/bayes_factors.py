"""Bayes factors from their definition: likelihood times prior, integrated over the effect."""

from functools import lru_cache

import numpy as np
from scipy import special

from bfseq.model.analysis import Analysis
from bfseq.model.priors import Beta, Cauchy, Moment, Normal, Point, StretchedBeta, StudentT
from bfseq.simulator.arrays import Rows, Values
from bfseq.simulator.evidence.integration import log_integrals
from bfseq.simulator.evidence.likelihoods import Likelihood

Range = tuple[float, float]
ContinuousPrior = Normal | Moment | Cauchy | StudentT

_BATCH = 128
_ABOVE, _BELOW, _BOTH = (0.0, np.inf), (-np.inf, 0.0), (-np.inf, np.inf)
_LIKELIHOOD_CUTS = np.array([-10, -4, 0, 4, 10])
_PRIOR_CUTS = np.array([-200, -40, -9, -3, -1, 0, 1, 3, 9, 40, 200])


def _hypotheses(analysis: Analysis) -> tuple[Range, Range | None]:
    """The ranges of H1 and H0 about the null value. A point null has none."""
    h1, other = {"greater": (_ABOVE, _BELOW), "less": (_BELOW, _ABOVE), "two-sided": (_BOTH, None)}[
        analysis.alternative
    ]
    return h1, other if analysis.null == "directional" else None


def log_bf01(analysis: Analysis, likelihood: Likelihood, statistic: Values, se: Values) -> Values:
    """For one-dimensional arrays of statistics and their standard errors."""
    prior = analysis.prior
    assert not isinstance(prior, Beta | StretchedBeta)
    location = 0.0 if isinstance(prior, Moment) else prior.location - analysis.null_value
    if isinstance(prior, Point):
        return -likelihood.log_ratio(statistic, location / se)
    h1, h0 = _hypotheses(analysis)
    result = np.empty(len(statistic))
    for first in range(0, len(statistic), _BATCH):
        batch = slice(first, first + _BATCH)
        data = (prior, location, likelihood, statistic[batch], se[batch])
        result[batch] = (_log_evidence(*data, h0) if h0 else 0) - _log_evidence(*data, h1)
    return result


def _log_kernel(prior: ContinuousPrior, standard: Values) -> Values:
    """The prior's log density, up to a constant, in its own scales from its location."""
    square = standard * standard
    if isinstance(prior, Normal):
        return -0.5 * square
    if isinstance(prior, Moment):
        return np.log(square + 1e-300) - 0.5 * square
    df = prior.df if isinstance(prior, StudentT) else 1.0
    return -0.5 * (df + 1) * np.log1p(square / df)


@lru_cache(maxsize=256)
def _log_prior_mass(prior: ContinuousPrior, location: float, limits: Range) -> float:
    """The kernel's integral over a hypothesis, taken in asinh of the scales so that heavy tails are reached."""
    lowest, highest = np.clip(np.arcsinh((np.array(limits) - location) / prior.scale), -330, 330)
    cuts = np.clip([[-330, -30, -4, -2, 0, 2, 4, 30, 330]], lowest, highest)
    return float(log_integrals(lambda w, _: _log_kernel(prior, np.sinh(w)) + np.log(np.cosh(w)), cuts)[0])


def _log_evidence(
    prior: ContinuousPrior, location: float, likelihood: Likelihood, statistic: Values, se: Values, limits: Range
) -> Values:
    """log of the likelihood ratio's mean under the prior, cut to `limits`."""
    middle, scale, width = location / se, prior.scale / se, likelihood.width(statistic)
    # The variable is counted from a narrow prior's location, where floats would otherwise be too coarse for it.
    origin = np.where((scale < 1e-3) & (limits[0] < location < limits[1]), middle, 0)
    lowest = np.maximum(np.minimum(np.minimum(statistic, middle), 0) - 14 * width, limits[0])
    highest = np.minimum(np.maximum(np.maximum(statistic, middle), 0) + 14 * width, limits[1])
    cuts = np.column_stack(
        [
            lowest - origin,
            highest - origin,
            (statistic - origin)[:, None] + width[:, None] * _LIKELIHOOD_CUTS,
            (middle - origin)[:, None] + scale[:, None] * _PRIOR_CUTS,
        ]
    )

    def log_integrand(points: Values, rows: Rows) -> Values:
        standard = (points - (middle - origin)[rows]) / scale[rows]
        return likelihood.log_ratio(statistic[rows], points + origin[rows]) + _log_kernel(prior, standard)

    integrals = log_integrals(log_integrand, np.clip(cuts, cuts[:, :1], cuts[:, 1:2]))
    return np.asarray(integrals - np.log(scale) - _log_prior_mass(prior, location, limits))


def binomial_log_bf01(analysis: Analysis, null_rate: float, responses: Values, n: int) -> Values:
    """The integrals are over the log odds, counted from the null's."""
    prior, null = analysis.prior, special.logit(null_rate)

    def log_kernel(successes: Values, failures: Values, shift: Values) -> Values:
        log_odds = null + shift
        return np.asarray(
            successes * (special.log_expit(log_odds) - np.log(null_rate))
            + failures * (special.log_expit(-log_odds) - np.log1p(-null_rate))
        )

    if isinstance(prior, Point):
        return -log_kernel(responses, n - responses, special.logit(prior.location) - null)
    assert isinstance(prior, Beta)
    # The first row is the prior alone, which gives its normalising constant.
    successes, failures = prior.a + np.append(0, responses), prior.b + np.append(0, n - responses)
    peak, width = np.log(successes / failures) - null, np.sqrt(1 / successes + 1 / failures)
    reach = 12 * width + 45 / np.minimum(successes, failures)
    ends = [np.minimum(peak, 0) - reach, np.maximum(peak, 0) + reach]
    cuts = np.column_stack([*ends, peak[:, None] + np.minimum(width, 2)[:, None] * _LIKELIHOOD_CUTS])

    def log_evidence(limits: Range) -> Values:
        integrals = log_integrals(
            lambda x, rows: log_kernel(successes[rows], failures[rows], x), np.clip(cuts, *limits)
        )
        return np.asarray(integrals[1:] - integrals[0])

    h1, h0 = _hypotheses(analysis)
    return (log_evidence(h0) if h0 else 0) - log_evidence(h1)
