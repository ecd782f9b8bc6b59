"""Evidence from the exact likelihood of a correlation, under a stretched beta prior.

On the scale of Fisher's z the prior's density is proportional to sech(effect)^(2 / width). Times the likelihood of
`pearson`, that is a product of two powers of sech and a factor that hardly varies. Its log is concave, and its mode has
a closed form.
"""

from functools import cached_property
from typing import cast

import numpy as np
from scipy import special

from bfseq.engine.evidence.base import Evidence
from bfseq.engine.evidence.crossings import Search, solve
from bfseq.engine.evidence.pearson import LARGEST_Z, log_density
from bfseq.engine.numerics.arrays import Array, Indices, gauss_legendre, in_chunks, log_sum_exp
from bfseq.engine.numerics.hyperbolic import log_cosh
from bfseq.engine.observed import Looks, Observed
from bfseq.model.hypotheses import Span, spans_of
from bfseq.model.priors import StretchedBeta, parts_of

_FALL = 34.0  # an integrand is followed until it has fallen by exp(-34)
_ORDER = 28
_LONGEST_PANEL = 2.0  # A panel must be short beside the scale on which sech bends.


class StretchedBetaEvidence(Evidence):
    def log_bf10(self, observed: Observed) -> Array:
        marginals = {
            name: self.log_integral(observed, span) - self.log_prior_mass(span)
            for name, spans in spans_of(self.analysis, self.null).items()
            for span in spans
        }
        return marginals["h1"] - marginals.get("h0", 0)

    def edges(self, looks: Looks, se: Array, thresholds: Array) -> Array:
        def at(z: Array, rows: Indices) -> Array:
            return self.log_bf10(self.observed_at(looks.take(rows), se[rows], z))

        scale = np.sqrt(self._parts[0][1] / 2) / se
        return solve(Search(at, self.direction, self.null == 0, scale, *self.statistic_range(looks, se)), thresholds)

    def statistic_range(self, looks: Looks, se: Array) -> tuple[Array, Array]:
        return (-LARGEST_Z - self.null) / se, (LARGEST_Z - self.null) / se

    def log_integral(self, observed: Observed, span: Span) -> Array:
        def chunk(z: Array, n: Array) -> Array:
            z, n = z[:, None], n[:, None]
            parts = [np.log(weight) + _log_marginal(width, z, n, span) for weight, width in self._parts]
            return np.asarray(np.logaddexp.reduce(parts) - log_density(z, n, np.array(self.null))[:, 0])

        return in_chunks(chunk, 1024, observed.estimate.clip(-LARGEST_Z, LARGEST_Z), np.maximum(observed.n, 4))

    @cached_property
    def _parts(self) -> list[tuple[float, float]]:
        """The weight and the width of each component."""
        return [(weight, cast(StretchedBeta, part).width) for weight, part in parts_of(self.analysis.prior)]


def _log_marginal(width: float, z: Array, n: Array, span: Span) -> Array:
    """Return the log of the integral over the span of the prior's density times that of z. `z` and `n` are columns."""
    effects, log_weights = _nodes(2 / width + 0.5, n - 1.5, z, span.low, span.high)
    terms = log_weights - 2 / width * log_cosh(effects) + log_density(z, n, effects)
    return np.asarray(log_sum_exp(terms) - special.betaln(1 / width, 0.5))


def _nodes(at_zero: float, at_z: Array, z: Array, low: float, high: float) -> tuple[Array, Array]:
    """Return the Gauss nodes and log weights for sech(effect)^at_zero sech(effect - z)^at_z, a row for each z."""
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
