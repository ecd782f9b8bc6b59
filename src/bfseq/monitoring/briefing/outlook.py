"""Where a running study is going: the boundaries of its next look, and its chance of success."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from bfseq.engine.assembly import Assembly
from bfseq.engine.endpoints.base import CountStatistics
from bfseq.engine.observed import Looks, Observed
from bfseq.model.design import Design, has_boundaries, with_analysis
from bfseq.model.errors import BfseqError
from bfseq.model.predictive import Predictive
from bfseq.model.priors import Arms, Beta
from bfseq.model.results.committee import BoundaryLine, ChanceOfSuccess, NextLook, Part, ScheduledLook
from bfseq.monitoring.decisions import decide
from bfseq.monitoring.targets import Targets

_MOST_COUNTS = 20_000
_UNIFORM = Beta(a=1, b=1)


def next_look(engine: Assembly, now: Observed, ahead: Looks, look: ScheduledLook, *, coded: bool) -> NextLook | None:
    """Return the boundaries of the one look in `ahead`. Coded arms get no table of counts, as it would reveal them."""
    if now.counts is not None and not coded and ahead.n.item() - now.n.item() <= _MOST_COUNTS:
        return NextLook(look=look, in_responses=True, lines=tuple(_in_responses(engine, now, ahead)))
    endpoint = engine.endpoint
    if not has_boundaries(endpoint.design) or endpoint.declared.statistic_is_count:
        return None
    both = Looks(now.n.ravel(), now.n_control.ravel(), ahead.number).then(ahead)
    information = endpoint.information(both.n, both.n_control, now.estimate.item())
    se = now.se.ravel() * math.sqrt(information[0] / information[1])
    edges, labels = engine.rule.labelled_edges(ahead, se)
    ends = pairwise([-math.inf, *(endpoint.null + edges[0] * se).tolist(), math.inf])
    parts = [(label, *pair) for label, pair in zip(labels, ends, strict=True) if pair[0] < pair[1]]
    return NextLook(look=look, in_responses=False, lines=(BoundaryLine(parts=tuple(_joined(parts))),))


def _in_responses(engine: Assembly, now: Observed, ahead: Looks) -> Iterator[BoundaryLine]:
    """Yield the boundaries for the control's expected responses, and for one and two SDs to each side of that."""
    assert now.counts is not None
    assert isinstance(engine.endpoint, CountStatistics)
    treated, controls = (counts.item() for counts in now.counts)
    reachable = treated + np.arange(ahead.n.item() - now.n.item() + 1)[:, None]
    added, rate = ahead.n_control.item() - now.n_control.item(), (controls + 0.5) / (now.n_control.item() + 1)
    gains = added * rate + np.arange(-2, 3) * math.sqrt(added * rate * (1 - rate))
    for count in np.unique(controls + gains.round().clip(0, added)).tolist():
        data = engine.endpoint.from_counts(ahead.n, ahead.n_control, reachable, np.full_like(reachable, count))
        labels = decide(engine, data, ahead.number).labels()[:, 0].tolist()
        parts = [(label.replace("none", "continue"), at, at) for label, at in zip(labels, reachable.flat, strict=True)]
        yield BoundaryLine(control_responses=count if ahead.n_control.item() else None, parts=tuple(_joined(parts)))


def _joined(parts: list[tuple[Any, float, float]]) -> Iterator[Part]:
    for decision, run in groupby(parts, key=lambda part: part[0]):
        ends = [end if math.isfinite(end) else None for part in run for end in part[1:]]
        yield Part(decision=decision, lower=ends[0], upper=ends[-1])


def chance_of_success(planned: Design, now: Observed) -> ChanceOfSuccess | None:
    """Return P(max), or None if no prior can predict this endpoint or the study is too large to predict."""
    for prior in (planned.analysis.prior, Arms(treatment=_UNIFORM, control=_UNIFORM)):
        with suppress(BfseqError):
            # The threshold only makes the design a predictive one, and plays no part.
            design = with_analysis(planned, spending=None).replace(predictive=Predictive(futility=0.5, prior=prior))
            if predicted := Targets.of(design, design, 0, ()).predicted(0, now):
                return ChanceOfSuccess(probability=predicted.max, by_analysis_prior=prior is planned.analysis.prior)
    return None
