"""Cut design priors, the probability that a stop for H1 is correct, and dropout."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bfseq
from bfseq.model.priors import centre
from bfseq.simulator import streams
from bfseq.simulator.normal_model import planned_effect
from tests.helpers import REFERENCE, study_of

MEAN = bfseq.Mean(sd=1)
ONE_LOOK = study_of(MEAN, [50], rule="posterior", prior=bfseq.Flat(), alternative="greater", k1=0, k0=math.inf,
                    success=[bfseq.Criterion(effect=0, probability=0.975)]).design  # fmt: skip


def power(effect):
    return stats.norm.sf(stats.norm.isf(0.025) - effect / 0.2)


def cut_mean(function, density, lower, upper):
    top = integrate.quad(lambda x: function(x) * density(x), lower, upper, epsabs=0)[0]
    return top / integrate.quad(density, lower, upper, epsabs=0)[0]


@pytest.mark.parametrize("name", ["correct-decision", "cut-beta", "design-prior-on-each-arm", "historical-rate"])
def test_the_references_are_met(name):
    expected = json.loads((REFERENCE / "priors" / f"{name}.expected.json").read_text(encoding="utf-8"))
    for result in bfseq.evaluate(bfseq.load(REFERENCE / "priors" / f"{name}.toml")).scenarios:
        wanted = expected[result.name]["exact"]
        for key in wanted.keys() - {"tolerance"}:
            np.testing.assert_allclose(getattr(result, key), wanted[key], rtol=0, atol=wanted["tolerance"])


TWO = [bfseq.Normal(scale=0.1), bfseq.Normal(location=0.5, scale=0.3)]
CUT = [
    (bfseq.Normal(location=0.3, scale=0.2, lower=0.1), stats.norm(0.3, 0.2).pdf, 0.1, 5),
    (bfseq.Normal(location=-1, scale=0.1, lower=0.1), stats.norm(-1, 0.1).pdf, 0.1, 0.5),
    (bfseq.Cauchy(scale=0.5, lower=-0.2, upper=3), stats.cauchy(0, 0.5).pdf, -0.2, 3),
    (bfseq.StudentT(location=1, scale=0.3, df=4, upper=0.4), stats.t(4, 1, 0.3).pdf, -math.inf, 0.4),
    (bfseq.Moment(scale=0.3, lower=-0.2), lambda x: x * x * stats.norm.pdf(x / 0.3), -0.2, 5),
    (
        bfseq.Mixture(weights=[0.7, 0.3], components=TWO, lower=0.1),
        lambda x: 0.7 * stats.norm.pdf(x, 0, 0.1) + 0.3 * stats.norm.pdf(x, 0.5, 0.3),
        0.1,
        5,
    ),
]


@pytest.mark.parametrize(("prior", "density", "lower", "upper"), CUT)
def test_a_cut_prior_against_plain_quadrature(prior, density, lower, upper):
    result, h1 = bfseq.evaluate(ONE_LOOK, effect=prior), cut_mean(power, density, lower, upper)
    assert result.cum_h1[-1] == pytest.approx(h1, abs=1e-8)
    wrong = 0
    if lower < 0:
        wrong = integrate.quad(lambda x: power(x) * density(x), lower, 0)[0] / integrate.quad(density, lower, upper)[0]
    assert result.correct_given_h1 == pytest.approx(1 - wrong / h1, abs=1e-7)
    drawn = streams.draw_effects(prior, 0.0, 100_000, np.random.default_rng(1))
    assert lower <= drawn.min()
    assert abs(power(drawn).mean() - h1) < 4.5 * power(drawn).std() / math.sqrt(len(drawn))
    assert lower < centre(prior, 0) < upper
    assert centre(prior, 0) == pytest.approx(planned_effect(prior, ONE_LOOK))


def test_a_cut_component_keeps_its_weight_and_a_point_at_the_null_is_wrong():
    slab = bfseq.Normal(scale=0.5, lower=0)
    prior = bfseq.Mixture(weights=[0.6, 0.4], components=[bfseq.Point(location=0), slab])
    right = 0.4 * cut_mean(power, stats.norm(0, 0.5).pdf, 0, 9)
    due = right / (right + 0.6 * 0.025)
    assert bfseq.evaluate(ONE_LOOK, effect=prior).correct_given_h1 == pytest.approx(due, abs=1e-8)
    run = bfseq.simulate(ONE_LOOK, effect=prior, trials=20_000, seed=1)
    assert abs(run.correct_given_h1 - due) < 4.5 * run.se_correct_given_h1
    assert bfseq.evaluate(ONE_LOOK, effect=0.3).correct_given_h1 is None


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (bfseq.Normal(scale=1, lower=1, upper=1), "must be above lower"),
        (bfseq.Normal(scale=0.01, lower=1), "within 12 scales"),
        (bfseq.Mixture(weights=[1], components=[bfseq.Point(location=0)], lower=1), "must leave a range"),
    ],
)
def test_a_cut_that_leaves_nothing_is_refused(prior, message):
    with pytest.raises(bfseq.InputError, match=message):
        bfseq.evaluate(ONE_LOOK, effect=prior)


def test_only_a_design_prior_can_be_cut():
    cut = bfseq.Normal(scale=1, lower=0)
    with pytest.raises(bfseq.InputError, match="apply only to a design prior"):
        bfseq.Analysis(prior=bfseq.Mixture(weights=[1], components=[cut]))
    with pytest.raises(bfseq.InputError, match="apply only to a design prior"):
        study_of(MEAN, [10, 20]).design.replace(predictive=bfseq.Predictive(futility=0.1, prior=cut))


def test_an_end_that_looks_like_a_ratio_gets_a_warning():
    study = study_of(bfseq.Binary(control_rate=0.3), [20], effect=bfseq.Normal(odds_ratio=3, scale=0.5, lower=1))
    assert any("cut at a log odds ratio of 1" in text for text in bfseq.evaluate(study).warnings)


def test_a_forecast_updates_the_cut_prior():
    prior = bfseq.Mixture(weights=[0.7, 0.3], components=TWO, lower=0.1)
    study = bfseq.Study(design=ONE_LOOK.replace(n=[25, 50]), scenarios=[bfseq.Scenario(name="cut", effect=prior)])
    se = 0.08**0.5
    data = pd.DataFrame({"n": [25], "estimate": [0.2], "se": [se]})
    needed = 2 * 0.2 * stats.norm.isf(0.025) - 0.2
    due = cut_mean(
        lambda x: stats.norm.sf(needed, x, se),
        lambda x: CUT[-1][1](x) * stats.norm.pdf(0.2, x, se),
        0.1,
        5,
    )
    assert bfseq.monitor(study, data).comparisons[0].forecasts[0].h1 == pytest.approx(due, abs=1e-7)


def test_dropout_adds_to_the_enrolment_and_the_duration():
    """The 100 outcomes of the one look need 125 entrants, who take 12.5 months to enter."""
    design = ONE_LOOK.replace(recruitment=bfseq.Recruitment(rate=10, delay=3, dropout=0.2))
    due = {"expected_duration": 15.5, "expected_enrolment": 125}
    assert bfseq.evaluate(design, effect=0.3).timing == pytest.approx(due)
    extras = bfseq.simulate(design, effect=0.3, trials=10).extras
    assert {name: figure.value for name, figure in extras.items()} == pytest.approx(due)


def test_those_who_will_drop_out_are_not_awaited():
    design = ONE_LOOK.replace(n=[20, 50], recruitment=bfseq.Recruitment(rate=10, delay=3, dropout=0.2))
    assert design.enrolled_sizes == ((32, 50), (32, 50))
    first = bfseq.evaluate(design, effect=5)
    assert first.timing == pytest.approx({"expected_duration": 8, "expected_enrolment": 80})
