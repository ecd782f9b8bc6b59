import math

import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

import bfseq
from bfseq.engine import regions, roots, z_test
from bfseq.engine.endpoints import model_of
from bfseq.engine.evaluation import over_effects
from bfseq.simulator import bayes_factors
from bfseq.simulator.likelihoods import NoncentralTLikelihood, NormalLikelihood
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
    model = model_of(
        study_of(bfseq.Mean(sd=1), [2, 30, 500], k1=[0, 0.1, 1e-6], k0=[30, math.inf, 3], **analysis).design
    )
    se = np.sqrt(2 / model.looks.n)
    numerical = model.search_edges(lambda z, look: z_test.log_bf10(model.analysis, z, se[look]), model.looks, se)
    np.testing.assert_allclose(regions.closed_form(model.analysis, se, model.looks.level), numerical, rtol=1e-9)


def test_a_failed_search_is_an_error_and_not_an_absent_region():
    with pytest.raises(bfseq.ComputationError):
        roots.crossing(lambda x, rows: np.where(x > 1, np.nan, -1.0), np.zeros(1), np.array([-9.0]), np.array([9.0]))


def test_an_unreachable_region_is_left_out():
    study = study_of(bfseq.TTest(), [5, 3000], prior=bfseq.Cauchy(scale=2**-0.5), alternative="greater", k0=10)
    first, last = bfseq.evaluate(study.design, effect=0).boundaries.looks
    assert [part.decision for part in first] == ["continue", "h1"]
    assert [part.decision for part in last] == ["h0", "continue", "h1"]
    assert (last[0].lower, last[2].upper) == (None, None)


@pytest.mark.parametrize("endpoint", [bfseq.Mean(groups=1, sd=1), bfseq.TTest(groups=1)])
def test_a_k0_at_the_very_peak_of_bf01_is_never_reached_and_widens_the_error(endpoint):
    design = study_of(endpoint, [8]).design  # BF01 peaks at sqrt(1 + 8) = k0
    result = bfseq.evaluate(design, effect=0)
    assert result.cum_h0[0] <= result.numerical_error
    assert 1e-6 < result.numerical_error < 1e-4
    assert bfseq.simulate(design, effect=0, trials=200_000).count_h0[0] <= 200_000 * result.numerical_error


def test_count_boundaries_are_the_counts_whose_bayes_factor_stops():
    analysis = {"prior": bfseq.Beta(a=1, b=1), "alternative": "greater", "null": "directional", "k1": 1 / 7}
    design = study_of(bfseq.Proportion(null_rate=0.5), [1, 2], **analysis).design
    looks = bfseq.evaluate(design, effect=0.5).boundaries.looks
    # BF01 is exactly 3 for 0 of 1, and exactly 1/7 for 2 of 2.
    assert [[(part.decision, part.lower, part.upper) for part in look] for look in looks] == [
        [("h0", 0, 0), ("continue", 1, 1)],
        [("h0", 0, 0), ("continue", 1, 1), ("h1", 2, 2)],
    ]


@pytest.mark.parametrize("method", ["exact", "asymptotic"])
@pytest.mark.parametrize("endpoint", [bfseq.Mean(sd=1), bfseq.TTest(), bfseq.Binary(control_rate=0.2)])
def test_many_effects_at_once_equal_one_at_a_time(endpoint, method):
    design, effects = study_of(endpoint, [30, 200, 400]).design, [3.0, -8.0, 0.0, 0.2, 50.0]
    for effect, together in zip(effects, over_effects(design, effects, method), strict=True):
        alone = bfseq.evaluate(design, effect=effect, method=method)
        np.testing.assert_allclose(together.cum_h1, alone.cum_h1, atol=together.numerical_error + alone.numerical_error)


def test_sizes_of_unequal_groups():
    result = bfseq.evaluate(study_of(bfseq.Mean(sd=1), [20, 40], n_control=[10, 30]).design, effect=0.3)
    early = result.cum_h1[0] + result.cum_h0[0]
    assert result.expected_n == pytest.approx(40 - 20 * early)
    assert result.expected_n_total == pytest.approx(70 - 40 * early)
    assert result.sd_n_total == pytest.approx(40 * math.sqrt(early * (1 - early)))
    assert result.cv_n == pytest.approx(result.sd_n / result.expected_n)


@pytest.mark.parametrize(
    "design", [bfseq.load("survival").design, study_of(bfseq.Binary(control_rate=0.5), [10**6]).design]
)
def test_auto_falls_back_and_says_so_where_exact_is_refused(design):
    assert bfseq.evaluate(design, effect=0).method == "asymptotic"
    with pytest.raises(bfseq.InputError, match="method cannot be exact"):
        bfseq.evaluate(design, effect=0, method="exact")


def test_bayes_factor_arguments_broadcast_and_are_checked():
    analysis = bfseq.Analysis(prior=bfseq.Cauchy(scale=1))
    table = bfseq.log_bf01_t(analysis, t=[[0.5], [2.0]], n=[10, 20, 30], n_control=15)
    assert table[1, 2] == pytest.approx(bfseq.log_bf01_t(analysis, t=2, n=30, n_control=15), abs=1e-10)
    for arguments in ({"t": math.nan, "n": 5}, {"t": 1, "n": 1}, {"t": 1, "n": 2.5}, {"t": [1, 2], "n": [3, 4, 5]}):
        with pytest.raises(bfseq.InputError):
            bfseq.log_bf01_t(analysis, **arguments)
    with pytest.raises(bfseq.InputError, match="se must be positive"):
        bfseq.log_bf01_z(analysis, estimate=1, se=0)
