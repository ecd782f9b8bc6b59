"""Evidence from the exact likelihood of a correlation, under a stretched beta prior.

On the scale of Fisher's z the prior's density is proportional to sech(effect)^(2 / width). Times the likelihood of
`pearson`, that is a product of two powers of sech and a factor that hardly varies. Its log is concave, and its mode has a
closed form.
"""

from functools import lru_cache

import numpy as np

from bfseq.engine.evidence.base import Evidence
from bfseq.engine.evidence.crossings import Search, solve
from bfseq.engine.evidence.pearson import LARGEST_Z, log_density
from bfseq.engine.numerics.arrays import Array, gauss_legendre, in_chunks, log_sum_exp
from bfseq.engine.numerics.hyperbolic import log_cosh
from bfseq.engine.observed import Looks, Observed
from bfseq.model.analysis import side_of
from bfseq.model.priors import StretchedBeta

_FALL = 34.0  # an integrand is followed until it has fallen by exp(-34)
_ORDER = 28
_LONGEST_PANEL = 2.0  # beside the scale on which sech bends


class StretchedBetaEvidence(Evidence):
    def log_bf10(self, observed: Observed) -> Array:
        return in_chunks(self._log_bf10, 1024, observed.estimate.clip(-LARGEST_Z, LARGEST_Z), np.maximum(observed.n, 4))

    def edges(self, looks: Looks, se: Array, thresholds: Array) -> Array:
        prior = self.analysis.prior
        assert isinstance(prior, StretchedBeta)
        search = Search(
            lambda z, look: in_chunks(self._log_bf10, 1024, self.null + z * se[look], looks.n[look]),
            self.direction,
            self.null == 0,
            np.sqrt(prior.width / 2) / se,
            (-LARGEST_Z - self.null) / se,
            (LARGEST_Z - self.null) / se,
        )
        return solve(search, thresholds)

    def _log_bf10(self, z: Array, n: Array) -> Array:
        prior, side = self.analysis.prior, side_of(self.analysis)
        assert isinstance(prior, StretchedBeta)
        ranges = {1: (self.null, np.inf), -1: (-np.inf, self.null), 0: (-np.inf, np.inf)}

        def hypothesis(side: int) -> Array:
            return log_marginal(prior.width, z, n, *ranges[side]) - log_mass(prior.width, *ranges[side])

        if self.analysis.null == "directional":
            return hypothesis(side) - hypothesis(-side)
        return hypothesis(side) - log_density(z[:, None], n[:, None], np.array(self.null))[:, 0]


def log_marginal(width: float, z: Array, n: Array, low: float, high: float) -> Array:
    """log of the integral of the prior's density times that of z, over the effects from `low` to `high`."""
    z, n = z[:, None], n[:, None]
    effects, log_weights = _nodes(2 / width + 0.5, n - 1.5, z, low, high)
    terms = log_weights - 2 / width * log_cosh(effects) + log_density(z, n, effects)
    return log_sum_exp(terms) - _log_kernel_integral(width, -np.inf, np.inf)


def log_mass(width: float, low: float, high: float) -> float:
    """log of the prior probability of these effects. It stays finite where the incomplete beta function underflows."""
    return _log_kernel_integral(width, low, high) - _log_kernel_integral(width, -np.inf, np.inf)


@lru_cache(maxsize=256)
def _log_kernel_integral(width: float, low: float, high: float) -> float:
    effects, log_weights = _nodes(2 / width, np.zeros((1, 1)), np.zeros((1, 1)), low, high)
    return float(log_sum_exp(log_weights - 2 / width * log_cosh(effects))[0])


def _nodes(at_zero: float, at_z: Array, z: Array, low: float, high: float) -> tuple[Array, Array]:
    """Gauss nodes and log weights for sech(effect)^at_zero sech(effect - z)^at_z, a row for each z."""
    mode = np.clip(z / 2 + np.arcsinh((at_z - at_zero) / (at_z + at_zero) * np.sinh(z)) / 2, low, high)

    def depth(effect: Array) -> Array:
        return at_zero * log_cosh(effect) + at_z * log_cosh(effect - z)

    # To each side of the mode, bisect the log of the distance at which the integrand has become negligible.
    sides, floor = np.array([-1.0, 1.0]), depth(mode) + _FALL
    log_reach, step = np.full((len(z), 2), np.log(400)), 16.0
    for _ in range(11):
        log_reach -= step * (depth(mode + sides * np.exp(log_reach - step)) > floor)
        step /= 2
    lengths = np.clip(mode + sides * np.exp(log_reach), low, high) - mode
    panels = int(np.abs(lengths).max() / _LONGEST_PANEL) + 1
    nodes, weights = gauss_legendre(_ORDER)
    fractions = ((np.arange(panels)[:, None] + nodes) / panels).ravel()
    effects = mode + (lengths[:, :, None] * fractions).reshape(len(z), -1)
    with np.errstate(divide="ignore"):  # a mode at the end of the range has nothing on one side
        return effects, np.log(np.abs(lengths)[:, :, None] * np.tile(weights / panels, panels)).reshape(len(z), -1)
