"""The probabilities of counts that the routes on a lattice share."""

import numpy as np
from scipy import special

from bfseq.engine.numerics.arrays import Array, Indices, flushed_exp


def hypergeometric(n: float, earlier: range, next_n: float, later: range) -> Array:
    """Return Pr(earlier count | later count), with a row for each later count."""
    before, after = (np.arange(counts.start, counts.stop) for counts in (earlier, later))
    gains = np.arange(later.start - earlier.stop, later.stop - earlier.start)
    log_ways = log_choose(n, before) + log_choose(next_n - n, gains)[after[:, None] - before - gains[0]]
    return flushed_exp(log_ways - log_choose(next_n, after)[:, None])


def log_choose(n: float, k: Indices | Array) -> Array:
    inside = np.minimum(np.maximum(k, 0), n)
    ways = special.gammaln(n + 1) - special.gammaln(inside + 1) - special.gammaln(n - inside + 1)
    return np.where(inside == k, ways, -np.inf)


def binomial(n: float, k: Indices | Array, rate: Array) -> Array:
    inside = np.minimum(np.maximum(k, 0), n)
    return flushed_exp(log_choose(n, k) + special.xlogy(inside, rate) + special.xlog1py(n - inside, -rate))
