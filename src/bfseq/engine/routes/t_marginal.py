"""Stop probabilities of a t design: the chain's q, integrated against each look's non-central t density."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bfseq.engine.evidence.student import log_chi_integral
from bfseq.engine.numerics.arrays import Array, Indices, gauss_legendre
from bfseq.engine.numerics.piecewise import Piecewise
from bfseq.engine.routes.stops import Stops, audited
from bfseq.engine.routes.t_chain import Chain
from bfseq.model import pulse

_ORDER = 10
_TAIL = 1e-13
_LARGEST_SHIFT = 1e10
_LOOK_ERROR = 2e-9
_CELLS = 12_000  # An array of this many cells stays in cache.
_LOOKS_AT_ONCE = 64
_ORDER_CLASSES = (8, 40)  # below each of these, df + 1 needs a longer series for the density


def stop_probabilities(chain: Chain, df: Array, size: Array, means: Array, sd: float) -> Stops:
    """Under N(mean, sd^2), t / stretch is non-central t, where stretch^2 = 1 + N sd^2 at the effective size N."""
    stretch = np.sqrt(1 + size * sd * sd)
    shifts = np.clip(means[:, None] * np.sqrt(size) / stretch, -_LARGEST_SHIFT, _LARGEST_SHIFT)
    h1, h0 = np.zeros((2, len(means), len(df)))
    # A look alone is too little work for NumPy, so looks whose densities need as many terms go together.
    starts = np.union1d(np.arange(0, len(df), _LOOKS_AT_ONCE), np.searchsorted(df + 1, _ORDER_CLASSES))
    for first, last in pairwise([*starts[starts < len(df)].tolist(), len(df)]):
        pulse.beat()
        at = slice(first, last)
        parts = [*chain.h1[at], *chain.h0[at], *([chain.undecided] if last == len(df) else [])]
        looks = np.append(np.tile(np.arange(last - first), 2), last - first - 1)[: len(parts)]
        found = _expectations(parts, looks, df[at], shifts[:, at], stretch[at])
        h1[:, at], h0[:, at], undecided = np.split(found, [last - first, 2 * (last - first)], axis=1)
    defect = np.abs(h1.sum(axis=1) + h0.sum(axis=1) + undecided[:, 0] - 1).max()
    return audited(h1, h0, chain.error + (_LOOK_ERROR + 1e-14 * df[-1]) * len(df), float(defect))


def _expectations(parts: list[Piecewise], looks: Indices, df: Array, shifts: Array, stretch: Array) -> Array:
    """Return the mean of each part of q at its look: a row for each effect, and a column for each part."""
    panels = Piecewise(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))
    part_of = np.repeat(np.arange(len(parts)), [len(part.lows) for part in parts])
    panel, lows, widths = _cells(panels, looks[part_of], df, shifts, stretch)
    nodes, weights = gauss_legendre(_ORDER)
    corrections = _corrections(tuple((df + 1).tolist()))
    result = np.zeros((len(shifts), len(parts)))
    for first in range(0, len(panel), _CELLS // _ORDER):
        at = slice(first, first + _CELLS // _ORDER)
        part, y = part_of[panel[at]], lows[at] + widths[at] * nodes[:, None]
        look = looks[part]
        mass = panels.on_panels(panel[at], y) * np.cosh(y) * (widths[at] / stretch[look]) * weights[:, None]
        r, coefficients = np.sinh(y) / stretch[look], corrections.take(look, axis=1)
        present, firsts = np.unique(part, return_index=True)
        for rows in np.array_split(np.arange(len(shifts)), -(-len(shifts) // (_CELLS // y.size))):
            densities = _density(r, df[look], shifts[rows][:, None, look], coefficients)
            result[rows[:, None], present] += np.add.reduceat(np.einsum("enc,nc->ec", densities, mass), firsts, axis=1)
    return result


def _cells(panels: Piecewise, look: Indices, df: Array, shifts: Array, stretch: Array) -> tuple[Indices, Array, Array]:
    """Cut the panels into cells in y that resolve the densities, wherever they have mass: panel, start and width."""
    radii = np.sqrt(2 * np.array([special.gammaincinv(df / 2, _TAIL), special.gammainccinv(df / 2, _TAIL)]))
    lowest, highest = ((shifts.min(axis=0) - 7.5) / radii).min(axis=0), ((shifts.max(axis=0) + 7.5) / radii).max(axis=0)
    r = np.clip(np.sinh([panels.lows, panels.highs]) / stretch[look], lowest[look], highest[look])
    panel, unstretched = _divided(np.arcsinh(r), 2.5 / np.sqrt(2 * df[look] + 10))
    # Stretching leaves the cells around zero wide, and the density is exponential in y across them.
    cell, (lows, highs) = _divided(np.arcsinh(stretch[look[panel]] * np.sinh(unstretched)), 1.0)
    return panel[cell], lows, highs - lows


def _divided(ends: Array, longest: Array | float) -> tuple[Indices, Array]:
    """Cut intervals into equal pieces.

    Return the interval that each piece is from, and a row of starts and a row of ends.
    """
    lengths = ends[1] - ends[0]
    counts = np.ceil(lengths / longest).astype(np.intp)
    whole = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole]
    return whole, ends[0, whole] + lengths[whole] / counts[whole] * np.array([place, place + 1])


def _density(r: Array, df: Array, shift: Array, correction: Array) -> Array:
    """Return the density of r = t / sqrt(df) for a non-central t: the central one times the likelihood ratio.

    That ratio is an integral over the chi variable. It is written as its Laplace approximation times a
    correction, which is a smooth function of one variable.
    """
    order = df + 1
    sine_squared = 1 / (1 + r * r)
    half_tilt = shift * (r * np.sqrt(sine_squared / (4 * order)))
    log_mode = np.arcsinh(half_tilt)
    mode_squared = np.exp(2 * log_mode)
    residual = 1 / (1 + mode_squared)
    exponent = log_mode - 0.5 / mode_squared
    exponent *= order
    exponent += order / 2 * (1 - np.log1p(r * r))
    exponent -= shift * shift / 2 * sine_squared
    np.maximum(exponent, -600, out=exponent)
    factor = chebyshev.chebval(2 * residual - 1, correction, tensor=False)
    return np.asarray(np.exp(exponent) * np.sqrt(residual) * factor)


@lru_cache(maxsize=128)
def _corrections(orders: tuple[float, ...]) -> Array:
    """Return the Chebyshev coefficients of the correction in 2 residual - 1, with a column for each order.

    They include the density's constants.
    """
    order = np.array(orders)
    very_few, few = (orders[0] < limit for limit in _ORDER_CLASSES)
    count = 96 if very_few else 32 if few else 12
    angles = np.pi * (np.arange(count) + 0.5) / count
    residual = (np.cos(angles)[:, None, None] + 1) / 2
    # Trapezoid rule in standard units of log R, spreading to the left where the tail is long.
    step = 0.12 if few else 0.5
    grid = np.arange(-12, 10, step)
    spread = np.exp(-(grid + 5) / 2) * few
    log_radius = (grid - 4 * spread) * np.sqrt(residual / order[:, None])
    growth = np.expm1(log_radius)
    terms = np.exp(order[:, None] * (log_radius - growth - (1 / residual - 1) * growth * growth / 2))
    values = terms @ (1 + 2 * spread) * step / np.sqrt(order)
    log_constant = np.where(order < 1e3, -special.betaln(0.5, (order - 1) / 2), _log_central_peak(order - 1))
    values *= np.exp(log_constant - log_chi_integral(order))
    coefficients = np.cos(np.outer(np.arange(count), angles)) @ values * (2 / count)
    coefficients[0] /= 2
    needed = np.flatnonzero((np.abs(coefficients) > 1e-12 * coefficients[0]).any(axis=1))
    return np.asarray(coefficients[: needed[-1] + 1])


def _log_central_peak(df: Array) -> Array:
    """Return -log B(1/2, df/2) for a large df, where the gamma functions would cancel."""
    return np.asarray(np.log(df / (2 * np.pi)) / 2 - 1 / (4 * df) + 1 / (24 * df**3))
