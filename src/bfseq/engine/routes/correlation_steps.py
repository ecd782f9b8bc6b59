"""The step from one look's Fisher z back to the look before, which does not involve the true correlation.

Given the x values, y = sinh(z) takes the t chain's two steps, with a ratio of effective sizes that is a beta variable.
Of the three integrals that this needs, one gives a hypergeometric function and one is spent on taking a density. With
m = n - 1 at the earlier look and k pairs added, the density of the earlier z, given the later z', is proportional to

    sqrt(cosh z / cosh z') H(|z - z'|, p)             p = cosh^2((z - z') / 2) / (cosh z cosh z'), from 0 to 1

    H(d, p) = integral over x > d of  exp(-(m + (k - 3) / 2) x) V^(k - 2) 2F1(1/2, 1/2; k / 2; -p V^2 / cosh^2(d / 2))

where V^2 = (cosh x - cosh d) / 2. H is tabulated once for each step. At d = 0 it is singular like d^(k - 1) log d.
So the distance is measured in u = asinh(d / core), which is logarithmic down to a core too small to matter.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from bfseq.engine.numerics.arrays import Array, Indices, gauss_legendre
from bfseq.engine.numerics.hyperbolic import log_cosh, log_hypergeometric
from bfseq.engine.numerics.piecewise import Piecewise, interpolate, nodes_of
from bfseq.model.errors import ComputationError

ORDER = 8  # This is the order of the Gauss rule between two knots.
_FALLS = np.array([0.8, 2.2, 4.5, 8, 12.5, 18, 25])  # The log density has fallen this far at the outer knots.
_FAR_FALLS = np.arange(6, 15.0) ** 2
_INNER = np.array([0.8, 1.8, 3, 4.6, 6.8, 10, 14.5])  # how far the inner knots lie below the first of those, in u
_CORE_MASS = 1e-9
_TAIL = 1e-15
_LARGEST_ERROR = 1e-5
_NEGLIGIBLE = 3e-10  # a term of the series in p is dropped below this, and counted as error


class Step(NamedTuple):
    """One backward step.

    `terms` are the Chebyshev coefficients of log H in 2 p - 1, as functions of |u| with a panel between knots.
    """

    core: float
    knots: Array
    terms: list[Piecewise]
    error: float  # This bounds the error of an average over the step.

    def distance(self, u: Array) -> Array:
        return self.core * np.sinh(u)

    def density(self, later: Array, u: Array, panels: Indices) -> tuple[Array, Array]:
        """Return the earlier z at these u, whose columns lie in the given panels; and the density of u there."""
        distance, size = self.distance(u), np.abs(u)
        earlier = later + distance
        cosh, later_cosh = np.cosh(earlier), np.cosh(later)
        # Clenshaw's recurrence, one term at a time so that the work stays in cache.
        twice_x = 2 * (1 + np.cosh(distance)) / (cosh * later_cosh) - 2
        last, before_last = np.zeros((2, 1))
        for term in self.terms[:0:-1]:
            last, before_last = term.on_panels(panels, size) + twice_x * last - before_last, last
        log_h = self.terms[0].on_panels(panels, size) + twice_x / 2 * last - before_last
        return earlier, np.exp(log_h) * np.sqrt(cosh / later_cosh) * np.cosh(u)


def spread(n: float, next_n: float) -> float:
    """Return the approximate SD of the step."""
    return float(np.sqrt((next_n - n) / ((n - 2) * (next_n - 2))))


def step(n: float, next_n: float, *, far: bool = False) -> Step:
    """With `far`, the step is followed into tails that only a conflict between a prior and the data gives weight."""
    m, k = n - 1, next_n - n
    core, knots = _knots(m, k, spread(n, next_n), np.append(_FALLS, _FAR_FALLS if far else []))
    # With few pairs the step has heavy tails, which make H less smooth in p.
    count = 28 if m < 7 else 14 if m < 20 else 7 if m < 200 else 4
    p = chebyshev.chebpts1(count)
    # One added pair makes H infinite at zero. What happens within the core is of no account.
    distances = core * np.sinh(np.maximum(nodes_of(knots), 0.02 * (k == 1) + 1e-9))
    log_h = _log_h(m, k, distances.ravel(), (p + 1) / 2)
    coefficients = (log_h - log_h.max()) @ np.linalg.inv(chebyshev.chebvander(p, count - 1)).T
    by_term = coefficients.T.reshape(count, *distances.shape)
    terms, errors = zip(*(interpolate(knots, values) for values in by_term), strict=True)

    # The density must have a total of one from any later z. One total scales it, and the others test it.
    masses = _masses(Step(core, knots, list(terms), 0.0), np.array([0, 0.4, 1, 2.5, 20]))
    totals = masses.sum(axis=1)
    shares = (masses / totals[:, None]).max(axis=0)
    terms[0].powers[0] -= np.log(totals[0])
    sizes = np.abs(by_term).max(axis=2) @ shares
    kept = count if far else max(1, int(np.count_nonzero(sizes > _NEGLIGIBLE)))
    error = np.sum(errors, axis=0) @ shares + sizes[min(kept, count - 1) :].sum() + np.ptp(totals) / totals[0]
    if not error < _LARGEST_ERROR:  # a fault, which must not pass for a large error
        raise ComputationError(f"A step's probabilities miss a sum of one by {error:.1e}. Please report this design.")
    return Step(core, knots, list(terms[:kept]), float(error))


def _masses(unscaled: Step, later: Array) -> Array:
    """Return the mass of the step, with a row for each later z and a column for each panel."""
    nodes, weights = gauss_legendre(ORDER)
    widths = np.diff(unscaled.knots)
    u = unscaled.knots[:-1] + widths * nodes[:, None]
    both_ways = np.stack([u, -u])[:, None]
    _, density = unscaled.density(later[:, None, None], both_ways, np.arange(len(widths)))
    return np.asarray(weights @ density.sum(axis=0) * widths)


def _knots(m: float, k: float, sd: float, falls: Array) -> tuple[float, Array]:
    """Return the core, and values of u between which the density is smooth, from zero to where it is negligible."""
    scan = sd * np.geomspace(0.3, 45, 25)
    # The factor sqrt(cosh z / cosh z') is at most exp(d / 2).
    highest = _log_h(m, k, scan, np.zeros(1))[:, 0] + scan / 2
    outer = np.interp(np.sqrt(falls), np.sqrt(np.maximum.accumulate(highest[0] - highest)), scan)
    # cosh bends on a scale of one, which matters where the step is as long as that.
    pieces = np.ceil(np.diff(outer, prepend=0) / np.linspace(0.7, 2.5, len(outer))).astype(int)
    ends = zip(np.append(0, outer), outer, pieces, strict=False)
    outer = np.concatenate([np.linspace(low, high, count + 1)[1:] for low, high, count in ends])
    core = outer[0] * _CORE_MASS ** (1 / k)
    knots = np.arcsinh(outer / core)
    inner = knots[0] - _INNER[::-1]
    first = [0.0, 1.0] if knots[0] > 3 else [0.0]
    return float(core), np.concatenate([first, inner[inner > 1.5 * (k < 9) + 0.3], knots])


def _log_h(m: float, k: float, distances: Array, p: Array) -> Array:
    """Return log H up to a constant, with a row for each distance d and a column for each p.

    With x = d cosh(t) the integrand is smooth where x meets d, so a Gauss rule in t serves. exp(d - x) is bracketed by
    two beta variables, which it equals for d = 0 and for a large d; their tails say where the integrand lies.
    """
    d, shape = distances[:, None], m - 0.5
    longest = -np.log(special.betaincinv(shape, max(k - 1, 1), _TAIL))
    shortest = np.zeros_like(d)
    if k > 4:
        least_x, least_excess = -np.log1p(-special.betaincinv([k - 1, k / 2], shape, _TAIL).clip(max=1 - 1e-16))
        shortest = np.maximum(least_x - d, least_excess)
    low, high = (2 * np.arcsinh(np.sqrt(excess / (2 * d))) for excess in (shortest, longest))
    nodes, weights = gauss_legendre(96 if m < 20 else 64)
    t = low + (high - low) * nodes
    excess = 2 * d * np.sinh(t / 2) ** 2
    factor = np.expm1(-excess) * np.expm1(-excess - 2 * d)  # 4 V^2 exp(-x)
    log_terms = (k / 2 - 1) * np.log(factor) - shape * (d + excess) + np.log(d * np.sinh(t) * (high - low))
    largest = log_terms.max(axis=1, keepdims=True)
    terms = np.exp(log_terms - largest) * weights
    argument = np.where(terms > 1e-18, factor * np.exp(d + excess - 2 * log_cosh(d / 2)) / 4, 0)
    sums = [(terms * np.exp(log_hypergeometric(k / 2, 1 + value * argument))).sum(axis=1) for value in p]
    return np.asarray(largest + np.log(np.column_stack(sums)))
