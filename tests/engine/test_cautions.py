"""Warnings about designs, and the classical scales of their boundaries."""

import math

import numpy as np
import pytest
from scipy import stats

import bfseq
from bfseq.engine.cautions import cautions
from tests.helpers import study_of

JZS = bfseq.Cauchy(scale=2**-0.5)


@pytest.mark.parametrize("example", ["low-pv", "jzs-5-looks", "single-arm", "rat-low"])
def test_a_sound_design_has_no_warning(example):
    assert cautions(bfseq.load(example)) == []


def test_a_stop_for_h0_that_is_out_of_reach():
    study = study_of(bfseq.TTest(), [100, 200], effect=0, prior=JZS, k0=10)
    reach, undecided = bfseq.evaluate(study).warnings
    assert "BF01 cannot pass 9.03 by n = 200 per group, and can first reach 10 at n = 247" in reach
    assert "mostly ends inconclusive" in undecided
    for n, warned in ((246, True), (247, False)):
        larger = study.replace(design=study.design.replace(n=[100, n]))
        assert any("out of reach" in text for text in cautions(larger)) == warned


def test_the_reach_of_a_normal_prior_is_its_closed_form():
    """BF01 peaks at sqrt(1 + n), which is 10 at n = 99."""
    text = cautions(study_of(bfseq.Mean(groups=1, sd=1), [24, 48], k0=10.02))[0]
    assert "cannot pass 7 by n = 48 observations, and can first reach 10.02 at n = 100" in text


def test_a_stop_for_h1_that_no_count_reaches():
    """With 5 responses of 5, BF10 is 2^5 / 6."""
    study = study_of(bfseq.Proportion(null_rate=0.5), [5], effect=0.9, prior=bfseq.Beta(a=1, b=1), k0=math.inf)
    assert "BF10 cannot pass 5.33 by n = 5 participants, and can first reach 10 at n = 7" in cautions(study)[0]


def test_futility_that_no_count_reaches():
    rule = {"rule": "posterior", "alternative": "greater", "k1": 0, "k0": math.inf, "prior": bfseq.Flat()}
    criteria = {"success": [{"effect": 0.1, "probability": 0.9}], "futility": [{"effect": 0.1, "probability": 0.99}]}
    study = study_of(bfseq.Proportion(null_rate=0.1), [5, 10], **rule, **criteria)
    assert cautions(study)[0].startswith("The stop for futility is out of reach")


def test_no_decision_is_no_fault_under_h0_without_a_stop_for_it():
    assert cautions(study_of(bfseq.Mean(sd=1), [50, 100], effect=0, k0=math.inf)) == []
    assert "under scenario effect" in cautions(study_of(bfseq.Mean(sd=1), [50, 100], effect=0.1, k0=math.inf))[0]


def test_scenarios_on_the_side_that_is_not_tested():
    assert "no scenario lies on that side" in cautions(study_of(bfseq.Mean(sd=1), [50], alternative="less"))[0]


@pytest.mark.parametrize("measure", ["log-odds-ratio", "risk-difference"])
def test_a_margin_written_as_a_rate(measure):
    endpoint = bfseq.Binary(control_rate=0.85, control_rate_range=[0.75, 0.92], measure=measure)
    study = study_of(endpoint, [100, 300], effect=0, prior=bfseq.Point(treatment_rate=0.85), null_treatment_rate=0.75)
    worse = bfseq.Scenario(name="ten points worse", control_rate=0.75, treatment_rate=0.65)
    result = bfseq.evaluate(study.replace(scenarios=[worse]))
    assert "(the power)" not in result.summary()
    if measure == "risk-difference":
        assert result.warnings == ()
    else:
        assert "13.6 percentage points at 0.75 and 6.1 percentage points at 0.92" in result.warnings[0]
        assert "ten points worse is no better than the margin" in result.warnings[1]


