"""A short test of this installation, mostly against figures that were computed apart from bfseq."""

from collections.abc import Iterator

import numpy as np

from bfseq.engine.evaluation import evaluate
from bfseq.engine.evidence.single_statistics import log_bf01_t, log_bf01_z
from bfseq.model.analysis import Analysis
from bfseq.model.design import Design
from bfseq.model.endpoints import Binary, Survival, TTest
from bfseq.model.priors import Cauchy, Moment, Point
from bfseq.model.results.dossier import SelfTest
from bfseq.simulator.evidence import bayes_factors
from bfseq.simulator.evidence.likelihoods import NoncentralTLikelihood
from bfseq.simulator.runner import Runner, plan

_REFINED_ACCURACY = 0.004  # as stated for 100 events or more
_TIMING_ACCURACY = 0.006  # likewise, as a share of the figure
# The estimator, hazard ratio and onset; then Pr(H1) and Pr(H0) by each look, from 500,000 simulated trials.
_SURVIVAL_REFERENCES = [
    ("cox", 0.7, 0, (0.329246, 0.640122, 0.801372, 0.011474, 0.022096, 0.027666)),
    ("cox", 1.0, 0, (0.015456, 0.026784, 0.032720, 0.284034, 0.613400, 0.784418)),
    ("cox", 0.6, 3, (0.191210, 0.532560, 0.812752, 0.031410, 0.046744, 0.048580)),
    ("log-rank", 0.7, 0, (0.324686, 0.645066, 0.808354, 0.012968, 0.022958, 0.028000)),
    ("log-rank", 1.0, 0, (0.014904, 0.027006, 0.033542, 0.300562, 0.612754, 0.778816)),
]


def _survival(estimator: str, onset: float) -> Design:
    endpoint = Survival(allocation=2 / 3, participants=501).replace(estimator=estimator, onset=onset)
    analysis = Analysis(prior=Point(location=float(np.log(0.7))), k1=1 / 10, k0=10)
    return Design(endpoint=endpoint, analysis=analysis, n=[100, 200, 300])


def _refined_gap() -> float:
    """A design's own gap is only a finding, as the route may be out of its depth there. Here it is not."""
    gaps = []
    for estimator, hazard_ratio, onset, reference in _SURVIVAL_REFERENCES:
        found = evaluate(_survival(estimator, onset), effect=float(np.log(hazard_ratio)), method="refined")
        gaps.append(np.abs(np.append(found.cum_h1, found.cum_h0) - reference).max())
    return float(np.max(gaps))


def _timing_checks() -> Iterator[tuple[str, float, float, float]]:
    design, effect = _survival("log-rank", 0), float(np.log(0.7))
    found, run = evaluate(design, effect=effect, method="refined"), Runner().run(plan(design, effect, 4000, 1))
    for name in ("expected_duration", "expected_enrolment"):
        simulated = run.extras[name]
        allowed = _TIMING_ACCURACY * simulated.value + 5 * simulated.se
        yield f"Refined survival route: {name.replace('_', ' ')}", found.timing[name], simulated.value, allowed


def self_test() -> tuple[SelfTest, ...]:
    jzs = Analysis(prior=Cauchy(scale=2**-0.5), alternative="greater", k1=1 / 10, k0=3)
    moment = Analysis(prior=Moment(scale=0.35))
    point = Analysis(prior=Point(location=float(np.log(3))), k1=1 / 10, k0=10)
    binary = Design(endpoint=Binary(control_rate=0.5), analysis=point, n=[25, 50, 75])
    t_test = Design(endpoint=TTest(), analysis=jzs.replace(k0=10), n=[5, 10, 3000])
    integrated = bayes_factors.log_bf01(jzs, NoncentralTLikelihood(78), np.array([2.5]), np.array([20**-0.5]))
    checks = [
        ("Engine: log BF01, one-sided JZS", log_bf01_t(jzs, t=2.5, n=40, n_control=40), -1.8825618447, 1e-8),
        ("Engine: log BF01, moment prior", log_bf01_z(moment, estimate=0.66, se=0.3), -1.4387574065, 1e-8),
        ("Simulator: log BF01, one-sided JZS", integrated[0], -1.8825618447, 1e-6),
        (
            "Asymptotic type I error, binary",
            evaluate(binary, effect=0, method="asymptotic").cum_h1[-1],
            0.0286163323,
            1e-8,
        ),
        ("Exact type I error, binary", evaluate(binary, effect=0).cum_h1[-1], 0.0283721150, 1e-8),
        ("Exact type I error, t-test", evaluate(t_test, effect=0).cum_h1[-1], 0.0100694576, 2e-5),
        ("Refined survival route: largest gap from simulation", _refined_gap(), 0.0, _REFINED_ACCURACY),
        *_timing_checks(),
    ]
    return tuple(
        SelfTest(name=name, reference=want, computed=got, tolerance=allowed, passed=bool(abs(got - want) <= allowed))
        for name, got, want, allowed in checks
    )
