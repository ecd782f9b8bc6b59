"""The release suite's figures have not moved, and agree with the simulator."""

import pytest

import bfseq
from validation.support import SUITE

BASELINE = SUITE.with_name("baseline.json")


def test_no_figure_has_moved_from_the_committed_baseline():
    check = bfseq.check_baseline(SUITE, file=BASELINE)
    assert check.verdict == "pass", check
    assert len(check.designs) >= 50
    assert not check.not_checked


def test_the_paper_suite_passes_and_reports_the_papers_own_errors():
    result = bfseq.validate("paper")
    assert result.verdict == "pass"
    off = {(finding.design, finding.scenario) for finding in result.findings if finding.kind == "published"}
    assert ("One-sided JZS t-test, 61 looks", "effect") in off
    assert ("Rat replication, low dose", "prior as in the text") in off
    assert ("Rat replication, low dose", "prior as in the code") not in off


@pytest.mark.deep
@pytest.mark.parametrize("designs", [SUITE, SUITE.parents[1] / "tests/reference/designs"], ids=["suite", "reference"])
def test_a_default_run_passes(designs):
    result = bfseq.validate(designs, jobs=-1)
    assert result.verdict == "pass", result
