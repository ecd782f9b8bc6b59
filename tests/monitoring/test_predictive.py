"""Monitoring under predictive stops: the predictions, the stop of enrolment, and the final test that follows it."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bfseq
from bfseq.simulator import recording
from bfseq.simulator.blocks import Job

FINAL = stats.norm.ppf(0.978)
FLAT = {"rule": "posterior", "prior": {"family": "flat"}, "alternative": "greater"}
LOST = [{"effect": 0, "probability": [1, 1, 0.5]}]
AWAITED = bfseq.Design(
    endpoint=bfseq.Mean(groups=1, sd=1),
    analysis=FLAT | {"success": [{"effect": 0, "probability": [1, 1, 0.978]}], "futility": LOST},
    n=[40, 80, 160],
    enrolled=[70, 110, 160],
    predictive={"stop_enrolment": 0.9, "futility": 0.1},
)
NORMAL = {"family": "normal", "location": 0.3, "scale": 0.4}
BETA = {"family": "beta", "a": 1, "b": 1}


def summaries(*looks):
    """From the size and the z of each look."""
    return pd.DataFrame([{"n": n, "estimate": z / math.sqrt(n), "se": 1 / math.sqrt(n)} for n, z in looks])


def path_of(data, design=AWAITED, **options):
    return bfseq.monitor(design, data, **options).comparisons[0]


def predicted(z, n, target):
    return stats.norm.cdf((z * np.sqrt(target) - FINAL * np.sqrt(n)) / np.sqrt(target - n))


@pytest.mark.parametrize("options", [{}, {"final": True}])
@pytest.mark.parametrize("last", [100, 160, 190])
def test_no_later_look_changes_a_prediction(last, options):
    first, second, final = path_of(summaries((33, 1.2), (91, 1.6), (last, 2.1)), **options).looks
    assert (first.predictive.max, first.predictive.enrolled) == pytest.approx(predicted(1.2, 33, np.array([160, 70])))
    assert (second.predictive.max, second.predictive.enrolled) == pytest.approx(
        predicted(1.6, 91, np.array([160, 110]))
    )
    assert (first.decision, second.decision, final.decision, final.predictive) == ("continue", "continue", "h1", None)


def test_a_look_that_reaches_the_maximum_is_the_final_analysis():
    assert path_of(summaries((40, 1.2), (165, 2.1))).decision == "h1"


def test_recruitment_gives_the_numbers_enrolled_at_a_late_look():
    design = AWAITED.replace(enrolled=None, recruitment={"rate": 10, "delay": 3})
    (look,) = path_of(summaries((52, 1.5)), design).looks
    assert (look.enrolled, look.predictive.enrolled) == (82, pytest.approx(predicted(1.5, 52, 82)))


@pytest.mark.parametrize(
    ("later", "options", "decision", "tested"),
    [
        ([], {}, "stop_enrolment", None),
        ([(60, -3)], {}, "stop_enrolment", None),
        ([(60, 2.1)], {"final": True}, "h1", 60),
        ([(70, 2.1)], {}, "h1", 70),
        ([(70, 2.0)], {}, "inconclusive", 70),
        ([(70, 2.0)], {"looks": [40, 70]}, "inconclusive", 70),
        ([(60, -3), (70, 2.1)], {}, "h1", 70),
        ([(70, 2.1)], {"enrolled": 75}, "stop_enrolment", None),
        ([(163, 2.1)], {"enrolled": 163}, "h1", 163),
    ],
)
def test_the_final_test_follows_a_stop_of_enrolment(later, options, decision, tested):
    result = bfseq.monitor(AWAITED, summaries((40, 3), *later), **options)
    (path,) = result.comparisons
    assert (path.decision, path.stopped_at, path.looks[0].decision) == (decision, 1, "stop_enrolment")
    assert [look.n for look in path.looks if look.final_test] == ([tested] if tested else [])
    assert ("Enrolment stopped at look 1" if tested else "stop enrolment at look 1") in result.summary()
    assert "P(enrolled)" in str(result)


def test_rows_past_those_enrolled_are_not_tested_in_silence():
    rows = pd.DataFrame({"outcome": np.r_[np.tile([0.4, 0.6], 35), np.full(30, -5.0)]})
    path = path_of(rows)
    assert (path.decision, path.looks[-1].n) == ("h1", 70)
    assert any(note.startswith("Warning: the data reach 100") for note in path.notes)
    assert path_of(rows, enrolled=100).decision == "h0"
    assert path_of(rows[:55]).decision == "stop_enrolment"
    assert path_of(rows[:55], looks="40,all", final=True).decision == "h1"


@pytest.mark.parametrize(
    ("looks", "enrolled", "tested", "last"),
    [
        ([(25, 1), (90, 1.5), (240, 0)], [90, 120], [90, 120], 240),
        ([(25, 1), (90, 3), (95, 0)], [50, 150], [50, 95], 160),
    ],
)
def test_the_type_i_error_is_that_of_the_study_as_it_was_run(looks, enrolled, tested, last):
    found = path_of(summaries(*looks), enrolled=enrolled, final=True).actual_looks
    sizes, trials = sorted({25, 90, *tested, last}), 1_000_000
    steps = np.random.default_rng(1).normal(size=(len(sizes), trials)) * np.sqrt(np.diff(sizes, prepend=0))[:, None]
    z = dict(zip(sizes, steps.cumsum(axis=0) / np.sqrt(sizes)[:, None], strict=True))
    waits = [predicted(z[n], n, entered) > 0.9 for n, entered in zip((25, 90), enrolled, strict=True)]
    share = np.mean(np.select(waits, [z[n] for n in tested], z[last]) > FINAL)
    assert found.method == "exact"
    assert found.type_i_error == pytest.approx(share, abs=4 * math.sqrt(share / trials))


@pytest.mark.parametrize(
    ("endpoint", "prior", "predicting", "effect"),
    [
        ({"type": "mean", "sd": 1}, NORMAL, NORMAL, 0.5),
        pytest.param({"type": "mean", "sd": 1, "sd_known": False}, NORMAL, NORMAL, 0.5, marks=pytest.mark.long),
        pytest.param({"type": "t", "groups": 1}, NORMAL, NORMAL, 0.4, marks=pytest.mark.long),
        pytest.param({"type": "correlation"}, NORMAL, NORMAL, 0.4, marks=pytest.mark.long),
        ({"type": "proportion", "null_rate": 0.3}, BETA, BETA, 0.5),
        ({"type": "binary", "control_rate": 0.3}, NORMAL, {"family": "arms", "treatment": BETA, "control": BETA}, 1),
    ],
)
def test_simulated_trials_are_read_back_to_their_endings(endpoint, prior, predicting, effect):
    design = bfseq.Design(
        endpoint=endpoint,
        analysis={"prior": prior, "alternative": "greater", "k1": [0, 0, 0, 0.2], "k0": ["inf", "inf", "inf", 1.1]},
        n=[15, 25, 35, 50],
        enrolled=[26, 26, 35],
        predictive={"stop_enrolment": 0.6, "futility": 0.1, "prior": predicting},
    )
    recorded = recording.record(Job(design, bfseq.Scenario(name="true", effect=effect), 60, 1))
    kinds = {
        (recorded.endings[trial], recorded.last_look[trial], trial in recorded.waited): trial for trial in range(60)
    }
    assert any(waited for _, _, waited in kinds)
    for (ending, look, _), trial in kinds.items():
        path = path_of(pd.DataFrame(recorded.data(trial)), design)
        assert [one.log_bf01 for one in path.looks] == pytest.approx(recorded.path(trial), rel=1e-6, abs=1e-6)
        assert (path.decision, path.stopped_at or 4) == (ending, look + 1)


@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
def test_a_forecast_obeys_the_predictive_stops_ahead(alternative):
    design = bfseq.Design(
        endpoint=bfseq.Mean(groups=1, sd=1),
        analysis={"prior": NORMAL, "alternative": alternative, "k1": 0.1, "k0": 8},
        n=[20, 60, 120],
        predictive={"success": 0.9, "futility": 0.1, "prior": {"family": "point", "location": 0.15}},
    )
    (forecast,) = path_of(summaries((20, 0.9)), design).forecasts
    regions = bfseq.evaluate(design, effect=0).boundaries.looks
    trials, gains = 200_000, np.array([[40], [60]])
    steps = np.random.default_rng(2).normal(0.9 / math.sqrt(20) * gains, np.sqrt(gains), (2, trials))
    z = (0.9 * math.sqrt(20) + steps.cumsum(axis=0)) / np.sqrt([[60], [120]])
    second, last = (
        np.array([part.decision for part in parts])[np.searchsorted([part.upper for part in parts[:-1]], values)]
        for parts, values in zip(regions[1:], z, strict=True)
    )
    endings = np.where(second == "continue", last, second)
    shares = np.mean(endings == "h1"), np.mean(endings == "h0")
    assert (forecast.h1, forecast.h0) == pytest.approx(shares, abs=2 / math.sqrt(trials))


def test_what_cannot_follow_a_stop_of_enrolment_is_left_out_with_the_reason():
    result = bfseq.monitor(AWAITED, pd.DataFrame({"outcome": np.tile([0.1, 0.3], 20)}), permutations=10)
    (path,) = result.comparisons
    assert (path.decision, path.forecasts, path.permutations) == ("continue", (), None)
    assert "No forecast" in str(result)
    assert "No random orders" in str(result)
    (forecast,) = path_of(summaries((40, 1.2), (80, 1.6))).forecasts
    assert forecast.h1 == pytest.approx(stats.norm.cdf(2 * 1.6 - FINAL * math.sqrt(2)))


@pytest.mark.parametrize(
    ("enrolled", "words"),
    [
        ("30,110", "must be at least the 40"),
        ("70", "a number for each look so far"),
        ("70,110,160", "a number for each look so far"),
        ("110,100", "must not fall"),
        ("70:70,110:110", "must have one number for each look"),
        ("70,x", "must be a number"),
        ("70,900", "must be at most"),
    ],
)
def test_numbers_enrolled_that_cannot_be_right(enrolled, words):
    with pytest.raises(bfseq.InputError, match=words):
        path_of(summaries((40, 1.2), (80, 1.6)), enrolled=enrolled)


TWO_ARMS = bfseq.Design(
    endpoint=bfseq.Binary(control_rate=0.3),
    analysis=FLAT
    | {
        "prior": {"family": "arms", "treatment": BETA, "control": BETA},
        "success": [{"effect": 0, "probability": [1, 0.975]}],
    },
    n=[20, 40],
    enrolled=[25, 40],
    predictive={"stop_enrolment": 0.9, "futility": 0.05},
)


def two_arms(treated, controls):
    """The first look, which stops enrolment, and then these further rows."""
    treated, controls = [1] * 14 + [0] * 6 + treated, [1] * 4 + [0] * 16 + controls
    return pd.DataFrame({"arm": ["new"] * len(treated) + ["control"] * len(controls), "response": treated + controls})


@pytest.mark.parametrize(
    ("awaited", "enrolled", "flag"),
    [
        ((11, 9), None, "31:29"),
        ((11, 9), [22], "31:29"),
        ((2, 0), None, "22:20"),
        ((11, 9), "31:29", None),
        ((5, 5), None, None),
        ((0, 0), None, None),
    ],
)
def test_other_numbers_enrolled_in_the_data_give_a_warning_with_their_flag(awaited, enrolled, flag):
    path = path_of(two_arms(*([None] * count for count in awaited)), TWO_ARMS, enrolled=enrolled)
    warnings = [note.partition("give ")[2] for note in path.notes if note.startswith("Warning")]
    assert warnings == ([f"--enrolled {flag}."] if flag else [])


def test_the_flag_for_the_numbers_enrolled_has_the_earlier_looks():
    rows = pd.DataFrame({"id": range(120), "outcome": [*np.tile([0.1, 0.3], 40), *[None] * 40]})
    assert any("--enrolled 70,120." in note for note in path_of(rows).notes)
    assert not any("--enrolled" in note for note in path_of(rows, enrolled="70,120").notes)


def test_a_final_test_that_the_rows_left_out_would_reverse_says_so():
    rows = two_arms([0] * 11, [0] * 5 + [1] * 4)
    path = path_of(rows, TWO_ARMS)
    assert path.decision == "h1"
    assert "on all data, the test fails" in " ".join(path.notes)
    assert "--enrolled 31:29." in " ".join(path.notes)
    assert path_of(rows, TWO_ARMS, enrolled="31:29").decision == "inconclusive"


@pytest.mark.parametrize(("later", "looks", "tested"), [([], "20:20", 20), ([1, 0, 1], "20:20,all", 23)])
def test_the_remedy_for_outcomes_that_never_come_keeps_the_stop_of_enrolment(later, looks, tested):
    rows = two_arms(later, later)
    assert f'give --looks "{looks}" --final.' in " ".join(path_of(rows, TWO_ARMS).notes)
    path = path_of(rows, TWO_ARMS, looks=looks, final=True)
    assert [(look.n, look.decision) for look in path.looks] == [(20, "stop_enrolment"), (tested, "h1")]
    assert (path.stopped_at, path.adjusted, tuple(path.actual_looks.n)) == (1, None, (20, 40))


def test_the_type_i_error_of_a_final_test_at_the_stop_is_not_that_of_a_fixed_trial():
    found = path_of(summaries((40, 3)), final=True).actual_looks
    sizes = np.array([40, 80, 110, 160])
    steps = np.random.default_rng(1).normal(size=(4, 10**6)) * np.sqrt(np.diff(sizes, prepend=0))[:, None]
    z = steps.cumsum(axis=0) / np.sqrt(sizes)[:, None]
    waits = [predicted(z[0], 40, 70) > 0.9, predicted(z[1], 80, 110) > 0.9]
    share = np.mean(np.select(waits, [z[0], z[2]], z[3]) > FINAL)
    assert found.type_i_error == pytest.approx(share, abs=4 * math.sqrt(share / 10**6))


def test_the_reason_for_no_adjusted_estimate_does_not_read_like_bad_input():
    (note,) = [note for note in path_of(summaries((40, -2))).notes if note.startswith("No adjusted")]
    assert "(got" not in note


def test_no_look_is_said_to_be_still_to_come_after_the_final_test():
    text = bfseq.monitor(AWAITED, summaries((40, 3), (70, 2.1)), looks=[40, 70]).summary()
    assert "With looks at 40, 80 and 160 (including any still to come)," in text
