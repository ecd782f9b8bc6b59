"""What a dossier says of a trial that borrows, held against values that are worked out here."""

import math
import re

import numpy as np
import pytest
from scipy import stats

import bfseq
from bfseq.dossiers import publishing
from bfseq.dossiers.contents import PAGE
from bfseq.dossiers.sections import reproducing
from bfseq.harness import alternatives
from bfseq.harness.printed.page import Page
from bfseq.model.design import with_analysis
from validation.support import gathered
from validation.test_printed_faults import PRINTED, results_of

pytestmark = pytest.mark.slow
FILE = PRINTED / "borrowing.toml"


@pytest.fixture(scope="module")
def shown():
    dossier, files = publishing.publish(results_of("borrowing"), {}, in_full=False)
    return dossier, Page(files[PAGE].decode())


def test_a_high_type_one_error_is_the_first_finding_of_a_pass(shown):
    dossier, page = shown
    assert dossier.verdict == "pass"
    assert "this verdict does not say that the type I error is acceptable" in page.lines[2]
    assert re.match(
        r"Type I error\. The type I error is \d+\.\d+%, which is above the usual level of 2\.5%", page.lines[4]
    )


def test_the_first_page_has_one_type_one_error(shown):
    dossier, page = shown
    error, summary = dossier.evidence[0].type_i_error, page.body.part("Summary")
    text = " ".join(passage.text for passage in summary.prose)
    assert f"{100 * error.non_binding:#.3g}%" in text
    assert f"{100 * error.binding:#.3g}%" not in text


def test_the_users_own_words_are_printed(shown):
    text = " ".join(shown[1].lines)
    for words in (
        "Sponsor: The sponsor; Protocol: P-1; Version: 2",
        "60 children per group",
        "8 participants per month",
    ):
        assert words in text
    assert "of time" not in text


def test_the_prior_and_its_posterior_weights(shown):
    borrowing = shown[0].evidence[0].borrowing
    assert borrowing.prior_benefit == pytest.approx(0.6 * stats.norm.cdf(0.5 / 0.15) + 0.4 * 0.5)
    found = borrowing.discounting
    adults, vague = (
        weight * stats.norm.pdf(found.results, mean, math.sqrt(sd**2 + 2 / 60))
        for weight, mean, sd in ((0.6, 0.5, 0.15), (0.4, 0, 1))
    )
    assert found.weights == pytest.approx(adults / (adults + vague))
    assert found.added_n.max() < 2 / 0.15**2
    assert found.added_n[0] < 5


def test_the_weights_run_from_none_to_all_and_the_design_without_borrowing_holds_the_usual_alpha(shown):
    others = [one for one in shown[0].evidence[0].alternatives if one.topic == "borrowing"]
    *weights, without = others
    assert [one.value for one in weights] == [0, 0.25, 0.5, 0.75, 1]
    assert np.all(np.diff([one.type_i_error for one in weights]) > 0)
    study = bfseq.load(FILE)
    adults = with_analysis(study.design, prior=bfseq.Normal(location=0.5, scale=0.15))
    assert weights[-1].type_i_error == pytest.approx(bfseq.evaluate(study.replace(design=adults)).error_spent[-1])
    assert (without.design.analysis.prior, without.type_i_error) == (bfseq.Flat(), pytest.approx(0.025, abs=1e-6))


def test_added_looks_take_the_thresholds_of_interim_looks():
    fewer, more = (one.design for one in alternatives.changes(bfseq.load("vaccine")) if one.topic == "looks")
    assert (fewer.n, fewer.predictive.futility) == ((32, 92, 164), (0.05, 0.05))
    assert more.n == (16, 32, 47, 62, 77, 92, 106, 120, 142, 164)
    assert more.analysis.success[0].probability == (0.995,) * 9 + (0.986,)
    assert more.predictive.futility == (0.05,) * 6 + (0,) * 3


def test_a_success_under_a_prior_that_is_cut_to_h1_is_always_correct(shown):
    uncertain, pessimistic, cut = (one.figures for one in shown[0].evidence[0].design_priors)
    assert pessimistic.cum_h1[-1] < cut.cum_h1[-1] < uncertain.cum_h1[-1]
    assert pessimistic.correct_given_h1 < cut.correct_given_h1 == pytest.approx(1)


@pytest.mark.parametrize("is_exact", [True, pytest.param(False, marks=pytest.mark.long)])
def test_the_script_prints_the_main_results(shown, is_exact, tmp_path, monkeypatch, capsys):
    dossier = shown[0] if is_exact else gathered("survival", trials=300, tolerance=0.5)
    (tmp_path / "design-1.toml").write_text(dossier.evidence[0].text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(reproducing.script(dossier), {})
    assert f"{100 * dossier.validation.designs[0].scenarios[0].of_record.cum_h1[-1]:.2f}%" in capsys.readouterr().out


@pytest.mark.long
def test_a_design_over_its_alpha_is_told_apart_from_a_wrong_calculation():
    study = bfseq.load(FILE)
    results = gathered(study.replace(design=with_analysis(study.design, alpha=0.025)), tolerance=0.1)
    dossier, files = publishing.publish(results, {}, in_full=False)
    assert [entry.kind for entry in dossier.ledger if entry.verdict == "fail"] == ["alpha"]
    assert b"The calculations themselves passed their checks." in files[PAGE]


@pytest.mark.long
def test_lesser_findings_of_several_designs_raise_no_alarm():
    results = gathered(["low-pv", "single-arm"], trials=300, tolerance=0.5)
    assert any(finding.kind == "published" for finding in results.findings)
    assert publishing.publish(results, {}, in_full=False).dossier.verdict == "pass"
