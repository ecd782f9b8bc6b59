"""Predictive designs, as an outside engine is given them and as its figures are judged."""

import json

import pytest

import bfseq
from bfseq.files.claims.replies import reply_of
from bfseq.files.designs.json_format import parse_json_study, study_as_json
from bfseq.harness.agreement import Standard
from bfseq.harness.outside import runs
from bfseq.harness.outside.judging import Case, Judge
from bfseq.harness.outside.kinds import Experience, kinds_of, read_wanted
from tests.monitoring.test_predictive import AWAITED

STUDY = bfseq.Study(name="awaited", design=AWAITED, scenarios=[{"name": "effect", "effect": 0.2}])
JUDGE = Judge("auto", Standard(0.001, 0.0), None, of_engine=True)


def reply(study, keys=("cum_h1", "cum_h0"), computed=None):
    result = bfseq.evaluate(computed or study).to_dict()
    return reply_of({"scenarios": [{key: one[key] for key in ("name", *keys)} for one in result["scenarios"]]}, study)


def ignoring(study, **options):
    plain = study.design.replace(predictive=None, enrolled=None)
    return reply(study, computed=study.replace(design=plain), **options)


def test_only_a_design_with_the_new_keys_has_the_new_format():
    given = json.loads(study_as_json(STUDY))
    assert (given["format"], given["design"]["predictive"]["futility"]) == (2, [0.1, 0.1])
    assert parse_json_study(study_as_json(STUDY), "") == STUDY
    plain = json.loads(study_as_json(bfseq.load("low-pv")))
    assert (plain["format"], list(plain["design"])) == (1, ["endpoint", "analysis", "n", "n_control", "recruitment"])


@pytest.mark.parametrize("compute", [bfseq.evaluate, lambda study: bfseq.simulate(study, trials=5000, jobs=1)])
def test_our_own_figures_agree(compute, tmp_path):
    (file := tmp_path / "figures.json").write_text(json.dumps(compute(STUDY).to_dict()), encoding="utf-8")
    (design,) = bfseq.compare(STUDY, figures=file).designs
    assert design.status == "agrees"
    assert {"stop_enrolment", "stop_enrolment_h1", "expected_enrolled"} <= {one.figure for one in design.figures}


@pytest.mark.parametrize("figure", ["stop_enrolment", "boundaries.stop_enrolment", "expected_enrolled"])
def test_each_new_figure_can_fail(figure):
    ours = bfseq.evaluate(STUDY).scenarios[0]
    right = {"stop_enrolment": ours.stop_enrolment[0], "expected_enrolled": ours.expected_enrolled}
    value = right.get(figure, ours.boundaries.looks[0][-1].lower)
    row = {"scenario": "effect", "figure": figure, "look": "" if figure == "expected_enrolled" else 1}
    verdicts = [bfseq.compare(STUDY, figures=[row | {"value": f"{value + gap:.4f}"}]).verdict for gap in (0, 0.001)]
    assert verdicts == ["pass", "fail"]


def test_an_engine_that_ignores_the_stops_is_diagnosed_and_shrunk():
    (result,) = runs.judged(JUDGE, [Case("awaited", STUDY, ignoring(STUDY))])
    assert (result.status, result.diagnoses[0].kind) == ("differs", "predictive")
    minimal = runs.shrunk(result, JUDGE, ignoring, 60)[0].study.design
    assert (len(minimal.n), minimal.predictive is None) == (2, False)


def test_figures_that_ignoring_the_stops_would_give_are_no_pass():
    study = STUDY.replace(design=AWAITED.replace(predictive={"futility": 1e-8}))
    judge = JUDGE._replace(standard=Standard(0.001, 0.001))
    assert judge.design(Case("old", study, ignoring(study))).status == "not compared"
    assert judge.design(Case("new", study, reply(study, ("cum_h1", "stop_enrolment")))).status == "agrees"


@pytest.mark.parametrize("kind", [None, "futility", "success", "stop-enrolment"])
def test_predictive_designs_are_drawn_only_on_request(kind):
    wanted = read_wanted(
        {"endpoint": "mean,proportion,binary", "looks": "1-3"} | ({"predictive": kind} if kind else {})
    )
    studies = runs.RandomDesigns(1, wanted, "auto")._studies(Experience(wanted))
    for _, (_, study) in zip(range(5), studies, strict=False):
        assert kinds_of(study)["predictive"] == (kind or "none")
        assert study_as_json(parse_json_study(study_as_json(study), "")) == study_as_json(study)


def test_a_baseline_holds_the_figures_of_enrolment(tmp_path):
    file = tmp_path / "baseline.json"
    bfseq.record_baseline(STUDY, file=file)
    assert bfseq.check_baseline(STUDY, file=file).verdict == "pass"
    stored = json.loads(file.read_text(encoding="utf-8"))
    stored["designs"][0]["routes"][0]["figures"]["stop_enrolment"][1] += 1e-4
    file.write_text(json.dumps(stored), encoding="utf-8")
    (drift,) = bfseq.check_baseline(STUDY, file=file).designs[0].drifts
    assert (drift.figure, drift.look) == ("stop_enrolment", 2)
