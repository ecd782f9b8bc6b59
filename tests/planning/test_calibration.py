import math
import re

import numpy as np
import pytest
from scipy import stats

import bfseq
from bfseq.model.design import with_analysis, with_endpoint
from tests.helpers import study_of, write
from tests.planning.designs import posterior


@pytest.mark.parametrize(("flags", "k10"), [([], 5.8935), (["--binding"], 5.8831)])
def test_calibrating_the_five_look_design(cli, flags, k10):
    result = cli("calibrate", "jzs-5-looks", "--alpha", 0.025, *flags, "--out", "held.toml", "--json").json
    assert 1 / result["k1"] == pytest.approx(k10, abs=1e-4)
    design = bfseq.load("held.toml").design
    read_back = bfseq.evaluate(design if flags else with_analysis(design, k0=math.inf), effect=0).cum_h1[-1]
    assert 0.025 - 1e-7 < read_back == result["type_i_error"] <= 0.025


def test_calibrating_counts_over_a_range_of_control_rates():
    result = bfseq.calibrate(bfseq.load("low-pv"), alpha=0.025, control_rates=(0.2, 0.8))

    def worst(k1):
        design = with_analysis(result.study.design, k1=k1, k0=math.inf)
        return max(
            bfseq.evaluate(with_endpoint(design, control_rate=rate / 100), effect=0).cum_h1[-1]
            for rate in range(20, 81)
        )

    assert worst(result.k1) <= result.type_i_error <= 0.025 < worst(result.k1 * (1 + 1e-5))


def test_calibrating_a_directional_null_keeps_the_shape_of_per_look_thresholds():
    result = bfseq.calibrate(bfseq.load("single-arm"), alpha=0.05, binding=True)
    assert result.k1[0] == 0
    assert bfseq.evaluate(result.study.design, effect=0.2).cum_h1[-1] == result.type_i_error <= 0.05


@pytest.mark.parametrize("name", ["single-arm", "low-pv"])
def test_the_threshold_in_a_protocol_paragraph_has_the_stated_error(name):
    """With counts, k1 lies just below a step in the error, which rounding would cross."""
    result = bfseq.calibrate(bfseq.load(name), alpha=0.05)
    top, bottom = re.search(r"for H1 at BF01 \u2264 \D*([\d.]+)(?:/([\d.]+))?", result.summary()).groups("1")
    k1 = [float(top) / float(bottom) * (planned > 0) for planned in result.study.design.k1]
    design = with_analysis(result.study.design, k1=k1, k0=math.inf)
    assert bfseq.evaluate(design, effect=design.null_value).cum_h1[-1] == result.type_i_error


def test_the_designs_own_alpha_comes_with_its_own_binding():
    study = bfseq.load("low-pv")
    stated = study.replace(
        design=study.design.replace(analysis=study.design.analysis.replace(alpha=0.02, binding=True))
    )
    assert bfseq.calibrate(stated).study == bfseq.calibrate(study, alpha=0.02, binding=True).study
    assert not bfseq.calibrate(stated, alpha=0.02).binding


def test_an_alpha_that_any_threshold_holds_is_said_to():
    assert bfseq.calibrate(bfseq.load("jzs-5-looks"), alpha=0.9, method="asymptotic").limited


def test_the_design_file_itself_is_never_overwritten(cli):
    file = write("mine.toml", bfseq.example("low-pv"))
    assert cli("calibrate", file, "--alpha", 0.025, "--out", file).status == 2
    assert file.read_text() == bfseq.example("low-pv")


def test_classical_boundaries():
    design = bfseq.load("jzs-5-looks").design
    np.testing.assert_allclose(bfseq.classical_boundaries(design, kind="pocock"), 2.41318, atol=5e-6)
    expected = [4.561742, 3.225639, 2.633723, 2.280871, 2.040073]
    np.testing.assert_allclose(bfseq.classical_boundaries(design, kind="obrien-fleming"), expected, atol=1e-6)


def single_arm_error(n, stops, rate):
    """By plain enumeration. `stops(look, responses)` says whether the study stops for H1."""
    going, error = np.ones(1), 0.0
    for look, added in enumerate(np.diff([0, *n])):
        going = np.convolve(going, stats.binom.pmf(np.arange(added + 1), added, rate))
        stopped = stops(look, np.arange(len(going)))
        error, going = error + going[stopped].sum(), going * ~stopped
    return error


@pytest.mark.parametrize("alpha", [0.01, 0.05, 0.2])
@pytest.mark.parametrize("rule", ["bayes-factor", "posterior"])
def test_the_threshold_is_the_most_lenient_of_all_that_counts_can_attain(rule, alpha):
    n, null = [12, 25, 40], 0.3
    against = [stats.beta.cdf(null, 1 + np.arange(size + 1), 1 + size - np.arange(size + 1)) for size in n]
    analysis = {"prior": bfseq.Beta(a=1, b=1), "alternative": "greater"}
    if rule == "posterior":
        evidence, analysis = against, analysis | posterior([{"effect": null, "probability": 0.9}])
    else:
        with np.errstate(divide="ignore"):
            evidence = [p / (1 - p) * (1 - null) / null for p in against]
        analysis["null"] = "directional"
    errors = {
        level: single_arm_error(n, lambda look, counts, level=level: evidence[look][counts] <= level, null)
        for level in np.concatenate(evidence)
    }
    first_too_lenient = min(level for level, error in errors.items() if error > alpha)
    result = bfseq.calibrate(study_of(bfseq.Proportion(null_rate=null), n, **analysis), alpha=alpha)
    level = 1 - result.success_probability if rule == "posterior" else result.k1
    assert first_too_lenient * (1 - 2e-6) < level < first_too_lenient  # seven digits
    assert result.type_i_error == pytest.approx(max(error for error in errors.values() if error <= alpha), abs=1e-12)


