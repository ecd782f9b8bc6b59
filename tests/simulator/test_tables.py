import math

import numpy as np
import pytest

from bfseq.simulator.evidence.tables import LineTable

SHAPES = {
    "a peak": lambda x: 2 - np.log1p(x * x),
    "a steep fall": lambda x: -1e4 * np.sinh(x / 40),
    "waves": lambda x: 3 * np.cos(3 * np.arcsinh(x)),
}


@pytest.mark.parametrize("function", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("reach", [1e-3, 3, 1e4], ids=["one cell", "the inner knots", "off the table"])
def test_a_table_decides_as_its_function_does(function, reach):
    table, rng = LineTable(function), np.random.default_rng(1)
    near = 0.7 + np.linspace(-1e-7, 1e-7, 21)
    statistic = np.append(0.7 + rng.standard_cauchy(20_000).clip(-reach, reach), near)
    thresholds = [-math.inf, -6.0, float(function(near[10])), 1.5, 2.0, math.inf]
    for threshold, found in zip(thresholds, table.at_most(statistic, thresholds), strict=True):
        np.testing.assert_array_equal(found, function(statistic) <= threshold)
    values, bounds = table.read(statistic)
    assert (np.abs(values - function(statistic)) <= bounds).all()


def test_a_table_integrates_little_and_its_outer_knots_only_when_needed():
    asked = []
    table = LineTable(lambda x: asked.extend(x) or -x)
    table.at_most(np.random.default_rng(1).normal(size=100_000), [-2.0, 1.0])
    assert len(asked) < 100
    assert max(asked) < 10
    table.at_most(np.array([50.0]), [-2.0])
    assert max(asked) > 100
