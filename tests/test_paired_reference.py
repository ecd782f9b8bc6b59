"""A third method for the one reference figure that is off: a forward pass over cells of the t-statistic.

It shares nothing with the engine's backward chain or with the simulator. Under the null, the length of the data
vector is independent of its direction. So the mass on cells of the angle to the diagonal is carried forward with
exact t probabilities, and an effect then reweights each angle by a one-dimensional integral over the length.
"""

import json

import numpy as np
import pytest
from scipy import special, stats

import bfseq
from tests.helpers import REFERENCE

FILE = REFERENCE / "designs" / "jzs-paired-every-pair.toml"
# With 8,000 cells. The error is the largest change from 4,000.
# fmt: off
THIRD = np.array([
    0.0625591, 0.1177717, 0.1750098, 0.2333817, 0.2918474, 0.3494520, 0.4054273, 0.4591528, 0.5101864,
    0.5582308, 0.6030967, 0.6446913, 0.6830093, 0.7180770, 0.7499369, 0.7786508, 0.8043128,
])
# fmt: on
THIRD_ERROR = 1.9e-05


def likelihood_ratio(n, effect, sine):
    radius = np.linspace(0, 16, 161)[1:]
    weights = stats.chi.pdf(radius, n) * 0.1
    return np.exp(effect * np.sqrt(n) * np.outer(sine, radius) - n * effect**2 / 2) @ weights


def forward_cum_h1(design, boundaries, effect, cells):
    """The angle is atan(t / sqrt(n - 1))."""
    stops, mass, middles = [], None, None
    for n, parts in zip(design.n, boundaries.looks, strict=True):
        cuts = np.arctan(np.array([part.upper for part in parts[:-1]]) / np.sqrt(n - 1))
        edges = np.union1d(np.linspace(-np.pi / 2, np.pi / 2, cells + 1), cuts)
        if mass is None:
            below = special.stdtr(n - 1, np.tan(edges) * np.sqrt(n - 1))
        else:
            below = mass @ _next_angle_cdf(n, middles[:, None], edges[None, :])
        mass, middles = np.diff(below), (edges[:-1] + edges[1:]) / 2
        decisions = np.array([part.decision for part in parts])[np.searchsorted(cuts, middles)]
        stops.append((mass * likelihood_ratio(n, effect, np.sin(middles)))[decisions == "h1"].sum())
        mass, middles = mass[decisions == "continue"], middles[decisions == "continue"]
    return np.cumsum(stops)


def _next_angle_cdf(n, angle, edge):
    """The new observation over the old length is tan(u), a scaled t. The new sine is then amplitude cos(u - peak)."""
    along, across = np.sqrt((n - 1) / n) * np.sin(angle), np.sqrt(1 / n)
    peak, half = np.arctan2(across, along), np.arccos(np.clip(np.sin(edge) / np.hypot(along, across), -1, 1))
    grid = np.linspace(-np.pi / 2, np.pi / 2, 40_001)
    cdf = special.stdtr(n - 1, np.tan(grid) * np.sqrt(n - 1))
    arcs = (
        np.interp(peak + turn + half, grid, cdf) - np.interp(peak + turn - half, grid, cdf) for turn in (0, -2 * np.pi)
    )
    return 1 - sum(arcs)


def test_the_engine_meets_the_third_method_and_the_reference_does_not():
    result = bfseq.evaluate(bfseq.load(FILE).design, effect=0.8)
    reference = json.loads(FILE.with_suffix(".expected.json").read_text())["effect"]["exact"]
    np.testing.assert_allclose(result.cum_h1, THIRD, rtol=0, atol=THIRD_ERROR + result.numerical_error)
    assert np.abs(THIRD - reference["cum_h1"]).max() > reference["tolerance"] + THIRD_ERROR


@pytest.mark.deep
def test_the_third_methods_figures_and_error():
    design = bfseq.load(FILE).design
    boundaries = bfseq.evaluate(design, effect=0.8).boundaries
    coarse, fine = (forward_cum_h1(design, boundaries, 0.8, cells) for cells in (4000, 8000))
    np.testing.assert_allclose(fine, THIRD, rtol=0, atol=5e-8)
    assert np.abs(fine - coarse).max() <= THIRD_ERROR
