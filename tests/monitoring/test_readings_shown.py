"""What `monitor` says of how it read the selection, the numbers enrolled, the codes and the looks."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bfseq
from bfseq.harness.printed.page import Page
from bfseq.monitoring.briefing.gathering import briefing
from bfseq.monitoring.paths import follow
from bfseq.workflows import committee
from tests.monitoring.test_predictive import AWAITED

CURE = bfseq.Design(
    endpoint=bfseq.Binary(control_rate=0.85),
    analysis={"prior": bfseq.Normal(scale=1), "k1": 0.01, "k0": 100},
    n=[40, 80],
)
CORRELATION = bfseq.Design(
    endpoint={"type": "correlation"},
    analysis={"prior": bfseq.Normal(scale=0.3), "k1": 0.01, "k0": 100},
    n=list(range(40, 301, 20)),
)
READ = {"outcome": "AVALC", "event": "CURE", "control": "Long", "where": "PPROTFL=Y"}


def adam():
    """Each arm has 40 outcomes and 4 empty ones in the per-protocol set. Outside it are 5 and 3 patients."""
    rows = [
        (arm, code, flag, outcome)
        for arm, code, excluded in (("Short", 1, 5), ("Long", 0, 3))
        for flag, outcome in [("Y", "FAILURE" if at % 7 == 3 else "CURE") for at in range(40)]
        + [("Y", "")] * 4
        + [("N", "CURE")] * excluded
    ]
    data = pd.DataFrame(rows, columns=["TRT01P", "TRT01PN", "PPROTFL", "AVALC"])
    return data.assign(USUBJID=[f"P{at}" for at in range(len(data))], ITTFL="Y", AGE=20 + data.index % 9 * 5)


def pairs():
    """The correlation is weak up to 60 pairs, and strong with the next 10."""
    x, y = np.random.default_rng(2).normal(size=(2, 70))
    x[60:] = y[60:] = np.tile([3, -3], 5) + x[60:] / 10
    return pd.DataFrame({"x": x, "y": y})


def warnings_of(result):
    return [note for note in result.comparisons[0].notes if note.startswith("Warning")]


@pytest.mark.parametrize(
    ("enrolled", "expected"), [("49:47", [(5, 0), (3, 0)]), ("52:48", [(5, 3), (3, 1)]), ("44", [(0, 0), (0, 0)])]
)
def test_participants_who_are_not_selected_are_not_awaited(monkeypatch, enrolled, expected):
    arms = []

    def gather(request, inputs, data):
        arms.extend(briefing(follow(inputs)[1][0], inputs.data, coded=False).arms)

    monkeypatch.setattr(committee, "write_report", gather)
    # The rows of another visit belong to the same patients, and must not count again.
    data = pd.concat([adam().assign(AVISIT="TOC"), adam().assign(AVISIT="EOT")])
    bfseq.monitor(CURE, data, out="out", enrolled=enrolled, **READ | {"where": ["AVISIT=TOC", "PPROTFL=Y"]})
    assert [(arm.not_selected, arm.awaited) for arm in arms] == expected
    assert all(arm.enrolled == arm.not_selected + arm.awaited + arm.missing + arm.analysed for arm in arms)


def test_a_prediction_warns_that_it_counts_those_who_are_not_selected():
    data = pd.DataFrame({"outcome": np.random.default_rng(1).normal(0.2, size=60), "pp": ["Y"] * 54 + ["N"] * 6})
    data.loc[40:53, "outcome"] = np.nan
    (warning,) = warnings_of(bfseq.monitor(AWAITED, data, where="pp=Y", enrolled=60))
    assert "leaves out 6 participants" in warning
    assert "give --enrolled 54." in warning
    assert warnings_of(bfseq.monitor(AWAITED, data, where="pp=Y", enrolled=54)) == []


def test_a_total_that_is_read_per_group_is_echoed_and_doubted():
    result = bfseq.monitor(CURE, adam(), enrolled=96, **READ)
    assert "96 on treatment and 96 on control, 192 in all" in result.summary()
    assert "96 per group, which is 192 in all" in warnings_of(result)[0]
    assert warnings_of(bfseq.monitor(CURE, adam(), enrolled="49:47", **READ)) == []


def test_the_frame_names_its_scale_and_has_the_printed_one():
    look = bfseq.monitor(CORRELATION, pairs()).to_frame().iloc[-1]
    assert (look["scale"], look["reported_scale"]) == ("Fisher z", "correlation")
    assert look["reported_estimate"] == pytest.approx(pairs().corr().iloc[0, 1])
    for name in ("lower", "upper", "posterior_mean", "posterior_lower", "posterior_upper"):
        assert look[f"reported_{name}"] == pytest.approx(math.tanh(look[name]))


def test_a_stop_between_looks_is_doubted_beside_the_decision_with_a_remedy_that_works():
    text = " ".join(str(bfseq.monitor(CORRELATION, pairs())).split())
    decision = text.index("at the unplanned analysis between looks 2 and 3 (70 pairs)")
    assert decision < text.index("collect 10 more pairs") < text.index('--looks "40,60"') < text.index("credible")
    assert bfseq.monitor(CORRELATION, pairs(), looks="40,60").comparisons[0].decision == "continue"


@pytest.mark.long
def test_a_report_warns_on_its_first_page_and_names_the_look_that_was_not_planned():
    bfseq.monitor(CORRELATION, pairs(), out="out")
    text = " ".join(Page(Path("out/index.html").read_text(encoding="utf-8")).lines)
    assert text.index("collect 10 more pairs") < text.index("The data behind this report")
    assert "With the planned looks from 40 to 300, but with a look at 70, the type I error" in text


def test_of_many_looks_those_that_differ_from_the_plan_are_named():
    text = bfseq.monitor(CORRELATION, pairs(), looks="40,70").summary()
    assert "from 40 to 300, but with a look at 70 and without a look at 60," in text


@pytest.mark.parametrize(("event", "rate", "warns"), [("FAILURE", 0.85, 1), ("CURE", 0.85, 0), ("FAILURE", 0.55, 0)])
def test_a_control_rate_opposite_to_the_plan_suggests_reversed_codes(event, rate, warns):
    result = bfseq.monitor(CURE.replace(endpoint=bfseq.Binary(control_rate=rate)), adam(), **READ | {"event": event})
    assert sum("may be reversed" in warning for warning in warnings_of(result)) == warns


@pytest.mark.parametrize("where", ["AGE>=18", "AGE > 18", "AGE (years)<65"])
def test_a_comparison_is_refused_with_an_example_from_its_own_column(where):
    with pytest.raises(bfseq.InputError, match=r"offers no comparison(.|\n)*--where AGE_ok=yes"):
        bfseq.monitor(CURE, adam(), **READ | {"where": where})


def test_the_outcomes_on_offer_include_no_arm_and_no_flag():
    with pytest.raises(bfseq.InputError, match="which column contains the outcome") as refusal:
        bfseq.monitor(CURE, adam(), control="Long")
    assert refusal.value.remedy.endswith("These would fit: --outcome AVALC.")
    with pytest.raises(bfseq.InputError, match='--outcome "X,Y"'):
        bfseq.monitor(CORRELATION, pairs().set_axis(["a", "b"], axis=1).assign(c=1.5))


def test_a_condition_that_excludes_a_value_says_that_it_keeps_empty_cells():
    data = adam()
    data.loc[[0, 1], "PPROTFL"] = ""
    for where, count in ((["PPROTFL!=N"], 1), (["PPROTFL!=N", "PPROTFL!="], 0)):
        notes = bfseq.monitor(CURE, data, **READ | {"where": where}).notes
        assert sum("keeps 2 rows in which column 'PPROTFL' is empty" in note for note in notes) == count


def test_a_spending_function_asks_for_the_users_own_sizes_and_does_not_call_them_equal():
    design = CURE.replace(analysis=CURE.analysis.replace(alpha=0.025, spending="obrien-fleming", alternative="greater"))
    data = adam().drop([0, 1, 50, 51, 52, 53])
    with pytest.raises(bfseq.InputError, match=r"per group(.|\n)*--looks 38:36"):
        bfseq.monitor(design, data, **READ)
    page = bfseq.monitor(design, data, looks="38:36", **READ)._repr_html_()
    assert "n (treatment group)" in page
    assert "n per group" not in page
