import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.duration.survfunc import survdiff

import bfseq
from tests.helpers import study_of, write

RNG = np.random.default_rng(1)
TREATED, CONTROLS = RNG.normal(0.3, 1, 30).round(2), RNG.normal(0, 1, 30).round(2)
T_STUDY = study_of(bfseq.TTest(), [10, 20, 40], k1=1e-3, k0=100)


def long_form(treated=TREATED, controls=CONTROLS):
    return pd.DataFrame(
        {"group": ["drug"] * len(treated) + ["control"] * len(controls), "outcome": [*treated, *controls]}
    )


def path(study, data, **options):
    return bfseq.monitor(study, data, **options).comparisons[0]


def log_bf01s(comparison):
    return [look.log_bf01 for look in comparison.looks]


def test_low_pv_bayes_factors(cli):
    data = write("counts.csv", "n,events,n_control,events_control\n24,21,26,15\n50,42,50,30\n")
    (comparison,) = cli("monitor", "low-pv", data, "--plot", "path.svg", "--json").json["comparisons"]
    assert [math.exp(look["log_bf01"]) for look in comparison["looks"]] == pytest.approx(
        [0.1090023, 0.03582541], abs=5e-8
    )
    assert (comparison["decision"], comparison["stopped_at"]) == ("h1", 2)
    assert [math.exp(comparison["looks"][0][end]) for end in ("lower", "upper")] == pytest.approx([1.2, 21.6], abs=0.05)
    assert "look 1 has 24 and 26 where 25 and 25 were planned" in comparison["notes"][0]


def test_each_look_takes_the_first_rows_and_a_group_that_runs_out_stays():
    comparison = path(T_STUDY, long_form(TREATED[:15]))
    sizes = [(look.n, look.n_control) for look in comparison.looks]
    assert sizes == [(10, 10), (15, 20), (15, 30)]
    t = [stats.ttest_ind(TREATED[:n], CONTROLS[:control]).statistic for n, control in sizes]
    expected = bfseq.log_bf01_t(T_STUDY.design.analysis, t=t, n=[10, 15, 15], n_control=[10, 20, 30])
    assert log_bf01s(comparison) == pytest.approx(expected)
    assert (comparison.decision, [look.as_planned for look in comparison.looks]) == ("continue", [True, False, False])
    summary = pd.DataFrame({"t": t, "n": [10, 15, 15], "n_control": [10, 20, 30]})
    assert log_bf01s(path(T_STUDY, summary)) == pytest.approx(expected)


def test_the_decision_is_the_first_crossing_and_the_path_goes_on():
    comparison = path(
        study_of(bfseq.Estimate(unit_sd=1), [10, 40, 90]),
        pd.DataFrame({"estimate": [1.5, 0, 0], "se": [0.3, 0.15, 0.1]}),
    )
    assert (comparison.decision, [look.decision for look in comparison.looks]) == ("h1", ["h1", "h0", "h0"])


def test_rows_past_the_last_look_are_reported():
    comparison = path(study_of(bfseq.TTest(), [10, 20], k1=1e-3, k0=100), long_form())
    assert comparison.decision == "inconclusive"
    assert "after the last planned look: 20 observations" in comparison.notes[0]


def test_wide_form_and_pairs():
    wide = pd.DataFrame({"id": range(30), "drug": [*TREATED[:15], *[np.nan] * 15], "control": CONTROLS})
    assert path(T_STUDY, wide) == path(T_STUDY, long_form(TREATED[:15]))
    paired = study_of(bfseq.TTest(groups=1), [30])
    pairs = pd.DataFrame({"a": CONTROLS, "b": TREATED})
    assert path(paired, pairs, control="a").looks[0].statistic == pytest.approx(
        stats.ttest_rel(TREATED, CONTROLS).statistic
    )
    with pytest.raises(bfseq.InputError, match="which column to subtract"):
        path(paired, pairs)


@pytest.mark.parametrize(
    ("endpoint", "data"),
    [
        (bfseq.TTest(), long_form([0.1] * 4 + [5, 6], [0.7] * 4 + [1, 2])),
        (bfseq.Mean(sd_known=False), long_form([0.1] * 4 + [5, 6], [0.7] * 4 + [1, 2])),
        (
            bfseq.TTest(groups=1),
            pd.DataFrame({"before": [0.1, 0.2, 0.7, 1.1, 3, 4], "after": [0.3, 0.4, 0.9, 1.3, 9, 1]}),
        ),
        (bfseq.Correlation(), pd.DataFrame({"x": [1, 1, 1, 1, 2, 3], "y": [1, 2, 3, 4, 9, 1]})),
        (bfseq.Estimate(unit_sd=1), pd.DataFrame({"estimate": [1, 1], "se": [0, 1]})),
    ],
)
def test_constant_data_give_no_decision_and_a_note(endpoint, data):
    comparison = path(study_of(endpoint, [4, 6]), data)
    assert (comparison.looks[0].decision, comparison.looks[0].log_bf01) == ("none", None)
    assert comparison.looks[1].log_bf01 is not None
    assert "No decision at look 1" in comparison.notes[-1]


def test_missing_outcomes_are_counted():
    result = bfseq.monitor(T_STUDY, long_form([np.nan, *TREATED], [*CONTROLS, np.nan, np.nan]))
    assert (result.missing, result.comparisons[0].missing) == (3, 1)
    assert "Group 'control' has 2 missing outcomes" in str(result)
    assert log_bf01s(result.comparisons[0]) == log_bf01s(path(T_STUDY, long_form()))


