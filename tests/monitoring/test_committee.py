"""The report for a data monitoring committee: its figures, its secrets, its check and its folder."""

import hashlib
import json
import math
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bfseq
from bfseq.files.stored import read_record
from bfseq.harness.printed import pdf
from bfseq.harness.printed.committee.report import read_back
from bfseq.harness.printed.numbers import NUMBER
from bfseq.harness.printed.page import Page
from bfseq.model.results.committee import ArmKey
from bfseq.model.results.monitoring import Monitoring
from bfseq.monitoring.briefing.gathering import briefing
from bfseq.monitoring.paths import follow
from bfseq.report.committee import recommendation
from bfseq.simulator import recording
from bfseq.simulator.blocks import Job
from bfseq.workflows import committee
from tests.monitoring.test_predictive import AWAITED, predicted, summaries
from tests.report.reading import private_words

TWO_SIDED = bfseq.Study(
    name="Wonderumab in adults",
    design=bfseq.Design(
        endpoint=bfseq.Mean(sd=1), analysis={"prior": bfseq.Normal(scale=1), "k1": 0.01, "k0": 10}, n=[20, 40, 60]
    ),
    scenarios=[{"name": "wonderumab works", "effect": 0.5}],
)
READ = {"outcome": "change", "control": "Sugar pill"}


def trial(n, n_control, effect=0.4):
    outcomes = np.random.default_rng(1).normal([effect] * n + [0] * n_control).round(3)
    labels = ["Wonderumab"] * n + ["Sugar pill"] * n_control
    return pd.DataFrame({"patient": [f"ZQ{row:03}" for row in range(len(labels))], "arm": labels, "change": outcomes})


def stored(folder="out"):
    return Monitoring.model_validate_json(Path(folder, "results.json").read_text(encoding="utf-8"))


def everything(folder="out"):
    """All the text of a report's files, with that of the PDF and its plots."""
    page, results = (Path(folder, name).read_text(encoding="utf-8") for name in ("index.html", "results.json"))
    return " ".join([*Page(page).lines, results, pdf.text_of(Path(folder, "report.pdf").read_bytes())])


@pytest.fixture
def briefed(monkeypatch):
    """The briefing of some data, without the cost of typesetting it."""

    def run(design, data, **options):
        found = []

        def gather(request, inputs, data):
            found.extend(briefing(one, inputs.data, coded=False) for one in follow(inputs)[1])

        monkeypatch.setattr(committee, "write_report", gather)
        bfseq.monitor(design, data, out="out", **options)
        return found[0]

    return run


def test_a_report_can_be_redone_from_what_it_records_and_names_no_participant(cli):
    data = trial(45, 41, 0.25)
    data.loc[[3, 50], "change"] = np.nan, 37.125
    data.to_csv("trial.csv", index=False)
    options = {"looks": "21:20,40:40", "enrolled": "30,50:48", "where": "patient!=ZQ007", "cut_off": "2026-03-31"}
    shown = bfseq.monitor(bfseq.load("borrowing"), "trial.csv", out="out", **READ, **options)
    first, text = stored(), everything()
    assert first.comparisons[0].looks == shown.comparisons[0].looks
    assert first.report.source.sha256 == hashlib.sha256(Path("trial.csv").read_bytes()).hexdigest()
    assert (first.report.unchecked, first.report.withheld) == ((), 1)
    assert "37.125" in str(shown)
    assert not re.search(r"ZQ\d|37\.125", text)
    assert "2026-03-31" in text
    assert private_words(" ".join(Page(Path("out/index.html").read_text(encoding="utf-8")).lines)) == []
    opening = text[: text.index("The data behind this report")]
    assert "leaves out 2 of the 86 rows of the data: 1 not selected by --where, 1 without an outcome." in opening
    error = re.search(r"type I error of ([\d.]+)%", opening)[1]
    assert float(error) == pytest.approx(100 * first.type_i_error, rel=0.005)
    treated = first.report.briefings[0].arms[0]
    assert (treated.enrolled, treated.awaited, treated.missing, treated.left_out, treated.analysed) == (50, 5, 1, 3, 40)
    assert treated.not_selected == 1
    assert "The selection by --where is patient!=withheld." in opening
    assert "The numbers enrolled are 50 in Wonderumab and 48 in Sugar pill, 98 in all." in opening
    values = data.change.drop([3, 7])[:40]
    assert treated.moments["outcome"] == pytest.approx((values.mean(), values.std()))

    Path("design.toml").write_text(first.report.design_file.replace("withheld", "ZQ007"), encoding="utf-8")
    assert cli(*shlex.split(first.report.source.command)[1:]).status == 0
    assert stored("again").comparisons == first.comparisons


