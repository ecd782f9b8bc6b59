"""Evidence from two normal means with known SDs, and a flat, normal or normal-mixture prior on each.

Each arm's posterior is a mixture of normals, and so is that of the difference. Its tails are sums of normal tails.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.evidence.base import Evidence
from bfseq.engine.evidence.crossings import rising_through
from bfseq.engine.numerics.arrays import Array, Indices, in_chunks, log_sum_exp
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.regions import FARTHEST, one_sided
from bfseq.model import limits
from bfseq.model.analysis import Analysis
from bfseq.model.errors import InputError
from bfseq.model.priors import Arms, Flat, Normal, Prior, parts_of


class Normals(NamedTuple):
    """A mixture of normals for each row of data, with the components along the last axis."""

    log_weights: Array
    means: Array
    variances: Array


def updated(prior: Prior, mean: Array, precision: Array) -> Normals:
    """Return one arm's posterior. `precision` is that of its observed mean, and zero without data."""
    mean, precision = mean[..., None], precision[..., None]
    if isinstance(prior, Flat):
        return Normals(np.zeros_like(mean), mean, 1 / precision)
    parts = [(weight, part.location, part.scale**2) for weight, part in parts_of(prior) if isinstance(part, Normal)]
    weights, locations, variances = np.array(parts).T
    shrink, gaps = 1 / (1 + variances * precision), mean - locations
    log_weights = np.log(weights) + (np.log(shrink) - gaps * gaps * precision * shrink) / 2
    means = locations + gaps * variances * precision * shrink
    return Normals(log_weights - log_sum_exp(log_weights)[..., None], means, variances * shrink)


def difference(treatment: Normals, control: Normals) -> Normals:
    """Return a component for each pair of the arms' components."""

    def paired(one: Array, other: Array) -> Array:
        pairs = one[..., :, None] + other[..., None, :]
        return np.asarray(pairs.reshape(*pairs.shape[:-2], -1))

    return Normals(*map(paired, treatment, control._replace(means=-control.means)))


class ArmMeansEvidence(Evidence):
    def __init__(self, analysis: Analysis, null: float, sds: tuple[float, ...]) -> None:
        super().__init__(analysis, null)
        assert isinstance(analysis.prior, Arms)
        self._prior, self._sds = analysis.prior, sds

    def arms(self, n: Array, n_control: Array, estimate: Array, control_mean: Array) -> tuple[Normals, Normals]:
        """Return the posterior of each arm's mean. The arguments have one shape."""
        return (
            updated(self._prior.treatment, control_mean + estimate, n / self._sds[0] ** 2),
            updated(self._prior.control, control_mean, n_control / self._sds[1] ** 2),
        )

    def log_odds(self, observed: Observed, effect: float, side: int) -> Array:
        assert observed.control_mean is not None

        def of_rows(*data: Array) -> Array:
            log_weights, means, variances = difference(*self.arms(*data))
            z = side * (means - effect) / np.sqrt(variances)
            return log_sum_exp(log_weights + special.log_ndtr(z)) - log_sum_exp(log_weights + special.log_ndtr(-z))

        return in_chunks(of_rows, 8192, observed.n, observed.n_control, observed.estimate, observed.control_mean)

    def log_bf10(self, observed: Observed) -> Array:
        """Return the log of the posterior odds over the prior odds, which is log BF10 against a directional null."""
        none = np.zeros(1)
        prior = self.log_odds(Observed(none, none, none, none, None, none), self.null, self.direction).item()
        if abs(prior) > limits.MAX_SCALES_FROM_NULL**2 / 2:
            rule = f"must put the null within {limits.MAX_SCALES_FROM_NULL} SDs of the prior difference"
            raise InputError("analysis.prior", rule, "arms", "Move or widen the priors of the arms.")
        return self.log_odds(observed, self.null, self.direction) - prior

    def observed_at(self, looks: Looks, se: Array, z: Array) -> Observed:
        if looks.control_mean is None:
            rule = "has no boundaries on one statistic, as the decision rests on both means"
            raise InputError("analysis.prior", rule, "arms", "Use the exact method, or put a prior on the effect.")
        return super().observed_at(looks, se, z)._replace(control_mean=looks.control_mean)

    def edges(self, looks: Looks, se: Array, thresholds: Array) -> Array:
        """At a given control mean, the Bayes factor rises with the treatment's advantage."""

        def at(z: Array, rows: Indices) -> Array:
            return self.log_bf10(self.observed_at(looks.take(rows), se[rows], self.direction * z))

        far, (for_h1, for_h0) = np.full(len(se), FARTHEST), thresholds
        # A look without a stop for H0 is searched as one that never reaches its target, and then turned round.
        h0 = rising_through(at, np.where(np.isfinite(for_h0), for_h0, np.inf), -far, far)
        cuts = rising_through(at, for_h1, -far, far), np.where(np.isfinite(for_h0), h0, -np.inf)
        return one_sided(np.stack(cuts), self.direction)
