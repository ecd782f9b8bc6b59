"""Whole searches, in units of NumPy drawing 1e8 normals."""

import pytest

import bfseq
from tests.benchmarks.test_speed import draw_normals
from tests.helpers import study_of

pytestmark = pytest.mark.speed


@pytest.fixture
def unit(timed):
    return timed(lambda: draw_normals(1e8))


def test_size_with_alpha_over_control_rates(cold, report, unit):
    endpoint = bfseq.Binary(control_rate=0.85, control_rate_range=[0.75, 0.92])
    prior = bfseq.Point(treatment_rate=0.85)
    study = study_of(endpoint, [100, 200, 300], prior=prior, null_treatment_rate=0.75, k0=10, effect=0.0)
    seconds, result = cold(lambda: bfseq.size(study, scenario="effect", evidence="h1", probability=0.9, alpha=0.025), 2)
    assert result.n[-1] == 537
    report("size with alpha over control rates, against 1e8 normals", seconds, unit, at_most=20)


def test_size_by_added_looks(cold, report, unit):
    study = bfseq.load("jzs-61-looks")
    seconds, result = cold(lambda: bfseq.size(study, scenario="effect", evidence="h1", probability=0.9, step=1), 3)
    assert result.n[-1] == 177
    report("size by added looks, against 1e8 normals", seconds, unit, at_most=4)