@pytest.mark.long
def test_any_misprinted_number_is_caught():
    bfseq.monitor(TWO_SIDED, trial(20, 20, 1.5), out="out", **READ)
    result, page = stored(), re.sub("<img[^>]*>", "", Path("out/index.html").read_text(encoding="utf-8"))
    page = page.replace("&#39;", "'").replace("&#34;", '"')
    assert read_back(result, page, None) == ([], ())
    assert "BF10 ranged from" in page
    cells = [cell.span(1) for cell in re.finditer(r"<(?:td|li|p)(?: [^>]*)?>([^<]*|<strong>.*?)</", page)]
    numbers = [number for start, end in cells for number in NUMBER.finditer(page, start, end)]
    assert len(numbers) > 80
    for number in numbers:
        wrong = re.sub(r"\d", lambda digit: str((int(digit[0]) + 3) % 10), number[0], count=1)
        assert any(read_back(result, page[: number.start()] + wrong + page[number.end() :], None)), number


def test_a_report_that_fails_its_check_is_not_written(monkeypatch):
    monkeypatch.setattr(recommendation, "sentence", lambda subject: "Stop for H1.")
    with pytest.raises(bfseq.ComputationError, match="failed its own check"):
        bfseq.monitor(TWO_SIDED, trial(20, 20), out="out", **READ)
    assert not Path("out").exists()


@pytest.mark.long
def test_an_earlier_look_is_replaced_only_on_request():
    for _ in range(2):
        bfseq.monitor(AWAITED, summaries((40, 1.2)), out="out")
    before = everything()
    with pytest.raises(bfseq.InputError, match="--replace"):
        bfseq.monitor(AWAITED, summaries((40, 1.2), (80, 3)), out="out")
    assert everything() == before
    bfseq.monitor(AWAITED, summaries((40, 1.2), (80, 3)), out="out", replace=True)
    assert "Stop enrolling, and wait" in everything()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"out": "mine", "replace": True}, "did not write"),
        ({"cut_off": "2026-03-31"}, "applies only to a committee's report"),
        ({"out": "out", "cut_off": "31/03/2026"}, "must be a date"),
        ({"out": "out", "code_arms": "out/key.json"}, "outside the report's folder"),
        ({"out": "out", "code_arms": "mine/report.pdf"}, "must be JSON that bfseq wrote"),
        ({"out": "out", "code_arms": "other.json"}, "has no code for an arm"),
    ],
)
def test_requests_that_cannot_be_honoured(options, words):
    Path("mine").mkdir()
    Path("mine/report.pdf").write_text("the user's own", encoding="utf-8")
    Path("other.json").write_text('{"format": 2, "kind": "key to the arms", "codes": {"x": "A"}}', encoding="utf-8")
    with pytest.raises(bfseq.InputError, match=words):
        bfseq.monitor(TWO_SIDED, trial(20, 20), **READ, **options)
    assert Path("mine/report.pdf").read_text(encoding="utf-8") == "the user's own"


def test_a_coded_report_is_the_same_whichever_arm_is_the_control():
    trial(23, 19).to_csv("wonderumab.csv", index=False)
    for folder, control, looks in (("one", "Sugar pill", "23:19"), ("other", "Wonderumab", "19:23")):
        options = {"outcome": "change", "control": control, "looks": looks}
        bfseq.monitor(TWO_SIDED, "wonderumab.csv", out=folder, code_arms="key.json", **options)
    for name in committee.FILES:
        assert Path("one", name).read_bytes() == Path("other", name).read_bytes()
    assert not re.search("wonderumab|sugar", everything("one"), re.IGNORECASE)
    key = json.loads(Path("key.json").read_text(encoding="utf-8"))
    sizes = {arm.arm: arm.analysed for arm in stored("one").report.briefings[0].arms}
    assert sizes[f"Arm {key['codes']['Wonderumab']}"] == 23
    assert key["readings"][0]["data"]["control"] == "Sugar pill"


