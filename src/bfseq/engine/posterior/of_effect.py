"""The posterior under a prior on the effect, by Gauss-Legendre quadrature of the prior times the likelihood.

The panels widen away from the estimate, from the centre of each component, and from the point between them at which
their product peaks. Any panel that still holds much of the mass is then split.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from bfseq.engine.evidence import pearson, prior_densities, student
from bfseq.engine.evidence.base import Evidence
from bfseq.engine.evidence.binomial import BinomialEvidence
from bfseq.engine.evidence.stretched_beta import StretchedBetaEvidence
from bfseq.engine.numerics.arrays import Array, gauss_legendre
from bfseq.engine.observed import Observed
from bfseq.engine.posterior.base import TAILS, Posteriors
from bfseq.model.hypotheses import Span
from bfseq.model.priors import Beta, Flat, Mixture, Point, Prior, centre

_ORDER = 12
# The steps are in standard deviations.
_STEPS = np.array([1 / 64, 1 / 8, 0.6, 1.5, 3, 5, 8, 14, 40, 150, 700, 4000, 30_000])
_OFFSETS = np.concatenate([-_STEPS[::-1], [0], _STEPS])
_LARGEST_SHARE = 0.5  # A panel with a larger share of the mass is split.
_MOST_SPLITS = 12


class _Likelihood(NamedTuple):
    """The likelihood of each set of data, with a row for each.

    With `in_logits`, its argument is the log odds of a rate.
    """

    log: Callable[[Array], Array]
    centre: Array
    sd: Array
    in_logits: bool = False


def posteriors(evidence: Evidence, observed: Observed, span: Span) -> Posteriors:
    """`observed` has arrays of one dimension. The prior is cut to `span`."""
    prior, likelihood = evidence.analysis.prior, _likelihood_of(evidence, observed)
    parts: list[tuple[float, Prior]] = [(1.0, prior)]
    if isinstance(prior, Mixture):
        parts = list(zip(prior.weights, prior.components, strict=True))
    breaks = _breaks(likelihood, [part for weight, part in parts if weight], span, evidence.null)
    for _ in range(_MOST_SPLITS):
        lows, highs, masses = _panels(likelihood, parts, breaks, span, evidence.null)
        shares = masses.sum(axis=(0, 3)) * (highs > lows)
        if (shares.max(axis=1) <= _LARGEST_SHARE).all():
            break
        low, high = (np.take_along_axis(ends, shares.argmax(axis=1)[:, None], axis=1) for ends in (lows, highs))
        breaks = np.sort(np.hstack([breaks, low + (high - low) * np.linspace(0, 1, 9)[1:-1]]), axis=1)
    as_effect: Callable[[Array], Array] = special.expit if likelihood.in_logits else np.asarray
    effects, whole = as_effect(_nodes(lows, highs)), masses.sum(axis=0)
    mean = (whole * effects).sum(axis=(1, 2))
    sd = np.sqrt((whole * (effects - mean[:, None, None]) ** 2).sum(axis=(1, 2)))
    lower, upper = (as_effect(_quantile(lows, highs, whole, tail)) for tail in TAILS)
    return Posteriors(mean, sd, lower, upper, masses.sum(axis=(2, 3)).T, np.ones((len(mean), 1)))


def _likelihood_of(evidence: Evidence, observed: Observed) -> _Likelihood:
    n, n_control, estimate, se = (values[:, None] for values in observed[:4])
    if isinstance(evidence, BinomialEvidence):
        responses = evidence.statistic(observed)[:, None]

        def of_count(logits: Array) -> Array:
            return np.asarray(responses * special.log_expit(logits) + (n - responses) * special.log_expit(-logits))

        return _Likelihood(of_count, *_logit_moments(responses + 0.5, n - responses + 0.5), in_logits=True)
    if isinstance(evidence, student.StudentEvidence):
        df = student.degrees_of_freedom(n, n_control)
        at_point, sd = student.likelihood_of_t(df).point, np.sqrt(se**2 + estimate**2 / (2 * df))
        return _Likelihood(lambda effects: at_point(estimate / se, effects / se), estimate, sd)
    if isinstance(evidence, StretchedBetaEvidence):
        z = estimate.clip(-pearson.LARGEST_Z, pearson.LARGEST_Z)
        return _Likelihood(lambda effects: pearson.log_density(z, n, effects.clip(-300, 300)), z, se)
    return _Likelihood(lambda effects: -(((effects - estimate) / se) ** 2) / 2, estimate, se)


def _logit_moments(a: Array | float, b: Array | float) -> tuple[Array, Array]:
    """Return the mode of a beta distribution's log odds, and the scale on which their density bends there."""
    return np.log(np.divide(a, b)), np.sqrt(np.minimum(np.divide(1, a) + np.divide(1, b), 4))


