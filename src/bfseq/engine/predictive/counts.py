"""Predicting counts of responses.

Each arm's responses to come are beta-binomial, or a mixture of such that the present count reweighs. With those chances
as the rows of A and B, and S marking the tables that pass the final test, the predictive probabilities are A S B'.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from bfseq.engine.endpoints.base import CountStatistics
from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.observed import Observed
from bfseq.engine.predictive.base import NOWHERE, Interval, Prediction, Sizes
from bfseq.engine.routes.counting import log_choose
from bfseq.engine.routes.lattice import stops_at_counts
from bfseq.engine.rules.base import Rule
from bfseq.model.errors import InputError
from bfseq.model.priors import Arms, Beta, Point, Prior, parts_of

_UNIFORM = Beta(a=1, b=1)
_ROWS_AT_ONCE = 256


class CountPrediction(Prediction):
    def __init__(self, final: Rule, prior: Prior) -> None:
        super().__init__(final, prior)
        self._priors = (prior.treatment, prior.control) if isinstance(prior, Arms) else (prior, _UNIFORM)
        self._passing = lru_cache(maxsize=2)(self._tables_that_pass)

    def _tables_that_pass(self, target: Sizes) -> Array:
        assert isinstance(self.endpoint, CountStatistics)
        looks, (rows, columns) = target.as_looks(self.last), (np.arange(int(size) + 1) for size in target)
        blocks = np.array_split(rows, 1 + len(rows) * len(columns) // 250_000)
        passing = [stops_at_counts(self.endpoint, self.final, looks, 0, block, columns)[0] for block in blocks]
        return np.vstack(passing).astype(float)

    def chance(self, observed: Observed, now: Sizes, target: Sizes) -> Array:
        if observed.counts is None:
            rule = "must give the responses in each group, which the predictive probability needs"
            raise InputError("data", rule, "estimate and se", "Give events and events_control, or the raw outcomes.")
        (treated, rows), (controls, columns) = (
            np.unique(counts.astype(np.intp), return_inverse=True) for counts in observed.counts
        )
        of_controls = _final_counts(self._priors[1], controls, int(now.n_control), int(target.n_control))
        by_final_count = self._passing(target) @ of_controls.T
        table = [
            _final_counts(self._priors[0], block, int(now.n), int(target.n)) @ by_final_count
            for block in np.array_split(treated, 1 + len(treated) // _ROWS_AT_ONCE)
        ]
        places = rows.reshape(observed.counts[0].shape), columns.reshape(observed.counts[1].shape)
        return np.asarray(np.vstack(table)[places].clip(0, 1))

    def at_most(self, level: float, now: Sizes, se: float, target: Sizes) -> Interval:
        """Return the interval for a single arm. Its ends lie halfway between two counts."""
        assert isinstance(self.endpoint, CountStatistics)
        n, none = np.array(now.n), np.zeros(1)
        chances = self.chance(self.endpoint.from_counts(n, none, np.arange(now.n + 1), none), now, target)
        if not (counts := np.flatnonzero(chances <= level)).size:
            return NOWHERE
        low, high = ((counts[[0, -1]] + np.array([-0.5, 0.5])) / now.n - self.endpoint.null) / se
        return Interval(low if counts[0] else -math.inf, high if counts[-1] < now.n else math.inf)


def _final_counts(prior: Prior, counts: Indices, n: int, final_n: int) -> Array:
    """Return Pr(final count | present count), with a row for each present count."""
    added, present = final_n - n, counts[:, None]
    gains = np.arange(added + 1)
    # The joint chance of the present outcomes and each gain. Scaling each row to one gives the conditional chance.
    logs = np.logaddexp.reduce(
        [np.log(weight) + _log_chance(part, present + gains, final_n) for weight, part in parts_of(prior)], axis=0
    )
    chances = special.softmax(logs + log_choose(added, gains), axis=1)
    result = np.zeros((len(counts), final_n + 1))
    np.put_along_axis(result, present + gains, chances * (chances > 1e-60), axis=1)  # tinier products are slow
    return result


def _log_chance(prior: Prior, responses: Indices, n: int) -> Array:
    """Return the log probability of one sequence of n outcomes with this many responses."""
    every = np.arange(n + 1)
    if isinstance(prior, Point):
        return np.asarray((every * np.log(prior.location) + (n - every) * np.log1p(-prior.location))[responses])
    beta = prior if isinstance(prior, Beta) else _UNIFORM
    return np.asarray((special.betaln(beta.a + every, beta.b + n - every) - special.betaln(beta.a, beta.b))[responses])
