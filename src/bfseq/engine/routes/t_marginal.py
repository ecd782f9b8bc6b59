"""Stop probabilities of a t design: the chain's q, integrated against each look's non-central t density."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bfseq.engine.evidence.student import log_chi_integral
from bfseq.engine.numerics.arrays import Array, gauss_legendre
from bfseq.engine.numerics.piecewise import Piecewise
from bfseq.engine.routes.stops import Stops, audited
from bfseq.engine.routes.t_chain import FARTHEST_Y, Chain

_ORDER = 10
_TAIL = 1e-13
_LARGEST_SHIFT = 1e10
_LOOK_ERROR = 2e-9
_CELLS = 30_000  # per array, to stay in cache


def stop_probabilities(chain: Chain, df: Array, effective_n: Array, means: Array, sd: float) -> Stops:
    """Under N(mean, sd^2), t / stretch is non-central t, where stretch^2 = 1 + N sd^2."""
    h1, h0 = np.zeros((2, len(means), len(df)))
    for look, (degrees, size) in enumerate(zip(df.tolist(), effective_n.tolist(), strict=True)):
        stretch = np.sqrt(1 + size * sd * sd)
        shifts = np.clip(means * np.sqrt(size) / stretch, -_LARGEST_SHIFT, _LARGEST_SHIFT)
        cells = _cells(degrees, shifts, stretch)
        h1[:, look] = _expectation(chain.h1[look], cells, degrees, shifts, stretch)
        h0[:, look] = _expectation(chain.h0[look], cells, degrees, shifts, stretch)
    undecided = _expectation(chain.undecided, cells, degrees, shifts, stretch)
    defect = np.abs(h1.sum(axis=1) + h0.sum(axis=1) + undecided - 1).max()
    return audited(h1, h0, chain.error + (_LOOK_ERROR + 1e-14 * df[-1]) * len(df), float(defect))


def _cells(df: float, shifts: Array, stretch: float) -> Array:
    """Breaks in y that resolve the densities, wherever they have mass."""
    radii = np.sqrt(2 * np.array([special.gammaincinv(df / 2, _TAIL), special.gammainccinv(df / 2, _TAIL)]))
    lowest, highest = np.arcsinh(((shifts.min() - 7.5) / radii).min()), np.arcsinh(((shifts.max() + 7.5) / radii).max())
    unstretched = np.linspace(lowest, highest, int((highest - lowest) * np.sqrt(2 * df + 10) / 2.5) + 2)
    cells = np.clip(np.arcsinh(stretch * np.sinh(unstretched)), -FARTHEST_Y, FARTHEST_Y)
    # Stretching leaves the cells around zero wide, and the density is exponential in y across them.
    whole_numbers = np.arange(np.ceil(cells[0]), cells[-1])
    return np.union1d(cells, whole_numbers)


def _expectation(q: Piecewise, cells: Array, df: float, shifts: Array, stretch: float) -> Array:
    cuts = np.unique(np.clip(np.concatenate([cells, q.lows, q.highs]), cells[0], cells[-1]))
    panels = q.locate((cuts[:-1] + cuts[1:]) / 2)
    live = np.flatnonzero(panels >= 0)
    result = np.zeros(len(shifts))
    if not live.size:
        return result
    nodes, weights = gauss_legendre(_ORDER)
    widths = cuts[live + 1] - cuts[live]
    y = cuts[live] + widths * nodes[:, None]
    mass = (q.on_panels(panels[live], y) * widths * weights[:, None] * np.cosh(y) / stretch).ravel()
    r = np.sinh(y).ravel() / stretch
    rows = max(1, _CELLS // len(r))
    for first in range(0, len(shifts), rows):
        result[first : first + rows] = density(r, df, shifts[first : first + rows, None]) @ mass
    return result


def density(r: Array, df: float, shift: Array) -> Array:
    """The density of r = t / sqrt(df) for a non-central t: the central one times the likelihood ratio.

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
    correction = chebyshev.chebval(2 * residual - 1, _correction(order))
    return np.asarray(np.exp(exponent) * np.sqrt(residual) * correction)


@lru_cache(maxsize=4096)
def _correction(order: float) -> Array:
    """Chebyshev coefficients of the correction, with the density's constants, in 2 residual - 1."""
    count = 96 if order < 8 else 32 if order < 40 else 12
    angles = np.pi * (np.arange(count) + 0.5) / count
    residual = (np.cos(angles)[:, None] + 1) / 2
    # Trapezoid rule in standard units of log R, spreading to the left where the tail is long.
    step = 0.12 if order < 40 else 0.5
    grid = np.arange(-12, 10, step)
    spread = np.exp(-(grid + 5) / 2) if order < 40 else np.zeros_like(grid)
    log_radius = (grid - 4 * spread) * np.sqrt(residual / order)
    growth = np.expm1(log_radius)
    terms = np.exp(order * (log_radius - growth - (1 / residual - 1) * growth * growth / 2))
    values = terms @ (1 + 2 * spread) * step / np.sqrt(order)
    log_constant = -special.betaln(0.5, (order - 1) / 2) if order < 1e3 else _log_central_peak(order - 1)
    values *= np.exp(log_constant - log_chi_integral(np.array(order)))
    coefficients = np.cos(np.outer(np.arange(count), angles)) @ values * (2 / count)
    coefficients[0] /= 2
    return chebyshev.chebtrim(coefficients, 1e-12 * coefficients[0])


def _log_central_peak(df: float) -> float:
    """-log B(1/2, df/2) for a large df, where the gamma functions would cancel."""
    return float(np.log(df / (2 * np.pi)) / 2 - 1 / (4 * df) + 1 / (24 * df**3))
