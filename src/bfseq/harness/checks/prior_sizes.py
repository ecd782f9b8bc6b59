"""The check of a prior's effective sample size: its definition, by plain sums over the density.

Each sum is taken on two grids, and the gap between the two bounds the error of the finer.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from bfseq.harness.agreement import Array
from bfseq.harness.audit import Audit
from bfseq.model.priors import Beta, Moment, Normal, Prior, StretchedBeta
from bfseq.model.results.ledger import Entry
from bfseq.simulator import reading
from bfseq.simulator.evidence.hypotheses import components

_FINE, _COARSE = 8001, 2001  # Each component has this many points. The coarse sum has about 16 times the error.
ROUNDING = 1e-6  # This relative error of a size comes mostly from the finite differences.


def entries(audit: Audit, sizes: Mapping[str, float]) -> Iterator[Entry]:
    cohort = audit.planned()
    design, null = cohort.design, reading.null_value(cohort.design)
    prior = design.analysis.prior
    for name, size in sizes.items():
        if name == "effect":
            variance_of_one = design.n[-1] * cohort.planned_se(len(design.n) - 1, null) ** 2
            due, error = of_an_effect(prior, null, variance_of_one)
        elif name.endswith(" mean"):
            declared, arm = dict(design.endpoint), name.removesuffix(" mean")
            sd = (declared["sd_control"] if arm == "control" else None) or declared["sd"]
            due, error = of_an_effect(getattr(prior, arm), 0.0, sd * sd)
        else:
            due, error = of_a_rate(getattr(prior, name.removesuffix(" rate"), prior))
        figure, by = f"effective sample size of the prior on the {name}", "numerical integration"
        yield audit.subject("prior size").matched(figure, size, "exact", by, due, error + ROUNDING * abs(due))


def of_an_effect(prior: Prior, null: float, variance_of_one: float) -> tuple[float, float]:
    """Return the effective sample size of a prior on an effect, and its error."""
    information, error = _on_two_grids(partial(_information, prior, null))
    return variance_of_one * information, variance_of_one * error


def _on_two_grids(total: Callable[[int], float]) -> tuple[float, float]:
    fine = total(_FINE)
    return fine, abs(fine - total(_COARSE))


def _log_beta(a: Array | float, b: Array | float, log_odds: Array) -> Array:
    return np.asarray(a * special.log_expit(log_odds) + b * special.log_expit(-log_odds) - special.betaln(a, b))


def _log_density(prior: Prior, null: float, effects: Array) -> Array:
    logs = []
    part: Any
    for log_share, part in components(prior):
        if isinstance(part, StretchedBeta):  # The effect is Fisher's z, which is half of the beta's log odds.
            logs.append(log_share + np.log(2) + _log_beta(1 / part.width, 1 / part.width, 2 * effects))
            continue
        square = ((effects - getattr(part, "location", null)) / part.scale) ** 2
        if isinstance(part, Normal | Moment):
            log = special.xlogy(isinstance(part, Moment), square) - (square + np.log(2 * np.pi)) / 2
        else:
            df = getattr(part, "df", 1.0)
            log = -(df + 1) / 2 * np.log1p(square / df) - special.betaln(0.5, df / 2) - np.log(df) / 2
        logs.append(log_share + log - np.log(part.scale))
    return np.asarray(np.logaddexp.reduce(logs))


def _information(prior: Prior, null: float, points: int) -> float:
    """Return the mean curvature of the log density: 4 times the integral of the squared slope of its root."""
    spread = 1e-5 * np.sinh(np.linspace(-25, 25, points))  # A fine centre resolves the dip of a moment prior.
    around = [
        getattr(part, "location", 0 if isinstance(part, StretchedBeta) else null)
        + (np.sqrt(part.width) if isinstance(part, StretchedBeta) else getattr(part, "scale")) * spread  # noqa: B009
        for _, part in components(prior)
    ]
    effects = np.unique(around)
    return float(4 * (np.diff(np.exp(_log_density(prior, null, effects) / 2)) ** 2 / np.diff(effects)).sum())


def of_a_rate(prior: Prior) -> tuple[float, float]:
    """Return the effective sample size of a prior on a rate, and its error.

    Where the ratio of informations has no positive mean, the size is that of the beta with the same two moments.
    """
    shares, a, b = np.array([(np.exp(w), part.a, part.b) for w, part in components(prior) if isinstance(part, Beta)]).T
    # The mean is finite where no two components with different shapes both have a pole, or are flat, at one end.
    if all(min(shapes[shapes > shapes.min()], default=2) > 1 for shapes in (a, b)):
        loss, error = _on_two_grids(partial(_loss, shares, a, b))
        if (size := float(shares @ (a + b)) - loss) > 0:
            return size, error
    means = a / (a + b)
    mean = float(shares @ means)
    variance = float(shares @ (means * (1 - means) / (a + b + 1) + (means - mean) ** 2))
    return mean * (1 - mean) / variance - 1, 0.0


def _loss(shares: Array, a: Array, b: Array, points: int) -> float:
    """Return the size that a mixture loses against the mean size of its components.

    It is the mean, on the log odds, of the variance of the components' slopes over the information in one response.
    """
    widths = np.minimum(np.sqrt(1 / a + 1 / b), 1)
    log_odds = np.unique(np.log(a / b) + np.outer(np.sinh(np.linspace(-14, 14, points)), widths))
    log_rate, log_rest = special.log_expit(log_odds), special.log_expit(-log_odds)
    logs = np.log(shares)[:, None] + _log_beta(a[:, None], b[:, None], log_odds)
    weights = special.softmax(logs, axis=0)
    terms = np.zeros(len(log_odds))
    for log, own_a, own_b in zip(logs, a, b, strict=True):
        # Each slope's distance from their mean is a mean of differences, so the leading one's is not lost in rounding.
        distance = (own_a - a) @ weights * np.exp(log_rest) - (own_b - b) @ weights * np.exp(log_rate)
        terms += np.exp(log - log_rate - log_rest + special.xlogy(2, np.abs(distance)))
    return float((terms[1:] + terms[:-1]) @ np.diff(log_odds) / 2)
