import math

import numpy as np
import pytest

import bfseq
from bfseq.engine.evaluation import over_effects
from tests.helpers import study_of


@pytest.mark.parametrize("method", ["exact", "asymptotic"])
@pytest.mark.parametrize("endpoint", [bfseq.Mean(sd=1), bfseq.TTest(), bfseq.Binary(control_rate=0.2)])
def test_many_effects_at_once_equal_one_at_a_time(endpoint, method):
    design, effects = study_of(endpoint, [30, 200, 400]).design, [3.0, -8.0, 0.0, 0.2, 50.0]
    for effect, together in zip(effects, over_effects(design, effects, method), strict=True):
        alone = bfseq.evaluate(design, effect=effect, method=method)
        np.testing.assert_allclose(together.cum_h1, alone.cum_h1, atol=together.numerical_error + alone.numerical_error)


def test_sizes_of_unequal_groups():
    result = bfseq.evaluate(study_of(bfseq.Mean(sd=1), [20, 40], n_control=[10, 30]).design, effect=0.3)
    early = result.cum_h1[0] + result.cum_h0[0]
    assert result.expected_n == pytest.approx(40 - 20 * early)
    assert result.expected_n_total == pytest.approx(70 - 40 * early)
    assert result.sd_n_total == pytest.approx(40 * math.sqrt(early * (1 - early)))
    assert result.cv_n == pytest.approx(result.sd_n / result.expected_n)


@pytest.mark.parametrize(
    "design",
    [study_of(bfseq.Mean(sd_known=False), [9]).design, study_of(bfseq.Binary(control_rate=0.5), [10**6]).design],
)
def test_auto_falls_back_and_says_so_where_exact_is_refused(design):
    assert bfseq.evaluate(design, effect=0).method == "asymptotic"
    with pytest.raises(bfseq.InputError, match="method cannot be exact"):
        bfseq.evaluate(design, effect=0, method="exact")
