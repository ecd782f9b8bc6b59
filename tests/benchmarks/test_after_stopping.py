"""Confirming the estimates after stopping should cost little more than drawing the trials."""

import pytest

import bfseq
from bfseq.harness.after_stopping.confirming import confirm
from bfseq.simulator.blocks import Job
from bfseq.simulator.endings import endings

pytestmark = pytest.mark.speed


def test_confirming_low_pv(cold, timed, report):
    design, scenario, trials = bfseq.load("low-pv").design, bfseq.Scenario(odds_ratio=3), 20_000
    seconds, found = cold(lambda: confirm(design, scenario, trials, 1))
    assert found.covered / trials == pytest.approx(found.covered_range[0], abs=4 * (0.05 / trials) ** 0.5)
    drawing = timed(lambda: endings(Job(design, scenario, trials, 1)))
    report("median and coverage of 20,000 Low-PV trials, against drawing them", seconds, drawing, at_most=10)
