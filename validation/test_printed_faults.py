"""Faults between the checked results and the page: none leaves a dossier its PASS, and sound code raises no alarm."""

import re
from functools import cache
from pathlib import Path

import pytest

import bfseq
from bfseq.dossiers import publishing
from bfseq.dossiers.contents import PAGE, PDF
from bfseq.harness.printed import decisions
from bfseq.harness.printed.numbers import NUMBER
from bfseq.report.document import html, pdf
from validation.faults import Fault, planted
from validation.support import SUITE, gathered

pytestmark = pytest.mark.slow
DESIGNS = Path(__file__).with_name("mutants") / "designs"
PRINTED = Path(__file__).with_name("printed")
EXAMPLES = Path(bfseq.__file__).with_name("examples")
HASHES = {"design-1.toml": "0a"}
AWAITED = "awaited"
RULE, TEXT = "printed rule", "printed numbers"
# fmt: off
FAULTS = [
    (TEXT, Fault("binding and non-binding errors swapped in the text", "report.views.protocol:planned_error",
                 "if design.analysis.binding", "if not design.analysis.binding", "written-rates")),
    (RULE, Fault("the sign of a futility rule reversed", "report.rules.posterior:PosteriorWording._criteria",
                 ' == (outcome == "h1")', "", "written-rates")),
    (RULE, Fault("a correlation's boundary converted wrongly", "model.endpoints.correlation:Correlation._shown_as",
                 "math.tanh(effect)", "math.sin(effect)", "correlation")),
    (RULE, Fault("a ratio inverted", "model.endpoints.base:Endpoint._shown_as",
                 "min(effect, 700)", "-min(effect, 700)", "written-rates")),
    (RULE, Fault("the sign of a stop for H0 reversed", "report.rules.bayes_factor:BayesFactorWording.stop_condition",
                 'k0, "\\u2265"', 'k0, "\\u2264"', "correlation")),
    (RULE, Fault("BF10 restated wrongly", "report.rules.bayes_factor:BayesFactorWording.stop_condition",
                 "1 / values[0]", "2 / values[0]", "correlation")),
    (RULE, Fault("thresholds by look in reverse", "report.rules.bayes_factor:BayesFactorWording.threshold_columns",
                 "self.design.k0", "self.design.k0[::-1]", "many-looks")),
    (RULE, Fault("a boundary's sides swapped", "report.views.boundary_table:ranges_cell",
                 "low, high = (", "high, low = (", "correlation")),
    (RULE, Fault("one region of two left out", "report.views.boundary_table:_region",
                 "for part in parts", "for part in parts[1:]", "many-looks")),
    (RULE, Fault("a count off by one", "report.views.boundary_table:_count",
                 "{count:.0f}", "{count + 1:.0f}", "arms")),
    (TEXT, Fault("a threshold rounded", "model.numbers:threshold", "{value:.12g}", "{value:.1g}", "many-looks")),
    (TEXT, Fault("percentages cut off and not rounded", "model.numbers:percent",
                 "{100 * probability:.", "{100 * probability - least / 2:.", "arms")),
    (TEXT, Fault("columns under each other's headings", "report.views.tables:by_look",
                 '"at this look", "cum": "so far"', '"so far", "cum": "at this look"', "arms")),
    (TEXT, Fault("the first look's figure as the last", "report.views.tables:final_cells",
                 '"cum_h1", -1', '"cum_h1", 0', "arms")),
    (TEXT, Fault("the wrong error named", "report.views.protocol:binding_clause",
                 "if design.analysis.binding", "if not design.analysis.binding", "many-looks")),
    (TEXT, Fault("the power called an error", "report.views.protocol:meaning",
                 '"the power" if fixed', '"a type I error" if fixed', "written-rates")),
    (TEXT, Fault("the priors of the arms swapped", "report.views.prior_names:_uncut_name",
                 "name(prior.treatment)", "name(prior.control)", "arms")),
    (TEXT, Fault("H0 and H1 swapped", "report.views.wording:design_parts",
                 "*hypotheses(design)", "*hypotheses(design)[::-1]", "arms")),
    (TEXT, Fault("a resolution rounded down", "report.views.tables:rounded_up", "math.ceil", "math.floor", "arms")),
    (TEXT, Fault("the SD for the mean in a protocol", "report.views.protocol:figures_sentence",
                 "figures.expected_n", "figures.sd_n", "arms")),
    (RULE, Fault("a predictive stop's sign reversed", "report.views.predictions:_stop_sentence",
                 '("<", " and ")', '(">", " and ")', AWAITED)),
    (RULE, Fault("either condition of futility for both", "report.views.predictions:_stop_sentence",
                 '" and "', '" or "', AWAITED)),
    (RULE, Fault("P(max) and P(enrolled) swapped", "report.views.predictions:_stop_sentence",
                 "_NAMES[STOPS", "_NAMES[not STOPS", AWAITED)),
    (RULE, Fault("a threshold of the last look stated for all", "report.rules.base:by_look",
                 " (only at {where})", "", AWAITED)),
    (RULE, Fault("the boundary of a stop of enrolment left out", "report.views.boundary_table:boundary_table",
                 '_regions(design, regions, "stop_enrolment")', "{}", AWAITED)),
    (TEXT, Fault("the final test's success as its failure", "report.views.enrolment:tables",
                 "_cell(figures, fails)", "_cell(figures, stops - fails)", AWAITED)),
    (TEXT, Fault("those with an outcome as those enrolled", "report.views.wording:enrolled_phrase",
                 "treated, controls = enrolled", "treated, controls = design.n, design.n", AWAITED)),
    (TEXT, Fault("the analysis prior named as predicting", "report.views.predictions:_prior_sentence",
                 "prior is None", "prior is not None", AWAITED)),
    (TEXT, Fault("the powers with and without borrowing swapped", "dossiers.sections.borrowing:in_brief",
                 "[-1], 1) for one in (other, own)", "[-1], 1) for one in (own, other)", "borrowing")),
    (TEXT, Fault("the vague part's weight as the informative one's", "dossiers.sections.borrowing:_weights",
                 "weight {one.value:g}", "weight {1 - one.value:g}", "borrowing")),
    (TEXT, Fault("the other kind of error beside other designs", "dossiers.sections.alternatives:as_planned",
                 "protocol.planned_error(design, error)", "error.binding, error.se_binding", "borrowing")),
    (TEXT, Fault("the posterior weights reversed", "dossiers.sections.borrowing:_discounting",
                 "found.weights", "found.weights[::-1]", "borrowing")),
    (TEXT, Fault("a wrong allocation", "dossiers.sections.design:_allocation",
                 "design.n[-1], controls[-1]", "2 * design.n[-1], controls[-1]", "borrowing")),
    (TEXT, Fault("a dropout as a share of one", "report.views.wording:recruitment_sentence",
                 "100 * recruitment", "recruitment", "borrowing")),
    (TEXT, Fault("wrong claims called slightly off", "report.views.claims:WrongClaim.is_notable",
                 "gap >= NOTABLE_GAP", "gap <= NOTABLE_GAP", "many-looks")),
    (TEXT, Fault("checked figures listed as not checked", "report.views.ledger_views:unchecked_kinds",
                 "is None", "is not None", "arms")),
]
# fmt: on