def test_kaplan_meier_curves_are_cut_at_the_look(briefed):
    rows = [("a", 0, 1, 1), ("a", 0, 2, 0), ("a", 0, 3, 1), ("a", 1, 9, 1), ("a", 6, 1, 1)]
    rows += [("control", 0, 4, 1), ("control", 0, 8, 1), ("control", 2, 1, 0)]
    design = TWO_SIDED.design.replace(endpoint=bfseq.Survival(), n=[3, 30])
    treated, control = briefed(design, pd.DataFrame(rows, columns=["arm", "entry", "time", "event"]), looks=[3]).arms
    assert (treated.analysed, treated.left_out, treated.events, control.events) == (4, 1, 2, 1)
    assert (*treated.curve.times, treated.curve.median) == pytest.approx((0, 1, 3, 3, 3))
    assert treated.curve.shares == pytest.approx((1, 0.75, 0.375, 0.375))
    assert (control.curve.marks, control.curve.at_risk) == ((0, 1, 2, 3, 4), (3, 3, 2, 2, 2))


def test_the_outlook_agrees_with_the_design_and_with_the_closed_form(briefed):
    parts = bfseq.evaluate(AWAITED, effect=0).boundaries.looks[1]
    (line,) = briefed(AWAITED, summaries((40, 1.2))).next_look.lines
    assert [part.decision for part in line.parts] == [part.decision for part in parts]
    assert [part.upper for part in line.parts[:-1]] == pytest.approx([part.effect_upper for part in parts[:-1]])
    plain = briefed(AWAITED.replace(predictive=None), summaries((40, 1.2)))
    assert plain.chance_of_success.probability == pytest.approx(predicted(1.2, 40, 160))


def test_the_next_boundaries_in_counts_are_what_monitoring_would_decide(briefed):
    study, first = bfseq.load("low-pv"), {"n": 25, "events": 18, "n_control": 25, "events_control": 14}
    line = briefed(study, pd.DataFrame([first])).next_look.lines[2]
    assert {part.decision for part in line.parts} == {"h0", "continue", "h1"}
    for part, events in ((one, end) for one in line.parts for end in (one.lower, one.upper)):
        later = {"n": 50, "events": events, "n_control": 50, "events_control": line.control_responses}
        assert bfseq.monitor(study, pd.DataFrame([first, later])).comparisons[0].decision == part.decision


@pytest.mark.parametrize(
    ("looks", "words"), [(None, "Look 3 is not yet complete"), ("all", "now has 2 looks in all, but the plan has 3")]
)
def test_a_stop_between_two_planned_looks_is_pointed_out(looks, words):
    data = trial(50, 50, 0.2)
    data.loc[40:49, "change"] += 4
    bfseq.monitor(TWO_SIDED, data, out="out", looks=looks, **READ)
    assert stored().comparisons[0].decision == "h1"
    assert words in everything()


def test_an_analysis_between_looks_has_no_number_and_earlier_looks_are_called_reconstructed():
    bfseq.monitor(TWO_SIDED, trial(27, 27), out="out", **READ)
    text = everything()
    opening = text[: text.index("The data behind this report")]
    assert "Continue the study. At the unplanned analysis between looks 1 and 2 (54 participants)" in opening
    assert "reconstructed 1 of the analyses" in opening
    assert not re.search(r"\b[Aa]t look 2|look held|held or planned", text)
    assert stored().report.unchecked == ()


