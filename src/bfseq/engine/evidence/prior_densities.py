"""The density of a prior, apart from any point masses."""

import numpy as np
from scipy import special

from bfseq.engine.numerics.arrays import LOG_ROOT_2PI, Array
from bfseq.model.priors import Beta, Cauchy, Moment, Normal, Point, Prior, StretchedBeta, StudentT, centre, parts_of


def log_density(prior: Prior, effects: Array, null_value: float) -> Array:
    total = np.full(len(effects), -np.inf)
    for weight, part in parts_of(prior):
        if not isinstance(part, Point):
            total = np.logaddexp(total, np.log(weight) + _of_part(part, effects, null_value))
    return total


def _of_part(part: Prior, effects: Array, null_value: float) -> Array:
    if isinstance(part, Beta):
        kernel = special.xlogy(part.a - 1, effects) + special.xlog1py(part.b - 1, -effects)
        return np.asarray(kernel - special.betaln(part.a, part.b))
    if isinstance(part, StretchedBeta):  # The density is that of Fisher's z.
        log_cosh = np.logaddexp(effects, -effects) - np.log(2)
        return np.asarray(-2 / part.width * log_cosh - special.betaln(1 / part.width, 0.5))
    assert isinstance(part, Normal | Moment | Cauchy | StudentT)
    square = ((effects - centre(part, null_value)) / part.scale) ** 2
    if isinstance(part, Normal | Moment):
        standard = special.xlogy(isinstance(part, Moment), square) - square / 2 - LOG_ROOT_2PI
    else:
        kernel = -(part.df + 1) / 2 * np.log1p(square / part.df)
        standard = kernel - special.betaln(part.df / 2, 0.5) - np.log(part.df) / 2
    return np.asarray(standard - np.log(part.scale))


def spread(part: Prior) -> float:
    """Return the scale on which one component's density changes."""
    if isinstance(part, Beta):
        return float(np.sqrt(part.a * part.b / (part.a + part.b + 1)) / (part.a + part.b))
    if isinstance(part, StretchedBeta):
        return float(np.sqrt(special.polygamma(1, 1 / part.width) / 2))
    return getattr(part, "scale", 0.0)


def landmarks(prior: Prior, null_value: float, offsets: Array) -> Array:
    """Return the ascending effects, at these multiples of each component's spread from its centre."""
    return np.unique([centre(part, null_value) + spread(part) * offsets for _, part in parts_of(prior)])
