"""Summaries as they are reported: by arm, as ratios, with intervals."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bfseq
from tests.files.data.support import BINARY, TWO, notes, read, refused
from tests.helpers import study_of

EVENTS = study_of(bfseq.Survival(), [150, 300])
WIDTH = math.log(1.01 / 0.54)


def summary(*arguments, **flags):
    (group,) = read(*arguments, **flags).groups
    found = {"n": group.n, "n_control": group.n_control, **group.columns}
    return {name: column.tolist() for name, column in found.items()}


@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("events,hazard_ratio,lower,upper\n171,0.74,0.54,1.01", 0.95),
        ("N,Deaths,HR,CI lower,CI upper,p\n400,171,0.74,0.54,1.01,0.06", 0.95),
        ("Look;Events;Hazard ratio;Lower 90% CI;Upper 90% CI\nLook 1;171;0,74;0,54;1,01", 0.9),
        ("nevent,exp(coef),lower .95,upper .95\n171,0.74,0.54,1.01", 0.95),
        ("events,HazardRatio,HRLowerCL,HRUpperCL\n171,0.74,0.54,1.01", 0.95),
        ("events,hr,conf.low,conf.high,level\n171,0.74,0.54,1.01,99.2%", 0.992),
        ("events_drug,events_placebo,hr,95% CI\n75,96,0.74,0.54\u20131.01", 0.95),
        ('events,HR (97.5% CI)\n171,"0.74 (0.54, 1.01)"', 0.975),
        (f"events,log_hr,lower,upper\n171,{math.log(0.74)},{math.log(0.54)},{math.log(1.01)}", 0.95),
        (f"events,hr,se_log_hr\n171,0.74,{WIDTH / 2 / stats.norm.isf(0.025)}", 0.95),
    ],
)
def test_a_hazard_ratio_with_its_interval(text, level):
    se = WIDTH / 2 / stats.norm.isf((1 - level) / 2)
    right = {"n": 171, "n_control": 0, "estimate": math.log(0.74), "se": se}
    assert {name: value for name, (value,) in summary(text, EVENTS).items()} == pytest.approx(right, rel=1e-12)
    assert "Warning" not in notes(text, EVENTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("events,hazard_ratio,lower,upper\n171,-0.3,-0.6,0.01", "must be a positive ratio"),
        ("events,hazard_ratio,lower,upper\n171,0.74,1.01,0.54", "must lie between its lower and its upper"),
        ("events,estimate,lower,upper\n171,0.74,0.54,1.01", "its interval is that of a ratio"),
        ("events,hazard_ratio,se\n171,0.74,0.12", "only part of a summary.*se_log_hazard_ratio"),
        ("events,odds_ratio,lower,upper\n171,0.74,0.54,1.01", "Summaries of the log hazard ratio need"),
        ("events,hr,lower_90,upper_95\n171,0.74,0.54,1.01", "must state one confidence level"),
        ("events,hr,ci\n171,0.74,wide", "must be an interval"),
        ("events_drug,hr,lower,upper\n75,0.74,0.54,1.01", "must count the events of both groups"),
        ("group,events,estimate,se\ndrug,80,-0.3,0.2\ncontrol,90,0,0.2", "must not be the control"),
    ],
)
def test_a_doubtful_summary_is_refused(text, message):
    refused(message, text, EVENTS)


def test_a_ratio_given_as_its_log_is_pointed_out():
    text = "events,estimate,se\n171,{},0.16"
    assert "0.74 stands for the hazard ratio 2.1" in notes(text.format(0.74), EVENTS)
    assert "looks like the ratio" in notes(text.format(0.45), study_of(bfseq.Survival(), [171], alternative="less"))
    assert not notes(text.format(-0.3), EVENTS) + notes(text.format(0.1), EVENTS)
    expecting_it = study_of(bfseq.Binary(control_rate=0.5), [171], prior=bfseq.Point(location=1.1))
    assert "Warning" not in notes("n,estimate,se\n171,1.2,0.3", expecting_it)
    assert "Warning" not in notes("n,estimate,se\n171,0.74,0.3", study_of(bfseq.Mean(sd=1), [171]))
    assert "far from the middle" in notes("events,hr,lower,upper\n171,0.55,0.05,1.05", EVENTS)


def test_a_ratio_must_be_the_designs_measure():
    text = "n,rr,lower,upper\n3,2,1,4"
    risks = study_of(bfseq.Binary(control_rate=0.3, measure="log-risk-ratio"), [3])
    assert summary(text, risks)["estimate"] == [math.log(2)]
    refused("Summaries of the log odds ratio need", text, BINARY)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("look,group,n,events\n1,drug,12,9\n1,control,11,4\n2,control,23,9\n2,drug,24,19", {}),
        ("treatment,n,responders\nA,12,9\nA,24,19\nB,11,4\nB,23,9", {"control": "B"}),
        ("n,n_treatment,events_treatment,n_placebo,events_placebo\n23,12,9,11,4\n47,24,19,23,9", {}),
        ("n,events,n_usual,events_usual\n12,9,11,4\n24,19,23,9", {"control": "usual"}),
    ],
)
def test_counts_by_arm(text, flags):
    right = {"n": [12, 24], "n_control": [11, 23], "events": [9, 19], "events_control": [4, 9]}
    assert summary(text, BINARY, **flags) == right


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,drug,12,9\n2,drug,24,19\n1,control,11,4", "row 3, column 'n' has no row of 'control'"),
        ("1,drug,12,9\n1,control,11,4\n2,control,23,9", "row 4, column 'n' has no row of a treatment"),
        ("1,drug,12,9\n1,control,11,14", "row 3, column 'events' must not exceed"),
        ("1,drug,12,9\n1,control,11,4\n1,Overall,23,13", "row 4, column 'group' marks a line of totals"),
        ("1,A,12,9\n1,B,11,4", "control must be one of the groups"),
    ],
)
def test_counts_by_arm_must_match(rows, message):
    refused(message, "look,group,n,events\n" + rows, BINARY)


@pytest.mark.parametrize(
    "endpoint",
    [
        bfseq.TTest(test_value=0.4),
        bfseq.TTest(groups=1),
        bfseq.Mean(sd=2, sd_control=3),
        bfseq.Mean(sd_known=False),
        bfseq.Mean(groups=1, sd=2),
    ],
    ids=repr,
)
def test_means_by_arm_give_the_result_of_the_raw_data(endpoint):
    sizes = {"drug": [5, 9], "control": [4, 12]} if endpoint.arms == 2 else {"drug": [5, 9]}
    study = study_of(endpoint, sizes["drug"], n_control=sizes.get("control"), k1=1e-9, k0=1e9)
    outcomes = {arm: np.random.default_rng(n[-1]).normal(size=n[-1]) for arm, n in sizes.items()}
    raw = pd.DataFrame([(arm, value) for arm in sizes for value in outcomes[arm]], columns=["arm", "outcome"])
    rows = [(arm, n, outcomes[arm][:n].mean(), outcomes[arm][:n].std(ddof=1)) for arm in sizes for n in sizes[arm]]
    from_raw, from_means = (
        [look.log_bf01 for look in bfseq.monitor(study, data).comparisons[0].looks]
        for data in (raw, pd.DataFrame(rows, columns=["arm", "n", "mean", "sd"]))
    )
    assert from_means == pytest.approx(from_raw, abs=1e-10)


def test_what_is_assumed_is_said():
    assert "n is taken as the size of each group" in notes("n,t\n2,1", TWO)
    assert "no column events, so the planned sizes" in notes("hr,lower,upper\n0.74,0.54,1.01", EVENTS)
    assert "If they are summaries" in notes(
        "estimate,se\n1,2\n2,1", study_of(bfseq.Estimate(unit_sd=1), [2]), outcome="estimate"
    )
    refused("only part of a summary", "group,n,mean\na,2,1.5\ncontrol,2,1", TWO)
