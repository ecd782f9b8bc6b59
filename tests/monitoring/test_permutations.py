import math

import pandas as pd
import pytest

import bfseq
from tests.helpers import ROOT, study_of

RATS = ROOT.parent / "shared" / "reference" / "rat-weight-loss.csv"


@pytest.mark.skipif(not RATS.exists(), reason="the rat data may not be distributed")
def test_rat_decisions_over_orders(cli):
    flags = ["--group", "dose", "--outcome", "weight_loss", "--control", "control", "--permutations", 200_000, "--json"]
    comparisons = cli("monitor", "rat-monitoring", RATS, *flags).json["comparisons"]
    for comparison, h0 in zip(comparisons, (0.895, 0.002, 0), strict=True):
        shares = comparison["permutations"]
        assert shares["h0"] == pytest.approx(h0, abs=5e-4 + 4 * shares["se_h0"])
        assert shares["inconclusive"] == 0
    assert [(look["n"], look["n_control"]) for look in comparisons[0]["looks"]][-3:] == [(6, 6), (6, 7), (6, 8)]


def test_permutations_match_enumeration():
    """One response in four: the study stops for H0 at 0 of 2, in half of all orders, and so saves two."""
    study = study_of(bfseq.Proportion(null_rate=0.5), [2, 4], prior=bfseq.Point(location=0.8), k0=[6, math.inf])
    data = pd.DataFrame({"outcome": [1, 0, 0, 0]})
    shares = bfseq.monitor(study, data, permutations=20_000, seed=3).comparisons[0].permutations
    assert shares.h0 == pytest.approx(0.5, abs=4 * shares.se_h0)
    assert (shares.h1, shares.mean_saved) == (0, pytest.approx(2 * shares.h0))
    assert shares == bfseq.monitor(study, data, permutations=20_000, seed=3).comparisons[0].permutations
