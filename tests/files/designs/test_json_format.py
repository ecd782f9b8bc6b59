import json

import pytest

import bfseq
from bfseq.files.designs.examples import example_names
from bfseq.files.designs.json_format import parse_json_study, study_as_json
from tests.helpers import ROOT, study_of, write

SAMPLES = ROOT / "tests" / "samples" / "format-1"


def test_every_bundled_design_reads_back():
    for name in example_names():
        study = bfseq.load(name)
        text = study_as_json(study)
        endpoint = bfseq.TTest(groups=1) if name == "paired" else study.design.endpoint
        assert parse_json_study(text, "").design == study.design.replace(
            endpoint=endpoint, units=bfseq.Units(), analysis=study.design.analysis.replace(rationale="")
        ), name
        assert study_as_json(parse_json_study(text, "")) == text
        assert "published" not in text


@pytest.mark.parametrize(("stated", "expected"), [(None, [2, 3, 5]), (4, [4, 4, 5]), (2, [2, 2, 5])])
def test_an_engine_is_given_the_control_groups_sd_in_each_scenario(stated, expected):
    true_values = [{}, {"sd": 3}, {"sd": 3, "sd_control": 5}]
    scenarios = [bfseq.Scenario(name=str(values), effect=1, **values) for values in true_values]
    study = study_of(bfseq.Mean(sd=2, sd_control=stated), [10]).replace(scenarios=scenarios)
    given = json.loads(study_as_json(study))
    assert [(given["design"]["endpoint"] | one["nuisance"])["sd_control"] for one in given["scenarios"]] == expected
    assert parse_json_study(study_as_json(study), "") == study


def test_an_engine_is_given_the_default_number_of_participants():
    study = study_of(bfseq.Survival(), [50, 120])
    assert json.loads(study_as_json(study))["design"]["endpoint"]["participants"] == 240


def test_format_1_only_ever_gains_keys():
    def within(stored, now):
        if isinstance(stored, dict):
            return all(key in now and within(value, now[key]) for key, value in stored.items())
        if isinstance(stored, list):
            return len(stored) == len(now) and all(map(within, stored, now))
        return now == (pytest.approx(stored, rel=1e-14) if isinstance(stored, float) else stored)

    stored = json.loads((SAMPLES / "engine-design.json").read_text())
    assert within(stored, json.loads(study_as_json(bfseq.load(SAMPLES / "design.toml"))))
    assert bfseq.load(SAMPLES / "engine-design.json").design.n == (12, 24)


@pytest.mark.parametrize("text", ["{", "{}", '{"format": 99}', '{"design": 1}', '{"design": {"n": [1]}}'])
def test_a_bad_json_design_is_refused(cli, text):
    assert cli("design", write("design.json", text)).status == 2
