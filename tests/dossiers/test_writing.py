import base64
import html
import json
import re
from pathlib import Path

import pypdf
import pytest

import bfseq
from bfseq.report.document import fonts
from tests.helpers import HOSTILE, edited, files_in, study_of, write
from tests.report.reading import pdf_text

pytestmark = pytest.mark.slow

QUICK = {"tolerance": 0.1}


def test_a_dossier_has_all_its_parts_in_both_forms(made):
    pages = [page.extract_text() for page in pypdf.PdfReader(made / "dossier.pdf").pages]
    assert all(
        word in pages[0] for word in ("PASS", "type I error is 2.86%", "84.0%", "47.94", "Findings", "Page 1 of")
    )
    parts = [
        "Contents",
        "Design",
        "Operating characteristics",
        "Type I error",
        "What was verified",
        "The checks in detail",
        "Estimation after stopping",
    ]
    parts += [
        "Sensitivity",
        "Example trials",
        "Methods",
        "Reproduction",
        "Table 17",
        "Figure 8",
        "2.90% at 0.",
    ]
    for text in ("".join(pages), (made / "index.html").read_text()):
        assert [part for part in parts if part not in text] == []
    assert not any(page.images for page in pypdf.PdfReader(made / "dossier.pdf").pages), "figures must be vectors"


def test_the_type_i_error_over_the_control_rate(made):
    grid = json.loads((made / "results.json").read_text())["evidence"][0]["type_i_error"]["grid"]
    # The reference is the largest in steps of 0.01. The peak between two steps is higher in the fourth digit.
    for kind, reference in (("binding", 0.028973), ("non_binding", 0.029157)):
        assert reference - 5e-7 <= max(grid[kind]) < reference + 1e-5


@pytest.mark.parametrize(
    ("stated", "verdict"),
    [
        ("alpha = 0.0292", "inconclusive"),
        ("alpha = 0.0291", "fail"),
        ("alpha = 0.0291\nbinding = true", "inconclusive"),
    ],
)
def test_exceeding_alpha_fails_the_dossier_and_few_trials_cannot_confirm_it(cli, stated, verdict):
    file = edited("low-pv", "k0 = 10", f"k0 = 10\n{stated}")
    run = cli("dossier", file, "--out", "d", "--trials", 2000, "--tolerance", 0.1, "--json")
    assert (run.json["verdict"], run.status) == (verdict, 1)
    assert run.json["evidence"][0]["type_i_error"]["against_alpha"] == ("exceeds" if verdict == "fail" else "within")


@pytest.mark.long
def test_a_small_type_i_error_gets_enough_trials_or_is_said_to_be_unresolved():
    small, tiny = (study_of(bfseq.Mean(groups=1, sd=1), [5, 10], k1=k1) for k1 in (1 / 30, 1e-7))
    result = bfseq.dossier([small, tiny], out="d", **QUICK)
    null = result.validation.designs[0].scenarios[-1].simulated
    assert 1.96 * null.se_cum_h1[-1] / null.cum_h1[-1] == pytest.approx(0.1, abs=0.012)
    assert [
        any("does not confirm the type I error" in finding.text for finding in part.findings)
        for part in result.evidence
    ] == [
        False,
        True,
    ]


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["jzs-5-looks", "single-arm", "survival", "correlation", "replication", "rat-monitoring"]
)
def test_every_endpoint_makes_a_dossier_whose_example_trials_read_back(cli, name):
    result = bfseq.dossier(name, out="d", trials=600, tolerance=0.3)
    assert len(result.evidence[0].examples) >= 2
    for trial in result.evidence[0].examples:
        assert (
            cli("monitor", "d/design-1.toml", f"d/{trial.file}", "--json").json["comparisons"][0]["decision"]
            == trial.decision
        )
    assert bfseq.verify("d").differences == ()


