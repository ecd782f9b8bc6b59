"""Observed survival data: both estimates, ties, units of time, and the replay of simulated trials."""

import math

import numpy as np
import pytest
from statsmodels.duration.hazard_regression import PHReg

import bfseq
from bfseq.engine.assembly import assemble
from bfseq.engine.observed import Sample
from bfseq.simulator.blocks import start_cohort
from bfseq.simulator.runner import plan

ANALYSIS = bfseq.Analysis(prior=bfseq.Normal(scale=0.5))
ESTIMATORS = ("log-rank", "cox")


def design_of(n, **endpoint):
    return bfseq.Design(endpoint=bfseq.Survival(**endpoint), analysis=ANALYSIS, n=n)


def statistics(n, **endpoint):
    return assemble(design_of(n, **endpoint)).endpoint


def as_samples(*arms):
    return [Sample(np.asarray(arm, dtype=float)[None], np.array([0])) for arm in arms]


def observed(endpoint, *arms):
    found = endpoint.observe(*as_samples(*arms))
    return np.stack([found.n, found.estimate[0], found.se[0]])


def whole_days(rng, size, span):
    return np.column_stack([rng.integers(0, span, size), rng.integers(0, span, size), rng.random(size) < 0.8]) * 1.0


@pytest.mark.parametrize("span", [4, 30, 10**6])
def test_cox_matches_statsmodels_with_efrons_rule_for_ties(span):
    rng = np.random.default_rng(span)
    for _ in range(5):
        arms = whole_days(rng, 25, span), whole_days(rng, 15, span) * [1, 0.5, 1]
        _, time, event = np.concatenate(arms).T
        fit = PHReg(time, (np.arange(40) < 25)[:, None] * 1.0, event, ties="efron").fit()
        found = observed(statistics([40], estimator="cox"), *arms)
        assert found[:, 0] == pytest.approx([event.sum(), fit.params[0], fit.bse[0]], abs=1e-7)


CONVERSIONS = {
    "tenths": lambda data: data * [0.1, 0.1, 1],
    "months": lambda data: data / [30.4375, 30.4375, 1],
    "seconds since 1970": lambda data: data * [86400, 86400, 1] + [1.7e9, 0, 0],
    "calendar years": lambda data: data / [365.25, 365.25, 1] + [2020, 0, 0],
    "years to 10 digits": lambda data: np.vectorize(lambda x: float(f"{x:.10g}"))(data / [365.25, 365.25, 1]),
    "times as differences": lambda data: np.column_stack(
        [data[:, 0] / 7, (data[:, 0] + data[:, 1]) / 7 - data[:, 0] / 7, data[:, 2]]
    ),
    "tiny units": lambda data: data * [1e-12 / 3, 1e-12 / 3, 1],
}


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("conversion", CONVERSIONS)
def test_the_unit_of_time_changes_nothing(conversion, estimator):
    rng, endpoint = np.random.default_rng(1), statistics([10, 18, 32], estimator=estimator)
    for span in (12, 60, 200) * 15:
        arms = whole_days(rng, 22, span), whole_days(rng, 22, span)
        converted = observed(endpoint, *map(CONVERSIONS[conversion], arms))
        np.testing.assert_allclose(converted, observed(endpoint, *arms), rtol=0, atol=1e-12)


def test_a_lone_tie_of_dates_is_kept():
    treatment, control = [[0.1, 0.2, 1], [0.05, 0.9, 0]], [[0.0, 0.3, 1], [0.02, 0.8, 0]]
    assert observed(statistics([1]), treatment, control)[0].tolist() == [2]


