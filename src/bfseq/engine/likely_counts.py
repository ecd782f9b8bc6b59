"""Which counts stop a study whose decision rests on both arms, at the control counts that it is likely to see."""

from bisect import bisect_right
from functools import lru_cache
from itertools import groupby

import numpy as np

from bfseq.engine.assembly import assemble
from bfseq.engine.endpoints.base import CountStatistics
from bfseq.engine.observed import Looks
from bfseq.model.design import Design
from bfseq.model.results.characteristics import CountBoundary, Interval

_MOST_LOOKS = 6
_LARGEST_N = 1000  # beyond it, weighing every treatment count would take longer than the design itself
_DEVIATIONS = np.arange(-2, 3)  # The control counts shown are this many SDs from what the planned rate expects.


@lru_cache(maxsize=16)
def likely_count_boundaries(design: Design) -> tuple[CountBoundary, ...]:
    sizes = assemble(design).endpoint.looks
    return tuple(line for look in _shown_looks(design) for line in _lines(design, look, sizes, judged_as=look))


@lru_cache(maxsize=16)
def final_count_boundaries(design: Design) -> tuple[CountBoundary, ...]:
    """Return those of the final test on all enrolled, under each look that may stop enrolment."""
    endpoint, rule, _ = assemble(design)
    looks = [look for look in _shown_looks(design) if rule.may_wait(look) and endpoint.enrolled.n[look] <= _LARGEST_N]
    return tuple(line for look in looks for line in _lines(design, look, endpoint.enrolled, len(design.n) - 1))


def _shown_looks(design: Design) -> list[int]:
    small = bisect_right(design.n, _LARGEST_N)
    return [round(look) for look in np.linspace(0, small - 1, min(small, _MOST_LOOKS))]


def _lines(design: Design, look: int, sizes: Looks, judged_as: int) -> list[CountBoundary]:
    """`judged_as` is the look whose thresholds apply."""
    endpoint, rule, _ = assemble(design)
    assert isinstance(endpoint, CountStatistics)
    n, n_control, rate = float(sizes.n[look]), sizes.n_control[look], endpoint.control_rate
    step = max(round(np.sqrt(n_control * rate * (1 - rate))), 1)
    controls = np.unique((round(n_control * rate) + step * _DEVIATIONS).clip(0, n_control).astype(np.intp))
    tables = endpoint.from_counts(np.array(n), n_control, np.arange(n + 1)[:, None], controls[None, :] * 1.0)
    decisions = rule.decide(tables, endpoint.looks.number[judged_as]).labels()
    return [
        CountBoundary(look=look + 1, control_responses=count, parts=_runs(column))
        for count, column in zip(controls.tolist(), decisions.T.tolist(), strict=True)
    ]


def _runs(decisions: list[str]) -> tuple[Interval, ...]:
    runs, first = [], 0
    for decision, alike in groupby(decisions):
        last = first + len(list(alike)) - 1
        ends = {"lower": first, "upper": last, "effect_lower": None, "effect_upper": None}
        runs.append(Interval.model_validate({"decision": decision} | ends))
        first = last + 1
    return tuple(runs)
