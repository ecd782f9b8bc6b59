"""The exact route for a correlation, and the stretched beta prior."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import bfseq
from bfseq.engine.assembly import assemble
from bfseq.engine.evidence import pearson
from bfseq.engine.numerics.hyperbolic import log_hypergeometric
from bfseq.engine.observed import Observed
from bfseq.engine.routes import correlation_chain, correlation_marginal, correlation_steps
from tests.helpers import REFERENCE, study_of

UNIFORM = bfseq.StretchedBeta(width=1)
MIXED = bfseq.Mixture(weights=[0.7, 0.3], components=[bfseq.StretchedBeta(width=0.1), UNIFORM])


def design_of(n, **analysis):
    return study_of(bfseq.Correlation(), n, **analysis).design


def cumulative(result):
    return np.array([result.cum_h1, result.cum_h0])


def log_bf01(design, r):
    n = np.array([float(design.n[0])])
    observed = Observed(n, 0 * n, np.arctanh([[r]]), 1 / np.sqrt([n - 3]))
    return assemble(design).rule.decide(observed, np.arange(1)).log_bf01.item()


@pytest.mark.parametrize("name", ["fisher-z", "stretched-beta-small", "stretched-beta-26-looks"])
def test_the_reference_designs(name):
    study = bfseq.load(REFERENCE / "correlation" / f"{name}.toml")
    expected = json.loads((REFERENCE / "correlation" / f"{name}.expected.json").read_text())
    assert [scenario.name for scenario in study.scenarios] == list(expected)
    for scenario in study.scenarios:
        result, wanted = bfseq.evaluate(study.design, effect=scenario), expected[scenario.name]["exact"]
        assert result.method == "exact"
        assert result.numerical_error < wanted["tolerance"]
        np.testing.assert_allclose(
            cumulative(result), [wanted["cum_h1"], wanted["cum_h0"]], rtol=0, atol=wanted["tolerance"]
        )


def test_the_bayes_factor_of_the_r_package_bayesfactor():
    assert math.exp(-log_bf01(design_of([50], prior=UNIFORM), 0.3)) == pytest.approx(1.555451212, abs=5e-10)


@pytest.mark.parametrize(("width", "n", "r"), [(1, 4, 0.9), (1 / 3, 25, -0.4), (2, 200, 0.1), (10, 7, 0.5)])
def test_a_two_sided_bayes_factor_has_its_closed_form(width, n, r):
    a, half = 1 / width, (n - 1) / 2
    ratio = special.beta(a + half, 0.5) / special.beta(a, 0.5) * special.hyp2f1(half, half, a + n / 2, r * r)
    found = log_bf01(design_of([n], prior=bfseq.StretchedBeta(width=width)), r)
    assert found == pytest.approx(-math.log(ratio), abs=1e-11)


@pytest.mark.parametrize("c", [1, 1.5, 3.5, 12.5, 45, 1e5])
def test_the_hypergeometric_function_is_eulers_integral(c):
    def mean(gap):
        def integrand(x):
            u = math.exp(x)
            return u * math.exp((0.5 - c) * math.log1p(u * u)) / math.sqrt(1 + gap * u * u)

        return integrate.quad(integrand, -60, 60, points=range(-20, 20, 2), epsabs=0, epsrel=1e-13, limit=500)[0]

    for gap in (1e-9, 0.3, 1.001, 40.0, 1e9):
        assert log_hypergeometric(c, np.array([gap]))[0] == pytest.approx(math.log(mean(gap) / mean(1)), abs=2e-11)


@pytest.mark.parametrize("n", [4, 9, 400])
def test_without_a_correlation_r_has_its_beta_distribution(n):
    z = np.linspace(-3, 3, 7) / math.sqrt(n)
    wanted = stats.beta.logpdf(np.tanh(z), n / 2 - 1, n / 2 - 1, loc=-1, scale=2) - 2 * np.log(np.cosh(z))
    np.testing.assert_allclose(pearson.log_density(z, n, np.zeros(1)), wanted, rtol=0, atol=1e-11)


def by_the_chain(n, ends, effects):
    n = np.array(n, dtype=float)
    stops = correlation_marginal.stop_probabilities(correlation_chain.backward_pass(n, np.array(ends)), n, effects)
    return np.array([stops.h1.cumsum(axis=1), stops.h0.cumsum(axis=1)]), stops.error


@pytest.mark.slow
@pytest.mark.parametrize("n", [(4, 5, 6), (5, 7, 40), (30, 31, 34), (60, 5000, 5002), (10**6, 2 * 10**6, 10**7)])
def test_a_look_that_cannot_stop_changes_nothing(n):
    """Two short steps must make the long one, though each has a density of its own."""
    first, last = (np.array([-2.5, -0.4, 0.6, 2]) / math.sqrt(size - 3) + 0.5 for size in (n[0], n[2]))
    never, effects = [-np.inf, -np.inf, -np.inf, np.inf], 0.5 + np.array([0, 1.5, -3]) / math.sqrt(n[0])
    three, three_error = by_the_chain(n, [first, never, last], effects)
    two, two_error = by_the_chain(n[::2], [first, last], effects)
    np.testing.assert_allclose(three[..., ::2], two, rtol=0, atol=three_error + two_error)
    assert three_error < 1e-6


def assert_error_is_covered(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    n = rng.choice([4, 6, 20, 300, 10**6]) + np.cumsum([0, *rng.choice([1, 2, 3, 8, 50, 10**4], rng.integers(1, 6))])
    edges = np.sort(rng.uniform([-4, -1, 0, 1.5], [-1.5, 0, 1, 4], (len(n), 4)) * rng.choice([0.01, 1, 1, 3]), axis=1)
    edges[:, :2] = -np.inf if seed % 2 else edges[:, :2]
    null = rng.choice([0, 0.4, -3])
    ends, effects = null + edges / np.sqrt(n - 3)[:, None], null + np.array([0, 0.5, 2 / np.sqrt(n[0]), 40])
    found, error = by_the_chain(n, ends, effects)
    with monkeypatch.context() as patch:
        patch.setattr(correlation_chain, "_PANEL_TOLERANCE", 1e-10)
        patch.setattr(correlation_chain, "ORDER", 14)
        patch.setattr(correlation_steps, "ORDER", 14)
        patch.setattr(correlation_steps, "_FALLS", np.linspace(0.5, 5.3, 14) ** 2)
        patch.setattr(correlation_marginal, "_ORDER", 16)
        finer, _ = by_the_chain(n, ends, effects)
    np.testing.assert_allclose(found, finer, rtol=0, atol=error)


@pytest.mark.parametrize("seed", range(4))
def test_the_reported_error_covers_the_true_one(seed, monkeypatch):
    assert_error_is_covered(seed, monkeypatch)


@pytest.mark.deep
def test_the_reported_error_covers_the_true_one_at_length(monkeypatch):
    for seed in range(4, 150):
        assert_error_is_covered(seed, monkeypatch)


@pytest.mark.parametrize("prior", [UNIFORM, bfseq.StretchedBeta(width=0.05), MIXED], ids=["uniform", "narrow", "mixed"])
def test_evidence_under_its_own_prior_is_as_strong_as_it_says(prior):
    """Pr(region | H1) is the null mean of BF10 there, so at one look each is an integral over the density of r."""
    design = design_of([30], prior=prior, k1=1 / 3, k0=1.2)
    result = bfseq.evaluate(design, effect=prior)
    (h0,) = (part for part in result.boundaries.looks[0] if part.decision == "h0")
    wanted, _ = integrate.fixed_quad(
        np.vectorize(lambda r: stats.beta.pdf(r, 14, 14, loc=-1, scale=2) * math.exp(-log_bf01(design, r))),
        math.tanh(h0.effect_lower),
        math.tanh(h0.effect_upper),
        n=20,
    )
    assert result.cum_h0[0] == pytest.approx(wanted, abs=result.numerical_error)


def test_a_boundary_beyond_any_observed_correlation_is_never_passed():
    design = design_of([4, 5], prior=bfseq.Normal(scale=1), k1=1e-40, k0=math.inf)
    assert bfseq.evaluate(design, effect=25.0).cum_h1 == pytest.approx([0, 1], abs=1e-7)
    assert bfseq.simulate(design, effect=25.0, trials=200).cum_h1.tolist() == [0, 1]


@pytest.mark.parametrize("prior", [UNIFORM, bfseq.Normal(scale=0.5)], ids=["stretched-beta", "normal"])
@pytest.mark.parametrize("sign", [1, -1])
def test_pairs_on_one_line_are_evidence_and_not_constant_data(prior, sign):
    study, x = study_of(bfseq.Correlation(), [10, 20], prior=prior), np.arange(10) ** 1.5
    for data in ({"x": x, "y": 3 + sign * 0.7 * x}, {"n": [10], "correlation": [sign]}):
        (path,) = bfseq.monitor(study, pd.DataFrame(data)).comparisons
        assert path.decision == "h1"
        assert path.looks[0].estimate == pytest.approx(sign * pearson.LARGEST_Z)
        assert -math.inf < path.looks[0].log_bf01 < -20
        assert any("one straight line" in note for note in path.notes)
        assert not any("constant" in note for note in path.notes)


def forecast_of(study, **summary):
    (path,) = bfseq.monitor(study, pd.DataFrame({key: [value] for key, value in summary.items()})).comparisons
    return path.forecasts[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("effect", "draw"),
    [
        (0.7, lambda rng, count: np.full(count, 0.7)),
        (
            bfseq.Mixture(weights=[0.6, 0.4], components=[bfseq.Point(location=0), UNIFORM]),
            lambda rng, count: np.arctanh(rng.uniform(-1, 1, count)) * (rng.random(count) < 0.4),
        ),
        (
            bfseq.Moment(scale=0.3),
            lambda rng, count: 0.1 + 0.3 * rng.choice([-1, 1], count) * rng.chisquare(3, count) ** 0.5,
        ),
    ],
    ids=["fixed", "mixture", "moment"],
)
def test_a_forecast_is_how_the_trials_end_that_pass_through_the_data(effect, draw):
    study = study_of(bfseq.Correlation(), [6, 7, 16], prior=UNIFORM, null_value=0.1, k1=1 / 3, k0=2.5, effect=effect)
    forecast, rng = forecast_of(study, n=6, correlation=math.tanh(0.9)), np.random.default_rng(1)

    def more_pairs(count):
        x, noise = rng.standard_normal((2, count, len(effects)))
        return np.array([x, np.sinh(effects) * x + noise])

    def fishers_z(pairs):
        x, y = pairs - pairs.mean(axis=1, keepdims=True)
        return np.arctanh((x * y).sum(axis=0) / np.sqrt((x * x).sum(axis=0) * (y * y).sum(axis=0)))

    effects = draw(rng, 400_000)
    pairs = more_pairs(6)
    near = np.abs(fishers_z(pairs) - 0.9) < 0.02
    effects = effects[near]
    pairs, ending = np.concatenate([pairs[..., near], more_pairs(10)], axis=1), np.full(len(effects), "continue")
    for n, parts in zip((7, 16), bfseq.evaluate(study.design, effect=0.0).boundaries.looks[1:], strict=True):
        z, running = fishers_z(pairs[:, :n]), ending == "continue"
        for part in parts:
            ending[running & (z > (part.effect_lower or -np.inf)) & (z < (part.effect_upper or np.inf))] = part.decision
    assert forecast.method == "exact"
    for name, chance in (("h1", forecast.h1), ("h0", forecast.h0)):
        assert np.mean(ending == name) == pytest.approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / len(ending)))


@pytest.mark.slow
def test_forecasts_average_to_the_later_stops():
    study = study_of(bfseq.Correlation(), [10, 20, 30], alternative="greater", effect=0.4)
    result = bfseq.evaluate(study.design, effect=0.4)
    (going,) = (part for part in result.boundaries.looks[0] if part.decision == "continue")

    def weighted(z):
        forecast = forecast_of(study, n=10, correlation=math.tanh(z))
        return forecast.h1 * math.exp(pearson.log_density(np.array(z), 10, np.array(0.4)))

    later, _ = integrate.fixed_quad(np.vectorize(weighted), going.effect_lower, going.effect_upper, n=8)
    assert later == pytest.approx(result.cum_h1[-1] - result.cum_h1[0], abs=1e-4)  # the error that a forecast claims


def test_a_forecast_that_cannot_be_exact_is_asymptotic_and_says_so():
    far = study_of(bfseq.Correlation(), [100, 200], prior=UNIFORM, k0=30, effect=-1.0)
    assert forecast_of(far, n=100, correlation=0.2).method == "asymptotic"
    study = study_of(bfseq.Correlation(), [100, 200], k0=30, effect=0.2)
    assert forecast_of(study, n=100, estimate=0.2, se=0.15).method == "asymptotic"
    assert forecast_of(study, n=100, correlation=0.2).method == "exact"


def test_the_exact_likelihood_refuses_what_it_cannot_use():
    with pytest.raises(bfseq.InputError, match="correlation and n"):
        bfseq.monitor(study_of(bfseq.Correlation(), [40], prior=UNIFORM), pd.DataFrame({"estimate": [1], "se": [1]}))
    with pytest.raises(bfseq.InputError, match="from -10 to 10"):
        design_of([40], prior=UNIFORM, null_value=30)
    with pytest.raises(bfseq.InputError, match="needs the correlation endpoint"):
        study_of(bfseq.TTest(), [40], prior=UNIFORM)
