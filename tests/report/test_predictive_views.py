"""How a design with predictive stops is shown."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bfseq
from bfseq import views
from bfseq.report.document.blocks import Table
from bfseq.report.plots import design_plots
from bfseq.report.rules.base import by_look
from bfseq.report.views.predictions import stop_sentences
from tests.helpers import REFERENCE

AWAITED = bfseq.load(REFERENCE / "predictive" / "awaited-mean.toml")


def columns(result, caption):
    table = next(
        block for block in views.document(result).blocks if isinstance(block, Table) and block.caption == caption
    )
    return dict(zip(table.header, map(list, zip(*table.rows, strict=True)), strict=True))


@pytest.mark.parametrize(
    ("cells", "looks", "expected"),
    [
        ("- - 0.98", None, "0.98 (only at the last look)"),
        ("- 0.1", 3, "0.1 (only at look 2)"),
        ("0.1 0.1 0.1 -", 5, "0.1 (only at looks 1 to 3)"),
        ("0.1 - 0.1", 4, "0.1 (only at looks 1 and 3)"),
        ("0.1 0.1", 3, "0.1"),
        ("0.1 - 0.2", 4, "a threshold that depends on the look (0.1, no stop, 0.2)"),
    ],
)
def test_a_threshold_names_the_looks_that_have_it(cells, looks, expected):
    assert by_look([cell.replace("-", "no stop") for cell in cells.split()], looks) == expected


def test_the_vaccine_trial_has_the_bounds_of_its_protocol_in_cases():
    result = bfseq.evaluate(bfseq.load("vaccine"))
    table = columns(result, "Stopping boundaries.")
    assert table["Success if events"] == ["0 to 6", "0 to 15", "0 to 25", "0 to 35", "0 to 53"]
    assert table["Futility if events"] == ["15 to 32", "26 to 62", "35 to 92", "never", "never"]
    assert "stops for futility where P(max) < 0.05 (only at looks 1 to 3)." in result.summary()
    assert "never for futility" not in result.summary()


def test_stops_of_enrolment_are_in_the_tables_the_paragraph_and_the_frame():
    result = bfseq.evaluate(AWAITED)
    first, table = result.scenarios[0], columns(result, "Enrolment.")
    fails = f"{100 * (first.stop_enrolment - first.stop_enrolment_h1).sum():.2f}%"
    assert (table["Enrolment stops early"][0], table["Enrolment stops, and the final test fails"][0]) == (
        "49.69%",
        fails,
    )
    assert table["Expected number enrolled per group"][0] == f"{first.n_distribution @ [70, 110, 160]:.2f}"
    assert columns(result, "Stopping boundaries.")["Enrolment stops if z"] == ["\u2265 2.361", "\u2265 2.387", "never"]
    assert "stops enrolling where P(enrolled) > 0.9." in result.summary()
    frame = first.to_frame()
    assert (frame["enrolled"].tolist(), frame["stop_enrolment"].tolist()) == ([70, 110, 160], [*first.stop_enrolment])


def test_a_simulation_gives_their_standard_errors():
    result = bfseq.simulate(AWAITED, trials=2000)
    share = result.scenarios[0].stop_enrolment.sum()
    expected = f"{100 * share:.2f}% ({100 * np.sqrt(share * (1 - share) / 2000):.2f})"
    assert columns(result, "Enrolment.")["Enrolment stops early"][0] == expected
    assert "se_stop_enrolment" in result.to_frame()


def test_a_trial_that_waits_is_plotted_at_the_number_enrolled():
    result = bfseq.evaluate(AWAITED).scenarios[0]
    sizes, endings = design_plots._final_sizes(AWAITED.design, result)
    assert sizes.tolist() == [40, 70, 80, 110, 160]
    assert endings.sum(axis=0) @ sizes == pytest.approx(result.expected_n)
    legend = bfseq.plots.boundaries(result, Figure().subplots()).get_legend()
    assert "Stop of enrolment" in [text.get_text() for text in legend.get_texts()]


def test_a_sweep_keeps_its_columns_where_a_point_has_no_predictive_stop():
    result = bfseq.sweep(bfseq.load("lee-liu"), vary={"predictive.futility": [0.1, 0]})
    assert len({tuple(row) for row in result.rows}) == 1
    table = columns(bfseq.sweep(AWAITED, vary={"stop_enrolment": [0.9, 1]}), "Each point of the grid.")
    assert table["Enrolment stops early"] == ["49.69%", "1.52%", "0.00%", "0.00%"]


def test_a_calibration_and_a_size_say_what_became_of_the_predictions():
    assert "(only at the last look)" in str(bfseq.calibrate(AWAITED, alpha=0.02)).replace("\n", "")
    result = bfseq.size(AWAITED, scenario="effect", evidence="h1", probability=0.7)
    assert f"the numbers enrolled are {result.n[0] + 30} and {result.n[1] + 30} per group" in result.summary()


BY_BAYES_FACTOR = bfseq.Design(
    endpoint=bfseq.Mean(groups=1, sd=1),
    analysis={"prior": bfseq.Normal(location=0, scale=0.5), "alternative": "greater", "k1": 0.1, "k0": 6},
    n=[40, 50],
    predictive={"futility": 0.2, "prior": bfseq.Point(location=0.3)},
)


def test_a_stop_for_futility_is_not_shown_as_evidence_for_h0():
    study = bfseq.Study(design=BY_BAYES_FACTOR, scenarios=[bfseq.Scenario(effect=0)])
    tables = [block for block in views.document(bfseq.evaluate(study)).blocks if isinstance(block, Table)]
    assert "need not favour H0" in tables[0].note
    assert "favour H0" not in bfseq.evaluate(AWAITED).summary()


@pytest.mark.parametrize(("z", "remark"), [(1.6, "do not favour H0"), (0.5, "has not reached the"), (-2, None)])
def test_monitoring_says_where_only_a_prediction_stops_for_h0(z, remark):
    data = pd.DataFrame({"n": [40], "estimate": [z / 40**0.5], "se": [40**-0.5]})
    decision = bfseq.monitor(BY_BAYES_FACTOR, data).summary().partition("stop for H0 at look 1")[2]
    assert decision
    assert remark in decision if remark else "futility" not in decision


def test_the_order_of_priority_names_only_stops_of_the_interim_looks():
    design = AWAITED.design.replace(
        analysis=AWAITED.design.analysis.replace(success=[{"effect": 0, "probability": [1, 1, 0.978]}])
    )
    assert "counts: the stop of enrolment, then the stop for futility." in stop_sentences(design)


def test_a_wide_sweep_breaks_no_heading():
    text = str(bfseq.sweep(AWAITED, vary={"predictive.futility": [0.05, 0.1]}))
    assert {"Inconclusive", "predictive.futility", "(non-binding)"} <= set(text.split())
