"""The posterior of the effect under a prior on each arm's rate.

Each arm's posterior is conjugate, so the uncut effect has its mean and variance in closed form. The limits, and the
moments of a cut posterior, follow from the posterior probabilities that the stopping rule uses too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from bfseq.engine.endpoints.base import Statistics
from bfseq.engine.numerics.arrays import Array, gauss_legendre
from bfseq.engine.observed import Observed
from bfseq.engine.posterior.base import TAILS, Posteriors, mixture_moments
from bfseq.model.analysis import Analysis
from bfseq.model.endpoints import Binary
from bfseq.model.errors import ComputationError
from bfseq.model.priors import Arms, Beta, Mixture, Prior

# Posterior probabilities can be computed for effects up to this size.
_REACH = {"risk-difference": 1 - 1e-12, "log-risk-ratio": 25.0, "log-odds-ratio": 600.0}
# Only this share of a cut posterior may lie out of reach. Its mean would lose several times that.
_MOST_OUT_OF_REACH = 1e-4


class _Arm(NamedTuple):
    """One arm's posterior for each set of data. The moments are on the scale on which the effect is a difference."""

    weights: Array  # There is a column for each component.
    mean: Array
    variance: Array


def posteriors(endpoint: Statistics[Binary], analysis: Analysis, observed: Observed, side: int) -> Posteriors:
    """`observed` has arrays of one dimension. The prior is cut to this side of the null value, unless that is 0."""
    prior, evidence, null = analysis.prior, endpoint.evidence(analysis), endpoint.null
    assert isinstance(prior, Arms)
    assert observed.counts is not None
    treated = _updated(prior.treatment, observed.counts[0], observed.n, endpoint.declared.measure)
    control = _updated(prior.control, observed.counts[1], observed.n_control, endpoint.declared.measure)
    means, sds = treated.mean - control.mean, np.sqrt(treated.variance + control.variance)
    reach, found = _REACH[endpoint.declared.measure], []
    for row, (mean, sd) in enumerate(zip(means.tolist(), sds.tolist(), strict=True)):
        data = observed.flat(slice(row, row + 1))

        def log_beyond(effect: float, data: Observed = data) -> float:
            if abs(effect) > reach:
                return -np.inf if effect * (side or 1) > 0 else 0.0
            return float(special.log_expit(evidence.log_odds(data, effect, side or 1).item()))

        found.append(_cut(log_beyond, null, side, mean, sd) if side else _whole(log_beyond, mean, sd))
        is_cut_short = side and log_beyond(side * reach) - log_beyond(null) > np.log(_MOST_OUT_OF_REACH)
        if reach > 1 and (is_cut_short or max(map(abs, found[-1][2:])) > 0.99 * reach):
            raise ComputationError("The posterior is too wide to compute. Give each arm's prior larger shapes.")
    arms = {"control": control.weights, "treatment": treated.weights}
    for name, weights in arms.items() if side else ():
        if isinstance(mixture := getattr(prior, name), Mixture):
            alone = (analysis.model_copy(update={"prior": prior.replace(**{name: p})}) for p in mixture.components)
            in_h1 = [special.log_expit(endpoint.evidence(one).log_odds(observed, null, side)) for one in alone]
            with np.errstate(divide="ignore"):
                arms[name] = special.softmax(np.log(weights) + np.transpose(in_h1), axis=1)
    return Posteriors(*np.transpose(found), *arms.values())


def _updated(prior: Prior, responses: Array, n: Array, measure: str) -> _Arm:
    weights, parts = (prior.weights, prior.components) if isinstance(prior, Mixture) else ([1.0], [prior])
    before = np.array([(part.a, part.b) for part in parts if isinstance(part, Beta)]).T
    a, b = before[0] + responses[:, None], before[1] + (n - responses)[:, None]
    with np.errstate(divide="ignore"):
        later = special.softmax(np.log(weights) + special.betaln(a, b) - special.betaln(*before), axis=1)
    if measure == "risk-difference":
        return _Arm(later, *mixture_moments(later, a / (a + b), a * b / ((a + b) ** 2 * (a + b + 1))))
    other, sign = (b, 1) if measure == "log-odds-ratio" else (a + b, -1)
    variances = special.polygamma(1, a) + sign * special.polygamma(1, other)
    return _Arm(later, *mixture_moments(later, special.digamma(a) - special.digamma(other), variances))


def _root(falling: Callable[[float], float], start: float, step: float) -> float:
    """Return where a falling function passes zero."""
    sign = 1 if falling(start) > 0 else -1
    while sign * falling(start + sign * step) > 0:
        start, step = start + sign * step, 2 * step
    return float(optimize.brentq(falling, start, start + sign * step, xtol=1e-9 * step))


def _whole(log_above: Callable[[float], float], mean: float, sd: float) -> tuple[float, ...]:
    def limit(tail: float) -> float:
        return _root(lambda effect: np.exp(log_above(effect)) - 1 + tail, mean + special.ndtri(tail) * sd, sd / 4)

    return mean, sd, *map(limit, TAILS)


def _cut(log_beyond: Callable[[float], float], null: float, side: int, mean: float, sd: float) -> tuple[float, ...]:
    """The moments are integrals of the probability that the effect lies further than some distance from the null."""
    log_mass = log_beyond(null)

    def further(distance: float) -> float:
        return float(np.exp(log_beyond(null + side * max(distance, 0)) - log_mass))

    def limit(tail: float) -> float:
        return _root(lambda distance: further(distance) - 1 + tail, max(side * (mean - null), 0), sd)

    near, far = map(limit, TAILS)
    # The probability is 1 far below the interval and 0 far above it, so the nodes thin out on both sides.
    points, weights = gauss_legendre(14)
    width = (far - near) / 4
    below = near / (near + width)
    distances, lengths = [near + (far - near) * points], [(far - near) * weights]
    for start, sign, share in ((near, -1, below), (far, 1, 1.0)):
        distances.append(start + sign * width * share * points / (1 - share * points))
        lengths.append(width * share * weights / (1 - share * points) ** 2)
    offsets = np.concatenate(distances) - near
    excess = np.concatenate(lengths) * (np.array([further(near + offset) for offset in offsets]) - (offsets < 0))
    shift = float(excess.sum())
    spread = float(np.sqrt(max(2 * offsets @ excess - shift**2, 0)))
    return null + side * (near + shift), spread, *sorted((null + side * near, null + side * far))
