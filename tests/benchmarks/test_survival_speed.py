"""Survival with 501 participants and 3 looks, on one core."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import bfseq
from tests.helpers import ROOT
from validation import peers

pytestmark = pytest.mark.speed
FOLDER = ROOT / "tests/reference/survival"
TRIALS = 50_000


def reference(estimator):
    expected = json.loads((FOLDER / f"two-to-one-{estimator}.expected.json").read_text())
    return bfseq.load(FOLDER / f"two-to-one-{estimator}.toml"), expected["effect"]["simulated"]["cum_h1"][-1]


@pytest.fixture(scope="module")
def rpact_seconds():
    """For a trial, with nearly the same boundaries."""
    if shutil.which("Rscript"):
        return peers.run_r(Path(__file__).with_name("survival_timing.R"), {"trials": 10_000})["seconds"]
    return None


@pytest.mark.parametrize("estimator", ["log-rank", "cox"])
def test_simulation(cold, report, rpact_seconds, estimator):
    study, power = reference(estimator)
    seconds, result = cold(lambda: bfseq.simulate(study.design, effect=study.scenarios[0], trials=TRIALS, jobs=1), 3)
    assert result.cum_h1[-1] == pytest.approx(power, abs=4 * result.se_cum_h1[-1])
    if rpact_seconds and estimator == "log-rank":  # rpact simulates no Cox estimate
        report("survival / rpact", seconds, TRIALS * rpact_seconds, faster=8)


def test_refined_curve_over_200_effects(cold, timed, report):
    study, power = reference("cox")
    effects = np.linspace(np.log(0.7), 0, 200)
    seconds, curve = cold(lambda: bfseq.sweep(study, vary={"effect": effects}))
    assert curve.rows[0]["h1"] == pytest.approx(power, abs=0.004)
    one = timed(lambda: bfseq.evaluate(study.design, effect=0), 5)
    report("survival, 200 effects / one", seconds, one, at_most=100)
