"""Sample correlations under their exact likelihood, and a stretched beta prior.

Fisher (1915) gave the density of r as a function of r alone, times

    (1 - rho^2)^((n - 1) / 2)  times the integral of  (cosh w - rho r)^(1 - n)  over w > 0

The prior is integrated over the log odds of (1 + rho) / 2, which is twice Fisher's z.
"""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import cast

import numpy as np
from numpy.polynomial import Chebyshev

from bfseq.model.analysis import Analysis
from bfseq.model.priors import StretchedBeta
from bfseq.simulator.arrays import Rows, Values
from bfseq.simulator.evidence import hypotheses
from bfseq.simulator.evidence.hypotheses import Limits
from bfseq.simulator.evidence.integration import log_integrals
from bfseq.simulator.evidence.tables import LineTable

Range = tuple[float, float]

_BATCH = 128
_CUTS = np.array([-10, -4, 0, 4, 10])  # The cuts are in standard deviations of the prior or the likelihood.
_FARTHEST = 600.0  # log odds; the widest prior has exp(-60) beyond


@dataclass(frozen=True)
class Correlations:
    """Fisher's z of each trial's n pairs."""

    fisher_z: Values
    n: int

    def __len__(self) -> int:
        return len(self.fisher_z)

    def direct(self, analysis: Analysis, rows: Rows) -> Values:
        return evidence(analysis, self.fisher_z[rows], self.n)

    def tabulated(self, analysis: Analysis) -> tuple[Values, Values]:
        return _table(analysis, self.n).read((self.fisher_z - analysis.null_value) * self.n**0.5)


@lru_cache(maxsize=2048)
def _table(analysis: Analysis, n: int) -> LineTable:
    return LineTable(lambda scaled: evidence(analysis, analysis.null_value + scaled / n**0.5, n))


def evidence(analysis: Analysis, fisher_z: Values, n: int) -> Values:
    """Return log BF01, or under a posterior rule the log odds against benefit."""
    parts = [(share, cast(StretchedBeta, part).width) for share, part in hypotheses.components(analysis.prior)]
    # With each share goes the constant that normalises its component.
    scaled = [
        (share - _log_prior_integral(width, _in_log_odds(hypotheses.EVERYWHERE)), width) for share, width in parts
    ]

    def log_prior_mass(limits: Limits) -> float:
        return float(np.logaddexp.reduce([c + _log_prior_integral(width, _in_log_odds(limits)) for c, width in scaled]))

    def log_integral(observed: Values, limits: Limits) -> Values:
        terms = [c + _log_integral(width, observed, n, _in_log_odds(limits)) for c, width in scaled]
        at_null = _log_likelihood(np.full(len(observed), 2 * analysis.null_value), observed, n)
        return np.asarray(np.logaddexp.reduce(terms) - at_null)

    result = np.empty(len(fisher_z))
    for first in range(0, len(fisher_z), _BATCH):
        batch = slice(first, first + _BATCH)
        integral = partial(log_integral, 2 * fisher_z[batch])
        result[batch] = hypotheses.log_odds(analysis, analysis.null_value, integral, log_prior_mass)
    return result


def _in_log_odds(limits: Limits) -> Range:
    return max(2 * limits.low, -_FARTHEST), min(2 * limits.high, _FARTHEST)


def _log_spread(log_odds: Values) -> Values:
    """Return log(1 - rho^2), where (1 + rho) / 2 has these log odds."""
    size = np.abs(log_odds)
    near_zero = np.log1p(-(np.tanh(np.minimum(size, 2) / 2) ** 2))
    return np.asarray(np.where(size < 2, near_zero, np.log(4) - size - 2 * np.log1p(np.exp(-size))))


def _log_likelihood(log_odds: Values, observed: Values, n: int) -> Values:
    """Return the log likelihood, up to a function of r. `observed` is the log odds of (1 + r) / 2."""
    spread = _log_spread(log_odds)
    # (1 - rho^2) (1 - r^2) / (1 - rho r)^2 is 1 - c^2, where c's log odds are the difference of the other two.
    mismatch = _log_spread(log_odds - observed)
    root_gap = np.exp((spread + _log_spread(observed) - mismatch) / 4)  # sqrt(1 - rho r)
    return np.asarray(spread / 4 + (2 * n - 3) / 4 * mismatch + _log_remainder(n)(root_gap))


@lru_cache(maxsize=4096)
def _log_remainder(n: int) -> Chebyshev:
    """Return the log of Fisher's integral times (1 - rho r)^(n - 3/2), up to a constant.

    It is a series in sqrt(1 - rho r).
    """

    def by_quadrature(root_gap: Values) -> Values:
        # With cosh w - 1 = (1 - rho r) sinh(x)^2, the integrand is even and smooth, so the trapezoid rule is enough.
        x = (np.arange(400) + 0.5) / 400 * np.arccosh(np.exp(40 / (2 * n - 3)))
        weights = np.exp((1.5 - n) * np.log1p(np.sinh(x) ** 2))
        return np.asarray(np.log((2 + np.outer(root_gap, np.sinh(x)) ** 2) ** -0.5 @ weights / weights.sum()))

    return Chebyshev.interpolate(by_quadrature, 96 if n < 12 else 24, domain=(0, 2**0.5)).trim(1e-13)


@lru_cache(maxsize=256)
def _log_prior_integral(width: float, limits: Range) -> float:
    cuts = np.clip([[*limits, *(_CUTS * np.sqrt(2 * width))]], *limits)
    return float(log_integrals(lambda log_odds, _: _log_spread(log_odds) / width, cuts)[0])


def _log_integral(width: float, observed: Values, n: int, limits: Range) -> Values:
    """Return the log integral of the likelihood times the prior's kernel."""
    nearest = np.clip([np.minimum(observed, 0), np.maximum(observed, 0)], *limits)
    # Beyond both zero and the data, the likelihood alone falls by exp(-45) within this distance.
    reach = 2 * np.arccosh(np.exp(45 / (n - 1.5)))
    lowest, highest = np.clip([nearest[0] - reach, nearest[1] + reach], *limits)[:, :, None]
    around_prior = np.broadcast_to(_CUTS * np.sqrt(2 * width), (len(observed), len(_CUTS)))
    cuts = np.hstack([lowest, highest, observed[:, None] + _CUTS * 2 / np.sqrt(n), around_prior])

    def log_integrand(log_odds: Values, rows: Rows) -> Values:
        return _log_likelihood(log_odds, observed[rows], n) + _log_spread(log_odds) / width

    return log_integrals(log_integrand, np.clip(cuts, lowest, highest))