def test_users_text_appears_as_typed_and_steers_no_file_name(cli):
    study = study_of(bfseq.Mean(sd=1), [10, 20]).replace(
        name=HOSTILE, objective=HOSTILE[::-1], scenarios=[bfseq.Scenario(name="_$x^$ <b>", effect=1)]
    )
    bfseq.save(study, "in.toml")
    assert HOSTILE in cli("dossier", "in.toml", "--out", "deep/d", "--trials", 500).out
    page = Path("deep/d/index.html").read_text()
    assert "<script" not in page
    plots = "".join(base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]*)', page))
    assert "_$x^$ &lt;b&gt;" in plots
    for text in (html.unescape(page), pdf_text(Path("deep/d/dossier.pdf").read_bytes())):
        assert all("".join(typed.split()) in "".join(text.split()) for typed in (HOSTILE, HOSTILE[::-1], "_$x^$ <b>"))
    written = {path.as_posix() for path in Path().rglob("*") if path.is_file()} - {"in.toml"}
    assert all(re.fullmatch(r"deep/d/[a-z0-9-]+\.[a-z]+", name) for name in written)


def test_text_that_no_font_has_is_warned_of(cli, monkeypatch):
    monkeypatch.setattr(fonts.font_manager, "findSystemFonts", list)
    bfseq.save(study_of(bfseq.Mean(sd=1), [10]).replace(name="\u8a66\u9a13"), "in.toml")
    assert "No font on this machine has \u8a66 \u9a13" in cli("dossier", "in.toml", "--out", "d", "--trials", 100).err
    assert bfseq.verify("d").verdict == "pass"


def test_other_files_are_left_alone_and_earlier_ones_of_ours_are_not(cli, folder):
    write(folder / "letter.txt", "mine")
    certain = study_of(bfseq.Mean(sd=1), [10], k1=0, k0=float("inf"))
    bfseq.dossier(certain, out=folder, trials=100)
    assert (folder / "letter.txt").read_text() == "mine"
    assert [path.name for path in folder.glob("*.csv")] == ["design-1-example-inconclusive.csv"]
    assert "letter.txt" in bfseq.verify(folder).notes[0]
    assert cli("validate", "low-pv", "--out", folder).status == 2


@pytest.mark.parametrize("name", ["index.html", "design-1.toml", "manifest.json"])
def test_a_strangers_file_in_the_way_is_refused(cli, name):
    write(name, "mine")
    assert cli("dossier", "low-pv", "--out", ".").status == 2
    assert files_in(".") == {name: b"mine"}


def test_without_an_exact_route_the_curve_is_simulated():
    welch = study_of(bfseq.Mean(sd_known=False), [3, 6], k1=1 / 10, effect=0.0)
    result = bfseq.dossier(welch, out="d", trials=4000, tolerance=0.1)
    curve, middle = result.evidence[0].curve, 10
    own = bfseq.simulate(welch.design, effect=float(curve.effects[middle]), trials=20_000, seed=5)
    approximate = bfseq.evaluate(welch.design, effect=float(curve.effects[middle])).cum_h1[-1]
    margin = 4 * own.se_cum_h1[-1] * (1 + 20_000 / curve.trials) ** 0.5
    assert (result.verdict, curve.method) == ("pass", "simulation")
    assert abs(curve.h1[middle] - own.cum_h1[-1]) < margin < abs(approximate - own.cum_h1[-1])
    assert all(entry.checked_by for entry in result.ledger if entry.figure.endswith("over the effect"))


@pytest.mark.long
def test_a_type_i_error_that_rests_on_the_model_is_a_finding():
    study = study_of(bfseq.TTest(groups=1), [5, 10, 15], alternative="less", k1=1 / 10)
    findings = bfseq.dossier(study, out="d", trials=8000, **QUICK).evidence[0].findings
    assert any("depends on the model" in finding.text and "skewness" in finding.text for finding in findings)


@pytest.mark.long
def test_classical_designs_get_the_worst_error_of_a_design_that_borrows():
    evidence = bfseq.dossier("historical-controls", out="d", trials=500, tolerance=0.3).evidence[0]
    error = evidence.type_i_error
    assert all(error.non_binding < one.type_i_error <= error.held for one in evidence.comparators)
    assert evidence.comparators