def test_survival_with_tied_times_matches_statsmodels():
    data = (
        long_form().assign(entry=0, time=RNG.integers(1, 9, 60), event=RNG.integers(0, 2, 60)).drop(columns="outcome")
    )
    look = path(study_of(bfseq.Survival(), [100]), data).looks[0]
    assert look.n == data.event.sum()
    assert look.statistic**2 == pytest.approx(survdiff(data.time, data.event, data.group)[0])


def test_forecasts_average_to_the_designs_own_probabilities():
    """Over every first-stage count, weighted by its chance under the design prior."""
    prior = bfseq.Beta(a=3, b=5)
    study = study_of(
        bfseq.Proportion(null_rate=0.2), [8, 16, 30], prior=bfseq.Beta(a=1, b=1), alternative="greater", effect=prior
    )
    total = 0
    for events in range(9):
        comparison = path(study, pd.DataFrame({"n": [8], "events": [events]}))
        total += stats.betabinom.pmf(events, 8, 3, 5) * (
            comparison.forecasts[0].h1 if comparison.forecasts else comparison.decision == "h1"
        )
    assert total == pytest.approx(bfseq.evaluate(study.design, effect=prior).cum_h1[-1], abs=1e-8)


def test_a_forecast_of_one_more_look_is_the_predictive_probability():
    study = study_of(
        bfseq.Mean(groups=1, sd=1), [20, 50], alternative="greater", effect=bfseq.Normal(location=0.2, scale=0.3)
    )
    forecast = path(study, pd.DataFrame({"n": [20], "estimate": [0.35], "se": [20**-0.5]})).forecasts[0]
    variance = 1 / (20 + 1 / 0.09)
    mean = variance * (20 * 0.35 + 0.2 / 0.09)
    needed = (50 * bfseq.evaluate(study.design, effect=0).boundaries.looks[1][-1].effect_lower - 20 * 0.35) / 30
    assert forecast.method == "exact"
    assert forecast.h1 == pytest.approx(stats.norm.sf(needed, mean, math.sqrt(variance + 1 / 30)), abs=1e-8)
    welch = study_of(bfseq.Mean(sd=1, sd_known=False), [10, 20, 40], k1=1e-3, k0=100)
    assert path(welch, long_form()).forecasts[0].method == "asymptotic"


@pytest.mark.parametrize("distance", [1, 30, 200])
def test_a_forecast_finds_the_posterior_between_a_prior_and_data_that_conflict(distance):
    """Prior and data are equally precise and either side of zero, so the posterior is N(0, 1/200)."""
    effect = bfseq.Normal(location=distance, scale=0.1)
    study = study_of(bfseq.Mean(groups=1, sd=1), [100, 10**6], alternative="greater", k0=math.inf, effect=effect)
    forecast = path(study, pd.DataFrame({"n": [100], "estimate": [-distance], "se": [0.1]})).forecasts[0]
    edge, more = bfseq.evaluate(study.design, effect=0).boundaries.looks[1][-1].effect_lower, 10**6 - 100
    needed = (10**6 * edge + 100 * distance) / more
    assert forecast.h1 == pytest.approx(stats.norm.sf(needed, 0, math.sqrt(1 / 200 + 1 / more)), abs=1e-8)


def test_a_forecast_from_data_that_the_prior_rules_out_is_refused():
    study = study_of(bfseq.Mean(groups=1, sd=1), [20, 50], effect=bfseq.Normal(location=1e9, scale=1))
    with pytest.raises(bfseq.InputError, match="same units"):
        path(study, pd.DataFrame({"n": [20], "estimate": [0.4], "se": [20**-0.5]}))


def test_a_forecast_takes_a_scenarios_sd_for_the_data_and_for_the_design_prior():
    prior = bfseq.Normal(location=0.2, scale=0.3)
    design = study_of(bfseq.Mean(groups=1, sd=1), [20, 50], alternative="greater").design
    study = bfseq.Study(design=design, scenarios=[bfseq.Scenario(effect=prior, sd=2)])
    forecast = path(study, pd.DataFrame({"n": [20], "estimate": [0.35], "se": [20**-0.5]})).forecasts[0]
    variance = 1 / (20 / 4 + 1 / 0.09)
    mean = variance * (20 / 4 * 0.35 + 0.2 / 0.09)
    edge = bfseq.evaluate(design, effect=study.scenarios[0]).boundaries.looks[1][-1].effect_lower
    expected = stats.norm.sf((50 * edge - 20 * 0.35) / 30, mean, math.sqrt(variance + 4 / 30))
    assert (forecast.method, forecast.h1) == ("exact", pytest.approx(expected, abs=1e-8))


def test_a_welch_forecast_keeps_the_observed_sd_unless_the_scenario_states_one():
    design = study_of(bfseq.Mean(sd=1, sd_known=False), [20, 50], k0=100).design
    scenarios = [bfseq.Scenario(name=str(values), effect=1, **values) for values in ({}, {"sd": 3}, {"sd": 1})]
    data = pd.DataFrame({"n": [20], "estimate": [1.0], "se": [3 * math.sqrt(2 / 20)]})
    unstated, observed, smaller, _ = path(bfseq.Study(design=design, scenarios=scenarios), data).forecasts
    assert unstated.h1 == pytest.approx(observed.h1)
    assert smaller.h1 > observed.h1
