"""The simulator's raw trials, analysed again by SciPy and statsmodels."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import survdiff
from statsmodels.stats.contingency_tables import Table2x2

import bfseq
from bfseq.model.priors import centre
from bfseq.simulator import recording
from bfseq.simulator.runner import plan
from validation.support import SUITE


def groups(data):
    return (
        [data.outcome[data.group == label] for label in ("treatment", "control")] if "group" in data else [data.outcome]
    )


def outside_statistics(design, data):
    """The statistic and the standard error."""
    endpoint = design.endpoint
    if endpoint.type == "correlation":
        se = 1 / math.sqrt(len(data) - 3)
        return (math.atanh(stats.pearsonr(data.x, data.y).statistic) - design.null_value) / se, se
    if endpoint.type == "survival":
        return cox(data) if endpoint.estimator == "cox" else log_rank(data)
    arms = groups(data)
    if endpoint.type == "t":
        test = stats.ttest_ind(*arms) if len(arms) == 2 else stats.ttest_1samp(arms[0], 0)
        return test.statistic, math.sqrt(sum(1 / len(arm) for arm in arms))
    if endpoint.type == "binary":
        cells = np.array([[arm.sum(), len(arm) - arm.sum()] for arm in arms], dtype=float)
        table = Table2x2(cells + 0.5 * (cells == 0).any(), shift_zeros=False)
        return (table.log_oddsratio - design.null_value) / table.log_oddsratio_se, table.log_oddsratio_se
    difference = arms[0].mean() - (arms[1].mean() if len(arms) == 2 else 0)
    if endpoint.sd_known:
        se = math.sqrt(
            sum(
                sd**2 / len(arm)
                for sd, arm in zip((endpoint.sd, endpoint.sd_control or endpoint.sd), arms, strict=False)
            )
        )
    else:
        se = difference / stats.ttest_ind(*arms, equal_var=False).statistic
    return (difference - design.null_value) / se, se


def log_rank(data):
    """statsmodels gives z squared, and SciPy z with its sign. The variance follows from observed less expected."""
    treated = data.group == "treatment"
    z = stats.logrank(
        *(stats.CensoredData.right_censored(part.time, part.event == 0) for part in (data[treated], data[~treated]))
    ).statistic
    assert z**2 == pytest.approx(survdiff(data.time, data.event, data.group)[0], rel=1e-9)
    expected = sum(treated[data.time >= time].mean() for time in data.time[data.event == 1])
    return z, z / (data.event[treated].sum() - expected)


def cox(data):
    fit = PHReg(data.time.to_numpy(), (data.group == "treatment").to_numpy(float)[:, None], data.event.to_numpy()).fit()
    return fit.params[0] / fit.bse[0], fit.bse[0]


def prior_density(prior, null):
    if prior.family == "moment":
        return lambda x: math.exp(-(((x - null) / prior.scale) ** 2) / 2) * (x - null) ** 2
    if prior.family == "normal":
        return lambda x: math.exp(-(((x - prior.location) / prior.scale) ** 2) / 2)
    if prior.family == "beta":
        return stats.beta(prior.a, prior.b).pdf
    return lambda x: (1 + ((x - prior.location) / prior.scale) ** 2 / prior.df) ** (-(prior.df + 1) / 2)


def t_likelihood(t, df, shift):
    def given_sd(s):
        return s**df * math.exp(-df * (s * s - 1) / 2 - (t * s - shift) ** 2 / 2)

    return integrate.quad(given_sd, 0, 1 + 12 / math.sqrt(df), epsabs=1e-200, epsrel=1e-10, points=[1])[0]


def quadrature_log_bf01(design, likelihood, estimate):
    analysis, null = design.analysis, design.null_value
    if analysis.prior.family == "point":
        return math.log(likelihood(null) / likelihood(analysis.prior.location))
    lowest, highest = design.endpoint.effect_range
    density = prior_density(analysis.prior, null)

    def mean(low, high):
        cuts = np.unique(np.clip([low, high, estimate, null, centre(analysis.prior, null)], low, high))

        def total(function):
            return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-9, limit=200)[0] for a, b in pairwise(cuts))

        return total(lambda x: likelihood(x) * density(x)) / total(density)

    sides = {
        "greater": [(null, highest), (lowest, null)],
        "less": [(lowest, null), (null, highest)],
        "two-sided": [(lowest, highest)],
    }
    h1, *h0 = sides[analysis.alternative]
    return math.log((mean(*h0[0]) if analysis.null == "directional" else likelihood(null)) / mean(*h1))


def outside_log_bf01(design, data, analysed, trial):
    if design.endpoint.type == "proportion":
        responses = data.outcome.sum()
        assert analysed.estimate[trial] == responses / len(data)
        return quadrature_log_bf01(
            design, lambda rate: rate**responses * (1 - rate) ** (len(data) - responses), responses / len(data)
        )
    statistic, se = outside_statistics(design, data)
    null = design.null_value
    assert analysed.estimate[trial] == pytest.approx(null + statistic * se, rel=1e-9, abs=1e-12)
    assert np.broadcast_to(analysed.se, analysed.estimate.shape)[trial] == pytest.approx(se, rel=1e-9)
    if design.endpoint.type == "t":
        df = len(data) - design.endpoint.groups
        return quadrature_log_bf01(design, lambda effect: t_likelihood(statistic, df, effect / se), statistic * se)
    return quadrature_log_bf01(
        design, lambda effect: math.exp(-((statistic - (effect - null) / se) ** 2) / 2), null + statistic * se
    )


AUDITED = [
    *("t-jzs-greater", "t-jzs-less", "t-unequal", "t-informed", "t-moment", "t-directional"),
    *("mean-point", "mean-moment", "mean-non-inferiority", "mean-welch"),
    *("binary-zero-cells", "binary-rare", "binary-non-inferiority", "proportion-two-stage", "proportion-toxicity"),
    *("survival-exponential", "survival-weibull", "survival-delayed", "survival-few-events"),
    *("correlation-two-sided", "correlation-moved-null"),
]


@pytest.mark.parametrize("name", AUDITED)
def test_outside_analysis_gives_the_same_statistics_bayes_factors_and_decisions(name):
    study = bfseq.load(SUITE / f"{name}.toml")
    design = study.design
    recorded = recording.record(plan(design, study.scenarios[0], trials=5, seed=1))
    for trial, ending in enumerate(recorded.endings):
        decisions = []
        for look, simulated in enumerate(recorded.path(trial)):
            data = pd.DataFrame(recorded.cohort.raw_data(trial, look))
            if design.endpoint.type == "survival":
                assert data.event.sum() == design.n[look]
            log_bf01 = outside_log_bf01(design, data, recorded.looks[look], trial)
            assert simulated == pytest.approx(log_bf01, abs=1e-6)
            bf01 = math.exp(log_bf01)
            decisions.append("h1" if bf01 <= design.k1[look] else "h0" if bf01 >= design.k0[look] else "inconclusive")
        assert decisions == ["inconclusive"] * (len(decisions) - 1) + [ending]


def test_survival_times_follow_their_declared_distributions():
    endpoint = bfseq.Survival(participants=4000, allocation=0.75, shape=1.7, control_median=9, accrual_time=30)
    design = bfseq.load("survival").design.replace(endpoint=endpoint, n=[4000])
    data = pd.DataFrame(recording.record(plan(design, math.log(0.5), trials=1, seed=1)).data(0))
    assert (data.group == "treatment").sum() == 3000
    assert stats.kstest(data.entry, stats.uniform(0, 30).cdf).pvalue > 1e-4
    for label, hazard_ratio in (("control", 1), ("treatment", 0.5)):
        times = stats.weibull_min(1.7, scale=9 / (hazard_ratio * math.log(2)) ** (1 / 1.7))
        assert stats.kstest(data.time[data.group == label], times.cdf).pvalue > 1e-4


def test_a_delayed_effect_changes_the_hazard_at_its_onset():
    endpoint = bfseq.Survival(participants=8000, shape=1.7, control_median=9)
    design = bfseq.load("survival").design.replace(endpoint=endpoint, n=[8000])
    data = pd.DataFrame(recording.record(plan(design, bfseq.Scenario(hazard_ratio=0.4, onset=6), 1, seed=1)).data(0))
    control = stats.weibull_min(1.7, scale=9 / math.log(2) ** (1 / 1.7))
    times = data.time[data.group == "treatment"]
    survival = np.where(times < 6, control.sf(times), control.sf(6) * (control.sf(times) / control.sf(6)) ** 0.4)
    assert stats.kstest(survival, "uniform").pvalue > 1e-4


def test_expected_duration_and_dropout_match_exponential_order_statistics():
    analysis = bfseq.Analysis(prior=bfseq.Normal(scale=1))
    endpoint = bfseq.Survival(participants=30, accrual_time=0, control_median=math.log(2))
    extras = bfseq.simulate(bfseq.Design(endpoint=endpoint, analysis=analysis, n=[20]), effect=0, trials=20_000).extras
    assert extras["expected_duration"].value == pytest.approx(
        special.digamma(31) - special.digamma(11), abs=4 * extras["expected_duration"].se
    )
    assert extras["expected_enrolment"].value == 30
    leaky = bfseq.Design(endpoint=endpoint.replace(dropout_hazard=0.5), analysis=analysis, n=[20])
    short = bfseq.simulate(leaky, effect=0, trials=20_000).extras["share_short_of_events"]
    assert short.value == pytest.approx(stats.binom.cdf(19, 30, 1 / 1.5), abs=4 * short.se)