@cache
def results_of(design):
    file = next(file for folder in (PRINTED, DESIGNS) if (file := folder / f"{design}.toml").exists())
    return gathered(file, trials=600, tolerance=0.2)


def failed(dossier):
    return {entry.kind for entry in dossier.ledger if entry.verdict == "fail"}


@pytest.mark.parametrize(
    ("kind", "fault"),
    [
        pytest.param(*case, id=case[1].name, marks=[pytest.mark.long] if place > 2 else [])
        for place, case in enumerate(FAULTS)
    ],
)
def test_a_fault_in_printing_fails_the_dossier(kind, fault):
    results = results_of(fault.design)
    with planted(fault):
        dossier, shown = publishing.publish(results, HASHES, in_full=False)
    assert (results.verdict, dossier.verdict, kind in failed(dossier)) == ("pass", "fail", True)
    assert b"<strong>FAIL</strong>" in shown[PAGE]
    assert any(finding.fails and "printed" in finding.text for finding in dossier.evidence[0].findings)


@pytest.mark.long
def test_the_command_fails_and_writes_the_failure(tmp_path):
    with planted(FAULTS[2][1]):
        bfseq.dossier(DESIGNS / "correlation.toml", out=tmp_path, trials=600, tolerance=0.2)
    assert '"verdict": "fail"' in (tmp_path / "results.json").read_text(encoding="utf-8")[:100]


@pytest.mark.long
def test_a_wrong_number_in_a_warning_fails_the_dossier():
    with planted(Fault("", "model.terms:difference_of_rates", ") - float(", ") + float(", "")):
        results = results_of.__wrapped__("written-rates")
    assert failed(publishing.publish(results, HASHES, in_full=False).dossier) == {TEXT}


def test_a_fault_in_the_html_template_fails_the_dossier(monkeypatch):
    templates = html._templates()
    source = templates.loader.get_source(templates, "blocks.html")[0].replace(
        "in block.header", "in block.header[::-1]"
    )
    monkeypatch.setattr(templates, "get_template", lambda name: templates.from_string(source))
    assert failed(publishing.publish(results_of("arms"), HASHES, in_full=False).dossier) == {RULE, TEXT}


