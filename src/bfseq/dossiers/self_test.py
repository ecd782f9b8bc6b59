"""A short test of this installation, against figures from quadrature that was written apart from bfseq."""

import numpy as np

from bfseq.engine.evaluation import evaluate
from bfseq.engine.evidence.single_statistics import log_bf01_t, log_bf01_z
from bfseq.model.analysis import Analysis
from bfseq.model.design import Design
from bfseq.model.endpoints import Binary, TTest
from bfseq.model.priors import Cauchy, Moment, Point
from bfseq.model.results.dossier import SelfTest
from bfseq.simulator.evidence import bayes_factors
from bfseq.simulator.evidence.likelihoods import NoncentralTLikelihood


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
    ]
    return tuple(
        SelfTest(name=name, reference=want, computed=got, tolerance=allowed, passed=bool(abs(got - want) <= allowed))
        for name, got, want, allowed in checks
    )
