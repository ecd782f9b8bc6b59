import pytest

import bfseq
from tests.helpers import study_of


def test_an_unreachable_region_is_left_out():
    study = study_of(bfseq.TTest(), [5, 3000], prior=bfseq.Cauchy(scale=2**-0.5), alternative="greater", k0=10)
    first, last = bfseq.evaluate(study.design, effect=0).boundaries.looks
    assert [part.decision for part in first] == ["continue", "h1"]
    assert [part.decision for part in last] == ["h0", "continue", "h1"]
    assert (last[0].lower, last[2].upper) == (None, None)


@pytest.mark.parametrize("endpoint", [bfseq.Mean(groups=1, sd=1), bfseq.TTest(groups=1)])
def test_a_k0_at_the_very_peak_of_bf01_is_never_reached_and_widens_the_error(endpoint):
    design = study_of(endpoint, [8]).design  # BF01 peaks at sqrt(1 + 8) = k0
    result = bfseq.evaluate(design, effect=0)
    assert result.cum_h0[0] <= result.numerical_error
    assert 1e-6 < result.numerical_error < 1e-4
    assert bfseq.simulate(design, effect=0, trials=200_000).count_h0[0] <= 200_000 * result.numerical_error


def test_count_boundaries_are_the_counts_whose_bayes_factor_stops():
    analysis = {"prior": bfseq.Beta(a=1, b=1), "alternative": "greater", "null": "directional", "k1": 1 / 7}
    design = study_of(bfseq.Proportion(null_rate=0.5), [1, 2], **analysis).design
    looks = bfseq.evaluate(design, effect=0.5).boundaries.looks
    # BF01 is exactly 3 for 0 of 1, and exactly 1/7 for 2 of 2.
    assert [[(part.decision, part.lower, part.upper) for part in look] for look in looks] == [
        [("h0", 0, 0), ("continue", 1, 1)],
        [("h0", 0, 0), ("continue", 1, 1), ("h1", 2, 2)],
    ]
