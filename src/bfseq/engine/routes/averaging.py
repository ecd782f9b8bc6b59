"""Stop probabilities under any design prior, as an adaptive average of fixed-effect results."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from bfseq.engine.evidence.prior_masses import design_parts, log_kept
from bfseq.engine.numerics.arrays import Array, gauss_legendre, log_sum_exp
from bfseq.engine.routes.stops import Stops, mixed
from bfseq.model.errors import ComputationError, InputError
from bfseq.model.priors import (
    Arms,
    Beta,
    Cauchy,
    Flat,
    Mixture,
    Moment,
    Normal,
    Point,
    Prior,
    StretchedBeta,
    StudentT,
    is_cut,
    parts_of,
    range_of,
    uncut_centre,
)

# Gauss-Lobatto: with both ends as nodes, no step can hide beside one.
_POLYNOMIAL = legendre.Legendre.basis(11)
_NODES = np.concatenate([[-1], _POLYNOMIAL.deriv().roots().real, [1]])
_WEIGHTS = 1 / (11 * 12 * _POLYNOMIAL(_NODES) ** 2)
_TOLERANCE = 2e-10
_FARTHEST_EFFECT = 1e13
_BEYOND_GRID = 40.0  # a wide prior is not followed further, as no likelihood reaches there
_SHARPEST_CONFLICT = 1e9  # Where the log weight is below minus this, rounding swamps the weights.


class DataSoFar(NamedTuple):
    """Data that turn the design prior into a posterior."""

    log_likelihood: Callable[[Array], Array]
    estimate: float
    se: float


class _Coordinate(NamedTuple):
    """A coordinate y in which the prior is a bump of unit width, with tails that fall at least exponentially."""

    effect: Callable[[Array], Array]
    position: Callable[[Array], Array]
    log_density: Callable[[Array], Array]
    reach: float


def average(
    prior: Prior, null_value: float, se: Array, fixed: Callable[[Array], Stops], data: DataSoFar | None = None
) -> Stops:
    """`se` holds the looks' standard errors, the scales on which the fixed-effect results change."""
    parts = [
        (weight, _average_part(part, null_value, se, fixed, data)) for weight, part in design_parts(prior, null_value)
    ]
    if not (possible := [(np.log(weight) + found[1], found[0]) for weight, found in parts if found]):
        rule = "must be a design prior under which the data are possible"
        raise InputError("scenario.effect", rule, prior.family, "Check that it and the data are in the same units.")
    if len(possible) == 1:
        return possible[0][1]
    # The data reweigh a mixture's components by their marginal likelihoods.
    log_weights, stops = zip(*possible, strict=True)
    return mixed(list(zip(special.softmax(log_weights), stops, strict=True)))


def _average_part(
    prior: Prior, null_value: float, se: Array, fixed: Callable[[Array], Stops], data: DataSoFar | None
) -> tuple[Stops, float] | None:
    """Return the average over one component, and the log marginal likelihood of the data.

    Return None if the data rule it out.
    """
    if isinstance(prior, Point):
        effect = np.array([prior.location])
        return fixed(effect), float(data.log_likelihood(effect)[0]) if data else 0.0
    assert not isinstance(prior, Flat | Mixture | Arms)
    coordinate = _coordinate(prior, null_value)
    breaks = _first_breaks(coordinate, null_value, se, data)
    if is_cut(prior):
        breaks = _within_cut(prior, coordinate, breaks)

    def log_weight(y: Array) -> Array:
        return coordinate.log_density(y) + (data.log_likelihood(coordinate.effect(y)) if data else 0)

    if data:
        breaks = np.union1d(breaks, _around_mode(log_weight, breaks))
    peak = log_weight(np.linspace(breaks[:-1], breaks[1:], 257)).max()
    if peak < -_SHARPEST_CONFLICT:
        return None
    # The average takes its form from the latest fixed-effect result, which also keeps the largest of their errors.
    template, endings = Stops(np.empty(0), np.empty(0), 0.0), 2

    def integrate(lows: Array, highs: Array) -> Array:
        """Return a row for each panel: its weight, then its weighted cumulative stop probabilities."""
        nonlocal template, endings
        y = lows[:, None] + (highs - lows)[:, None] * (_NODES + 1) / 2
        weights = np.exp(log_weight(y) - peak) * _WEIGHTS * (highs - lows)[:, None]
        if not (live := weights > 1e-18).any():
            return np.column_stack([weights.sum(axis=1), np.zeros((len(y), endings * len(se)))])
        stops = fixed(coordinate.effect(y[live]))
        table = stops.table
        template, endings = stops._replace(error=max(template.error, stops.error)), len(table)
        values = np.zeros((*y.shape, 1 + endings * len(se)))
        values[..., 0] = 1
        values[live, 1:] = np.hstack(list(table.cumsum(axis=2)))
        return np.asarray(np.einsum("pn,pnv->pv", weights, values))

    total, error = _adapt(integrate, breaks)
    mean = np.diff((total[1:] / total[0]).reshape(endings, 1, -1), prepend=0)
    log_marginal = 0.0
    if data:
        log_marginal = float(peak + np.log(total[0]) - _log_normaliser(coordinate)) - log_kept(prior, null_value)
    return template.with_table(mean, template.error + 2 * error / total[0] + _TOLERANCE), log_marginal