REPLAYED = {
    "ordinary": ([30, 60, 90], {"participants": 150, "allocation": 2 / 3, "dropout_hazard": 0.01}),
    "delayed": ([20, 40], {"onset": 4, "shape": 2}),
    "all enter at once": ([5, 20, 30], {"participants": 30, "accrual_time": 0}),
    "out of events": ([2, 4, 5, 9], {"participants": 12, "dropout_hazard": 0.1}),
    "times of every size": ([10, 50], {"participants": 60, "shape": 0.1}),
    "many looks": (range(1, 21), {}),
    "large": ([1500], {"participants": 2500}),
}


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("name", REPLAYED)
def test_simulated_trials_are_read_as_the_simulator_analyses_them(name, estimator):
    n, endpoint = REPLAYED[name]
    design, trials = design_of(n, estimator=estimator, **endpoint), 60
    cohort = start_cohort(plan(design, bfseq.Cauchy(scale=0.5), trials, seed=1), 0, trials)
    looks = range(len(design.n))
    simulated = np.array([cohort.look(look)[:2] for look in looks]).T
    engine, samples = assemble(design).endpoint, cohort.samples()
    for trial in range(trials):
        found = observed(engine, samples[0][trial], samples[1][trial])[1:]
        standing = np.pad(found, ((0, 0), (0, len(looks) - found.shape[1])), mode="edge")
        np.testing.assert_allclose(standing, simulated[trial], rtol=1e-8, atol=1e-8)
    for key, values in engine.course(samples).items():
        np.testing.assert_array_equal(values.T, [cohort.extras(look, np.arange(trials))[key] for look in looks])


def rare_events(treated, controls):
    """Two groups of 2,000, with their events spread over the same time."""
    return [
        [[0, time, 1] for time in np.linspace(shift, 1, count)] + [[0, 2, 0]] * (2000 - count)
        for count, shift in ((treated, 0.01), (controls, 0.02))
    ]


def test_large_effects_are_cautioned_under_the_log_rank_estimate_alone():
    large = as_samples(*rare_events(8, 162))
    (caution,) = statistics([170]).cautions(*large)
    assert "-1.8" in caution
    assert "-3.0" in caution
    assert statistics([48]).cautions(*as_samples(*rare_events(8, 40)))
    assert not statistics([170], estimator="cox").cautions(*large)
    assert not statistics([170]).cautions(*as_samples(*rare_events(70, 100)))


def test_an_infinite_cox_estimate_gives_way_to_the_log_rank_one():
    arms, cox = rare_events(0, 12), statistics([12], estimator="cox")
    np.testing.assert_array_equal(observed(cox, *arms), observed(statistics([12]), *arms))
    assert "infinite" in cox.cautions(*as_samples(*arms))[0]


def test_designs_are_cautioned_for_large_effects_few_events_and_too_much_dropout():
    def cautions(n, ratio, **endpoint):
        return " ".join(statistics(n, **endpoint).design_cautions(math.log(ratio)))

    assert not cautions([100, 300], 0.7, allocation=2 / 3)
    assert "distorts" in cautions([150], 0.2, participants=5000)
    assert not cautions([150], 0.2, participants=5000, estimator="cox")
    assert "only 0.6 events" in cautions([11], 0.06, participants=1000, control_median=910)
    assert "ever to reach 100 events" in cautions([100], 1, participants=120, dropout_hazard=0.01)


GENERATED = {"participants": 300, "allocation": 0.6, "shape": 1.3, "dropout_hazard": 0.01, "onset": 3}
SLIPS = {
    "nothing": ({}, 0.6),
    "hazard ratio": ({}, 0.61),
    "onset later": ({"onset": 3.2}, 0.6),
    "onset earlier": ({"onset": 2.8}, 0.6),
    "median": ({"control_median": 12.2}, 0.6),
    "shape": ({"shape": 1.32}, 0.6),
    "dropout": ({"dropout_hazard": 0.0104}, 0.6),
    "accrual": ({"accrual_time": 24.2}, 0.6),
    "allocation": ({"allocation": 0.604}, 0.6),
    "participants": ({"participants": 301}, 0.6),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_summaries_show_a_small_slip_in_the_generator(slip):
    changes, ratio = SLIPS[slip]
    trials = 3000
    cohort = start_cohort(plan(design_of([200], **GENERATED | changes), math.log(ratio), trials, seed=1), 0, trials)
    summaries = statistics([200], **GENERATED).summaries(cohort.samples(), np.full(trials, math.log(0.6)))
    misses = [total - weight * expected for total, weight, expected in summaries.values()]
    assert any(abs(miss.mean()) > 4.5 * miss.std() / math.sqrt(trials) for miss in misses) == (slip != "nothing")
