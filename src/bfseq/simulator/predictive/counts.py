"""Predicting counts, one participant at a time: the next responds with the posterior mean of the rate."""

from functools import lru_cache

import numpy as np
from scipy import special

from bfseq.model.priors import Arms, Beta, Point, Prior
from bfseq.simulator.arrays import Values
from bfseq.simulator.evidence.hypotheses import components
from bfseq.simulator.predictive.final_test import FinalTest


def chances_of_tables(prior: Prior, sizes: list[int], test: FinalTest) -> Values:
    """Return the chance that the test will succeed, for each table of counts at these sizes."""
    priors = (prior.treatment, prior.control) if isinstance(prior, Arms) else (prior,)
    chances = test.tables
    for arm, (own, size, final_size) in enumerate(zip(priors, sizes, test.sizes, strict=True)):
        chances = np.moveaxis(np.moveaxis(chances, arm, 1) @ _urn(own, size, final_size).T, 1, arm)
    return chances


@lru_cache(maxsize=16)
def _urn(prior: Prior, n: int, final_n: int) -> Values:
    """Return the chance of each final count, with a row for each present count."""
    gains = np.zeros((n + 1, final_n - n + 1))
    gains[:, 0] = 1
    counts = np.arange(n + 1)[:, None] + np.arange(final_n - n + 1)
    for drawn in range(final_n - n):
        responding = gains[:, : drawn + 1] * _next_responds(prior, n + drawn)[counts[:, : drawn + 1]]
        gains[:, : drawn + 1] -= responding
        gains[:, 1 : drawn + 2] += responding * (responding > 1e-80)  # tinier products are slow
    final = np.zeros((n + 1, final_n + 1))
    final[np.arange(n + 1)[:, None], counts] = gains
    return final


def _next_responds(prior: Prior, n: int) -> Values:
    """Return the posterior mean of the rate, after each count of responses in n."""
    responses, means, log_weights = np.arange(n + 1.0), [], []
    for log_share, part in components(prior):
        if isinstance(part, Point):
            means.append(np.full(n + 1, part.location))
            log_fit = responses * np.log(part.location) + (n - responses) * np.log(1 - part.location)
        else:
            a, b = (part.a, part.b) if isinstance(part, Beta) else (1.0, 1.0)
            means.append((a + responses) / (a + b + n))
            log_fit = special.gammaln([a + responses, b + n - responses]).sum(axis=0) - special.gammaln(a + b + n)
            log_fit += special.gammaln(a + b) - special.gammaln(a) - special.gammaln(b)
        log_weights.append(log_share + log_fit)
    return np.asarray((special.softmax(log_weights, axis=0) * means).sum(axis=0))