def _within_cut(prior: Prior, coordinate: _Coordinate, breaks: Array) -> Array:
    """The cut's ends become the outer breaks. An open end lies well past the other, which may be far in a tail."""
    has_end = np.not_equal(range_of(prior), (0, 1) if isinstance(prior, Beta) else (-np.inf, np.inf))
    lower, upper = np.where(has_end, coordinate.position(np.array(range_of(prior))), [-np.inf, np.inf])
    first, last = max(lower, min(breaks[0], upper - 1)), min(upper, max(breaks[-1], lower + 1))
    return np.unique(np.clip([first, *breaks, last], first, last))


def discretised(prior: Prior, null_value: float, grid: Array) -> tuple[Array, Array]:
    """Return effects and log weights that integrate a function over the prior.

    The function must be smooth between the grid's points.
    """
    effects, log_weights = [], []
    nodes, weights = gauss_legendre(8)
    for share, part in parts_of(prior):
        if isinstance(part, Point):
            effects.append(np.array([part.location]))
            log_weights.append(np.log([share]))
            continue
        assert not isinstance(part, Flat | Mixture | Arms)
        coordinate = _coordinate(part, null_value)
        own = np.arange(-3.2, 3.3, 0.2)
        inside = coordinate.position(grid)
        breaks = np.unique(np.concatenate([own, np.arange(inside[0], inside[-1], 0.5), inside]))
        breaks = breaks[np.abs(coordinate.effect(breaks) - grid.mean()) <= np.ptp(grid) + _BEYOND_GRID]
        y = (breaks[:-1] + np.diff(breaks) * nodes[:, None]).ravel()
        effects.append(coordinate.effect(y))
        lengths = (np.diff(breaks) * weights[:, None]).ravel()
        log_weights.append(np.log(share * lengths) + coordinate.log_density(y) - _log_normaliser(coordinate))
    return np.concatenate(effects), np.concatenate(log_weights)


def _log_normaliser(coordinate: _Coordinate) -> float:
    """Integrate the density by the trapezoid rule, which converges geometrically on such a bump."""
    y, step = np.linspace(-coordinate.reach, coordinate.reach, int(50 * coordinate.reach), retstep=True)
    return float(log_sum_exp(coordinate.log_density(y)) + np.log(step))


def _adapt(integrate: Callable[[Array, Array], Array], breaks: Array) -> tuple[Array, float]:
    lows, highs = breaks[:-1], breaks[1:]
    coarse = integrate(lows, highs)
    total, error = np.zeros(coarse.shape[1]), 0.0
    while 0 < len(lows) < 5000:
        middles = (lows + highs) / 2
        lows, highs = np.concatenate([lows, middles]), np.concatenate([middles, highs])
        halves = integrate(lows, highs)
        fine = halves[: len(middles)] + halves[len(middles) :]
        change = np.abs(fine - coarse).max(axis=1)
        settled = change <= _TOLERANCE * (total[0] + fine[:, 0].sum())
        total += fine[settled].sum(axis=0)
        error += float(change[settled].sum())
        again = np.tile(~settled, 2)
        lows, highs, coarse = lows[again], highs[again], halves[again]
    if len(lows) or not np.isfinite(total).all():
        raise ComputationError("The average over the design prior did not converge. Please report this design.")
    return total, error


