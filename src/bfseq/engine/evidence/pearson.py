"""The exact distribution of a sample correlation r of normal pairs, on the scale of Fisher's z = atanh(r).

Hotelling's form of the density of r becomes, with the true correlation tanh(effect),

    sqrt(cosh z / cosh effect) sech(z - effect)^(n - 3/2) 2F1(1/2, 1/2; n - 1/2; 1 - gap)

times a constant, where gap = (1 - rho r) / 2 = cosh(z - effect) / (2 cosh z cosh effect). Nothing in it cancels near 1.
"""

import numpy as np
from scipy import special

from bfseq.engine.numerics.arrays import LOG_ROOT_2PI, Array
from bfseq.engine.numerics.hyperbolic import log_cosh, log_hypergeometric

LARGEST_CORRELATION = 1 - 1e-12  # closer to 1, rounding in the sums of squares decides Fisher's z
LARGEST_Z = float(np.arctanh(LARGEST_CORRELATION))


def log_density(z: Array, n: Array | float, effect: Array) -> Array:
    """`n` is one number of pairs, or a column with one for each row."""
    apart, own, true = log_cosh(z - effect), log_cosh(z), log_cosh(effect)
    correction = log_hypergeometric(n - 0.5, np.exp(apart - own - true) / 2)
    return np.asarray((own - true) / 2 - (n - 1.5) * apart + correction + _log_constant(n))


def _log_constant(n: Array | float) -> Array:
    """Return the log of (n - 2) Gamma(n - 1) / (sqrt(2 pi) Gamma(n - 1/2)).

    Stirling's series serves where the gammas would cancel.
    """
    x = n - 1
    stirling = np.log(x) / 2 - 1 / (8 * x) + 1 / (192 * x**3)
    log_ratio = np.where(x < 300, special.gammaln(x + 0.5) - special.gammaln(x), stirling)
    return np.asarray(np.log(n - 2) - log_ratio - LOG_ROOT_2PI)
