"""`compare` on designs of every kind, with bfseq itself in the place of the outside engine."""

import json
import sys

import pytest

import bfseq
from bfseq.files.claims.replies import read_reply
from bfseq.files.designs.examples import SUITES
from bfseq.files.designs.json_format import parse_json_study, study_as_json
from bfseq.files.designs.toml_format import parse_study
from bfseq.workflows.engines import Engine

pytestmark = pytest.mark.deep


@pytest.fixture
def engine(monkeypatch, tmp_path):
    """An engine that runs in this process, but still reads the JSON design and prints JSON."""
    monkeypatch.chdir(tmp_path)

    def install(spoil):
        def ask(self, study):
            figures = bfseq.evaluate(parse_json_study(study_as_json(study), "")).to_dict()
            for scenario in figures["scenarios"]:
                spoil(scenario)
            return read_reply(json.dumps(figures).encode(), study)

        monkeypatch.setattr(Engine, "ask", ask)
        return [sys.executable]

    return install


def test_a_sound_engine_passes_on_random_designs(engine):
    result = bfseq.compare(["peers", "survival"], engine=engine(lambda scenario: None), random=150, out="out")
    assert (result.verdict, {design.status for design in result.designs}) == ("pass", {"agrees"})


@pytest.mark.parametrize("name", [*SUITES["peers"], "interval-null", "mixture-prior", "unequal-groups", "correlation"])
def test_a_design_of_any_kind_shrinks_to_one_look(engine, name):
    def spoil(scenario):
        scenario["cum_h1"][-1] += 0.0123

    (minimal,) = bfseq.compare(name, engine=engine(spoil), out="out").minimal
    study = parse_study(minimal.text, "")
    assert (minimal.complete, len(study.design.n), len(study.scenarios)) == (True, 1, 1)
    assert study == minimal.result.study
