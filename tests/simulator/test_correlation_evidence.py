"""The simulator's exact likelihood of a correlation, against outside figures and against the engine's."""

import math

import numpy as np
import pytest

import bfseq
from bfseq.engine.assembly import assemble
from bfseq.engine.observed import Observed
from bfseq.simulator.evidence import correlations

UNIFORM = bfseq.StretchedBeta(width=1)
MIXED = bfseq.Mixture(weights=[0.7, 0.3], components=[bfseq.StretchedBeta(width=0.1), bfseq.StretchedBeta(width=2)])
POSTERIOR = {
    "rule": "posterior",
    "alternative": "greater",
    "success": [{"correlation": 0, "probability": 0.975}, {"correlation": 0.3, "probability": 0.5}],
    "futility": [{"correlation": 0.3, "probability": 0.9}],
}
THRESHOLDS = {"k1": 1 / 6, "k0": 2}
ANALYSES = {
    "two-sided": THRESHOLDS,
    "less": THRESHOLDS | {"alternative": "less"},
    "moved null": THRESHOLDS | {"null_correlation": 0.4},
    "directional": THRESHOLDS | {"alternative": "greater", "null": "directional", "null_correlation": 0.2},
    "interval": THRESHOLDS | {"null": "interval", "null_interval": [-0.1, 0.2]},
    "posterior": POSTERIOR,
}


def design_of(prior, kind, n):
    return bfseq.Design(endpoint=bfseq.Correlation(), analysis=bfseq.Analysis(prior=prior, **ANALYSES[kind]), n=n)


def test_the_bayes_factor_of_the_r_package_bayesfactor():
    log_bf01 = correlations.evidence(bfseq.Analysis(prior=UNIFORM), np.arctanh([0.3]), 50)[0]
    assert math.exp(-log_bf01) == pytest.approx(1.555451212, abs=5e-10)


@pytest.mark.parametrize("kind", ANALYSES)
@pytest.mark.parametrize("prior", [bfseq.StretchedBeta(width=0.001), bfseq.StretchedBeta(width=10), MIXED], ids=str)
def test_both_sides_weigh_a_correlation_alike(prior, kind):
    for n in (4, 13, 150, 10**6):
        design, z = design_of(prior, kind, [n]), np.array([-14, -1, 0, 0.2, 0.42, 3, 2 / math.sqrt(n)])
        observed = Observed(np.array([float(n)]), np.zeros(1), z[:, None], np.array([(n - 3) ** -0.5]))
        engine = assemble(design).rule.decide(observed, np.arange(1)).log_bf01[:, 0]
        # Each log likelihood is rounded at its own size, which is up to 14 n.
        np.testing.assert_allclose(correlations.evidence(design.analysis, z, n), engine, rtol=0, atol=1e-9 + 2e-14 * n)


@pytest.mark.parametrize(
    ("prior", "kind"),
    [(UNIFORM, "posterior"), (MIXED, "interval"), (UNIFORM, "moved null"), (bfseq.Flat(), "posterior")],
    ids=lambda value: getattr(value, "family", value),
)
def test_simulated_trials_end_as_the_exact_route_says(prior, kind):
    design = design_of(prior, kind, [10, 25, 40])
    effect = bfseq.Mixture(
        weights=[0.5, 0.5], components=[bfseq.Point(correlation=0.35), bfseq.StretchedBeta(width=0.2)]
    )
    exact, trials = bfseq.evaluate(design, effect=effect), 40_000
    simulated = bfseq.simulate(design, effect=effect, trials=trials, jobs=1)
    for key in ("cum_h1", "cum_h0"):
        wanted = getattr(exact, key)
        assert wanted[-1] > 0.05
        assert (np.abs(getattr(simulated, key) - wanted) <= 4 * np.sqrt(wanted * (1 - wanted) / trials)).all()


def test_tables_change_no_decision():
    design = design_of(UNIFORM, "two-sided", [5, 12])
    tabulated, direct = (bfseq.simulate(design, effect=0.8, trials=1000, jobs=1, direct=flag) for flag in (False, True))
    assert tabulated == direct