def _around_mode(log_weight: Callable[[Array], Array], breaks: Array) -> Array:
    """Where the data conflict with the prior, the posterior is a narrow peak between them, far from any break."""
    y = np.unique(np.linspace(breaks[:-1], breaks[1:], 65))
    for _ in range(12):
        values = log_weight(y)
        heavy = np.flatnonzero(values >= values.max() - 50)
        ends = y[[max(heavy[0] - 1, 0), min(heavy[-1] + 1, len(y) - 1)]]
        if len(heavy) > 16:
            break
        y = np.linspace(ends[0], ends[1], 129)
    return np.append(ends, y[values.argmax()])


def _first_breaks(coordinate: _Coordinate, null_value: float, se: Array, data: DataSoFar | None) -> Array:
    """Return the breaks that resolve the prior, the neighbourhood of the null, and the likelihood."""
    own = np.minimum([0, 1.2, 3.2, 8, 20, 50, 150, 400], coordinate.reach)
    offsets = se.min() * 4.0 ** np.arange(np.log(40 * se.max() / se.min()) / np.log(4))
    near_null = coordinate.position(null_value + np.concatenate([-offsets, offsets]))
    points = [own, -own, near_null[np.abs(near_null) < coordinate.reach]]
    if data:
        points.append(coordinate.position(data.estimate + data.se * np.array([-12, -4, 0, 4, 12])))
    return np.unique(np.concatenate(points))


def _coordinate(prior: Normal | Moment | Cauchy | StudentT | Beta | StretchedBeta, null_value: float) -> _Coordinate:
    if isinstance(prior, StretchedBeta):
        # Fisher's z is half the log odds of the beta variable.
        shape, spread = 1 / prior.width, min(np.sqrt(prior.width / 2), 1.0)
        return _Coordinate(
            lambda y: spread * np.sinh(y),
            lambda z: np.arcsinh(z / spread),
            lambda y: np.log(np.cosh(y)) - 2 * shape * np.logaddexp(spread * np.sinh(y), -spread * np.sinh(y)),
            float(np.arcsinh(10 + 18 / (shape * spread))),
        )
    if isinstance(prior, Beta):
        a, b = prior.a, prior.b
        middle, width = np.log(a / b), min(np.sqrt(1 / a + 1 / b), 2.0)

        def logit(y: Array) -> Array:
            return np.asarray(middle + width * np.sinh(y))

        return _Coordinate(
            lambda y: special.expit(logit(y)),
            lambda rate: np.arcsinh((special.logit(np.clip(rate, 1e-16, 1 - 1e-16)) - middle) / width),
            lambda y: a * special.log_expit(logit(y)) + b * special.log_expit(-logit(y)) + np.log(np.cosh(y)),
            float(np.arcsinh(10 + 35 / (min(a, b) * width))),
        )
    location = uncut_centre(prior, null_value)

    def log_density(y: Array) -> Array:
        square = np.sinh(y) ** 2
        if isinstance(prior, Cauchy | StudentT):
            return np.asarray(np.log(np.cosh(y)) - (prior.df + 1) / 2 * np.log1p(square / prior.df))
        return np.asarray(np.log(np.cosh(y)) - square / 2 + special.xlogy(isinstance(prior, Moment), square))

    return _Coordinate(
        lambda y: np.clip(location + prior.scale * np.sinh(y), -_FARTHEST_EFFECT, _FARTHEST_EFFECT),
        lambda effect: np.arcsinh((effect - location) / prior.scale),
        log_density,
        3.2 + (28 / prior.df if isinstance(prior, Cauchy | StudentT) else 0),
    )