@pytest.mark.slow
def test_alpha_holds_between_the_steps_of_a_coarse_grid_of_rare_rates():
    endpoint = bfseq.Binary(control_rate=0.01, control_rate_range=[0.001, 0.02])
    study = study_of(endpoint, [1000, 2000], n_control=[500, 1000], alternative="less", k0=math.inf)
    result = bfseq.calibrate(study, alpha=0.025)

    def worst(k1):
        design = with_analysis(study.design, k1=k1)
        rates = np.linspace(0.001, 0.02, 39)
        return max(bfseq.evaluate(with_endpoint(design, control_rate=rate), effect=0).cum_h1[-1] for rate in rates)

    assert worst(result.k1) <= result.type_i_error <= 0.025 < worst(result.k1 * (1 + 1e-5))


def test_a_flat_posterior_rule_is_pococks_test():
    study = study_of(bfseq.Mean(sd=1), range(20, 101, 20), **posterior([{"effect": 0, "probability": 0.9}]))
    result = bfseq.calibrate(study, alpha=0.025)
    assert stats.norm.ppf(result.success_probability) == pytest.approx(2.41318, abs=5e-6)
    assert f"a success probability of {result.success_probability}" in " ".join(str(result).split())


def test_only_the_criterion_at_the_null_value_is_calibrated():
    criteria = [{"effect": 0.3, "probability": 0.5}, {"effect": 0, "probability": [0.99, 0.9]}]
    result = bfseq.calibrate(study_of(bfseq.Mean(sd=1), [20, 40], **posterior(criteria)), alpha=0.025)
    relevance, significance = result.study.design.analysis.success
    early, late = (1 - probability for probability in significance.probability)
    assert (relevance.probability, early / late) == (0.5, pytest.approx(0.1))
    assert result.type_i_error == pytest.approx(0.025, abs=1e-7)


def test_an_interval_null_holds_alpha_at_its_worse_end():
    study = study_of(bfseq.Mean(sd=1), [50, 100], null="interval", null_interval=[-0.1, 0.3])
    design = with_analysis(bfseq.calibrate(study, alpha=0.05).study.design, k0=math.inf)
    low, high = sorted(bfseq.evaluate(design, effect=end).cum_h1[-1] for end in (-0.1, 0.3))
    assert low < 0.05 - 1e-7 < high <= 0.05


def test_a_risk_difference_with_a_prior_on_each_arm():
    endpoint = bfseq.Binary(control_rate=0.3, measure="risk-difference")
    arms = {"family": "arms"} | dict.fromkeys(("treatment", "control"), bfseq.Beta(a=1, b=1))
    analysis = posterior([{"effect": -0.1, "probability": 0.9}]) | {"prior": arms, "null_value": -0.1}
    result = bfseq.calibrate(
        study_of(endpoint, [15, 30], effect=0.0, **analysis), alpha=0.05, control_rates=(0.05, 0.4)
    )
    assert result.nuisance_range == (pytest.approx(0.1), 0.4)  # below, the margin would be a negative rate
    at_worst = with_endpoint(result.study.design, control_rate=result.worst_at)
    assert bfseq.evaluate(at_worst, effect=-0.1).cum_h1[-1] == result.type_i_error <= 0.05


def test_an_alpha_that_the_prior_alone_exceeds_is_refused():
    analysis = posterior([{"effect": 0, "probability": 0.9}]) | {"prior": bfseq.Normal(location=1, scale=0.05)}
    with pytest.raises(bfseq.InputError, match="exceeded even with the strictest usable success probability"):
        bfseq.calibrate(study_of(bfseq.Mean(sd=1), [10], **analysis), alpha=0.025)


def test_a_success_probability_stops_at_one_half():
    criteria = [{"effect": 0, "probability": 0.9}, {"effect": 1, "probability": 0.5}]
    result = bfseq.calibrate(study_of(bfseq.Mean(sd=1), [20], **posterior(criteria)), alpha=0.025)
    assert (result.success_probability, result.limited) == (0.5, True)
    assert result.type_i_error == pytest.approx(stats.norm.sf(10**0.5))


def test_alpha_holds_at_a_planned_rate_outside_the_range():
    result = bfseq.calibrate(bfseq.load("low-pv"), alpha=0.025, control_rates=(0.02, 0.03))
    design = with_analysis(result.study.design, k0=math.inf)
    assert bfseq.evaluate(design, effect=0).cum_h1[-1] == result.type_i_error <= 0.025
    assert "and the planned 0.5, reached at a control rate of 0.5" in result.summary()