def test_missing_outcomes_that_count_as_no_response_are_stated_beside_the_decision_and_the_counts():
    analysis = {"rule": "posterior", "prior": bfseq.Beta(a=0.15, b=0.85), "alternative": "greater"}
    analysis["success"] = [{"effect": 0.15, "probability": [1, 1, 0.95]}]
    endpoint = bfseq.Proportion(null_rate=0.15)
    design = bfseq.Design(endpoint=endpoint, analysis=analysis, predictive={"futility": 0.1}, n=[12, 18, 42])
    data = pd.DataFrame({"patient": range(12), "response": ["PR", "NE", None, *["PD"] * 9]})
    read = {"outcome": "response", "event": "PR", "missing": "NE", "missing_as_no": True}
    result = bfseq.monitor(bfseq.Study(name="Phase II", design=design), data, out="out", **read)
    said = "2 missing outcomes were counted as no response (--missing-as-no)."
    text = everything()
    assert said in text[: text.index("The data behind this report")]
    assert f"{said} This table counts such outcomes as known" in text
    assert said in " ".join(str(result).split())
    assert "which is below the threshold for futility, 0.1." in text
    assert stored().report.unchecked == ()


@pytest.mark.parametrize("binding", [False, True])
def test_an_adjusted_estimate_says_if_it_does_not_count_the_stops_for_h0(binding):
    design = TWO_SIDED.design.replace(analysis=TWO_SIDED.design.analysis.replace(binding=binding))
    text = " ".join(str(bfseq.monitor(TWO_SIDED.replace(design=design), trial(60, 60), **READ)).split())
    assert "Adjusted for the stopping rule" in text
    assert ("does not count the stops for H0, because they are non-binding" in text) is not binding


def test_a_stored_key_still_opens():
    key = read_record(Path(__file__).parents[1] / "samples" / "format-2" / "arms-key.json", ArmKey)
    assert (set(key.codes), key.readings[0].data.control) == ({"Wonderumab", "Placebo"}, "Placebo")


def test_other_priors(briefed):
    data = pd.DataFrame([{"n": 50, "estimate": 0.3, "se": 0.2}])
    flat = briefed(bfseq.load("borrowing"), data).without_borrowing
    assert (flat.mean, flat.probabilities["success[1]"]) == pytest.approx((0.3, stats.norm.cdf(1.5)))
    by_scale = dict(briefed(TWO_SIDED.design.replace(n=[50, 100]), data).by_scale)
    assert by_scale[2] == pytest.approx(stats.norm.logpdf(0.3, 0, 0.2) - stats.norm.logpdf(0.3, 0, math.hypot(2, 0.2)))


DESIGNS = sorted(Path(bfseq.__file__).parent.glob("examples/**/*.toml"))
DESIGNS += sorted(Path(__file__).parents[1].glob("reference/pri*/*.toml"))
DESIGNS += sorted(Path(__file__).parents[1].glob("reference/predictive/*.toml"))


@pytest.mark.deep
@pytest.mark.parametrize("file", DESIGNS, ids=lambda file: file.stem)
def test_every_example_has_a_checked_report_at_its_first_look_and_at_its_end(file):
    study = bfseq.load(file)
    scenario = next(one for one in study.scenarios if not one.nuisance)
    recorded = recording.record(Job(study.design, scenario, 4, 1))
    longest = int(np.argmax(recorded.last_look))
    for data in (recorded.cohort.raw_data(0, 0), recorded.data(longest)):
        frame = pd.DataFrame(data)
        cut_off = frame.entry.max() if study.design.follow_up else None
        bfseq.monitor(study, frame, out="out", replace=True, cut_off=cut_off)
        assert stored().report.unchecked == ()


def test_coded_times_to_an_event_can_be_analysed_at_stated_looks():
    design = bfseq.Design(
        endpoint=bfseq.Survival(), analysis={"prior": bfseq.Normal(scale=1), "k1": 0.01, "k0": 10}, n=[20, 60]
    )
    times = np.random.default_rng(1).exponential(10, 30).round(2)
    data = pd.DataFrame({"arm": ["drug", "placebo"] * 15, "entry": 0, "time": times, "event": [1, 1, 1, 1, 0] * 6})
    bfseq.monitor(design, data, looks="all", out="out", code_arms="key.json")
    assert [look.n for look in stored().comparisons[0].looks] == [24]
