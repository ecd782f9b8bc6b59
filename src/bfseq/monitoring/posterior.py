"""The posterior of the effect at each look."""

import numpy as np

from bfseq.engine.observed import Observed
from bfseq.engine.posterior.summary import posteriors
from bfseq.model.design import Design
from bfseq.model.errors import ComputationError
from bfseq.model.priors import Arms, Mixture
from bfseq.model.results.monitoring import Posterior


def posterior_by_look(design: Design, observed: Observed) -> list[Posterior | None]:
    """Return each look's posterior. It is None without a test, for a prior of points, or if too wide to compute."""
    try:
        return _of_all(design, observed)
    except ComputationError:
        if (count := observed.estimate.size) == 1:
            return [None]
        return [posterior_by_look(design, observed.flat(np.array([look])))[0] for look in range(count)]


def _of_all(design: Design, observed: Observed) -> list[Posterior | None]:
    prior, testable = design.analysis.prior, np.flatnonzero(observed.flat(slice(None)).se > 0)
    of_control, of_treatment = (prior.control, prior.treatment) if isinstance(prior, Arms) else (prior, None)
    by_look: list[Posterior | None] = [None] * observed.estimate.size
    if testable.size and (found := posteriors(design, observed.flat(testable))):
        for look, mean, sd, lower, upper, weights, treatment_weights in zip(testable, *found, strict=True):
            by_look[look] = Posterior(
                mean=mean,
                sd=sd,
                lower=lower,
                upper=upper,
                weights=weights.tolist() if isinstance(of_control, Mixture) else None,
                treatment_weights=treatment_weights.tolist() if isinstance(of_treatment, Mixture) else None,
            )
    return by_look
