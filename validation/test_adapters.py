"""The bundled R adapters as real outside engines, got and run as a user would."""

import shutil
from pathlib import Path

import pytest

import bfseq
from validation.peers import INSTALL

pytestmark = pytest.mark.peers
# The adapter asks mvtnorm for 2e-5 in each of up to eight rectangles, and that is a 99% bound.
TOLERANCE = 0.0005


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    assert shutil.which("Rscript"), f"R is not installed. On Debian: {INSTALL}"
    monkeypatch.chdir(tmp_path)


def adapter(name, old="", new=""):
    text = bfseq.example(name)
    assert old in text
    Path(name).write_text(text.replace(old, new))
    return f"Rscript {name}"


def test_the_papers_method_passes_on_the_asymptotic_route():
    engine = adapter("rectangles.R")
    result = bfseq.compare(
        ["jzs-5-looks", "conformance"], engine=engine, random=20, method="asymptotic", tolerance=TOLERANCE
    )
    assert result.verdict == "pass", result
    assert sum(design.status == "agrees" for design in result.designs) == 33


def test_it_is_told_apart_from_the_exact_route():
    result = bfseq.compare(
        ["jzs-5-looks", "one-look"], engine=adapter("rectangles.R"), tolerance=TOLERANCE, shrink=False
    )
    # With a known variance the two routes are the same.
    assert [design.status for design in result.designs] == ["differs", "agrees"]
    assert [diagnosis.kind for diagnosis in result.designs[0].diagnoses] == ["asymptotic"]


def test_a_planted_bug_is_caught_by_random_designs_and_shrunk():
    """Without the design prior's share of the covariance between looks, only an uncertain effect shows the bug."""
    engine = adapter("rectangles.R", "spread^2 / outer(se, se)", "diag(spread^2 / se^2, length(se))")
    options = {"method": "asymptotic", "tolerance": TOLERANCE}
    result = bfseq.compare("lower-side", engine=engine, random=20, out="out", **options)
    assert (result.verdict, result.designs[0].status) == ("fail", "agrees")
    file = Path("out", result.minimal[0].file)
    minimal = bfseq.load(file)
    assert (len(minimal.design.n), [scenario.effect.family for scenario in minimal.scenarios]) == (2, ["normal"])
    assert bfseq.compare(file, engine=engine, shrink=False, **options).verdict == "fail"
    assert bfseq.compare(file, engine=adapter("rectangles.R"), **options).verdict == "pass"


def test_a_planted_slip_is_named():
    engine = adapter("rectangles.R", "k0 <- as.numeric(analysis$k0)", "k0 <- rep(Inf, length(n))")
    result = bfseq.compare("lower-side", engine=engine, tolerance=TOLERANCE, shrink=False)
    assert [diagnosis.kind for diagnosis in result.designs[0].diagnoses] == ["h0-ignored"]


def test_a_simulation_with_bayesfactor_passes_on_the_exact_route_only():
    engine = adapter("simulation.R") + " 600"
    result = bfseq.compare(["tiny-n", "unequal-groups"], engine=engine)
    assert [design.status for design in result.designs] == ["agrees", "agrees"]
    result = bfseq.compare("tiny-n", engine=engine, method="asymptotic", shrink=False)
    assert (result.verdict, [diagnosis.kind for diagnosis in result.designs[0].diagnoses]) == ("fail", ["exact"])
