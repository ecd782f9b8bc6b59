"""A third method for the one reference figure that is off: a forward pass over the sum and the sum of squares.

It shares nothing with the engine's backward chain or with the simulator. Under the null, the length of the data
vector is independent of its direction. So the mass on cells of the angle to the diagonal is carried forward with
exact t probabilities, and an effect then reweights each angle by a one-dimensional integral over the length.
"""

import json

import numpy as np
from scipy import special, stats

import bfseq
from tests.helpers import REFERENCE

FILE = REFERENCE / "designs" / "jzs-paired-every-pair.toml"


def likelihood_ratio(n, effect, sine):
    radius = np.linspace(0, 16, 161)[1:]
    weights = stats.chi.pdf(radius, n) * 0.1
    return np.exp(effect * np.sqrt(n) * np.outer(sine, radius) - n * effect**2 / 2) @ weights


def forward_cum_h1(design, boundaries, effect, cells):
    """The angle is atan(t / sqrt(n - 1)). The error falls with the square of the cell width."""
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


def test_a_third_method_sides_with_the_engine_against_the_reference():
    design = bfseq.load(FILE).design
    result = bfseq.evaluate(design, effect=0.8)
    coarse, fine = (forward_cum_h1(design, result.boundaries, 0.8, cells) for cells in (1000, 2000))
    third_error = np.abs(fine - coarse).max()
    reference = json.loads(FILE.with_suffix(".expected.json").read_text())["effect"]["exact"]
    print(f"\nthird method: error {third_error:.1e}, from the engine {np.abs(fine - result.cum_h1).max():.1e}")
    assert third_error + result.numerical_error < reference["tolerance"]
    np.testing.assert_allclose(result.cum_h1, fine, rtol=0, atol=third_error + result.numerical_error)
    assert np.abs(fine - reference["cum_h1"]).max() > reference["tolerance"] + third_error
