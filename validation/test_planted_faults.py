"""The release suite catches every planted fault, and an error of the size that the report claims."""

from functools import cache

import numpy as np
import pytest

import bfseq
from bfseq.harness import agreement, validation
from bfseq.harness.agreement import Standard
from validation.faults import FAULTS, planted
from validation.support import SUITE, validate


def comparisons(study):
    return validation.count_comparisons([study])


@cache
def suite_standard():
    return Standard(0.001 / sum(comparisons(bfseq.load(file)) for file in SUITE.glob("*.toml")), 0.01)


def verdict_within_suite(design):
    """One design's part in a default run of the whole suite, which spares the time of the others."""
    study, standard = bfseq.load(SUITE / f"{design}.toml"), suite_standard()
    # The faults of endpoints without an exact route are gross, and their simulation slow.
    trials = standard.trials_to_resolve() if study.design.endpoint.has_exact_route else 5000
    return validate([study], trials=trials, false_alarm_rate=standard.level * comparisons(study)).verdict


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_the_release_suite_catches(fault):
    with planted(fault):
        try:
            caught = verdict_within_suite(fault.design) == "fail"
        except bfseq.ComputationError as error:  # the engine's own audit got there first, also with exit status 1
            caught = "miss a sum of one" in str(error)
    assert caught


@pytest.mark.parametrize("design", sorted({fault.design for fault in FAULTS}))
def test_the_same_design_does_not_fail_without_a_fault(design):
    assert verdict_within_suite(design) != "fail"


def detection_rate(exact, simulated, standard, error, runs=200):
    """Of an error in the final Pr(H1), over tallies drawn from the true distribution."""
    rng = np.random.default_rng(1)
    wrong = exact.model_copy(update={"cum_h1": exact.cum_h1 + error * (exact.n == exact.n[-1])})
    looks, detected = len(exact.n), 0
    for counts in rng.multinomial(simulated.trials, [*exact.stop_h1, *exact.stop_h0, exact.inconclusive], runs):
        drawn = simulated.model_copy(update={"count_h1": counts[:looks], "count_h0": counts[looks:-1]})
        detected += any(c.verdict == "fail" for c in agreement.compare(wrong.design, wrong, drawn, standard) if c.look)
    return detected / runs


def default_run(effect):
    study = bfseq.load("jzs-5-looks")
    result = bfseq.validate(study.replace(scenarios=[bfseq.Scenario(name=name, effect=effect) for name in "ab"]))
    scenario = result.designs[0].scenarios[0]
    return scenario, Standard(result.false_alarm_rate / result.comparisons, result.tolerance)


def test_the_claimed_detectable_error_is_detected():
    scenario, standard = default_run(0.35)
    assert 0.45 < scenario.exact.cum_h1[-1] < 0.55, "an error is hardest to see near one half"
    rate = detection_rate(scenario.exact, scenario.simulated, standard, scenario.detectable_error)
    assert rate >= 0.95 - 3.1 * np.sqrt(0.95 * 0.05 / 200)
    assert detection_rate(scenario.exact, scenario.simulated, standard, scenario.detectable_error / 4) < 0.1


@pytest.mark.deep
@pytest.mark.parametrize("effect", [0.35, 0.5, 0.0])
def test_measure_the_smallest_detected_error(effect):
    scenario, standard = default_run(effect)
    missed, caught = 0, 0.01
    while caught - missed > 2e-5:
        error = (missed + caught) / 2
        found = detection_rate(scenario.exact, scenario.simulated, standard, error, runs=1000) >= 0.95
        missed, caught = (missed, error) if found else (error, caught)
    print(f"\nprobability {scenario.exact.cum_h1[-1]:.4f}, {scenario.simulated.trials} trials: detects {caught:.4f}")
    assert caught < standard.tolerance
