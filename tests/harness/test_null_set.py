"""Alpha means one thing in every command: the largest type I error over the set that the study declares."""

import numpy as np
import pytest

import bfseq
from bfseq.dossiers.withdrawn import withdrawn_passes
from bfseq.model import limits
from bfseq.model.design import with_analysis, with_endpoint
from bfseq.model.null_set import null_set
from bfseq.model.results.ledger import entry
from bfseq.simulator.runner import Runner
from tests.helpers import write
from validation.faults import Fault, planted
from validation.support import gathered, validate

INTERVAL = """
[endpoint]
type = "binary"
measure = "log-risk-ratio"
control_rate = 0.75
control_rate_range = [0.7, 0.95]
[analysis]
prior = { family = "normal", scale = 0.2 }
null = "interval"
null_interval = { risk_ratio = [0.8, 1.25] }
alternative = "less"
k1 = 0.01091557
k0 = 10
alpha = 0.025
[looks]
n = [100, 200]
n_control = [50, 100]
[[scenario]]
name = "harm"
risk_ratio = 0.6
"""
SMALL_SD = """
[endpoint]
type = "mean"
sd = 1
sd_known = {known}
[analysis]
rule = "posterior"
prior = {{ family = "normal", location = 0, scale = 0.3 }}
alternative = "greater"
success = [{{ effect = 0, probability = 0.9597 }}]
alpha = 0.025
[looks]
n = [20, 40]
[[scenario]]
name = "effect"
effect = 0.6
[[scenario]]
name = "small SD"
effect = {effect}
sd = 0.6
"""
BORROWING = """
[endpoint]
type = "binary"
control_rate = 0.30
measure = "risk-difference"
[analysis]
rule = "posterior"
alternative = "greater"
alpha = 0.025
success = [{ effect = 0, probability = 0.975 }]
futility = [{ effect = 0, probability = 0.9 }]
[analysis.prior]
family = "arms"
treatment = { family = "beta", a = 1, b = 1 }
[analysis.prior.control]
family = "mixture"
weights = [0.8, 0.2]
components = [{ family = "beta", a = 15, b = 35 }, { family = "beta", a = 1, b = 1 }]
[looks]
n = [40, 80, 120]
n_control = [20, 40, 60]
[[scenario]]
name = "target"
treatment_rate = 0.5
"""


def loaded(text):
    return bfseq.load(write("design.toml", text))


def small_sd(*, known=True, effect=0):
    return loaded(SMALL_SD.format(known=str(known).lower(), effect=effect))


def assert_fails_for_alpha_alone(result):
    assert result.verdict == "fail"
    assert [check.figure for check in result.ledger if check.verdict == "fail"] == ["type I error within alpha"]


def test_one_end_of_an_interval_null_counts_where_the_other_is_impossible():
    study = loaded(INTERVAL)
    result = validate([study], trials=5000)
    error = result.designs[0].type_i_error
    assert_fails_for_alpha_alone(result)
    assert (error.grid.lowest, error.grid.highest) == (0.7, 0.95)
    assert np.interp(0.9, error.grid.values, error.grid.non_binding) == pytest.approx(0.0336, abs=5e-5)
    assert bfseq.evaluate(study).worst_case.error == error.held > 0.0336
    assert bfseq.evaluate(bfseq.calibrate(study, alpha=0.025).study).worst_case.error <= 0.025


@pytest.mark.parametrize(("known", "effect"), [(True, 0), (False, 0), (True, -0.005)])
def test_alpha_applies_to_a_null_scenario_with_other_true_values(known, effect):
    study = small_sd(known=known, effect=effect)
    result = validate([study], trials=20_000)
    error = result.designs[0].type_i_error
    assert_fails_for_alpha_alone(result)
    assert (error.worst_scenario, error.non_binding < 0.025 < error.held) == ("small SD", True)
    if not known:
        assert error.held == pytest.approx(0.045, abs=4 * error.se_held)
    assert "in scenario small SD" in result.findings[0].text
    assert "in scenario small SD" in bfseq.evaluate(study).warnings[0]


def test_a_threshold_and_a_size_are_found_for_the_null_scenarios_too():
    study = small_sd()
    sized = bfseq.size(study, scenario="effect", evidence="h1", probability=0.8, alpha=0.025)
    for result in (bfseq.calibrate(study, alpha=0.025), sized):
        there = bfseq.evaluate(result.study.design, effect=study.scenario("small SD")).cum_h1[-1]
        assert 0.02499 < there == result.type_i_error <= 0.025
        assert "reached in scenario small SD" in result.summary()


