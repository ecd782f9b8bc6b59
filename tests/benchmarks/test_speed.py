"""Each benchmark also checks its result, so that speed is at unchanged accuracy."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bfseq
from bfseq.engine.assembly import assemble
from bfseq.engine.routes import recursion
from bfseq.running.pools import PROCESSES
from tests.helpers import COMMAND, REFERENCE, study_of
from validation import peers
from validation.paper_figures import LOW_PV_GRID

pytestmark = pytest.mark.speed
EXPECTED = json.loads((REFERENCE / "designs" / "jzs-61-looks.expected.json").read_text())
STUDY = bfseq.load("jzs-61-looks")


def draw_normals(count):
    """Into a buffer that stays in cache, which is NumPy at its fastest."""
    rng, buffer = np.random.default_rng(1), np.empty(2**15)
    for _ in range(round(count / len(buffer))):
        rng.standard_normal(out=buffer)


@pytest.fixture(scope="module")
def r_seconds():
    if not shutil.which("Rscript"):
        return {}
    cases = [peers.boundary_case("jzs-61-looks", 0.5, 0.1), peers.boundary_case("jzs-61-looks", 0, 0)]
    return peers.run_r(Path(__file__).with_name("timing.R"), cases)


def peak_megabytes(code):
    report = "; print(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    return int(subprocess.check_output([sys.executable, "-c", f"import bfseq; {code}{report}"])) / 1000


@pytest.mark.parametrize(("method", "goal"), [("asymptotic", 500), ("exact", 150)])
def test_61_looks(cold, timed, report, r_seconds, method, goal):
    seconds, results = cold(
        lambda: [bfseq.evaluate(STUDY.design, effect=s, method=method) for s in STUDY.scenarios], 10
    )
    for result in results:
        expected = EXPECTED[result.name][method]
        np.testing.assert_allclose(result.cum_h1, expected["cum_h1"], rtol=0, atol=expected["tolerance"])
    if r_seconds:
        report(f"61 looks, {method} / mvtnorm", seconds, r_seconds["mvtnorm"], faster=goal)
    if method == "asymptotic":
        report("61 looks, asymptotic / 1e8 normals", seconds, timed(lambda: draw_normals(1e8)), faster=10)


def test_recursion_alone(benchmark, report, r_seconds):
    """It keeps nothing of a design; only the Gauss-Legendre rules, which are constants, stay computed."""
    information, edges, _ = assemble(STUDY.design).rule.planned(0)
    stops = benchmark(recursion.stop_probabilities, information, edges, np.zeros(1))
    np.testing.assert_allclose(stops.h1[0].cumsum(), EXPECTED["null"]["asymptotic"]["cum_h1"], rtol=0, atol=1e-8)
    if r_seconds:
        report("recursion / rpact", benchmark.stats.stats.min, r_seconds["rpact"], faster=3)


def test_curve_over_100_effects(cold, timed, report):
    seconds, curve = cold(lambda: bfseq.sweep(STUDY, vary={"effect": np.linspace(0, 1, 100)}))
    assert curve.rows[0]["h1"] == pytest.approx(EXPECTED["null"]["exact"]["cum_h1"][-1], abs=2e-5)
    report("100 effects / one", seconds, timed(lambda: bfseq.evaluate(STUDY.design, effect=0.5), 5), at_most=3)


def simulate(trials, jobs=1):
    return bfseq.simulate(STUDY.design, effect=STUDY.scenarios[0], trials=trials, jobs=jobs)


def test_ten_million_trials(cold, timed, report):
    on_two, results = [], []

    def time_two_new_workers():
        """Before each round on one worker, so that a machine whose speed drifts treats both alike."""
        on_two.append(timed(lambda: results.append(simulate(10**7, jobs=2)), 1))
        PROCESSES.close()

    seconds, result = cold(lambda: simulate(10**7), 4, before=time_two_new_workers)
    assert results == [result] * 4
    report("10 million trials / 1 million", seconds, timed(lambda: simulate(10**6)), at_most=11)
    report("2 workers / 1", min(on_two), seconds, faster=1.7)
    code = "s = bfseq.load('jzs-61-looks'); bfseq.simulate(s.design, effect=s.scenarios[0], trials={})"
    large, small = (peak_megabytes(code.format(trials)) for trials in (10**7, 10**6))
    report("memory, 10 million trials / 1 million", large, small, at_most=1.05, unit="MB")
    report("memory, 10 million trials / the limit", large, 400, at_most=1, unit="MB")


def test_500_two_sided_looks(cold, timed, report):
    study = bfseq.load(REFERENCE / "designs" / "z-two-sided-50-looks.toml")
    many = study.design.replace(n=range(10, 5001, 10))
    seconds, result = cold(lambda: bfseq.evaluate(many, effect=study.scenarios[0]))
    np.testing.assert_allclose(
        result.cum_h1[:50], bfseq.evaluate(study.design, effect=study.scenarios[0]).cum_h1, rtol=0, atol=1e-8
    )
    report(
        "500 looks / 50",
        seconds,
        timed(lambda: bfseq.evaluate(study.design, effect=study.scenarios[0]), 10),
        at_most=35,
    )


def test_exact_binary(cold, timed, report):
    def evaluate(largest):
        return bfseq.evaluate(
            study_of(bfseq.Binary(control_rate=0.5), range(largest // 5, largest + 1, largest // 5)).design, effect=0.1
        )

    seconds, result = cold(lambda: evaluate(5000))
    assert (result.method, result.numerical_error < 1e-8) == ("exact", True)
    report("binary to 5,000 / to 500", seconds, timed(lambda: evaluate(500), 5), at_most=40)
    code = "d = bfseq.load('low-pv').design.replace(n=range(1000, 5001, 1000)); bfseq.evaluate(d, effect=0.1)"
    report("memory, binary to 5,000 / the limit", peak_megabytes(code), 1000, at_most=1, unit="MB")


def test_start_up(cold, timed, report):
    seconds, output = cold(lambda: subprocess.check_output([*COMMAND, "design", "low-pv"]), 10)
    assert b"84.04%" in output
    bare = timed(lambda: subprocess.check_call([sys.executable, "-c", "import scipy.special"]), 10)
    report("bfseq design low-pv / import scipy.special", seconds, bare, at_most=3)


def test_low_pv_grid(cold, timed, report):
    study = bfseq.load("low-pv")
    seconds, sweep = cold(lambda: bfseq.sweep(study, vary=LOW_PV_GRID, method="asymptotic"))
    assert len(sweep.rows) == 21 * 10 * 2
    report("Low-PV grid / 1e8 normals", seconds, timed(lambda: draw_normals(1e8)), at_most=1)


def test_reading_a_million_rows(cold, timed, report):
    outcomes = np.random.default_rng(1).normal(size=10**6)
    for rows in (10**5, 10**6):
        Path(f"{rows}.csv").write_text(
            "group,outcome\n" + "".join(f"{('a', 'control')[i % 2]},{y:.6f}\n" for i, y in enumerate(outcomes[:rows]))
        )
    study = study_of(bfseq.TTest(), [500_000])
    seconds, result = cold(lambda: bfseq.monitor(study, "1000000.csv"), 2)
    assert result.comparisons[0].looks[0].n == 500_000
    report("a million rows / 100,000", seconds, timed(lambda: bfseq.monitor(study, "100000.csv")), at_most=15)
    code = "bfseq.monitor(bfseq.load('jzs-5-looks'), '{}.csv')"
    report(
        "memory, a million rows / 100,000",
        *(peak_megabytes(code.format(rows)) for rows in (10**6, 10**5)),
        at_most=10,
        unit="MB",
    )
