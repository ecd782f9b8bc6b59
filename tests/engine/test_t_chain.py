"""The exact route for t, where it takes the steps in another order or many looks at once."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bfseq
from bfseq.engine.routes import t_chain, t_marginal
from tests.helpers import study_of


def by_the_chain(n, edges, effects):
    df, size = 2 * np.array(n, dtype=float) - 2, np.array(n) / 2
    return t_marginal.stop_probabilities(t_chain.backward_pass(df, size, np.array(edges)), df, size, effects, 0.0)


def test_looks_that_cannot_stop_change_nothing():
    """Seventy short steps must make one long one. They span several batches of looks, and all lengths of series."""
    first, never, last = [-4, -0.3, 0.3, 5], [-np.inf, -np.inf, -np.inf, np.inf], [-2, -0.5, 1, 2.5]
    effects = np.array([0, 0.4, -1])
    many, two = (
        by_the_chain(range(2, 73), [first, *[never] * 69, last], effects),
        by_the_chain([2, 72], [first, last], effects),
    )
    for found, wanted in ((many.h1, two.h1), (many.h0, two.h0)):
        np.testing.assert_allclose(found[:, [0, -1]], wanted, rtol=0, atol=many.error + two.error)
    assert two.h0[:, 0] == pytest.approx(
        stats.nct.cdf(0.3, 2, effects) - stats.nct.cdf(-0.3, 2, effects), abs=two.error
    )


def test_the_data_reweigh_a_mixture_in_a_forecast():
    def chance(effect):
        study = study_of(bfseq.TTest(groups=1), [10, 20, 30], effect=effect)
        (path,) = bfseq.monitor(study, pd.DataFrame({"n": [10], "t": [1.8]})).comparisons
        assert path.forecasts[0].method == "exact"
        return path.forecasts[0].h1

    weights = np.array([0.7, 0.3]) * stats.nct.pdf(1.8, 9, np.array([0, 0.6]) * 10**0.5)
    mixture = bfseq.Mixture(weights=[0.7, 0.3], components=[bfseq.Point(location=0), bfseq.Point(location=0.6)])
    assert chance(mixture) == pytest.approx(np.average([chance(0.0), chance(0.6)], weights=weights), abs=1e-9)
