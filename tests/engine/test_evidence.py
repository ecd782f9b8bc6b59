import math

import numpy as np
import pytest
from hypothesis import given, reject, strategies as st

import bfseq
from bfseq.engine.assembly import assemble
from bfseq.engine.evidence import normal
from bfseq.engine.numerics import roots
from bfseq.simulator.evidence import bayes_factors
from bfseq.simulator.evidence.likelihoods import NoncentralTLikelihood, NormalLikelihood
from tests.helpers import study_of
from validation import strategies
from validation.support import seeded

STATISTICS = np.array([-1e7, -2500, -40, -3, 0, 0.7, 4, 60, 3000, 1e7])


@seeded(300)
@given(
    strategies.EFFECT_PRIORS | st.builds(bfseq.StudentT, scale=st.just(0.003), df=st.sampled_from([0.1, 2000, 10_000])),
    st.sampled_from([("two-sided", "point"), ("greater", "point"), ("less", "point"), ("less", "directional")]),
    st.sampled_from([2, 3, 10, 1000, 10**7]),
)
def test_both_sides_bayes_factors_agree_far_into_the_tails(prior, test, n):
    se = np.full(len(STATISTICS), n**-0.5)
    try:
        analysis = bfseq.Analysis(prior=prior, alternative=test[0], null=test[1])
        of_t = bfseq.log_bf01_t(analysis, t=STATISTICS, n=n)
    except bfseq.InputError:
        reject()
    of_z = bfseq.log_bf01_z(analysis, estimate=STATISTICS * se, se=se)
    for engine, likelihood in ((of_t, NoncentralTLikelihood(n - 1)), (of_z, NormalLikelihood())):
        np.testing.assert_allclose(engine, bayes_factors.log_bf01(analysis, likelihood, STATISTICS, se), 1e-6, 1e-6)


@pytest.mark.parametrize(
    "analysis",
    [
        {"prior": bfseq.Point(location=-0.4)},
        {"prior": bfseq.Normal(location=0.3, scale=0.2)},
        {"prior": bfseq.Moment(scale=0.3)},
        {"prior": bfseq.Normal(location=0.1, scale=0.5), "alternative": "less", "null": "directional"},
    ],
)
def test_closed_form_critical_values_equal_the_numerical_ones(analysis):
    design = study_of(bfseq.Mean(sd=1), [2, 30, 500], k1=[0, 0.1, 1e-6], k0=[30, math.inf, 3], **analysis).design
    rule, se = assemble(design).rule, np.sqrt(2 / np.array(design.n))
    numerical = rule.evidence.search(lambda z, look: normal.log_bf10(design.analysis, z, se[look]), se, rule.thresholds)
    np.testing.assert_allclose(normal.closed_form_edges(design.analysis, se, rule.thresholds), numerical, rtol=1e-9)


def test_a_failed_search_is_an_error_and_not_an_absent_region():
    with pytest.raises(bfseq.ComputationError):
        roots.crossing(lambda x, rows: np.where(x > 1, np.nan, -1.0), np.zeros(1), np.array([-9.0]), np.array([9.0]))


def test_bayes_factor_arguments_broadcast_and_are_checked():
    analysis = bfseq.Analysis(prior=bfseq.Cauchy(scale=1))
    table = bfseq.log_bf01_t(analysis, t=[[0.5], [2.0]], n=[10, 20, 30], n_control=15)
    assert table[1, 2] == pytest.approx(bfseq.log_bf01_t(analysis, t=2, n=30, n_control=15), abs=1e-10)
    for arguments in ({"t": math.nan, "n": 5}, {"t": 1, "n": 1}, {"t": 1, "n": 2.5}, {"t": [1, 2], "n": [3, 4, 5]}):
        with pytest.raises(bfseq.InputError):
            bfseq.log_bf01_t(analysis, **arguments)
    with pytest.raises(bfseq.InputError, match="se must be positive"):
        bfseq.log_bf01_z(analysis, estimate=1, se=0)