def _breaks(likelihood: _Likelihood, parts: list[Prior], span: Span, null: float) -> Array:
    def placed(effect: float) -> float:
        return float(special.logit(np.clip(effect, 0, 1))) if likelihood.in_logits else effect

    low, high, marks = placed(span.low), placed(span.high), [(likelihood.centre, likelihood.sd)]
    points = [placed(part.location) for part in parts if isinstance(part, Point)]
    for part in (part for part in parts if not isinstance(part, Point | Flat)):
        middle, sd = np.array([centre(part, null), prior_densities.spread(part)])
        if isinstance(part, Beta):
            middle, sd = _logit_moments(part.a, part.b)
        share = sd**2 / (sd**2 + likelihood.sd**2)
        marks += [(middle, sd), (middle + share * (likelihood.centre - middle), np.sqrt(share) * likelihood.sd)]
    zeros = np.zeros_like(likelihood.centre)
    around = [np.clip(middle + zeros, low, high) + sd * _OFFSETS for middle, sd in marks]
    return np.sort(np.hstack([*around, zeros + np.array(points)]).clip(low, high), axis=1)


def _nodes(lows: Array, highs: Array) -> Array:
    return np.asarray(lows[..., None] + (highs - lows)[..., None] * gauss_legendre(_ORDER)[0])


def _panels(
    likelihood: _Likelihood, parts: list[tuple[float, Prior]], breaks: Array, span: Span, null: float
) -> tuple[Array, Array, Array]:
    """Return the ascending panels' ends, and the posterior mass as (components, data, panels, nodes).

    A point of the prior is a panel of no width.
    """
    points = {at: part.location for at, (_, part) in enumerate(parts) if isinstance(part, Point)}
    places = np.array([*points.values()])
    places = np.tile(special.logit(places) if likelihood.in_logits else places, (len(breaks), 1))
    lows, highs = np.hstack([places, breaks[:, :-1]]), np.hstack([places, breaks[:, 1:]])
    nodes = _nodes(lows, highs)
    logs = np.full((len(parts), *nodes.shape), -np.inf)
    with np.errstate(divide="ignore"):
        for at, (weight, part) in enumerate(parts):
            if at not in points:
                density = _log_density(part, nodes, null, in_logits=likelihood.in_logits)
                logs[at] = np.log(weight * (highs - lows))[..., None] + density
            elif span.holds(points[at]):
                logs[at, :, list(points).index(at)] = np.log(weight)
    logs += likelihood.log(nodes.reshape(len(nodes), -1)).reshape(nodes.shape) + np.log(gauss_legendre(_ORDER)[1])
    order = np.argsort(lows + highs, axis=1, kind="stable")
    masses = np.take_along_axis(special.softmax(logs, axis=(0, 2, 3)), order[None, :, :, None], axis=2)
    return np.take_along_axis(lows, order, axis=1), np.take_along_axis(highs, order, axis=1), masses


def _log_density(part: Prior, nodes: Array, null: float, *, in_logits: bool) -> Array:
    if in_logits:
        a, b = (part.a, part.b) if isinstance(part, Beta) else (1, 1)
        return np.asarray(a * special.log_expit(nodes) + b * special.log_expit(-nodes) - special.betaln(a, b))
    if isinstance(part, Flat):
        return np.zeros_like(nodes)
    return prior_densities.log_density(part, nodes.ravel(), null).reshape(nodes.shape)


def _quantile(lows: Array, highs: Array, masses: Array, tail: float) -> Array:
    """Within its panel, the density is the polynomial through the nodes."""
    (points, _), rows = gauss_legendre(_ORDER), np.arange(len(lows))
    cumulative = masses.sum(axis=2).cumsum(axis=1)
    panel = (cumulative < tail).sum(axis=1)
    own = masses[rows, panel]
    series = legendre.legint(
        (own @ legendre.legvander(2 * points - 1, _ORDER - 1) * (np.arange(_ORDER) + 0.5)).T, lbnd=-1
    )
    needed, place = tail - cumulative[rows, panel] + own.sum(axis=1), np.zeros(len(lows))
    for step in 0.5 ** np.arange(1, 42):
        place -= step * np.sign(legendre.legval(place, series, tensor=False) - needed)
    return np.asarray(lows[rows, panel] + (highs - lows)[rows, panel] * (place + 1) / 2)
