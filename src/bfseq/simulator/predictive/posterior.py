"""Nodes and weights that average a function of the effect over each trial's posterior."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import special

from bfseq.model.errors import ComputationError
from bfseq.model.priors import Cauchy, Flat, Moment, Normal, Point, Prior, StretchedBeta, StudentT
from bfseq.simulator.arrays import Values
from bfseq.simulator.evidence.hypotheses import components

LogLikelihood = Callable[[Values], Values]  # Its argument holds effects, with a row for each trial.

_NEGLIGIBLE = 21.0  # the density is followed until it has fallen by exp(-21)
_AROUND_PRIOR = np.array([0.7, 1.5, 3, 5, 9, 20, 50, 150, 500, 2e3, 1e4, 1e5])
_MOST_PANELS = 80


def posterior_nodes(
    prior: Prior, null: float, log_likelihood: LogLikelihood, estimate: Values, spread: Values, step: Values, order: int
) -> tuple[Values, Values]:
    """The likelihood lies within a few `spread` of `estimate`. The function is smooth over a `step` of effects."""
    effects, log_weights = [], []
    for log_share, part in components(prior):
        if isinstance(part, Point):
            nodes, log_prior = np.full_like(estimate, part.location), np.zeros(1)
        else:
            cuts = _cuts(part, null, log_likelihood, estimate, spread, step)
            points, weights = leggauss(order)
            half = np.diff(cuts)[..., None] / 2
            nodes = (cuts[:, :-1, None] + half * (points + 1)).reshape(len(cuts), -1)
            log_prior = np.log((half * weights).reshape(len(cuts), -1) + 1e-300) + _log_density(part, null, nodes)
        effects.append(nodes)
        log_weights.append(log_share + log_prior + log_likelihood(nodes))
    weights = special.softmax(np.hstack(log_weights), axis=1)
    if not np.isfinite(weights).all():  # No node would be used, and the prediction would silently be zero.
        raise ComputationError("The simulation could not calculate the posterior for a predictive probability.")
    used = weights.max(axis=0) > 1e-13
    return np.hstack(effects)[:, used], weights[:, used]


def condensed(effects: Values, weights: Values, step: float, accuracy: float) -> tuple[Values, Values]:
    """Return Gauss's rule for one trial's posterior, if it needs fewer nodes to average a normal tail of this width."""
    nodes, shares = effects[0], weights[0]
    squares = (nodes - shares @ nodes) ** 2
    # For a normal posterior this is the variance. Heavy tails raise it, as the rule then converges more slowly.
    variance = float(shares @ squares**4 / 105) ** 0.25
    count = 4 + math.ceil((5 - math.log(accuracy)) / math.log1p(min(step * step / max(variance, 1e-100), 1e6)))
    if 3 * count > np.count_nonzero(shares > 1e-12):
        return effects, weights
    # An orthonormal basis of the polynomials under the posterior turns the effect into a matrix with those nodes.
    basis = np.sqrt(shares)[None]
    for _ in range(count - 1):
        vector = nodes * basis[-1]
        for _ in range(2):
            vector = vector - basis @ vector @ basis
        basis = np.vstack([basis, vector / np.linalg.norm(vector)])
    values, vectors = np.linalg.eigh(basis * nodes @ basis.T)
    return values[None], vectors[:1] ** 2


def _cuts(
    prior: Prior, null: float, log_likelihood: LogLikelihood, estimate: Values, spread: Values, step: Values
) -> Values:
    """Return the ends of panels across the posterior's mass.

    A scan finds it at the data, at the prior or between them.
    """
    middle, scale = getattr(prior, "location", 0.0 if isinstance(prior, StretchedBeta) else null), _scale(prior)
    around = middle + scale * np.concatenate([-_AROUND_PRIOR, [0], _AROUND_PRIOR]) + 0 * estimate
    between = middle + (estimate - middle) * np.linspace(0, 1, 65)
    scan = np.sort(np.hstack([around, between, estimate + spread * np.linspace(-14, 14, 41)]), axis=1)
    heights = _log_density(prior, null, scan) + log_likelihood(scan)
    heavy = heights >= heights.max(axis=1, keepdims=True) - _NEGLIGIBLE
    # A narrow peak is high without holding much mass, so what the likelihood favours is judged on its own too.
    if isinstance(prior, Cauchy | StudentT):
        heavy |= (np.abs(scan - estimate) <= 6.5 * spread) & (heights >= heights.max(axis=1, keepdims=True) - 45)
    first, last = heavy.argmax(axis=1), scan.shape[1] - 1 - heavy[:, ::-1].argmax(axis=1)
    lowest, highest = (
        np.take_along_axis(scan, index.clip(0, scan.shape[1] - 1)[:, None], axis=1) for index in (first - 1, last + 1)
    )
    panels = min(math.ceil(((highest - lowest) / (1.5 * np.minimum(spread, step))).max()), _MOST_PANELS)
    even = lowest + (highest - lowest) * np.linspace(0, 1, panels + 1)
    inside = ((lowest < around) & (around < highest) & (np.abs(around - middle) < 6 * spread)).any(axis=0)
    needed = inside & bool((scale < 2 * spread).any())
    return np.sort(np.hstack([even, around[:, needed].clip(lowest, highest)]), axis=1)


def _scale(prior: Prior) -> float:
    return math.sqrt(prior.width / 2) if isinstance(prior, StretchedBeta) else float(getattr(prior, "scale", 1.0))


def _log_density(prior: Prior, null: float, effects: Values) -> Values:
    if isinstance(prior, Flat):
        return np.zeros_like(effects)
    # The density is that of Fisher's z, which is half the log odds of a beta variable.
    if isinstance(prior, StretchedBeta):
        shape = 1 / prior.width
        return np.asarray(math.log(2) - special.betaln(shape, shape) - 2 * shape * np.logaddexp(effects, -effects))
    assert isinstance(prior, Normal | Moment | Cauchy | StudentT)
    square = ((effects - getattr(prior, "location", null)) / prior.scale) ** 2
    if isinstance(prior, Cauchy | StudentT):
        df = prior.df if isinstance(prior, StudentT) else 1.0
        constant = special.betaln(0.5, df / 2) + math.log(prior.scale * math.sqrt(df))
        return np.asarray(-(df + 1) / 2 * np.log1p(square / df) - constant)
    normal = -square / 2 - math.log(prior.scale * math.sqrt(2 * math.pi))
    return normal + np.log(square + 1e-300) if isinstance(prior, Moment) else normal
