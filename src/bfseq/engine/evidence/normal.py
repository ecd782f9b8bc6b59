"""Evidence from a normal estimate. As in `marginals`, everything is in standard errors from the null value."""

from functools import partial

import numpy as np
from scipy import special

from bfseq.engine.evidence import normal_spans
from bfseq.engine.evidence.base import Evidence
from bfseq.engine.evidence.crossings import Search, solve
from bfseq.engine.evidence.marginals import (
    Marginal,
    moment_marginal,
    normal_components,
    normal_marginal,
    point_marginal,
)
from bfseq.engine.numerics.arrays import Array, in_chunks, log_sum_exp
from bfseq.engine.numerics.roots import RowFunction
from bfseq.engine.observed import Looks, Observed, ratio
from bfseq.engine.regions import FARTHEST, one_sided, two_sided
from bfseq.model.analysis import Analysis, direction_of, side_of
from bfseq.model.hypotheses import Span, beyond
from bfseq.model.priors import Cauchy, Moment, Normal, Point, Prior, StudentT


class NormalEvidence(Evidence):
    def log_bf10(self, observed: Observed) -> Array:
        return log_bf10(self.analysis, self.statistic(observed), np.where(observed.se > 0, observed.se, 1))

    def edges(self, looks: Looks, se: Array, thresholds: Array) -> Array:
        edges = closed_form_edges(self.analysis, se, thresholds)
        if edges is None:
            return self.search(lambda z, look: log_bf10(self.analysis, z, se[look]), se, thresholds)
        return edges

    def log_integral(self, observed: Observed, span: Span) -> Array:
        return self._log_integral_from(self.null, observed, span)

    def log_odds(self, observed: Observed, effect: float, side: int) -> Array:
        """Return the log odds, counted from the effect itself, so that no precision is lost far from the null value."""
        there, elsewhere = beyond(effect, side), beyond(effect, -side, closed=True)
        return self._log_integral_from(effect, observed, there) - self._log_integral_from(effect, observed, elsewhere)

    def _log_integral_from(self, origin: float, observed: Observed, span: Span) -> Array:
        prior, se = self.analysis.prior, np.where(observed.se > 0, observed.se, 1)
        integral = partial(normal_spans.log_integral, normal_spans.NORMAL, prior, span, null=self.null, origin=origin)
        return in_chunks(integral, 8192, ratio(observed.estimate - origin, observed.se), se)

    def search(self, function: RowFunction, se: Array, thresholds: Array) -> Array:
        location, scale = standardised(self.analysis, se)
        farthest = np.full(len(se), FARTHEST)
        return solve(Search(function, self.direction, not location.any(), scale, -farthest, farthest), thresholds)


def standardised(analysis: Analysis, se: Array) -> tuple[Array, Array]:
    """Return the prior's location and scale in standard errors."""
    prior = analysis.prior
    assert isinstance(prior, Point | Normal | Moment | Cauchy | StudentT)
    location = 0.0 if isinstance(prior, Moment) else prior.location - analysis.null_value
    return location / se, (0.0 if isinstance(prior, Point) else prior.scale) / se


def log_bf10(analysis: Analysis, z: Array, se: Array) -> Array:
    marginal = marginal_of(analysis.prior)
    return in_chunks(lambda z, se: contrast(analysis, marginal, z, se), 8192, z, se)


def marginal_of(prior: Prior) -> Marginal:
    """Return the marginal of the prior, or of each normal component of a t prior."""
    return {"point": point_marginal, "moment": moment_marginal}.get(prior.family, normal_marginal)


def contrast(analysis: Analysis, marginal: Marginal, statistic: Array, se: Array) -> Array:
    """Return log BF10 from the marginals of H1 and H0. A marginal gets a row for each statistic."""
    prior = analysis.prior
    m, s = (value[:, None] for value in standardised(analysis, se))
    column = statistic[:, None]
    log_weights: Array | float = 0.0
    if isinstance(prior, Cauchy | StudentT):
        stretch, log_weights = normal_components(prior.df, (np.abs(column) + np.abs(m)) ** 2 + 1, s)
        s = s * stretch

    def hypothesis(side: int) -> Array:
        return log_sum_exp(marginal(column, m, s, side) + log_weights) - _log_mass(analysis, side)

    side = side_of(analysis)
    return hypothesis(side) - hypothesis(-side) if analysis.null == "directional" else hypothesis(side)


def _log_mass(analysis: Analysis, side: int) -> float:
    prior = analysis.prior
    if side == 0 or isinstance(prior, Point):
        return 0.0
    if not isinstance(prior, Normal | Cauchy | StudentT):
        return -float(np.log(2))
    distance = side * (prior.location - analysis.null_value) / prior.scale
    return float(special.log_ndtr(distance) if isinstance(prior, Normal) else np.log(special.stdtr(prior.df, distance)))


def closed_form_edges(analysis: Analysis, se: Array, thresholds: Array) -> Array | None:
    """Return the edges of a z-test, where the critical values have a formula."""
    prior, side = analysis.prior, side_of(analysis)
    m, s = standardised(analysis, se)
    if isinstance(prior, Point):
        return one_sided(thresholds / np.abs(m) + np.abs(m) / 2, direction_of(analysis, analysis.null_value))
    variance = 1 + s * s
    if isinstance(prior, Normal) and analysis.null == "directional":
        log_odds = thresholds + special.log_ndtr(side * m / s) - special.log_ndtr(-side * m / s)
        quantile = -np.sign(log_odds) * special.ndtri_exp(special.log_expit(-np.abs(log_odds)))
        return one_sided((quantile * np.sqrt(variance) - side * m / s) / s, side)
    if isinstance(prior, Normal) and side == 0:
        middle = -m / (s * s)
        height = 2 * thresholds + np.log1p(s * s)
        reach = np.sqrt(np.maximum((m / s) ** 2 + height, 0) * variance) / s
        # Under a narrow prior the root nearer zero would cancel; it follows from the product of the two.
        far = middle + np.copysign(reach, middle)
        regular = np.isfinite(reach) & (reach > 0)
        product = -(m * m + np.where(regular, height, 0) * variance) / (s * s)
        near = np.where(regular, product / np.where(regular, far, 1), middle - np.copysign(reach, middle))
        return two_sided(np.minimum(near, far), np.maximum(near, far))
    if isinstance(prior, Moment) and side == 0:
        lambert = special.wrightomega(thresholds + 1.5 * np.log(variance) + 0.5 - np.log(2))
        reach = np.sqrt(np.maximum(2 * lambert - 1, 0) * variance) / s
        return two_sided(-reach, reach)
    return None
