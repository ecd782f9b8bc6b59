"""A short test of this installation, mostly against figures that were computed apart from bfseq."""

from math import log
from typing import NamedTuple

import numpy as np

from bfseq.engine.evaluation import evaluate
from bfseq.engine.evidence.single_statistics import log_bf01_t, log_bf01_z
from bfseq.model.analysis import Analysis
from bfseq.model.design import Design
from bfseq.model.endpoints import Binary, Survival, TTest
from bfseq.model.priors import Cauchy, Moment, Normal, Point, Prior
from bfseq.model.results.dossier import SelfTest
from bfseq.model.results.validation import Validation
from bfseq.simulator.evidence import bayes_factors
from bfseq.simulator.evidence.likelihoods import NoncentralTLikelihood

_REFINED_ACCURACY = 0.004  # This accuracy is stated for 100 events or more, and the smaller trials here reach it too.
_TIMING_ACCURACY = 0.006  # This accuracy is relative.
Check = tuple[str, float, float, float]  # A check has a name, a value, its reference and a tolerance.


class _Trial(NamedTuple):
    """A survival design with three looks, and its figures from 500,000 simulated trials."""

    first_look: int
    endpoint: dict[str, object]
    effect: float | Prior
    stops: tuple[float, ...]  # These are Pr(H1) by each look, and then Pr(H0).
    timing: tuple[float, ...] = ()  # These are the expected duration and enrolment.


_COX: dict[str, object] = {"estimator": "cox"}
# fmt: off
_TRIALS = [
    _Trial(100, _COX, log(0.7), (0.329246, 0.640122, 0.801372, 0.011474, 0.022096, 0.027666)),
    _Trial(100, _COX, 0.0, (0.015456, 0.026784, 0.032720, 0.284034, 0.613400, 0.784418)),
    _Trial(100, _COX | {"onset": 3}, log(0.6), (0.191210, 0.532560, 0.812752, 0.031410, 0.046744, 0.048580)),
    _Trial(100, {}, log(0.7), (0.324686, 0.645066, 0.808354, 0.012968, 0.022958, 0.028000)),
    _Trial(100, {}, 0.0, (0.014904, 0.027006, 0.033542, 0.300562, 0.612754, 0.778816)),
    _Trial(100, _COX | {"shape": 1.5, "dropout_hazard": 0.01, "accrual_time": 12}, log(0.7),
           (0.330532, 0.639776, 0.800824, 0.011428, 0.022076, 0.027674), (18.698, 500.61)),
    _Trial(100, {"shape": 0.6, "dropout_hazard": 0.01, "onset": 4}, log(0.6),
           (0.047260, 0.162524, 0.459708, 0.150576, 0.251544, 0.259034), (36.712, 458.03)),
    _Trial(30, _COX, log(0.6), (0.197758, 0.448352, 0.614002, 0.013464, 0.038162, 0.054536), (28.355, 141.31)),
    _Trial(30, _COX, 0.0, (0.014166, 0.026954, 0.034068, 0.187048, 0.525060, 0.717996), (23.587, 134.58)),
    _Trial(30, {}, log(0.6), (0.196768, 0.457688, 0.629104, 0.020074, 0.042680, 0.056820), (28.172, 141.04)),
    _Trial(30, {}, Normal(location=-0.4, scale=0.3),
           (0.1866, 0.368148, 0.466464, 0.081674, 0.180512, 0.242244), (26.201, 137.58)),
]
# fmt: on


def _of_the_refined_route() -> list[Check]:
    """Test the refined route on designs for which its accuracy is known.

    On a user's design, its error is only a finding, because that design may be too small for the approximation.
    """
    gaps, shares = [], []
    for first, keys, effect, stops, timing in _TRIALS:
        endpoint = Survival(allocation=2 / 3, participants=5 * first + 1).replace(**keys)
        analysis = Analysis(prior=Point(location=log(0.7 if first == 100 else 0.55)), k1=1 / 10, k0=10)
        design = Design(endpoint=endpoint, analysis=analysis, n=[first, 2 * first, 3 * first])
        found = evaluate(design, effect=effect, method="refined")
        gaps += [*(np.append(found.cum_h1, found.cum_h0) - stops)]
        names = ("expected_duration", "expected_enrolment")
        shares += [found.timing[name] / value - 1 for name, value in zip(names, timing, strict=False)]
    return [
        ("Refined survival approximation: largest error", np.abs(gaps).max(), 0.0, _REFINED_ACCURACY),
        ("Its duration and enrolment: largest relative error", np.abs(shares).max(), 0.0, _TIMING_ACCURACY),
    ]


def self_test(validation: Validation) -> tuple[SelfTest, ...]:
    """Run the self-test. It includes the refined route only if the validation shows results of that route."""
    jzs = Analysis(prior=Cauchy(scale=2**-0.5), alternative="greater", k1=1 / 10, k0=3)
    moment = Analysis(prior=Moment(scale=0.35))
    point = Analysis(prior=Point(location=log(3)), k1=1 / 10, k0=10)
    binary = Design(endpoint=Binary(control_rate=0.5), analysis=point, n=[25, 50, 75])
    t_test = Design(endpoint=TTest(), analysis=jzs.replace(k0=10), n=[5, 10, 3000])
    integrated = bayes_factors.log_bf01(jzs, NoncentralTLikelihood(78), np.array([2.5]), np.array([20**-0.5]))
    asymptotic = evaluate(binary, effect=0, method="asymptotic")
    checks: list[Check] = [
        ("Calculation: log BF01, one-sided JZS", log_bf01_t(jzs, t=2.5, n=40, n_control=40), -1.8825618447, 1e-8),
        ("Calculation: log BF01, moment prior", log_bf01_z(moment, estimate=0.66, se=0.3), -1.4387574065, 1e-8),
        ("Simulation: log BF01, one-sided JZS", integrated[0], -1.8825618447, 1e-6),
        ("Asymptotic type I error, binary", asymptotic.cum_h1[-1], 0.0286163323, 1e-8),
        ("Exact type I error, binary", evaluate(binary, effect=0).cum_h1[-1], 0.0283721150, 1e-8),
        ("Exact type I error, t-test", evaluate(t_test, effect=0).cum_h1[-1], 0.0100694576, 2e-5),
    ]
    if any(scenario.refined for design in validation.designs for scenario in design.scenarios):
        checks += _of_the_refined_route()
    return tuple(
        SelfTest(name=name, reference=want, computed=got, tolerance=allowed, passed=bool(abs(got - want) <= allowed))
        for name, got, want, allowed in checks
    )
