import math

import pytest

import bfseq
from bfseq.model.analysis import interval_ends
from bfseq.model.design import non_binding, nuisance_grid, null_effects, with_analysis, with_endpoint
from bfseq.model.priors import centre, widened
from bfseq.model.study import is_null, lies_in_null
from bfseq.simulator import reading
from tests.helpers import study_of

# A rate of 0.5 against one of 0.2, on every scale and by every measure.
WRITTEN = {"treatment_rate": 0.5, "odds_ratio": 4, "risk_ratio": 2.5, "risk_difference": 0.3}
EFFECTS = {"log-odds-ratio": math.log(4), "log-risk-ratio": math.log(2.5), "risk-difference": 0.3}


@pytest.mark.parametrize("scale", WRITTEN)
@pytest.mark.parametrize("measure", EFFECTS)
def test_both_sides_convert_every_scale_to_every_measure(scale, measure):
    design = study_of(bfseq.Binary(control_rate=0.2, measure=measure), [10]).design
    study = bfseq.Study(design=design, scenarios=[bfseq.Scenario(**{scale: WRITTEN[scale]})])
    assert study.scenarios[0].effect == pytest.approx(EFFECTS[measure], rel=1e-14)
    assert reading.design_prior(design, study.scenarios[0]).location == pytest.approx(EFFECTS[measure], rel=1e-14)
    assert design.endpoint.effect_as(scale, EFFECTS[measure]) == pytest.approx(WRITTEN[scale], rel=1e-14)


def test_criteria_intervals_and_components_take_other_scales():
    design = study_of(bfseq.Correlation(), [10], null="interval", null_interval={"correlation": [-0.1, 0.2]}).design
    assert null_effects(design) == (math.atanh(-0.1), math.atanh(0.2))
    assert interval_ends(reading.reread(design, design).analysis) == pytest.approx(null_effects(design), rel=1e-14)
    prior = bfseq.Mixture(weights=[0.5, 0.5], components=[bfseq.Normal(treatment_rate=0.5, scale=1), bfseq.Point()])
    success = [bfseq.Criterion(treatment_rate=0.3, probability=0.9)]
    analysis = bfseq.Analysis(rule="posterior", prior=prior, alternative="greater", success=success)
    design = bfseq.Design(endpoint=bfseq.Binary(control_rate=0.2, measure="risk-difference"), analysis=analysis, n=[9])
    for read in (design.analysis, reading.reread(design, design).analysis):
        assert (read.prior.components[0].location, read.success[0].effect) == pytest.approx((0.3, 0.1), rel=1e-14)


def test_a_margin_is_searched_only_where_it_is_possible():
    design = with_endpoint(bfseq.load("non-inferiority").design, control_rate_range=None)
    assert (nuisance_grid(design).claimed[0], nuisance_grid(design).claimed[-1]) == (0.1, 0.95)
    assert with_endpoint(design, control_rate=0.3).null_value == -0.1
    ratio = with_analysis(
        with_endpoint(with_analysis(design, null_value=0), measure="log-risk-ratio"), null_risk_ratio=2
    )
    assert nuisance_grid(ratio).claimed[-1] == pytest.approx(0.5, rel=1e-14)


@pytest.mark.parametrize(
    ("example", "effect", "at_null", "in_null"),
    [
        ("equivalence", -0.2, True, True),
        ("equivalence", 0.0, False, True),
        ("equivalence", 0.21, False, False),
        ("posterior", 0.0, True, True),
        ("posterior", -5.0, False, True),
        ("posterior", bfseq.Normal(location=-5, scale=1), False, False),
        ("non-inferiority", 0.7 - 0.8, True, True),
        ("jzs-5-looks", -0.1, False, False),
    ],
)
def test_which_scenarios_are_null(example, effect, at_null, in_null):
    design, scenario = bfseq.load(example).design, bfseq.Scenario(effect=effect)
    assert (is_null(design, scenario), lies_in_null(design, scenario)) == (at_null, in_null)


def test_a_non_binding_posterior_rule_never_stops_for_futility():
    assert bfseq.evaluate(non_binding(bfseq.load("posterior").design), effect=-50).cum_h0[-1] == 0


def test_widening():
    mixture = bfseq.load("borrowing").design.analysis.prior
    assert [part.scale for part in widened(mixture, 2, 0).components] == [0.3, 3]
    assert centre(mixture, 0) == 0.2
    arms = widened(bfseq.load("historical-controls").design.analysis.prior, 2, 0)
    assert (arms.treatment.a, arms.control.components[0].a, arms.common.a) == (0.25, 4.75, 1)
    with pytest.raises(bfseq.InputError, match="no scale"):
        widened(bfseq.Flat(), 2, 0)