@pytest.mark.slow
def test_a_simulated_threshold_is_found_for_the_null_scenarios_too():
    result = bfseq.calibrate(small_sd(known=False), alpha=0.1, jobs=1)
    there = bfseq.simulate(result.study.design, effect=result.study.scenario("small SD"), trials=50_000)
    assert result.worst_scenario == "small SD"
    assert there.cum_h1[-1] == pytest.approx(0.094, abs=0.003 + 4 * there.se_cum_h1[-1])


def test_a_size_without_a_calibration_warns_where_the_stated_alpha_is_exceeded():
    result = bfseq.size(small_sd(), scenario="effect", evidence="h1", probability=0.9)
    assert any("alpha of 0.025 is exceeded" in warning for warning in result.warnings)


def test_only_a_stated_range_takes_a_null_scenario_out():
    study = loaded(BORROWING + '[[scenario]]\nname = "far"\neffect = 0\ncontrol_rate = 0.98\n')
    assert [scenario.name for scenario in null_set(study).scenarios] == ["far"]
    limited = study.replace(design=with_endpoint(study.design, control_rate_range=[0.25, 0.3]))
    assert null_set(limited).scenarios == ()
    assert any("scenario far" in text and "not compared" in text for text in bfseq.evaluate(limited).warnings)


def test_design_warns_of_the_worst_control_rate():
    result = bfseq.evaluate(loaded(BORROWING))
    assert (round(result.worst_case.error, 2), round(result.worst_case.worst_at, 1)) == (0.22, 0.5)
    assert "22.1% at a control rate of 0.506" in result.warnings[0]


def test_a_calibration_writes_no_range_that_was_not_given(cli):
    run = cli("calibrate", write("in.toml", BORROWING), "--alpha", 0.025, "--out", "out.toml")
    calibrated, text = bfseq.load("out.toml"), " ".join(run.out.split())
    assert (run.status, calibrated.design.endpoint.control_rate_range) == (0, None)
    assert "reaches 18.8% at a control rate of 0.5" in text
    assert "--control-rates LOW:HIGH" in text
    assert_fails_for_alpha_alone(validate([calibrated], trials=2000))


@pytest.mark.long
def test_the_range_is_still_tried_past_the_limit_of_the_exact_route(monkeypatch):
    study = loaded(INTERVAL)
    exact = bfseq.evaluate(study.replace(design=(design := with_analysis(study.design, k1=0.05))))
    alpha = (exact.error_spent[-1] + exact.worst_case.error) / 2
    monkeypatch.setattr(limits, "MAX_LATTICE_CELLS", 100)
    result = validate([study.replace(design=with_analysis(design, alpha=alpha))], trials=60_000)
    error = result.designs[0].type_i_error
    assert (error.method, error.against_alpha, error.non_binding < alpha) == ("simulation", "exceeds", True)
    assert any("simulated only at the planned value, at the ends" in finding.text for finding in result.findings)


@pytest.mark.parametrize(
    ("where", "old", "new"),
    [
        ("model.null_set:_repeats_the_plan", "and all(", "or all("),
        ("engine.type_one:Errors.worst", "found += [", "_ = ["),
    ],
)
def test_a_null_scenario_that_the_engine_overlooks_fails_a_check(where, old, new):
    with planted(Fault("", where, old, new, "")):
        assert entry(validate([small_sd()], trials=2000).ledger, "null scenarios").verdict == "fail"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "said"),
    [
        (SMALL_SD.format(known="true", effect=0), "3.95% in scenario small SD"),
        (
            BORROWING.replace("measure", "control_rate_range = [0.3, 0.3]\nmeasure").replace("975", "98"),
            "without being",
        ),
    ],
    ids=["scenario", "one rate"],
)
def test_a_false_pass_of_an_earlier_release_is_named(text, said):
    made = gathered(write("design.toml", text), trials=1000)
    passed = made.model_copy(update={"evidence": (made.evidence[0].model_copy(update={"verdict": "pass"}),)})
    (warning,) = withdrawn_passes(passed.model_copy(update={"environment": {"bfseq": "1.2.0"}}), Runner())
    assert said in warning
    assert list(withdrawn_passes(passed.model_copy(update={"environment": {"bfseq": "1.3.0"}}), Runner())) == []
