import numpy as np
import pytest

import bfseq
from bfseq.simulator import rules
from bfseq.simulator.evidence import statistics
from bfseq.simulator.evidence.likelihoods import NoncentralTLikelihood
from validation.support import SUITE

JZS = bfseq.Analysis(prior=bfseq.Cauchy(scale=0.7), alternative="greater")


@pytest.mark.parametrize(
    "name", ["t-every-pair", "t-informed", "mean-cauchy", "mean-welch", "binary-rare", "survival-exponential"]
)
def test_the_result_is_the_same_with_and_without_tables(name):
    study = bfseq.load(SUITE / f"{name}.toml")
    tabulated, direct = (
        bfseq.simulate(study.design, effect=study.scenarios[0], trials=2000, direct=flag) for flag in (False, True)
    )
    assert tabulated == direct


@pytest.mark.parametrize("prior", [JZS.prior, bfseq.StudentT(location=2, scale=0.02, df=3), bfseq.Moment(scale=5)])
def test_tables_keep_within_their_error_bounds(prior):
    rng, analysis = np.random.default_rng(1), bfseq.Analysis(prior=prior)
    statistic, se = 3 * rng.standard_cauchy(3000), np.exp(rng.uniform(-3, 0, 3000))
    for trials in (
        statistics.FixedScale(NoncentralTLikelihood(4), 0.4 * statistic, 0.4),
        statistics.EstimatedScale(statistic * se, se),
    ):
        values, bounds = trials.tabulated(analysis)
        assert (np.abs(values - trials.direct(analysis, np.arange(3000))) <= bounds).all()
        assert np.isfinite(bounds).mean() > 0.95


def test_a_value_beside_a_threshold_is_decided_by_integration():
    trials = statistics.FixedScale(NoncentralTLikelihood(18), 0.45 * (2.5 + np.linspace(-1e-6, 1e-6, 20)), 0.45)
    log_k1 = trials.direct(JZS, np.array([9, 10])).mean()
    design = bfseq.Design(endpoint=bfseq.TTest(), analysis=JZS.replace(k1=np.exp(log_k1)), n=[10])
    assert rules.rule_of(design).decide(0, trials)[0].tolist() == [False] * 10 + [True] * 10
