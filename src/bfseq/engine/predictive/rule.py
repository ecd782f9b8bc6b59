"""A design's own rule with its predictive stops added.

Any stop for H1 comes first, then a stop of enrolment, then any stop for H0. On the statistic's line, the first two are
nested pairs of tails. The stops for H0 lie between them, in one interval, or in two where the test is two-sided.
"""

from collections.abc import Sequence
from functools import cache, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bfseq.engine import regions
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Looks, Observed
from bfseq.engine.predictive.base import EVERYWHERE, NOWHERE, Interval, Prediction, Sizes
from bfseq.engine.predictive.chains import CorrelationPrediction, TPrediction
from bfseq.engine.predictive.counts import CountPrediction
from bfseq.engine.predictive.normal import NormalPrediction
from bfseq.engine.regions import Decisions, Planned, Quantity
from bfseq.engine.rules.base import Rule
from bfseq.model.design import has_boundaries, predictive_prior
from bfseq.model.predictive import STOPS

TIE = 1e-9  # a predictive probability this close to its threshold has not passed it
_PREDICTIONS: dict[str, type[Prediction]] = {
    "recursion": NormalPrediction,
    "refined": NormalPrediction,
    "two counts": CountPrediction,
    "one count": CountPrediction,
    "t chain": TPrediction,
    "correlation chain": CorrelationPrediction,
}
_COUNTS_AT_ONCE = 512


class Layout(NamedTuple):
    """One look's regions: all that does not stop for H1, the part of that which goes on enrolling, and H0 within it."""

    short_of_h1: Interval
    enrolling: Interval
    h0: list[Interval]