@pytest.mark.parametrize(
    ("endpoint", "analysis"),
    [
        (bfseq.TTest(), {}),
        (bfseq.TTest(groups=1), {"alternative": "less"}),
        (bfseq.Mean(sd=2), {"alternative": "greater", "null_value": -0.3}),
        (bfseq.Proportion(null_rate=0.4), {"prior": bfseq.Beta(a=1, b=1)}),
    ],
)
def test_the_first_nominal_p_is_the_error_spent_there(endpoint, analysis):
    result = bfseq.evaluate(study_of(endpoint, [12, 30], **analysis))
    first = result.scenarios[0]
    assert first.boundaries.nominal_p[0] == pytest.approx(result.error_spent[0], abs=first.numerical_error + 1e-9)


def test_the_error_spent_is_binding_or_not_as_the_design_says():
    study = study_of(bfseq.Mean(sd=1), [20, 40, 60], effect=0, alternative="greater", binding=True)
    binding = bfseq.evaluate(study)
    assert binding.error_spent.tolist() == binding.scenarios[0].cum_h1.tolist()
    ignored = bfseq.evaluate(study_of(bfseq.Mean(sd=1), [20, 40, 60], effect=0, alternative="greater"))
    critical = [look[-1].lower for look in ignored.scenarios[0].boundaries.looks]
    covariance = np.sqrt(np.minimum.outer([1, 2], [1, 2]) / np.maximum.outer([1, 2], [1, 2]))
    # SciPy integrates to 1e-5.
    assert ignored.error_spent[1] == pytest.approx(
        1 - stats.multivariate_normal(cov=covariance).cdf(critical[:2]), abs=1e-5
    )
    assert ignored.error_spent[-1] > binding.error_spent[-1]


def test_a_study_evaluates_as_the_command_does(cli):
    study = bfseq.load("low-pv")
    assert bfseq.evaluate(study).to_dict() == cli("design", "low-pv", "--json").json
    assert bfseq.evaluate(study, effect=0) == bfseq.evaluate(study.design, effect=0)
    for wrong, field in ((study.design, "effect"), ("low-pv", "design")):
        with pytest.raises(bfseq.InputError, match=field):
            bfseq.evaluate(wrong)


@pytest.mark.parametrize(("location", "warned"), [(0.7, True), (-0.36, False), (0, False)])
def test_a_prior_that_is_nearly_all_cut_away(location, warned):
    prior = bfseq.Normal(location=location, scale=0.2)
    study = study_of(bfseq.Estimate(unit_sd=2), [100], prior=prior, alternative="less")
    assert any("The rest is not used" in text for text in bfseq.evaluate(study).warnings) == warned


@pytest.mark.parametrize(("scale", "warned"), [(0.1, True), (0.5, False)])
def test_a_prior_that_outweighs_the_study(scale, warned):
    success = [bfseq.Criterion(effect=0, probability=0.975)]
    analysis = bfseq.Analysis(rule="posterior", prior=bfseq.Normal(scale=scale), alternative="greater", success=success)
    design = bfseq.Design(endpoint=bfseq.Estimate(unit_sd=1), analysis=analysis, n=[50])
    study = bfseq.Study(design=design, scenarios=[bfseq.Scenario(effect=0.5)])
    assert any("size is 100, against at most 50" in text for text in bfseq.evaluate(study).warnings) == warned


@pytest.mark.parametrize(("rates", "warned"), [([0.15, 0.2], False), ([0.1, 0.3], True)])
def test_an_alpha_that_holds_at_the_planned_control_rate_alone(rates, warned):
    prior = bfseq.Arms(treatment=bfseq.Beta(a=1, b=1), control=bfseq.Beta(a=9, b=41))
    success = [bfseq.Criterion(effect=0, probability=0.975)]
    analysis = bfseq.Analysis(rule="posterior", prior=prior, alternative="greater", success=success, alpha=0.05)
    endpoint = bfseq.Binary(control_rate=0.18, control_rate_range=rates)
    design = bfseq.Design(endpoint=endpoint, analysis=analysis, n=[80], n_control=[60])
    result = bfseq.evaluate(bfseq.Study(design=design, scenarios=[bfseq.Scenario(treatment_rate=0.4)]))
    at_the_end = bfseq.evaluate(design, effect=bfseq.Scenario(effect=0, control_rate=rates[1])).cum_h1[-1]
    assert result.error_spent[-1] < 0.05
    assert (at_the_end > 0.05) == warned == any("is exceeded" in warning for warning in result.warnings)
    assert result.worst_case.error == pytest.approx(at_the_end, abs=1e-12)
    assert f"at a control rate of {rates[1]}" in result.summary()


