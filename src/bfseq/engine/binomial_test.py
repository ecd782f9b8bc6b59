"""Bayes factors of a count of responses."""

import numpy as np
from scipy import special

from bfseq.engine.numerics import Array
from bfseq.model.analysis import Analysis, side_of
from bfseq.model.priors import Beta, Point


def log_bf10(analysis: Analysis, null_rate: float, responses: Array, n: Array) -> Array:
    prior, failures = analysis.prior, n - responses
    log_null = responses * np.log(null_rate) + failures * np.log1p(-null_rate)
    if isinstance(prior, Point):
        return np.asarray(responses * np.log(prior.location) + failures * np.log1p(-prior.location) - log_null)
    assert isinstance(prior, Beta)
    a, b = np.array([prior.a]), np.array([prior.b])

    def hypothesis(side: int) -> Array:
        return _log_integral(a + responses, b + failures, null_rate, side) - _log_integral(a, b, null_rate, side)

    side = side_of(analysis)
    return np.asarray(hypothesis(side) - (hypothesis(-side) if analysis.null == "directional" else log_null))


def _log_integral(a: Array, b: Array, cut: float, side: int) -> Array:
    """log of the integral of p^(a - 1) (1 - p)^(b - 1) above the cut (1), below it (-1), or over both (0)."""
    whole: Array = special.betaln(a, b)
    if side == 0:
        return whole
    if side == 1:
        a, b, cut = b, a, 1 - cut
    share = special.betainc(a, b, cut)
    underflow = share < 1e-250
    result: Array = whole + np.log(np.where(underflow, 1, share))
    if underflow.any():
        # So far in the tail, the hypergeometric series converges geometrically.
        a, b = a[underflow], b[underflow]
        term, series, index = np.ones_like(a), np.ones_like(a), 0
        while term.max() > 1e-17:
            term *= cut * (a + b + index) / (a + 1 + index)
            series += term
            index += 1
        result[underflow] = a * np.log(cut) + b * np.log1p(-cut) + np.log(series / a)
    return result
