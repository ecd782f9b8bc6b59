"""The posterior of a difference of means, under a prior on each arm's mean. It is a mixture of normals."""

import numpy as np
from scipy import special

from bfseq.engine.evidence.arm_means import ArmMeansEvidence, Normals, difference
from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.numerics.roots import crossing
from bfseq.engine.observed import Observed
from bfseq.engine.posterior.base import TAILS, Posteriors, mixture_moments
from bfseq.model.priors import Arms, Mixture, Prior


def posteriors(evidence: ArmMeansEvidence, observed: Observed) -> Posteriors:
    """`observed` has arrays of one dimension. Such a prior has no point null, so it is never cut."""
    prior = evidence.analysis.prior
    assert isinstance(prior, Arms)
    assert observed.control_mean is not None
    treated, control = evidence.arms(observed.n, observed.n_control, observed.estimate, observed.control_mean)
    log_weights, means, variances = difference(treated, control)
    weights = np.exp(log_weights)
    mean, variance = mixture_moments(weights, means, variances)
    sd = np.sqrt(variance)

    def limit(tail: float) -> Array:
        def excess(z: Array, rows: Indices) -> Array:
            below = special.ndtr(((mean[rows] + z * sd[rows])[:, None] - means[rows]) / np.sqrt(variances[rows]))
            return np.asarray((weights[rows] * below).sum(axis=1) - tail)

        reach = np.full(len(mean), tail**-0.5 + (1 - tail) ** -0.5)  # Chebyshev's inequality gives this bound.
        return np.asarray(mean + sd * crossing(excess, np.zeros(len(mean)), -reach, reach))

    lower, upper = map(limit, TAILS)
    return Posteriors(mean, sd, lower, upper, _weights(prior.control, control), _weights(prior.treatment, treated))


def _weights(prior: Prior, posterior: Normals) -> Array:
    """A component that was declared without weight keeps its column."""
    has_weight = np.array(prior.weights if isinstance(prior, Mixture) else [1]) > 0
    weights = np.zeros((len(posterior.means), len(has_weight)))
    weights[:, has_weight] = np.exp(posterior.log_weights)
    return weights
