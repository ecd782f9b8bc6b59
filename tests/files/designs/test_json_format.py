import json

import pytest

import bfseq
from bfseq.files.designs.examples import example_names
from bfseq.files.designs.json_format import parse_json_study, study_as_json
from tests.helpers import ROOT, write

SAMPLES = ROOT / "tests" / "samples" / "format-1"


def test_every_bundled_design_reads_back():
    for name in example_names():
        study = bfseq.load(name)
        text = study_as_json(study)
        assert parse_json_study(text, "").design == study.design.replace(
            analysis=study.design.analysis.replace(rationale="")
        ), name
        assert study_as_json(parse_json_study(text, "")) == text
        assert "published" not in text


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
