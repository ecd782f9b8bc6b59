"""Thresholds that differ only at the last look keep their meaning when the number of looks changes."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bfseq

PHASE_TWO = """
[endpoint]
type = "proportion"
null_rate = 0.15
[analysis]
rule = "posterior"
prior = {{ family = "beta", a = 0.15, b = 0.85 }}
alternative = "greater"
success = [{{ effect = 0.15, probability = {success} }}]
[predictive]
futility = {futility}  # our choice
[looks]
n = {n}
[[scenario]]
name = "target"
effect = 0.35
"""


def phase_two(success="[1, 1, 1, 0.95]", futility="0.1", n="[12, 18, 24, 30]"):
    Path("trial.toml").write_text(PHASE_TWO.format(success=success, futility=futility, n=n), encoding="utf-8")
    return "trial.toml"


def power_by_enumeration(last):
    needed = next(count for count in range(last + 1) if stats.binom.sf(count - 1, last, 0.15) <= 0.05)
    running, before = np.ones(1), 0
    for n in range(12, last + 1, 6):
        running = np.convolve(running, stats.binom.pmf(range(n - before + 1), n - before, 0.35))
        counts, before = np.arange(n + 1), n
        if n < last:
            running[stats.betabinom.sf(needed - counts - 1, last - n, 0.15 + counts, 0.85 + n - counts) < 0.1] = 0
    return running[needed:].sum()


@pytest.mark.parametrize(
    ("written", "flags"),
    [
        ({"futility": "[0.1, 0.1, 0.1]"}, ["--step", 6]),
        ({"n": "{ from = 12, by = 6 }", "futility": "[0.1, 0.1, 0.1]"}, []),
        ({"n": "{ from = 12, by = 6 }", "success": "[1, 0.95]"}, []),
    ],
)
def test_a_phase_two_trial_gets_the_size_that_enumeration_gives(cli, written, flags):
    run = cli("size", phase_two(**written), "--power", 0.85, "--alpha", 0.05, *flags, "--out", "out.toml", "--json")
    assert run.json["n"][-1] == next(n for n in range(12, 99, 6) if power_by_enumeration(n) >= 0.85) == 42
    assert run.json["probability"] == pytest.approx(power_by_enumeration(42), abs=1e-9)
    assert bfseq.load("out.toml").design.analysis.success[0].probability[:-1] == (1,) * 5
    assert "# our choice" in Path("out.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(("interim", "last"), [(0, 0.2), (0.01, 0.3), (0.3, 0.05), (0.1, 0.1)])
def test_size_and_sweep_agree_with_an_exhaustive_search(interim, last):
    def study(looks):
        analysis = {"prior": bfseq.Normal(scale=1), "k1": [interim] * (looks - 1) + [last]}
        analysis["k0"] = [8] * (looks - 1) + [4] if interim != last else 8
        design = bfseq.Design(endpoint=bfseq.Mean(sd=1), analysis=analysis, n=range(20, 20 * looks + 1, 20))
        return bfseq.Study(name="trial", design=design, scenarios=[{"name": "effect", "effect": 0.6}])

    powers = [bfseq.evaluate(study(looks).design, effect=0.6).cum_h1[-1] for looks in range(1, 8)]
    looks = next(looks for looks, power in enumerate(powers, 1) if power >= 0.9)
    found = bfseq.size(study(3), evidence="h1", probability=0.9, step=20, max_n=140)
    assert found.study.design == study(looks).design
    assert found.targets[0].curve == pytest.approx([powers[n // 20 - 1] for n in found.tried], abs=1e-6)
    swept = bfseq.sweep(study(3), vary={"max_n": [20, 40, 100]}, step=20)
    assert [row["h1"] for row in swept.rows] == pytest.approx([powers[0], powers[1], powers[4]])
    assert bfseq.sweep(study(3), vary={"max_n": [80], "looks": [4]}).rows[0]["h1"] == pytest.approx(powers[3])


@pytest.mark.parametrize("written", [{"success": "[1, 1, 0.99, 0.95]"}, {"futility": "[0, 0.1, 0.1]"}])
def test_a_step_is_neither_taken_nor_advised_where_the_interim_looks_differ(cli, written):
    file = phase_two(**written)
    for run in cli("size", file, "--power", 0.9, "--step", 6), cli("sweep", file, "--vary", "max_n=42", "--step", 6):
        assert run.status == 2
        assert "that is a different stopping rule" in " ".join(run.err.split())
    text = bfseq.size(bfseq.load(file), evidence="h1", probability=0.9, max_n=60).summary()
    assert "The first look has moved" in text
    assert "--step" not in text
