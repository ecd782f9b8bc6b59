import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import bfseq
from bfseq.report.views.ledger_views import kind_of
from tests.helpers import REFERENCE, edited, study_of, write


def with_published(**figures):
    study = bfseq.load("low-pv")
    return study.replace(scenarios=[study.scenarios[0].replace(published=[bfseq.Published(source="S", **figures)])])


def test_validate_writes_a_report_and_replaces_only_its_own(cli):
    run = cli("validate", "low-pv", "--out", "report", "--junit", "junit.xml", "--json")
    assert (run.status, run.json["verdict"], run.json["format"]) == (0, "pass", 2)
    assert json.loads(Path("report/results.json").read_text()) == run.json
    page = Path("report/index.html").read_text()
    assert all(figure in page for figure in ("82.67%", "84.04%", "82.66490%*"))
    assert "http" not in page.replace("http-equiv", "")
    assert ElementTree.parse("junit.xml").find("testsuite").attrib.items() >= {"tests": "2", "failures": "0"}.items()

    write("report/notes.txt", "mine")
    assert cli("validate", "low-pv", "--out", "report", "--trials", 100, "--junit", "junit.xml").status == 1
    assert sorted(path.name for path in Path("report").iterdir()) == ["index.html", "notes.txt", "results.json"]
    assert ElementTree.parse("junit.xml").find("*/*/failure").get("message") == "inconclusive"

    write("report/index.html", "my page")
    assert cli("validate", "low-pv", "--out", "report").status == 2
    assert Path("report/index.html").read_text() == "my page"


def test_a_bad_file_in_a_folder_is_refused_before_any_simulation(cli):
    write("a.toml", bfseq.example("low-pv"))
    edited("low-pv", "k0 = 10", "k0 = 0", "b.toml")
    run = cli("validate", ".")
    assert (run.status, "Simulating" in run.err, Path("bfseq-report").exists()) == (2, False, False)


@pytest.mark.parametrize(
    ("figures", "matches"),
    [
        ({"h1": "0.84"}, True),
        ({"h1": "84.0%"}, True),
        ({"h1": "0.8400"}, False),
        ({"h1": "0.83"}, False),
        ({"h1": "0.83", "method": "asymptotic"}, True),
        ({"h1": "0.83", "trials": 1000}, True),
        ({"h1": "0.83", "trials": 1_000_000}, False),
        ({"expected_n": "48"}, True),
        ({"expected_n": "48.0"}, False),
        ({"expected_n": "49.0", "sd_n": "20.5", "trials": 1000}, True),
    ],
)
def test_published_figures_are_judged_within_rounding_and_monte_carlo_error(figures, matches):
    optional, required = (
        bfseq.validate(with_published(required=flag, **figures), tolerance=0.1) for flag in (False, True)
    )
    assert optional.verdict == "pass"
    assert any(finding.kind == "published" for finding in optional.findings) != matches
    assert required.verdict == ("pass" if matches else "fail")


def test_a_poor_approximation_is_a_finding_and_no_failure():
    result = bfseq.validate(REFERENCE / "designs" / "jzs-paired-every-pair.toml", tolerance=0.03)
    assert result.verdict == "pass"
    assert any("type I error of 0.856% where the exact one is 5.81%" in finding.text for finding in result.findings)


def test_without_an_exact_route_the_simulation_is_of_record_and_the_gap_a_finding():
    result = bfseq.validate(study_of(bfseq.Mean(groups=1, sd_known=False), [2, 3, 4]), tolerance=0.03)
    (scenario,) = result.designs[0].scenarios
    assert (result.verdict, scenario.test, scenario.of_record) == ("pass", "replay", scenario.simulated)
    assert any(finding.kind == "approximation" and finding.size > 0.03 for finding in result.findings)


def test_only_the_dates_of_a_checked_approximation_are_called_unchecked():
    study = study_of(bfseq.Mean(sd_known=False), [20, 40])
    study = study.replace(design=study.design.replace(recruitment=bfseq.Recruitment(rate=4)))
    ledger = [entry for entry in bfseq.validate(study, trials=200).ledger if entry.kind == "asymptotic"]
    assert {kind_of(entry) for entry in ledger if entry.checked_by} == {"the asymptotic approximation"}
    assert {kind_of(entry) for entry in ledger if not entry.checked_by} == {"approximate dates and enrolment"}
