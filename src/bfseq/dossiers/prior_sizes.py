"""The check of a prior's effective sample size: its definition, by differences of the density and plain sums.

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
from bfseq.simulator.blocks import start_cohort
from bfseq.simulator.evidence.hypotheses import components

_POINTS = 4001
_ROUNDING = 1e-6  # of a size, mostly from the differences
_FARTHEST_LOG_ODDS = 14.0  # farther out, a density's curvature is lost in rounding


def entries(audit: Audit, sizes: Mapping[str, float]) -> Iterator[Entry]:
    cohort = start_cohort(audit.job(audit.study.scenarios[0].replace(nuisance={}), 1), 0, 1)
    design, null = cohort.design, reading.null_value(cohort.design)
    prior = design.analysis.prior
    for name, size in sizes.items():
        if name == "effect":
            variance_of_one = design.n[-1] * cohort.planned_se(len(design.n) - 1, null) ** 2
            due, error = variance_of_one * np.array(_on_two_grids(partial(_information, prior, null)))
        else:
            due, error = _of_a_rate(getattr(prior, name.removesuffix(" rate"), prior))
        figure, by = f"effective sample size of the prior on the {name}", "differences of its density"
        yield audit.subject().matched(figure, size, "exact", by, due, error + _ROUNDING * abs(due))


def _on_two_grids(total: Callable[[int], float]) -> tuple[float, float]:
    fine = total(2 * _POINTS - 1)
    return fine, 2 * abs(fine - total(_POINTS))


def _log_density(prior: Prior, null: float, effects: Array) -> Array:
    """A beta is taken on the log odds, and a stretched beta on Fisher's z, which is half of them."""
    logs = []
    part: Any
    for log_share, part in components(prior):
        if isinstance(part, Beta | StretchedBeta):
            a, b, factor = (part.a, part.b, 1) if isinstance(part, Beta) else (1 / part.width, 1 / part.width, 2)
            log = a * special.log_expit(factor * effects) + b * special.log_expit(-factor * effects)
            logs.append(log_share + log + np.log(factor) - special.betaln(a, b))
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
    """The mean curvature of a log density is four times the integral of the squared slope of the density's root."""
    spread = np.sinh(np.linspace(-14, 14, points))
    around = [
        getattr(part, "location", 0 if isinstance(part, StretchedBeta) else null)
        + (np.sqrt(part.width) if isinstance(part, StretchedBeta) else getattr(part, "scale")) * spread  # noqa: B009
        for _, part in components(prior)
    ]
    effects = np.unique(around)
    return float(4 * (np.diff(np.exp(_log_density(prior, null, effects) / 2)) ** 2 / np.diff(effects)).sum())


def _of_a_rate(prior: Prior) -> tuple[float, float]:
    """With its error. Where the ratio has no positive mean, the size is that of the beta with the same two moments."""
    shares, a, b = np.array([(np.exp(w), part.a, part.b) for w, part in components(prior) if isinstance(part, Beta)]).T
    if len(shares) == 1:
        return float(a[0] + b[0]), 0.0
    # The mean is finite where no two components with different shapes both have a pole, or are flat, at one end.
    if all(min(shapes[shapes > shapes.min()], default=2) > 1 for shapes in (a, b)):
        size, error = _on_two_grids(lambda points: _mean_ratio(prior, a, b, points)[0])
        if size > 0:
            return size, error + _mean_ratio(prior, a, b, _POINTS)[1]
    means = a / (a + b)
    mean = float(shares @ means)
    variance = float(shares @ (means * (1 - means) / (a + b + 1) + (means - mean) ** 2))
    return mean * (1 - mean) / variance - 1, 0.0


def _mean_ratio(prior: Prior, a: Array, b: Array, points: int) -> tuple[float, float]:
    """Of the curvature on the log odds to the information in one response; and a bound on the part left out."""
    widths = np.minimum(np.sqrt(1 / a + 1 / b), 1)
    around = np.log(a / b)[:, None] + np.outer(widths, np.sinh(np.linspace(-12, 12, points)))
    log_odds = np.unique(around.clip(-_FARTHEST_LOG_ODDS, _FARTHEST_LOG_ODDS))
    # The step is a fixed share of the nearest component's width, and shrinks with the grid.
    step = 200 / points * np.hypot(widths[:, None], (log_odds - np.log(a / b)[:, None]) / 20).min(axis=0)
    before, at, after = (_log_density(prior, 0, log_odds + side * step) for side in (-1, 0, 1))
    terms = np.exp(at) * (2 * at - before - after) / step**2 * (2 + 2 * np.cosh(log_odds))
    # Past each end, the terms fall at least as fast as exp(-decay times the log odds).
    decays = [min(one.min(), min(one[one > one.min()], default=np.inf) - 1) for one in (a, b)]
    ends = np.abs(terms[[0, -1]]) + np.exp(at[[0, -1]]) * (a + b).max()
    return float((terms[1:] + terms[:-1]) @ np.diff(log_odds) / 2), 2 * float((ends / decays).sum())