class PredictiveRule(Rule):
    """A rule with predictive stops.

    Its `edges` count a stop of enrolment as going on. Only `awaiting.AwaitingRoute` follows such trials.
    """

    def __init__(self, own: Rule) -> None:
        super().__init__(own.endpoint)
        design = self.endpoint.design
        assert design.predictive is not None
        self.own, self.evidence, self.declared, self.last = own, own.evidence, design.predictive, len(design.n) - 1
        self.prediction = _PREDICTIONS[design.endpoint.best_route](own, predictive_prior(design))
        self._layout = cache(self._lay_out)

    def may_wait(self, number: int) -> bool:
        return number < self.last and self.declared.may_end("stop_enrolment", number)

    def target(self, number: int, now: Sizes, *, of_enrolled: bool) -> Sizes:
        """Return the sizes that a prediction is for. A look that is held late may have overtaken them."""
        sizes, look = (self.endpoint.enrolled, number) if of_enrolled else (self.endpoint.looks, self.last)
        return Sizes(max(float(sizes.n[look]), now.n), max(float(sizes.n_control[look]), now.n_control))

    def tested_at(self, number: int, now: Sizes) -> Sizes:
        """Return the sizes of the final test that follows a stop of enrolment at this look."""
        return self.target(number, now, of_enrolled=True)

    def chance(self, observed: Observed, number: int, *, of_enrolled: bool) -> Array:
        """Return P(enrolled) or P(max) of data that are all of one size."""
        now = Sizes(float(np.max(observed.n)), float(np.max(observed.n_control)))
        return self.prediction.chance(observed, now, self.target(number, now, of_enrolled=of_enrolled))

    def margin(self, observed: Observed, number: int) -> float:
        """Return the least distance between a predictive probability of one set of data and a threshold of the look."""
        levels = {key: self.declared.at(key, number) for key in STOPS if number < self.last}
        gaps = [
            abs(self.chance(observed, number, of_enrolled=STOPS[key].of_enrolled).item() - level)
            for key, level in levels.items()
            if 0 < level < 1
        ]
        return min(gaps, default=1.0)

    def _asked(self, number: int) -> list[bool]:
        """Return which of the two probabilities this look needs, each as its value of `of_enrolled`."""
        if number >= self.last:
            return []
        keys = [key for key in STOPS if 0 < self.declared.at(key, number) < 1]
        needs_enrolled = self.declared.at("futility_enrolled", number) == 1
        return sorted({STOPS[key].of_enrolled for key in keys} | ({True} if needs_enrolled else set()))

    def _endings(self, h1: Mask, h0: Mask, chances: Sequence[Array], number: int) -> tuple[Mask, Mask, Mask]:
        """Return which data stop for H1, which for H0, and which stop enrolling, given the own rule's stops."""
        by_kind = dict(zip(self._asked(number), chances, strict=True))
        if not by_kind:
            return h1, h0, np.zeros_like(h1)
        # A probability that is not asked for meets only thresholds that no value can change the answer to.
        values = {key: by_kind.get(stop.of_enrolled, np.array(0.5)) for key, stop in STOPS.items()}
        above = {key: value > self.declared.at(key, number) + TIE for key, value in values.items()}
        below = {key: value < self.declared.at(key, number) - TIE for key, value in values.items()}
        h1 = h1 | above["success"] | above["success_enrolled"]
        waits = above["stop_enrolment"] & ~h1
        return h1, (h0 | (below["futility"] & below["futility_enrolled"])) & ~(h1 | waits), waits

    def decide(self, observed: Observed, numbers: Indices) -> Decisions:
        own = self.own.decide(observed, numbers)
        h1, h0, waits = (np.array(np.broadcast_to(mask, own.log_bf01.shape)) for mask in (own.h1, own.h0, False))
        for column, number in enumerate(np.atleast_1d(numbers).tolist()):
            data, at = (observed.column(column), np.s_[..., column]) if np.ndim(numbers) else (observed, np.s_[...])
            chances = [self.chance(data, number, of_enrolled=kind) for kind in self._asked(number)]
            h1[at], h0[at], waits[at] = self._endings(h1[at], h0[at], chances, number)
        return Decisions(h1, h0, own.log_bf01, waits)

    def probabilities(self, observed: Observed) -> dict[str, Array]:
        return self.own.probabilities(observed)

    def quantities_at(self, number: int) -> Sequence[Quantity]:
        name = self.analysis.model_dump_json(), self.prediction.prior.model_dump_json(), self.endpoint.null
        predicted = [
            Quantity(
                (name, self.target(number, Sizes(0, 0), of_enrolled=kind)),
                partial(self.chance, number=number, of_enrolled=kind),
                _COUNTS_AT_ONCE,
            )
            for kind in self._asked(number)
        ]
        return [*self.own.quantities_at(number), *predicted]

    def judge_all(self, values: Sequence[Array], numbers: Indices) -> tuple[Mask, Mask, Mask]:
        own = len(self.own.quantities_at(int(numbers)))
        return self._endings(*self.own.judge(values[:own], numbers), values[own:], int(numbers))

    def judge(self, values: Sequence[Array], numbers: Indices) -> tuple[Mask, Mask]:
        return self.judge_all(values, numbers)[:2]

    def layouts(self, looks: Looks, se: Array) -> list[Layout]:
        rows = zip(*(values.tolist() for values in (*looks[:3], se)), strict=True)
        return [self._layout(Sizes(n, n_control), number, error) for n, n_control, number, error in rows]

    def _lay_out(self, now: Sizes, number: int, se: float) -> Layout:
        e0, e1, e2, e3 = self.own.edges(now.as_looks(number), np.array([se]))[0].tolist()

        def at_most(key: str, tie: float) -> Interval:
            level = (self.declared.at(key, number) if number < self.last else STOPS[key].never or 0) + tie
            if not 0 < level < 1:
                return EVERYWHERE if level >= 1 else NOWHERE
            return self.prediction.at_most(level, now, se, self.target(number, now, of_enrolled=STOPS[key].of_enrolled))

        short_of_h1 = at_most("success", TIE).within(at_most("success_enrolled", TIE).within(Interval(e0, e3)))
        enrolling = at_most("stop_enrolment", TIE).within(short_of_h1)
        futile = at_most("futility", -TIE)
        futile = futile if futile.is_empty else at_most("futility_enrolled", -TIE).within(futile)
        h0 = sorted(part for stop in (Interval(e1, e2), futile) if not (part := stop.within(enrolling)).is_empty)
        for first, second in combinations(h0, 2):
            if second.low <= first.high:
                h0 = [Interval(first.low, max(first.high, second.high), first.error + second.error)]
        return Layout(short_of_h1, enrolling, h0)

    def edges(self, looks: Looks, se: Array) -> Array:
        return as_edges([(layout.short_of_h1, layout.h0) for layout in self.layouts(looks, se)])

    @property
    def cut_error(self) -> float:
        """The error that the planned edges add to a probability."""
        return self.planned(self.endpoint.null).error if has_boundaries(self.endpoint.design) else 0.0

    def conditioning_error(self, edges: Array, se: Array) -> float:
        layouts = self.layouts(self.endpoint.looks, se)
        predicted = sum(part.error for layout in layouts for part in (layout.enrolling, *layout.h0))
        return predicted + self.own.conditioning_error(self.own.edges(self.endpoint.looks, se), se)

    def partition(self, effect: float) -> tuple[Planned, tuple[str, ...]]:
        planned = self.planned(effect)
        edges, labels = self.labelled_edges(self.endpoint.looks, 1 / np.sqrt(planned.information))
        return planned._replace(edges=edges), labels

    def labelled_edges(self, looks: Looks, se: Array) -> tuple[Array, tuple[str, ...]]:
        outer, inner = self.edges(looks, se), as_edges([(one.enrolling, one.h0) for one in self.layouts(looks, se)])
        labels = ("h1", "stop_enrolment", *regions.labels_of(inner)[1:-1], "stop_enrolment", "h1")
        return np.column_stack([outer[:, 0], inner, outer[:, -1]]), labels


def as_edges(looks: Sequence[tuple[Interval, Sequence[Interval]]]) -> Array:
    """Return the edges from each look's interval between the stops for H1, and the stops for H0 within it."""
    most, rows = max(1, *(len(h0) for _, h0 in looks)), []
    for between, h0 in looks:
        ends = [between.low, *(end for part in h0 for end in part[:2])]
        rows.append([*ends, *ends[-1:] * (2 * (most - len(h0))), between.high])
    return np.array(rows)
