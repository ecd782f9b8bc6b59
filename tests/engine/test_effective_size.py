import numpy as np
import pytest
from scipy import integrate, stats

import bfseq
from bfseq.dossiers.prior_curves import prior_curves
from bfseq.engine.effective_size import effective_sizes, of_a_rate
from tests.helpers import study_of


def sizes(endpoint, prior):
    return effective_sizes(study_of(endpoint, [100], prior=prior).design)


@pytest.mark.parametrize(
    ("endpoint", "prior", "expected"),
    [
        (bfseq.Mean(groups=1, sd=10), bfseq.Normal(location=3, scale=2), {"effect": 25}),
        (bfseq.Mean(sd=10), bfseq.Normal(scale=2), {"effect": 50}),
        (bfseq.TTest(groups=1), bfseq.StudentT(scale=0.1, df=3), {"effect": 100 * 4 / 6}),
        (bfseq.TTest(groups=1), bfseq.Moment(scale=0.1), {"effect": 300}),
        (bfseq.Correlation(), bfseq.StretchedBeta(width=0.1), {"effect": 400 / 21 / 0.97}),
        (bfseq.Proportion(null_rate=0.2), bfseq.Beta(a=0.5, b=12), {"response rate": 12.5}),
        (
            bfseq.Binary(control_rate=0.3),
            bfseq.Arms(treatment=bfseq.Beta(a=1, b=1), control=bfseq.Beta(a=6, b=14)),
            {"control rate": 20},
        ),
        (bfseq.TTest(), bfseq.Cauchy(scale=0.707), {}),
        (bfseq.TTest(), bfseq.Point(location=1), {}),
    ],
)
def test_closed_forms(endpoint, prior, expected):
    assert sizes(endpoint, prior) == pytest.approx(expected, rel=1e-8)


def test_a_mixtures_size_is_predictively_consistent():
    """The defining property: the posterior's size after n more observations is on average the prior's plus n."""
    weights, a, b, n = np.array([0.7, 0.3]), np.array([12, 1]), np.array([30, 1]), 5

    def size(weights, a, b):
        parts = [bfseq.Beta(a=one, b=other) for one, other in zip(a, b, strict=True)]
        return of_a_rate(bfseq.Mixture(weights=weights / weights.sum(), components=parts))

    joint = [weights * stats.betabinom.pmf(x, n, a, b) for x in range(n + 1)]
    later = sum(shares.sum() * size(shares, a + x, b + n - x) for x, shares in enumerate(joint))
    assert later == pytest.approx(size(weights, a, b) + n, rel=1e-9)


def test_shapes_without_a_finite_ratio_fall_back_on_moments():
    prior = bfseq.Mixture(weights=[0.5, 0.5], components=[bfseq.Beta(a=0.5, b=0.5), bfseq.Beta(a=1, b=1)])
    assert of_a_rate(prior) == pytest.approx(0.25 / ((1 / 8 + 1 / 12) / 2) - 1)


def test_a_normal_mixture_by_its_curvature():
    parts = [bfseq.Normal(location=0.4, scale=0.1), bfseq.Normal(scale=1)]
    x = np.linspace(-8, 8, 160_001)
    density = 0.6 * stats.norm.pdf(x, 0.4, 0.1) + 0.4 * stats.norm.pdf(x)
    curvature = -np.diff(np.log(density), 2) / 1e-8
    found = sizes(bfseq.Estimate(unit_sd=1), bfseq.Mixture(weights=[0.6, 0.4], components=parts))
    assert found["effect"] == pytest.approx(1e-4 * density[1:-1] @ curvature, rel=1e-5)


TWO_NORMALS = bfseq.Mixture(weights=[0.7, 0.3], components=[bfseq.Normal(location=1, scale=0.1), bfseq.Normal(scale=1)])


@pytest.mark.parametrize(
    ("endpoint", "analysis", "names"),
    [
        (bfseq.TTest(), {"prior": TWO_NORMALS, "alternative": "greater"}, ["h1"]),
        (bfseq.TTest(), {"prior": bfseq.Moment(scale=1), "null": "interval", "null_interval": [-1, 0.5]}, ["h1", "h0"]),
        (
            bfseq.Correlation(),
            {"prior": bfseq.StretchedBeta(), "alternative": "less", "null": "directional"},
            ["h1", "h0"],
        ),
        (
            bfseq.Binary(control_rate=0.3),
            {"prior": bfseq.Arms(treatment=bfseq.Beta(a=1, b=1), control=bfseq.Beta(a=600, b=1400))},
            ["treatment", "control", "common"],
        ),
    ],
)
def test_each_curve_of_a_prior_is_a_density(endpoint, analysis, names):
    curves = prior_curves(study_of(endpoint, [10], **analysis).design)
    assert list(curves) == names
    for effects, density in curves.values():
        assert integrate.trapezoid(density, effects) == pytest.approx(1, abs=0.01)  # the tails are not drawn
