"""The refined route for survival, and the simulator, against references and closed forms."""

import json
import math
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import bfseq
from bfseq.engine.assembly import assemble
from bfseq.engine.evaluation import over_effects

REFERENCES = sorted((Path(__file__).parents[1] / "reference/survival").glob("*.toml"))
POINT = bfseq.Analysis(prior=bfseq.Point(location=math.log(0.6)), k1=1 / 6, k0=6)
GOAL_FROM_100, GOAL_FROM_30 = 0.004, 0.01


def design_of(n, analysis=POINT, **endpoint):
    return bfseq.Design(endpoint=bfseq.Survival(**endpoint), analysis=analysis, n=n)


def cumulative(result):
    return np.array([result.cum_h1, result.cum_h0])


def references(path):
    study, expected = bfseq.load(path), json.loads(path.with_suffix(".expected.json").read_text())
    for scenario in study.scenarios:
        figures = expected[scenario.name]["simulated"]
        yield study.design, scenario, np.array([figures["cum_h1"], figures["cum_h0"]]), figures["trials"]


@pytest.mark.parametrize("path", REFERENCES, ids=lambda path: path.stem)
def test_the_refined_route_is_the_default_and_near_the_references(path):
    for design, scenario, expected, _ in references(path):
        result = bfseq.evaluate(design, effect=scenario)
        assert result.method == "refined"
        np.testing.assert_allclose(cumulative(result), expected, rtol=0, atol=GOAL_FROM_100)


@pytest.mark.parametrize(
    "trials", [pytest.param(20_000, marks=pytest.mark.slow), pytest.param(500_000, marks=pytest.mark.deep)]
)
@pytest.mark.parametrize("path", REFERENCES, ids=lambda path: path.stem)
def test_the_simulator_matches_the_references(path, trials):
    for design, scenario, expected, theirs in references(path):
        se = np.sqrt(expected * (1 - expected) * (1 / trials + 1 / theirs))
        simulated = bfseq.simulate(design, effect=scenario, trials=trials, jobs=1)
        assert (np.abs(cumulative(simulated) - expected) < 4 * se).all()