def test_a_pdf_that_differs_from_the_page_fails_the_dossier(monkeypatch):
    typeset = pdf._typeset

    def with_rows_reversed(data, fonts):
        blocks = [block | {"rows": block["rows"][::-1]} if "rows" in block else block for block in data["blocks"]]
        return typeset(data | {"blocks": blocks}, fonts)

    monkeypatch.setattr(pdf, "_typeset", with_rows_reversed)
    dossier, shown = publishing.publish(results_of("arms"), HASHES)
    assert (failed(dossier), PDF in shown) == ({TEXT}, True)
    assert "The PDF lacks" in dossier.evidence[0].findings[0].text


def test_a_document_that_hides_its_failure_is_not_written():
    fault = Fault("", "report.views.verdicts:banner", "verdict, sentences(_f", '"pass", sentences(_f', "")
    with planted(fault), planted(FAULTS[2][1]), pytest.raises(bfseq.ComputationError, match="its own verdict"):
        publishing.publish(results_of("correlation"), HASHES, in_full=False)


def test_a_number_that_no_statement_covers_is_named_as_unchecked():
    fault = Fault("", "dossiers.sections.characteristics:estimation", "A study that", "In 7 of 10, a study that", "")
    with planted(fault):
        dossier, shown = publishing.publish(results_of("arms"), HASHES, in_full=False)
    assert (dossier.ledger[-1].verdict, "In 7" in dossier.ledger[-1].note) == ("unchecked", True)
    assert b"Not checked: the numbers as printed" in shown[PAGE]


def assert_reads_back(results, *, in_full=False):
    dossier = publishing.publish(results, HASHES, in_full=in_full).dossier
    printed = dossier.ledger[len(results.ledger) :]
    assert [(entry.verdict, entry.note) for entry in printed] == [("pass", "")] * 2 * len(results.evidence)


@pytest.mark.long
@pytest.mark.parametrize("design", sorted({fault.design for _, fault in FAULTS}))
def test_sound_code_passes(design):
    assert_reads_back(results_of(design))


EVERY_DESIGN = [*EXAMPLES.glob("*.toml"), *SUITE.glob("*.toml"), *DESIGNS.glob("*.toml"), *PRINTED.glob("*.toml")]


@pytest.mark.long
@pytest.mark.parametrize("file", sorted(EVERY_DESIGN), ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_sound_code_passes_on_every_design(file):
    assert_reads_back(gathered(file, trials=100, tolerance=0.5))


@pytest.mark.deep
@pytest.mark.parametrize("design", ["arms", "written-rates"])
def test_no_number_of_a_page_can_change_unnoticed(design, monkeypatch):
    """The methods state no result, and the page's layout has numbers that no reader sees."""
    for name in ("of_words", "of_boundaries", "of_counts"):  # They would take most of the time.
        monkeypatch.setattr(decisions, name, lambda *_: ())
    dossier, shown = publishing.publish(results_of(design), HASHES, in_full=False)
    page, unnoticed = shown[PAGE].decode(), []
    unseen = r"<head>.*?</head>|<nav>.*?</nav>|<span.*?</span>|<strong>(Table|Figure).*?</strong>|<[^>]*>|&#\d+;"
    seen = re.sub(rf"Methods</h2>.*?<h2|{unseen}", lambda m: " " * len(m[0]), page, flags=re.S)
    for match in NUMBER.finditer(seen):
        at = match.start() + re.search(r"\d(?!.*[1-9])|\d(?=[^1-9]*$)", match[0].partition("e")[0]).start()
        changed = f"{page[:at]}{(int(page[at]) + 2) % 10}{page[at + 1 :]}"
        (reading,) = publishing.readings(dossier, {PAGE: changed.encode()}, HASHES)
        if not (reading.problems or reading.misjudged):
            unnoticed.append(page[match.start() - 40 : match.end()])
    assert unnoticed == []


@pytest.mark.long
def test_users_text_raises_no_alarm_and_hides_no_fault():
    names = [
        "Findings",
        "1",
        "a {} b",
        "stop for H1 2.5%",
        "x\ty\n z",
        "Table 1. <b>",
        "\u062a\u062c 2.5 \u0645 0.025",
        "e\u0301 1\u00ad2",
    ]
    study = bfseq.load(DESIGNS / "proportion.toml")
    scenarios = [
        bfseq.Scenario(name=name, effect=0.1 + number / 10, rationale=name) for number, name in enumerate(names)
    ]
    studies = [study.replace(name=name, notes=name, scenarios=scenarios) for name in (*names[::3], "Summary")]
    results = gathered(studies, trials=100, tolerance=0.5)
    assert_reads_back(results, in_full=True)
    with planted(FAULTS[12][1]):
        assert {one.verdict for one in publishing.publish(results, HASHES, in_full=False).dossier.evidence} == {"fail"}