@pytest.mark.parametrize(("null_value", "warned"), [(0, True), (-0.2, False)])
def test_a_margin_in_the_criterion_alone(null_value, warned):
    success = [bfseq.Criterion(effect=-0.2, probability=0.975)]
    analysis = bfseq.Analysis(
        rule="posterior", prior=bfseq.Flat(), alternative="greater", success=success, null_value=null_value
    )
    design = bfseq.Design(endpoint=bfseq.Mean(sd=1), analysis=analysis, n=[400])
    found = cautions(bfseq.Study(design=design, scenarios=[bfseq.Scenario(effect=0.1)]))
    assert any("set the null value to that margin too" in text for text in found) == warned


@pytest.mark.parametrize(("last", "warned"), [(0.11, False), (0.011, True)])
def test_a_slipped_decimal_in_a_standard_error(last, warned):
    found = cautions(study_of(bfseq.Estimate(se=[0.2, 0.15, last]), [100, 200, 300]))
    assert any("would become 0.122 at look 3, which lists 0.011" in text for text in found) == warned


@pytest.mark.parametrize(("location", "warned"), [(-0.03, True), (0.3, False)])
def test_a_design_prior_within_h0_that_exceeds_alpha(location, warned):
    study = study_of(bfseq.Mean(sd=1), [30, 60], alpha=0.005, alternative="greater")
    scenario = bfseq.Scenario(name="noisy", effect=bfseq.Normal(location=location, scale=0.01), sd=3)
    assert any("almost wholly in H0" in text for text in cautions(study.replace(scenarios=[scenario]))) == warned


def arms_at(treatment, control):
    return bfseq.Arms(treatment=bfseq.Point(location=treatment), control=bfseq.Point(location=control))


@pytest.mark.parametrize(
    ("prior", "warned"),
    [
        (bfseq.Point(location=-0.5), True),
        (bfseq.Normal(location=-0.5, scale=0.1), True),
        (arms_at(0.2, 0.3), True),
        (arms_at(0.3, 0.3), False),
        (bfseq.Point(location=0), False),
        (bfseq.Point(location=0.5), False),
        (bfseq.Normal(location=-0.1, scale=1), False),
        (bfseq.Flat(), False),
    ],
)
def test_a_predictive_prior_on_the_side_that_is_not_tested(prior, warned):
    endpoint = bfseq.Binary(control_rate=0.3) if isinstance(prior, bfseq.Arms) else bfseq.Mean(sd=1)
    study = study_of(endpoint, [10, 20], prior=bfseq.Normal(location=0, scale=1), alternative="greater")
    study = study.replace(design=study.design.replace(predictive={"futility": 0.2, "prior": prior}))
    assert any("predictive.prior" in text for text in cautions(study)) == warned


@pytest.mark.parametrize(("delay", "warned"), [(1, False), (30, True)])
def test_a_stop_of_enrolment_when_everyone_has_entered(delay, warned):
    prior = bfseq.Normal(location=0, scale=1)
    study = study_of(bfseq.Mean(sd=1), [10, 20], prior=prior, alternative="greater")
    stops = {"predictive": {"stop_enrolment": 0.9, "prior": prior}, "recruitment": {"rate": 10, "delay": delay}}
    study = study.replace(design=study.design.replace(**stops))
    assert any("already entered by look 1" in text for text in cautions(study)) == warned
