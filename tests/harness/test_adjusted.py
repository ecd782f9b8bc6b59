import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bfseq
from bfseq.engine.after_stopping import orderings
from bfseq.harness.after_stopping import confirming
from bfseq.simulator.blocks import Job
from bfseq.simulator.endings import endings
from tests.helpers import study_of

TRIALS = 10_000
LEVEL = 1e-5  # of each binomial test


def design_of(endpoint, **analysis):
    return study_of(endpoint, [15, 30, 60], **analysis).design


def within_range(found):
    pairs = (found.at_or_below, found.at_or_below_range), (found.covered, found.covered_range)
    return all(
        stats.binom.cdf(count, found.trials, low) > LEVEL and stats.binom.sf(count - 1, found.trials, high) > LEVEL
        for count, (low, high) in pairs
    )


@pytest.mark.parametrize(
    ("design", "truth"),
    [
        (design_of(bfseq.Mean(sd=1), alternative="less", binding=True), {"effect": -0.4, "sd": 1.5}),
        (design_of(bfseq.Mean(sd=1)), {"effect": 0.5}),
        (design_of(bfseq.Mean(sd=1), prior=bfseq.Normal(location=0.6, scale=0.2), binding=True), {"effect": -0.2}),
        (design_of(bfseq.TTest(groups=1), alternative="greater", binding=True), {"effect": 0.3}),
        (design_of(bfseq.Correlation(), alternative="less"), {"effect": -0.4}),
        (design_of(bfseq.Proportion(null_rate=0.3), prior=bfseq.Beta(a=1, b=1), alternative="less"), {"effect": 0.15}),
        (design_of(bfseq.Binary(control_rate=0.5), k0=1.5, binding=True), {"effect": 0.7, "control_rate": 0.3}),
        (bfseq.load("low-pv").design, {"odds_ratio": 3}),
    ],
)
def test_the_estimates_have_their_median_and_coverage(design, truth):
    found = confirming.confirm(design, bfseq.Scenario(**truth), TRIALS, 1)
    assert found.method == "exact"
    assert within_range(found)
    assert not found.problem


def test_an_ordering_that_forgets_a_binding_stop_is_caught(monkeypatch):
    monkeypatch.setattr(
        confirming, "rule_that_counts", lambda design, binding: orderings.rule_that_counts(design, binding=False)
    )
    design = design_of(bfseq.Mean(sd=1), alternative="greater", k0=1.5, binding=True)
    assert not within_range(confirming.confirm(design, bfseq.Scenario(effect=0.3), TRIALS, 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "effect", "misplaced"),
    [
        (design_of(bfseq.Mean(sd=1), binding=True), 0.45, 0),
        (design_of(bfseq.Binary(control_rate=0.4), alternative="less"), -1.0, 0),
        # Trials share boundaries by class of standard error, which can move the one nearest to a level.
        (design_of(bfseq.Mean(sd_known=False), alternative="greater"), 0.5, 1),
    ],
)
def test_the_counts_are_those_of_monitoring_each_trial(design, effect, misplaced):
    scenario, trials = bfseq.Scenario(effect=effect), 40
    ended, below, covered = endings(Job(design, scenario, trials, 1)), 0, 0
    for look, _, estimate, se, events, controls in zip(*ended, strict=True):
        row = {"events": events, "events_control": controls} if events + controls else {"estimate": estimate, "se": se}
        data = pd.DataFrame([{"look": look + 1, "n": design.n[look]} | row])
        found = bfseq.monitor(design, data).comparisons[0].adjusted
        below += found.estimate is None or found.estimate <= effect
        covered += (found.lower or -math.inf) <= effect <= found.upper
    counts = confirming.confirm(design, scenario, trials, 1)
    assert np.abs([counts.at_or_below - below, counts.covered - covered]).max() <= misplaced
    assert (counts.covered_range is None) == bool(misplaced)


def test_a_design_prior_is_refused():
    with pytest.raises(bfseq.InputError, match="fixed effect"):
        confirming.confirm(design_of(bfseq.TTest()), bfseq.Scenario(effect=bfseq.Normal(scale=1)), 100, 1)
