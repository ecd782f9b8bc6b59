"""Design priors that are cut to a range. An effect is drawn by inverting the distribution function."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bfseq.model.priors import Beta, Mixture, Moment, Normal, Point, Prior, StretchedBeta
from bfseq.simulator.arrays import Values


def has_cut(prior: Prior) -> bool:
    return getattr(prior, "lower", None) is not None or getattr(prior, "upper", None) is not None


def ends_of(*priors: Prior) -> tuple[float, float]:
    """Return the range that the cuts of all these priors leave."""
    lower, upper = (
        [end for prior in priors if (end := getattr(prior, key, None)) is not None] for key in ("lower", "upper")
    )
    if any(isinstance(prior, Beta) for prior in priors):
        lower, upper = [*lower, 0.0], [*upper, 1.0]
    return max(lower, default=-math.inf), min(upper, default=math.inf)


def is_kept(component: Prior, mixture: Prior) -> bool:
    """Return whether a mixture's cut leaves anything of a component."""
    lower, upper = ends_of(component, mixture)
    return lower <= component.location <= upper if isinstance(component, Point) else lower < upper


def draw(prior: Prior, null_value: float, count: int, rng: np.random.Generator) -> Values:
    """Each component is cut by its own ends, and the mixture as a whole by those of the mixture."""
    pairs = zip(prior.weights, prior.components, strict=True) if isinstance(prior, Mixture) else [(1.0, prior)]
    pieces: list[_Piece | Point] = []
    chances = []
    for weight, component in pairs:
        if not is_kept(component, prior):
            continue
        if isinstance(component, Point):
            pieces.append(component)
            chances.append(weight)
            continue
        whole = sum(piece.mass for piece in _pieces(component, null_value, *ends_of(component)))
        own = _pieces(component, null_value, *ends_of(component, prior))
        pieces += own
        chances += [weight * piece.mass / whole for piece in own]
    chosen, effects = rng.choice(len(pieces), count, p=np.array(chances) / sum(chances)), np.empty(count)
    for index, piece in enumerate(pieces):
        rows = np.flatnonzero(chosen == index)
        effects[rows] = piece.location if isinstance(piece, Point) else piece.at(1 - rng.random(len(rows)))
    return effects


class _Piece(NamedTuple):
    """The part of a range on one side of the median. Its ends are kept as areas of that side's tail."""

    effect_at: Any  # This maps the area of the tail beyond an effect to that effect.
    least: float
    mass: float

    def at(self, shares: Values) -> Values:
        return np.asarray(self.effect_at(self.least + self.mass * shares))


def _pieces(prior: Any, null_value: float, lower: float, upper: float) -> list[_Piece]:
    from scipy import special, stats

    if isinstance(prior, Beta):
        rate = stats.beta(prior.a, prior.b)
        tails = [(rate.cdf, rate.ppf, lower, upper), (rate.sf, rate.isf, upper, lower)]
        return [_piece(*tail) for tail in tails]
    beyond: Callable[[float], float]
    distance: Callable[[Values], Values]
    # The other families are symmetric, so the distance from the centre says all.
    middle = 0.0 if isinstance(prior, StretchedBeta) else getattr(prior, "location", null_value)
    if isinstance(prior, StretchedBeta):
        half = stats.beta(1 / prior.width, 1 / prior.width)
        beyond, distance = (lambda z: half.cdf(special.expit(-2 * z))), (lambda p: -special.logit(half.ppf(p)) / 2)
    elif isinstance(prior, Moment):
        size = stats.chi(3, scale=prior.scale)
        beyond, distance = (lambda x: size.sf(x) / 2), (lambda p: size.isf(2 * p))
    else:
        shape = stats.norm if isinstance(prior, Normal) else stats.t
        frozen = shape(*([] if isinstance(prior, Normal) else [getattr(prior, "df", 1.0)]), scale=prior.scale)
        beyond, distance = frozen.sf, frozen.isf
    return [
        _piece(lambda x: beyond(max(middle - x, 0)), lambda p: middle - distance(p), lower, upper),
        _piece(lambda x: beyond(max(x - middle, 0)), lambda p: middle + distance(p), upper, lower),
    ]


def _piece(area: Any, effect_at: Any, outer: float, inner: float) -> _Piece:
    least, most = (min(float(area(end)), 0.5) for end in (outer, inner))
    return _Piece(effect_at, least, most - least)
