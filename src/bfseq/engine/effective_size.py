"""How many participants an informative prior is worth.

The method is the expected local information ratio (ELIR): the prior mean of the curvature of the log prior, over the
information in one observation. For a conjugate prior it gives the usual answers, a + b and (sd / scale)^2. Rates are
taken on the log odds. For an effect, one observation is a unit of the design's n at the last look.
"""

import numpy as np
from scipy import special

from bfseq.engine.assembly import assemble
from bfseq.engine.evidence.arms import beta_parts
from bfseq.engine.evidence.prior_densities import landmarks, log_density
from bfseq.engine.numerics.arrays import Array, panel_rule
from bfseq.model.design import Design
from bfseq.model.priors import Arms, Beta, Flat, Moment, Normal, Point, Prior, StretchedBeta, centre, parts_of

_INFORMATIVE = 2.5  # the usual defaults, beta(1, 1) and the Cauchy of the JZS test, are worth 2


def effective_sizes(design: Design) -> dict[str, float]:
    """Return the size of each informative prior, by the name of its parameter.

    A prior with a point mass has no finite size.
    """
    prior = design.analysis.prior
    parts = [part for _, part in parts_of(prior)]
    if any(isinstance(part, Point | Flat) for part in parts):
        return {}
    if isinstance(prior, Arms) and prior.of_means:
        arms = zip(
            ("treatment mean", "control mean"), (prior.treatment, prior.control), design.endpoint.known_sds, strict=True
        )
        sizes = {name: information(arm, 0.0) * sd * sd for name, arm, sd in arms if not isinstance(arm, Flat)}
    elif isinstance(prior, Arms):
        sizes = {"treatment rate": of_a_rate(prior.treatment), "control rate": of_a_rate(prior.control)}
    elif isinstance(parts[0], Beta):
        sizes = {"response rate": of_a_rate(prior)}
    else:
        null = design.null_value
        in_one = assemble(design).endpoint.planned_information(null)[-1] / design.n[-1]
        sizes = {"effect": information(prior, null) / float(in_one)}
    return {name: size for name, size in sizes.items() if size >= _INFORMATIVE}


def information(prior: Prior, null: float) -> float:
    """Return the mean curvature of the log prior, which equals the mean square of its slope."""
    # The panels shrink towards each centre, where another component can fill a moment prior's dip very narrowly.
    effects, weights = panel_rule(landmarks(prior, null, 1e-6 * np.sinh(np.linspace(-26, 26, 417))))
    parts = parts_of(prior)
    logs = np.array([np.log(weight) + log_density(part, effects, null) for weight, part in parts])
    slope = (special.softmax(logs, axis=0) * [_slope(part, effects, null) for _, part in parts]).sum(axis=0)
    return float(weights @ (np.exp(np.logaddexp.reduce(logs)) * slope**2))


def _slope(part: Prior, effects: Array, null: float) -> Array:
    if isinstance(part, StretchedBeta):
        return np.asarray(-2 / part.width * np.tanh(effects))
    scale: float = getattr(part, "scale")  # noqa: B009 (every other density has one)
    x = (effects - centre(part, null)) / scale
    if isinstance(part, Normal | Moment):
        return np.asarray((np.divide(2 * isinstance(part, Moment), x, out=np.zeros_like(x), where=x != 0) - x) / scale)
    df: float = getattr(part, "df")  # noqa: B009
    return -(df + 1) * x / (df + x * x) / scale


def of_a_rate(prior: Prior) -> float:
    """Return the effective size of a beta mixture.

    Its curvature is that of its components, less the variance of their slopes.

    With shapes below one that variance can outweigh all else, and the ratio has no positive mean. The size is then
    that of the beta with the same mean and variance.
    """
    shares, a, b = beta_parts(prior)
    if all(len(np.unique(shapes[shapes <= 1])) < 2 for shapes in (a, b)):
        spreads = np.minimum(np.sqrt(1 / a + 1 / b), 1)
        breaks = np.unique(np.log(a / b) + np.outer(np.sinh(np.linspace(-10, 10, 161)), spreads))
        log_odds, weights = panel_rule(breaks)
        log_rate, log_rest = special.log_expit(log_odds), special.log_expit(-log_odds)
        logs = np.outer(a, log_rate) + np.outer(b, log_rest) + (np.log(shares) - special.betaln(a, b))[:, None]
        # The variance is a sum over pairs of components, which keeps its terms apart where they are tiny.
        log_scale = np.logaddexp.reduce(logs) + log_rate + log_rest
        loss = 0.0
        for one, other in zip(*np.triu_indices(len(a), 1), strict=True):
            gap = (a[one] - a[other]) * np.exp(log_rest) - (b[one] - b[other]) * np.exp(log_rate)
            log_gap = np.log(np.abs(gap), out=np.full(len(gap), -np.inf), where=gap != 0)
            loss += float(weights @ np.exp(logs[one] + logs[other] - log_scale + 2 * log_gap))
        if (size := float(shares @ (a + b)) - loss) > 0:
            return size
    mean = shares @ (a / (a + b))
    variance = shares @ (a * (a + 1) / ((a + b) * (a + b + 1))) - mean**2
    return float(mean * (1 - mean) / variance - 1)
