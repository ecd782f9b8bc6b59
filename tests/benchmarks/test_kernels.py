"""The chain of correlations and the simulator's inner loop, in CPU time against NumPy drawing normals."""

import json
import time

import numpy as np
import pytest

import bfseq
from tests.helpers import REFERENCE
from validation.support import clear_caches

pytestmark = pytest.mark.speed


def cpu_seconds(work):
    clear_caches()
    start = time.process_time()
    work()
    return time.process_time() - start


def draw_normals(count):
    rng, buffer = np.random.default_rng(1), np.empty(2**15)
    for _ in range(round(count / len(buffer))):
        rng.standard_normal(out=buffer)


def against_normals(work, count, rounds):
    """The least times of the work and of the normals, taken in turn so that a drifting machine treats both alike."""
    return np.min([[cpu_seconds(work), cpu_seconds(lambda: draw_normals(count))] for _ in range(rounds)], axis=0)


def test_exact_correlation(cold, report):
    name = "correlation/stretched-beta-26-looks"
    study = bfseq.load(REFERENCE / f"{name}.toml")
    expected = json.loads((REFERENCE / f"{name}.expected.json").read_text())

    def work():
        return [bfseq.evaluate(study.design, effect=scenario, method="exact") for scenario in study.scenarios]

    for result in cold(work, 1)[1]:
        wanted = expected[result.name]["exact"]
        np.testing.assert_allclose(result.cum_h1, wanted["cum_h1"], rtol=0, atol=wanted["tolerance"])
    report(f"{name}, exact / 1e8 normals", *against_normals(work, 1e8, 3), at_most=2)


def test_a_million_trials_of_61_looks(cold, report):
    study = bfseq.load("jzs-61-looks")

    def work():
        return bfseq.simulate(study.design, effect=study.scenarios[0], trials=10**6, jobs=1)

    result, exact = cold(work, 1)[1], bfseq.evaluate(study.design, effect=study.scenarios[0])
    assert result.cum_h1[-1] == pytest.approx(exact.cum_h1[-1], abs=4 * result.se_cum_h1[-1])
    times = against_normals(work, 1e6 * result.expected_n_total, 3)
    report("a million trials / their normals, in CPU time", *times, at_most=1.7)
