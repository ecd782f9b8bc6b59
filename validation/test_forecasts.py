"""Every kind of forecast, against simulation from the present data and against identities."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, strategies as st
from scipy import special, stats

import bfseq
from bfseq.engine.assembly import assemble
from bfseq.engine.routes import t_forecast
from bfseq.model import limits
from bfseq.model.endpoints import ENDPOINTS
from tests.helpers import study_of
from validation import forecast_trials, strategies
from validation.support import seeded

TRIALS = 100_000
LEVEL = 1e-6  # of each binomial test, so that a thousand of them raise one false alarm in a thousand runs
ERROR = 1e-5  # the accuracy that docs/methods/calculations.md states


def forecast(design, t, effect):
    """After the first look, or None where the study stops there."""
    data = {"n": [design.n[0]], "t": [t]} | ({"n_control": design.control_sizes[:1]} if design.control_sizes else {})
    study = bfseq.Study(design=design, scenarios=[bfseq.Scenario(name="assumed", effect=effect)])
    return next(iter(bfseq.monitor(study, pd.DataFrame(data)).comparisons[0].forecasts), None)


def simulated_endings(design, t, effect):
    """Complete raw outcomes of unit SD, from sums at the first look that are drawn given its t."""
    rng = np.random.default_rng(1)
    sizes = np.array([design.n, design.control_sizes] if design.control_sizes else [design.n]).T
    df, size, signs = (sizes - 1).sum(axis=1), 1 / (1 / sizes).sum(axis=1), np.array([1, -1])[: sizes.shape[1]]
    truth = np.array([effect, 0])[: sizes.shape[1], None]
    # t fixes the ratio of the difference to the root sum of squares, and leaves the latter to be drawn.
    ratio, shift = t / np.sqrt(df[0]), effect * np.sqrt(size[0])
    grid = np.linspace(0, (np.sqrt(df[0]) + abs(shift) + 9) / np.hypot(1, ratio), 200_001)[1:]
    weights = special.softmax(df[0] * np.log(grid) - grid**2 / 2 - (ratio * grid - shift) ** 2 / 2)
    root = rng.choice(grid, TRIALS, p=weights)
    means = truth + (signs * size[0] / sizes[0])[:, None] * (ratio * root / np.sqrt(size[0]) - effect)
    if design.control_sizes:
        means += rng.normal(0, sizes[0].sum() ** -0.5, TRIALS)
    sums = means * sizes[0, :, None]
    squares = root**2 + (sums * means).sum(axis=0)
    running, h1, h0 = np.ones(TRIALS, dtype=bool), 0, 0
    for look, (e0, e1, e2, e3) in enumerate(assemble(design).rule.planned(0).edges[1:], start=1):
        for group, more in enumerate(sizes[look] - sizes[look - 1]):
            outcomes = rng.normal(truth[group], 1, (more, TRIALS))
            sums[group] += outcomes.sum(axis=0)
            squares += (outcomes**2).sum(axis=0)
        means = sums / sizes[look, :, None]
        t = signs @ means * np.sqrt(size[look] * df[look] / (squares - (sums * means).sum(axis=0)))
        for_h1, for_h0 = running & ((t <= e0) | (t >= e3)), running & (e1 <= t) & (t <= e2)
        running, h1, h0 = running & ~for_h1 & ~for_h0, h1 + for_h1.sum(), h0 + for_h0.sum()
    return h1, h0


def agrees_with_simulation(result, design, t, effect):
    return all(
        stats.binom.cdf(count, TRIALS, max(chance - ERROR, 0)) > LEVEL / 2
        and stats.binom.sf(count - 1, TRIALS, min(chance + ERROR, 1)) > LEVEL / 2
        for count, chance in zip(simulated_endings(design, t, effect), (result.h1, result.h0), strict=True)
    )


def assert_agreement(design, t, effect):
    result = forecast(design, t, effect)
    assume(result)
    assert result.method == "exact"
    assert agrees_with_simulation(result, design, t, effect)


@pytest.mark.long
@seeded(20)
@given(strategies.designs(kinds=("t",), most_looks=8), strategies.decimals(-4, 4), strategies.decimals(-1.5, 1.5))
def test_forecasts_agree_with_simulation(design, t, effect):
    assert_agreement(design, t, effect)


@pytest.mark.deep
@seeded(400)
@given(strategies.designs(kinds=("t",)), strategies.decimals(-4, 4), strategies.decimals(-1.5, 1.5))
def test_forecasts_agree_with_simulation_at_length(design, t, effect):
    assert_agreement(design, t, effect)


def test_past_its_limit_the_forecast_is_asymptotic_and_the_simulation_tells(monkeypatch):
    design = study_of(bfseq.TTest(groups=1), [5, 8, 11, 14]).design
    assert agrees_with_simulation(forecast(design, 2.0, 0.5), design, 2.0, 0.5)
    monkeypatch.setattr(limits, "MAX_T_FORECAST_LOOKS", 2)
    approximate = forecast(design, 2.0, 0.5)
    assert approximate.method == "asymptotic"
    assert not agrees_with_simulation(approximate, design, 2.0, 0.5)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        (bfseq.Normal(location=1.2, scale=0.1), stats.norm(1.2, 0.1).pdf),
        (bfseq.Cauchy(location=0.3, scale=0.2), stats.cauchy(0.3, 0.2).pdf),
        (bfseq.Moment(scale=0.4), lambda effect: effect**2 * stats.norm.pdf(effect, 0, 0.4)),
    ],
)
def test_a_design_prior_averages_fixed_effects_over_its_posterior(prior, density):
    arguments = 1.5, np.array([18.0, 38, 78]), np.array([5.0, 10, 20]), np.array([[-3, -0.3, 0.3, 3], [-3, -1, 1, 3]])
    effects = np.arange(-2, 3.4, 0.06)
    weights = density(effects) * stats.nct.pdf(1.5, 18, effects * 5**0.5)
    fixed = [np.ravel(t_forecast.endings(bfseq.Point(location=effect), *arguments)[:2]) for effect in effects]
    result = t_forecast.endings(prior, *arguments)
    assert np.ravel(result[:2]) == pytest.approx(weights @ fixed / weights.sum(), abs=ERROR)


def test_forecasts_average_to_the_designs_own_probabilities():
    design = study_of(bfseq.TTest(), [4, 9, 12, 30], n_control=[3, 6, 20, 25], alternative="greater").design
    _, _, low, high = assemble(design).rule.planned(0).edges[0]
    nodes, weights = np.polynomial.legendre.leggauss(24)
    t = low + (high - low) * (nodes + 1) / 2
    weights *= (high - low) / 2 * stats.nct.pdf(t, 5, 0.6 * (12 / 7) ** 0.5)
    later = weights @ [(result.h1, result.h0) for result in (forecast(design, value, 0.6) for value in t)]
    whole = bfseq.evaluate(design, effect=0.6)
    assert later == pytest.approx([sum(whole.stop_h1[1:]), sum(whole.stop_h0[1:])], abs=ERROR)


@pytest.mark.long
@seeded(25)
@given(
    strategies.EFFECT_PRIORS,
    strategies.decimals(-4, 4) | st.sampled_from([-300, 25]),
    st.sampled_from([2, 5, 40, 20_000]),
    st.sampled_from([1, 2, 30, 400_000]),
)
def test_finer_quadrature_leaves_a_forecast_as_it_is(prior, t, first, step):
    n = first + step * np.arange(4.0)
    arguments = prior, t, n - 1, n, np.tile([-3, -0.5, 0.5, 3], (3, 1))
    result = t_forecast.endings(*arguments)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"_TOLERANCE": 3e-8, "_ORDER": 10, "_NEGLIGIBLE": 22}.items():
            patch.setattr(t_forecast, name, value)
        finer = t_forecast.endings(*arguments)
    assert np.ravel(result[:2]) == pytest.approx(np.ravel(finer[:2]), abs=min(ERROR, result.error))


def _design(endpoint, **analysis):
    return study_of(endpoint, [15, 30, 50], alternative="greater", k0=6, **analysis).design


def _agrees(found, allowance):
    return all(
        stats.binom.cdf(count, found.trials, max(chance - allowance, 0)) > LEVEL / 2
        and stats.binom.sf(count - 1, found.trials, min(chance + allowance, 1)) > LEVEL / 2
        for count, chance in zip(found.counts, found.forecast, strict=True)
    )


ON_EACH_MEAN = {
    "prior": bfseq.Arms(treatment=bfseq.Normal(location=2, scale=1), control=bfseq.Normal(location=2, scale=0.3)),
    "null": "directional",
}
EXACT = [
    (_design(bfseq.Mean(sd=1)), 0.4, {}),
    (_design(bfseq.Mean(sd=1)), 0.4, {"sd": 2}),
    (_design(bfseq.Mean(sd=1)), 0.4, {"sd_control": 3}),
    (_design(bfseq.Mean(sd=1, groups=1)), 0.2, {"sd": 0.5}),
    (_design(bfseq.Mean(sd=1, control_mean=2), **ON_EACH_MEAN), 0.4, {"control_mean": 2.5}),
    (_design(bfseq.Estimate(unit_sd=2)), 0.7, {"unit_sd": 3}),
    (_design(bfseq.Binary(control_rate=0.5)), 1.0, {"control_rate": 0.15}),
    (_design(bfseq.Binary(control_rate=0.5, measure="risk-difference")), 0.25, {"control_rate": 0.2}),
    (_design(bfseq.Proportion(null_rate=0.2), prior=bfseq.Beta(a=1, b=1)), 0.35, {}),
]
# Each allowance is the largest error that docs/methods/monitoring.md states for its kind.
WELCH = forecast_trials.design_of(bfseq.Mean(sd=1, sd_control=1, sd_known=False), 50, 1)
ANCOVA = forecast_trials.design_of(bfseq.Mean(sd=1, sd_known=False, baseline_correlation=0.5), 50, 1)
ANCOVA_VALUES = {"baseline_correlation": 0.8}
SURVIVAL = forecast_trials.design_of(bfseq.Survival(estimator="cox"), 30, 0.5, "less")


@pytest.mark.parametrize(("design", "effect", "values"), EXACT)
def test_exact_forecasts_agree_with_simulation_under_a_scenarios_true_values(design, effect, values):
    found = forecast_trials.from_one_trial(design, bfseq.Scenario(effect=effect, **values), 30_000)
    assert found.method == "exact"
    assert _agrees(found, 0)


@pytest.mark.parametrize("values", [{"sd": 2}, {"sd_control": 0.5}])
def test_a_welch_forecast_follows_a_scenarios_sd(values):
    found = forecast_trials.from_one_trial(WELCH, bfseq.Scenario(effect=0.4, **values), 20_000)
    assert found.method == "asymptotic"
    assert _agrees(found, 0.012)


def test_an_ancova_forecast_follows_a_scenarios_correlation():
    classes = list(forecast_trials.by_first_estimate(ANCOVA, bfseq.Scenario(effect=0.25, **ANCOVA_VALUES), 20_000))
    assert [(found.method, _agrees(found, 0.012)) for found in classes] == [("asymptotic", True)] * 3


@pytest.mark.slow
@pytest.mark.parametrize("values", forecast_trials.SURVIVAL_VALUES[1:], ids=str)
def test_a_survival_forecast_follows_a_scenarios_course(values):
    classes = list(forecast_trials.by_first_estimate(SURVIVAL, bfseq.Scenario(effect=-0.7, **values), 8_000, 2, 3))
    assert [(found.method, _agrees(found, 0.031)) for found in classes] == [("refined", True)] * 2


def test_a_forecast_from_an_odds_ratio_alone_follows_a_scenarios_control_rate():
    design = forecast_trials.design_of(bfseq.Binary(control_rate=0.5), 50, 1)
    classes = list(forecast_trials.by_first_estimate(design, bfseq.Scenario(effect=0.5, control_rate=0.2), 20_000))
    assert [(found.method, _agrees(found, 0.01)) for found in classes] == [("asymptotic", True)] * 3


def test_every_value_that_a_scenario_can_override_is_held_against_simulation():
    tried = {(design.endpoint.type, key) for design, _, values in EXACT for key in values}
    tried |= {("survival", key) for values in forecast_trials.SURVIVAL_VALUES for key in values}
    tried |= {("mean", key) for key in ANCOVA_VALUES}
    assert tried == {(name, key) for name, endpoint in ENDPOINTS.items() for key in endpoint.nuisance_keys}
