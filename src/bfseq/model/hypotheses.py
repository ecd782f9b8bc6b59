"""Which effects belong to each hypothesis, and whether the prior gives each hypothesis any mass."""

import math
from typing import NamedTuple

from bfseq.model import limits
from bfseq.model.analysis import Analysis, interval_ends, side_of
from bfseq.model.errors import InputError
from bfseq.model.priors import Arms, Cauchy, Mixture, Moment, Normal, Point, Prior, StudentT, centre, parts_of


class Span(NamedTuple):
    """The effects from `low` to `high`. Whether the ends count matters only to a prior with a point on one."""

    low: float
    high: float
    closed: bool = False

    def holds(self, effect: float) -> bool:
        at_an_end = any(same_effect(effect, end) for end in (self.low, self.high))
        return self.closed if at_an_end else self.low < effect < self.high


def same_effect(one: float, other: float) -> bool:
    """Whether two effects are equal, apart from the rounding of a conversion."""
    return math.isclose(one, other, rel_tol=1e-12, abs_tol=1e-15)


def beyond(effect: float, side: int, *, closed: bool = False) -> Span:
    return Span(effect, math.inf, closed) if side > 0 else Span(-math.inf, effect, closed)


def spans_of(analysis: Analysis, null_value: float) -> dict[str, list[Span]]:
    """Return the ranges of effects under "h1" and under "h0".

    A point null has no range. Under a posterior rule, H0 is the lack of benefit.
    """
    side = side_of(analysis)
    if ends := interval_ends(analysis):
        outside = [beyond(end, sign) for end, sign in zip(ends, (-1, 1), strict=True) if side != -sign]
        return {"h1": outside, "h0": [Span(ends[0], ends[1], closed=True)]}
    h1 = [beyond(null_value, side) if side else Span(-math.inf, math.inf)]
    return {"h1": h1, "h0": [] if analysis.has_point_null else [beyond(null_value, -side, closed=True)]}


def check_against_null(analysis: Analysis, null_value: float) -> None:
    """Refuse a prior that leaves one hypothesis without mass."""
    prior, ends = analysis.prior, interval_ends(analysis)
    if ends and null_value and not Span(ends[0], ends[1], closed=True).holds(null_value):
        rule = f"must contain the null value {null_value:g}"
        raise InputError("analysis.null_interval", rule, ends, "Give its ends on the effect's own scale.")
    if not analysis.stopping_rule.has_bayes_factor:
        _check_points_surround(analysis, null_value)
    elif isinstance(prior, Arms):
        if analysis.null == "point" and not same_effect(null_value, 0):
            rule = "must be 0 where H0 gives both arms a common rate"
            raise InputError("analysis.null_value", rule, null_value, 'For a margin, set null = "directional".')
    elif ends or isinstance(prior, Mixture):
        _check_spans(analysis, null_value)
    else:
        _check_location(analysis, null_value)


def _check_location(analysis: Analysis, null_value: float) -> None:
    prior, side = analysis.prior, side_of(analysis)
    field = "analysis.prior.location"
    if isinstance(prior, Point):
        if prior.location == null_value:
            rule = "must differ from the null value, or H1 is H0"
            raise InputError(field, rule, prior.location, "Give the effect that H1 asserts.")
        if side * (prior.location - null_value) < 0:
            rule = f"must be {analysis.alternative} than the null value {null_value:g}"
            raise InputError(field, rule, prior.location, "Change the location or the alternative.")
    elif isinstance(prior, Normal | Cauchy | StudentT):
        scales = (prior.location - null_value) / prior.scale
        if (abs(scales) if analysis.null == "directional" else -side * scales) > limits.MAX_SCALES_FROM_NULL:
            rule = f"must be within {limits.MAX_SCALES_FROM_NULL} scales of the effects of each hypothesis"
            raise InputError(field, rule, prior.location, "Move or widen the prior, or change the alternative.")


def _check_spans(analysis: Analysis, null_value: float) -> None:
    parts = [part for _, part in parts_of(analysis.prior)]
    if all(isinstance(part, Point) and same_effect(part.location, null_value) for part in parts):
        rule = "must have mass away from the null value, or H1 is H0"
        raise InputError("analysis.prior", rule, analysis.prior.family, "Add a component with the effect of H1.")
    for name, spans in spans_of(analysis, null_value).items():
        if spans and not any(_reaches(part, span, null_value) for part in parts for span in spans):
            rule = f"must have mass under {name.upper()}, within {limits.MAX_SCALES_FROM_NULL} scales of a location"
            remedy = "Move or widen the prior, or change the hypotheses."
            raise InputError("analysis.prior", rule, analysis.prior.family, remedy)


def _reaches(part: Prior, span: Span, null_value: float) -> bool:
    if isinstance(part, Point):
        return span.holds(part.location)
    if not isinstance(part, Normal | Moment | Cauchy | StudentT):
        return True
    middle = centre(part, null_value)
    return max(span.low - middle, middle - span.high) <= limits.MAX_SCALES_FROM_NULL * part.scale


def _check_points_surround(analysis: Analysis, null_value: float) -> None:
    """Refuse a prior of points alone under which a posterior probability is 0 or 1 whatever the data."""
    parts = [part for _, part in parts_of(analysis.prior)]
    points = [part.location for part in parts if isinstance(part, Point)]
    if len(points) < len(parts):
        return
    side = side_of(analysis)
    asked = [(null_value, side)]
    thresholds = analysis.stopping_rule.thresholds()
    asked += [(one.effect, side if one.outcome == "h1" else -side) for one in thresholds if one.effect is not None]
    for effect, sign in asked:
        if len({beyond(effect, sign).holds(point) for point in points}) == 1:
            rule = f"must have mass on both sides of the effect {effect:g}"
            raise InputError("analysis.prior", rule, points, "Add a component there, or use a continuous prior.")
