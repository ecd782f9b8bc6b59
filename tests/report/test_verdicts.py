"""What a validation says first, and what it leaves for later."""

from xml.etree import ElementTree

import pytest

import bfseq
from bfseq.harness.printed.page import Page
from bfseq.model.results.validation import Finding
from bfseq.report.document import terminal
from bfseq.report.document.blocks import Plot
from bfseq.report.document.html import as_page
from bfseq.report.views import check_views, findings, verdicts
from bfseq.report.views.agreement_report import agreement_report
from bfseq.report.views.junit import validation_xml
from tests.helpers import study_of
from tests.report.reading import tables_in

CLAIM = bfseq.Published(source="SAS macro", h1="0.5500")
QUICK = {"trials": 1500, "tolerance": 0.1}


@pytest.fixture(scope="module")
def validation():
    study = study_of(bfseq.Estimate(unit_sd=2), [50, 100, 150], alternative="greater")
    return bfseq.validate(study.replace(scenarios=[bfseq.Scenario(effect=0.5, published=[CLAIM])]), **QUICK)


def with_findings(validation, found):
    return validation.model_copy(update={"designs": (validation.designs[0].model_copy(update={"findings": found}),)})


def finding(kind, size=None, **more):
    return Finding(**{"kind": kind, "design": "Test", "scenario": None, "text": f"{kind} {size}", "size": size} | more)


def test_the_verdict_opens_with_what_passed_and_then_names_a_published_result_that_differs(validation):
    for shown in (str(validation), " ".join(Page(as_page(agreement_report(validation), plots=False)).lines)):
        text = " ".join(shown[shown.index("PASS") :].split())
        assert text.startswith("PASS The calculations passed all ")
        differs = text.index("Pr(stop for H1) is 0.5500 according to SAS macro")
        assert text.index("agree with an independent simulation") < differs < text.index("The reported results")


def test_a_failure_comes_first_and_a_required_result_is_not_called_harmless(validation):
    study = validation.designs[0].study
    required = bfseq.Published(source="SAS macro", h1="0.5500", required=True)
    result = bfseq.validate(study.replace(scenarios=[bfseq.Scenario(effect=0.5, published=[required])]), **QUICK)
    assert verdicts.banner(result).text.startswith("1 check failed: a published result")
    harmless = ["The verdict does not depend" in verdicts.banner(one).text for one in (result, validation)]
    assert harmless == [False, True]


def test_a_published_result_that_differs_is_a_skipped_case_in_junit(validation):
    suite = ElementTree.fromstring(validation_xml(validation)).find("testsuite")
    assert (suite.get("failures"), suite.get("skipped")) == ("0", "1")
    assert "SAS macro" in suite.find("*/skipped").get("message")


@pytest.mark.slow
def test_an_exceeded_alpha_fails_junit_though_every_scenario_passes():
    result = bfseq.validate(study_of(bfseq.Estimate(unit_sd=2), [50, 100], k1=1 / 3, alpha=0.001), **QUICK)
    (failure,) = ElementTree.fromstring(validation_xml(result)).findall("*/*/failure")
    assert "exceeds alpha" in failure.text
    assert "exceeds alpha = 0.001" in verdicts.banner(result).text
    assert "within" not in result.summary()


def test_findings_are_ranked_by_their_weight():
    ranked = [
        finding("published", 2e-5, fails=True),
        finding("warning"),
        finding("approximation", 0.04),
        finding("published", 0.01),
        finding("published", 2e-5),
    ]
    assert findings.split(ranked[::-1]) == (ranked[:4], ranked[4:])


def test_a_lesser_finding_is_left_to_the_full_view(validation):
    result = with_findings(validation, (finding("published", 2e-5), finding("approximation", 0.04)))
    assert ("approximation 0.04" in str(result), "published 2e-05" in str(result)) == (True, False)
    assert "published 2e-05" in terminal.as_text(check_views.in_full(result))


@pytest.mark.parametrize("width", [80, 120])
def test_the_terminal_gets_one_screen_however_large_the_run(validation, monkeypatch, width):
    monkeypatch.setattr(terminal, "_PIPED_WIDTH", width)
    many = tuple(finding("warning", text="Many words. " * count) for count in range(1, 90, 6))
    design = with_findings(validation, many).designs[0]
    designs = [design.model_copy(update={"name": f"{number} " + "long name " * 20}) for number in range(40)]
    failed = design.scenarios[0].model_copy(update={"verdict": "fail"})
    designs.append(design.model_copy(update={"name": "The last", "scenarios": (failed,)}))
    lines = str(validation.model_copy(update={"designs": tuple(designs)})).splitlines()
    assert len(lines) <= 49
    assert any(line.startswith("The last") and " fail " in line for line in lines)


def test_the_reports_first_screen_has_the_picture(validation):
    assert isinstance(agreement_report(validation).blocks[1], Plot)


def test_the_headline_figures_are_the_ledgers(validation):
    def altered(entry):
        return entry.model_copy(update={"values": (0.1, 0.2, 0.4321)}) if entry.figure == "cum_h1" else entry

    result = validation.model_copy(update={"ledger": tuple(map(altered, validation.ledger))})
    assert tables_in(result._repr_html_())["The reported results, and their verdicts."][0]["Stop for H1"] == "43.21%"
    assert "43.2%" in result.summary()


def test_an_unchecked_figure_is_named_in_the_verdict(validation):
    update = {"kind": "timing", "checked_by": None, "resolution": None, "verdict": "unchecked", "variant": ""}
    result = validation.model_copy(
        update={"ledger": (*validation.ledger, validation.ledger[-1].model_copy(update=update))}
    )
    assert "Not checked" not in verdicts.banner(validation).text
    assert "Not checked: dates, duration and enrolment." in verdicts.banner(result).text
