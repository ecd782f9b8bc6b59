from itertools import product

import numpy as np
import pytest
from scipy import stats

import bfseq
from bfseq.simulator import enumeration
from bfseq.simulator.runner import plan
from tests.helpers import study_of


def enumerated(design):
    return enumeration.Enumeration(plan(design, design.null_value, 1, 1))


@pytest.mark.parametrize("binding", [True, False])
def test_a_single_arm_against_every_sequence_of_responses(binding):
    design = study_of(bfseq.Proportion(null_rate=0.3), [4, 9], prior=bfseq.Point(location=0.7), k1=1 / 4, k0=4).design
    expected = 0
    for first, second in product(range(5), range(6)):
        bf01 = [stats.binom.pmf(x, n, 0.3) / stats.binom.pmf(x, n, 0.7) for x, n in ((first, 4), (first + second, 9))]
        stops = bf01[0] <= 1 / 4 or (bf01[1] <= 1 / 4 and not (binding and bf01[0] >= 4))
        expected += stops * stats.binom.pmf(first, 4, 0.45) * stats.binom.pmf(second, 5, 0.45)
    assert enumerated(design).chance_of_h1(0.45, 0, binding=binding) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(("effect", "control_rate"), [(0.0, 0.5), (0.4, 0.02), (-1.0, 0.999)])
def test_two_large_arms_against_the_engine(effect, control_rate):
    design = study_of(bfseq.Binary(control_rate=control_rate), [200, 600]).design.replace(n_control=[150, 150])
    tables = enumerated(design)
    exact = bfseq.evaluate(design, effect=effect)
    found = [look.chances @ np.array([look.h1, look.h0]).T for look in tables.looks(effect, control_rate, binding=True)]
    np.testing.assert_allclose(found, np.array([exact.stop_h1, exact.stop_h0]).T, rtol=0, atol=enumeration.ERROR)


def test_a_huge_lattice_is_not_affordable():
    assert enumerated(bfseq.load("low-pv").design).is_affordable(400)
    assert not enumerated(bfseq.load("low-pv").design.replace(n=[10_000, 20_000])).is_affordable(1)