CASES = {
    "design prior": (POINT, bfseq.Normal(location=-0.4, scale=0.3), {"estimator": "cox", "shape": 0.7}),
    "two-sided": (
        bfseq.Analysis(prior=bfseq.Moment(scale=0.5), k1=1 / 6, k0=3),
        bfseq.Scenario(hazard_ratio=0.6, onset=2),
        {"allocation": 2 / 3, "dropout_hazard": 0.02},
    ),
    "non-inferiority": (
        bfseq.Analysis(prior=bfseq.Point(location=0), null_value=0.5, k1=1 / 6, k0=6),
        0.3,
        {"estimator": "cox", "allocation": 0.6},
    ),
    "out of events": (POINT, -0.4, {"participants": 80, "dropout_hazard": 0.016}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_route_follows_the_simulator(name):
    analysis, effect, endpoint = CASES[name]
    design = design_of([30, 60], analysis, **endpoint)
    result, simulated = bfseq.evaluate(design, effect=effect), bfseq.simulate(design, effect=effect, trials=60_000)
    se = np.array([simulated.se_cum_h1, simulated.se_cum_h0])
    assert (np.abs(cumulative(result) - cumulative(simulated)) < GOAL_FROM_30 + 3 * se).all()
    for key, value in result.timing.items():
        assert value == pytest.approx(simulated.extras[key].value, rel=0.02)


@pytest.mark.parametrize("ratio", [1, 0.6])
def test_with_rare_events_the_count_on_treatment_is_binomial(ratio):
    """Here log BF10 = b (O - 15) - 7.5 b^2 / 2 with b = log 0.6: so H1 up to O = 9, and H0 from O = 17."""
    result = bfseq.evaluate(design_of([30], participants=10**6, accrual_time=0), effect=math.log(ratio))
    treated = stats.binom(30, ratio / (1 + ratio))
    assert cumulative(result)[:, 0] == pytest.approx([treated.cdf(9), treated.sf(16)], abs=GOAL_FROM_100)


def test_a_large_trial_at_the_null_follows_the_normal_model():
    design = design_of([10**5, 2 * 10**5], POINT.replace(prior=bfseq.Point(location=-0.01)), allocation=0.7)
    refined, normal = (bfseq.evaluate(design, effect=0, method=method) for method in ("refined", "asymptotic"))
    np.testing.assert_allclose(cumulative(refined), cumulative(normal), rtol=0, atol=refined.numerical_error)


def test_dates_are_those_of_exponential_order_statistics():
    result = bfseq.evaluate(design_of([1, 20, 30], participants=30, accrual_time=0, control_median=5), effect=0)
    expected = (special.digamma(31) - special.digamma(31 - np.array([1, 20, 30]))) * 5 / math.log(2)
    assert result.look_dates == pytest.approx(expected, rel=2e-3)
    assert result.timing["expected_enrolment"] == pytest.approx(30)


def test_the_unit_of_time_scales_the_dates_alone():
    months = {"accrual_time": 24, "control_median": 12, "onset": 3, "dropout_hazard": 0.01}
    days = {key: value / 30 if "hazard" in key else value * 30 for key, value in months.items()}
    one, other = (bfseq.evaluate(design_of([50, 100], **keys), effect=-0.5) for keys in (months, days))
    np.testing.assert_allclose(cumulative(one), cumulative(other), atol=1e-8)
    assert other.look_dates == pytest.approx(30 * one.look_dates)


def test_an_onset_past_the_trial_is_no_effect():
    late, null = (bfseq.evaluate(design_of([50, 100], onset=1e4), effect=effect) for effect in (-1, 0))
    np.testing.assert_allclose(cumulative(late), cumulative(null), atol=late.numerical_error)


def test_a_design_prior_is_the_average_of_its_effects():
    design, (nodes, weights) = design_of([100, 200, 300], estimator="cox"), special.roots_hermitenorm(60)
    fixed = [cumulative(result) for result in over_effects(design, list(-0.3 + 0.2 * nodes), "refined")]
    result = bfseq.evaluate(design, effect=bfseq.Normal(location=-0.3, scale=0.2))
    np.testing.assert_allclose(cumulative(result), np.average(fixed, 0, weights), rtol=0, atol=result.numerical_error)


def test_under_a_delayed_effect_the_estimate_grows_towards_it():
    estimate, information = (
        assemble(design_of([300], estimator="cox", onset=3)).routes["refined"].course(np.array([2.0, 100, 300]), -0.5)
    )
    assert estimate[0] == pytest.approx(0, abs=1e-9)  # the second event comes before anyone's onset
    assert -0.2 > estimate[1] > estimate[2] > -0.5
    assert information == pytest.approx([0.5, 25, 75], rel=0.04)


EXTREMES = [
    {"participants": 3},
    {"allocation": 0.01, "shape": 0.1},
    {"allocation": 0.99, "shape": 20, "onset": 1e9},
    {"dropout_hazard": 1e9},
    {"accrual_time": 1e9, "control_median": 1e-12},
    {"accrual_time": 0, "control_median": 1e12, "participants": 10**7},
]


@pytest.mark.parametrize(("endpoint", "estimator"), list(product(EXTREMES, ("log-rank", "cox"))))
def test_extremes_give_probabilities_and_dates(endpoint, estimator):
    design = design_of([1, 3], estimator=estimator, **endpoint)
    for effect in (-1e6, -3.0, 0.0, 8.0):
        result = bfseq.evaluate(design, effect=effect)
        assert np.isfinite([*cumulative(result).ravel(), *result.look_dates]).all()
        assert 0 < result.timing["expected_duration"] < math.inf
        assert 0 < result.timing["expected_enrolment"] <= endpoint.get("participants", 6) * (1 + 1e-9)
