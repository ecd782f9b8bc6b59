"""Checks of stopping boundaries: the simulator's own rule is asked just inside and just outside each one."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np
from scipy import special, stats

from bfseq.harness.agreement import Array
from bfseq.harness.audit import Audit
from bfseq.harness.entries import flat
from bfseq.model.results.characteristics import Boundaries, Interval
from bfseq.model.results.ledger import Entry
from bfseq.model.study import Scenario
from bfseq.simulator import reading
from bfseq.simulator.endpoints.base import Analysed
from bfseq.simulator.endpoints.binary import BinaryCohort
from bfseq.simulator.normal_model import planned_effect
from bfseq.simulator.predictive.judge import judge_of

BY = "the simulation's own rule"
_ON_EFFECT = "boundaries on the effect's scale"
_STEPS = (1e-6, 1e-4, 1e-2)  # A step is in standard errors, or is a share of a statistic that is larger than one.
_FLAT = 1e-7  # The error of integration could hide this change in the log evidence.
_FARTHEST = 1e4  # No trial gets beyond this, and the log evidence has too few digits to place a boundary there.
_FARTHEST_CONVERTED = 10.0
_ELSEWHERE = 0.137 + np.array([-30, -7, -4, -3, -2, -1, 0, 1, 2, 3, 4, 7, 30])


class Prober:
    """A prober asks the simulator's rule about chosen estimates, at the standard errors planned for a scenario."""

    def __init__(self, audit: Audit, scenario: Scenario) -> None:
        self.cohort = audit.planned(scenario)
        self.design, self.null = self.cohort.design, reading.null_value(self.cohort.design)
        self.planned_at = planned_effect(reading.design_prior(self.design, scenario), self.design)

    def se(self, look: int) -> float:
        return self.cohort.planned_se(look, self.planned_at)

    def _analysed(self, look: int, estimates: Array) -> Analysed:
        return Analysed(estimates, self.se(look), self.cohort.statistics_of(look, estimates, self.se(look)))

    def decisions(self, look: int, estimates: Array) -> list[str]:
        return judge_of(self.design).decide(look, self._analysed(look, estimates), direct=True).labels()

    def is_flat(self, look: int, estimates: Array) -> bool:
        """Say whether the evidence or a predictive probability changes here by less than its integration error."""
        analysed = self._analysed(look, estimates)
        evidence = analysed.statistics.direct(self.design.analysis, np.arange(len(estimates)))
        return bool(np.ptp(evidence) < _FLAT) or judge_of(self.design).is_close(look, analysed)

    def is_within_reach(self, cut: float, se: float) -> bool:
        """Say whether a cut can be probed. Raw data cannot represent an extreme ratio or correlation."""
        return abs(cut) < _FARTHEST and (
            abs(self.null + cut * se) < _FARTHEST_CONVERTED or not self.design.endpoint.effect_keys
        )

    def resolution(self, look: int, decisions: list[str], cuts: Array) -> float | None:
        """Return how closely the cuts are confirmed, in standard errors, or None if they are wrong."""
        se, ends = self.se(look), np.concatenate([[-np.inf], cuts, [np.inf]])
        # A sliver at the very peak of BF01 is ill-conditioned, and the numerical error already allows for it.
        wide = np.diff(ends) > 4 * _STEPS[-1]
        away = _ELSEWHERE[np.abs(_ELSEWHERE[:, None] - ends).min(axis=1) > _STEPS[-1] * np.abs(_ELSEWHERE).clip(1)]
        away = away[[self.is_within_reach(point, se) for point in away]]
        pending = [cut for cut in range(len(cuts)) if self.is_within_reach(cuts[cut], se)]
        resolution = 0.0
        for step in _STEPS:
            around = [cuts[cut] + step * max(abs(cuts[cut]), 1) * np.array([-1, 1]) for cut in pending]
            points = np.concatenate([*around, away])
            found = self.decisions(look, self.null + se * points)
            right = [found[index] == decisions[part] for index, part in enumerate(np.searchsorted(cuts, points))]
            if not all(right[2 * len(pending) :]):
                return None
            resolution = max([resolution, *(float(np.ptp(pair)) / 2 for pair in around)])
            missed = [
                (cut, pair)
                for at, (cut, pair) in enumerate(zip(pending, around, strict=True))
                if not all(right[2 * at : 2 * at + 2])
            ]
            # Only where the evidence hardly moves may a boundary be confirmed less closely.
            if not all(self.is_flat(look, self.null + se * pair) for _, pair in missed):
                return None
            pending, away = [cut for cut, _ in missed if wide[cut] and wide[cut + 1]], away[:0]
            if not pending:
                return resolution
        return None


def of_boundaries(audit: Audit, scenario: Scenario, boundaries: Boundaries) -> Iterator[Entry]:
    if not any(boundaries.looks):  # With a prior on each arm, the decision rests on both counts.
        yield from _of_counts(audit, scenario, boundaries)
        return
    prober, subject = Prober(audit, scenario), audit.subject("boundaries", scenario)
    counts, wrong, resolution, off_scale = audit.design.endpoint.statistic_is_count, [], 0.0, []
    for look, parts in enumerate(boundaries.looks):
        n, se = prober.design.n[look], prober.se(look)
        if counts:
            reach = 0.0 if _counts_are_right(prober, look, parts) else None
        else:
            joined = all(a.upper == b.lower for a, b in pairwise(parts)) and parts[0].lower is parts[-1].upper is None
            cuts = flat([part.upper or 0.0 for part in parts[:-1]])
            reach = prober.resolution(look, [part.decision for part in parts], cuts) if joined else None
        if reach is None:
            wrong.append(look + 1)
        resolution = max(resolution, reach or 0)
        statistic, effect = _ends(parts, ""), _ends(parts, "effect_")
        due = statistic / n if counts else prober.null + se * statistic
        if due.shape != effect.shape or not np.allclose(effect, due, rtol=1e-9, atol=1e-9 * se):
            off_scale.append(look + 1)
    largest_se = 0 if counts else prober.se(0)
    for figure, about, prefix, looks, reach in (
        ("boundaries", subject, "", wrong, resolution),
        (_ON_EFFECT, subject.measured_in("effect"), "effect_", sorted({*wrong, *off_scale}), resolution * largest_se),
    ):
        ends = np.concatenate([_ends(parts, prefix) for parts in boundaries.looks])
        problem = f"The simulation decides differently near the boundaries of look {looks[0]}." if looks else ""
        yield about.examined(figure, ends, "exact", BY, problem, resolution=reach)
    due_p = [
        _null_probability(prober, look, parts, boundaries.statistic) for look, parts in enumerate(boundaries.looks)
    ]
    yield subject.measured_in("probability").matched(
        "nominal_p", boundaries.nominal_p, "exact", "SciPy's distributions", due_p, 1e-12 + 1e-6 * flat(due_p)
    )


def _ends(parts: tuple[Interval, ...], prefix: str) -> Array:
    ends = (getattr(part, prefix + end) for part in parts for end in ("lower", "upper"))
    return flat([end for end in ends if end is not None])


def _counts_are_right(prober: Prober, look: int, parts: tuple[Interval, ...]) -> bool:
    """Say whether the parts cover every count from 0 to n, and each end has the decision of its part."""
    n, ends = prober.design.n[look], _ends(parts, "")
    covered = len(ends) == 2 * len(parts) and [0, *(ends[1::2] + 1)] == [*ends[::2], n + 1]
    return covered and prober.decisions(look, ends / n) == [part.decision for part in parts for _ in range(2)]


def _null_probability(prober: Prober, look: int, parts: tuple[Interval, ...], statistic: str) -> float:
    sizes = [sizes[look] for sizes in prober.cohort.sizes]
    total = 0.0
    for part in (part for part in parts if part.decision == "h1"):
        low, high = -np.inf if part.lower is None else part.lower, np.inf if part.upper is None else part.upper
        if prober.design.endpoint.statistic_is_count:
            total += stats.binom.pmf(np.arange(low, high + 1), sizes[0], prober.null).sum()
            continue
        ends = np.array([-high, -low] if low > 0 else [low, high])  # A lower tail keeps its digits.
        total += np.ptp(stats.t.cdf(ends, sum(sizes) - len(sizes)) if statistic == "t" else special.ndtr(ends))
    return total


def _of_counts(audit: Audit, scenario: Scenario, boundaries: Boundaries) -> Iterator[Entry]:
    """Check boundaries in counts. The simulator's own rule is asked at both ends of each run, and in its middle."""
    if not boundaries.by_counts:
        return
    cohort, wrong, values = audit.planned(scenario), [], []
    assert isinstance(cohort, BinaryCohort)
    cases = [(line, False) for line in boundaries.by_counts] + [(line, True) for line in boundaries.final_by_counts]
    for (look, is_final), lines in groupby(cases, lambda case: (case[0].look, case[1])):
        # After a stop of enrolment, the next look has all enrolled, and the thresholds of the last look.
        trials = cohort.awaiting(look - 1, np.arange(0)) if is_final else cohort
        at, judged_as = (look, len(cohort.design.n) - 1) if is_final else (look - 1, look - 1)
        place = f"the final test after look {look}" if is_final else f"look {look}"
        tables, stated = [], []
        for line, _ in lines:
            runs = [(int(part.lower or 0), int(part.upper or 0)) for part in line.parts]
            # The runs must cover every count from 0 to n.
            if [0, *(last + 1 for _, last in runs)] != [*(first for first, _ in runs), trials.sizes[0][at] + 1]:
                wrong.append(place)
            for part, (first, last) in zip(line.parts, runs, strict=True):
                tables += [(treated, line.control_responses) for treated in (first, (first + last) // 2, last)]
                stated += [part.decision] * 3
                values += [first, last]
        analysed = trials.of_counts(at, *np.array(tables, dtype=float).T)
        if judge_of(cohort.design).decide(judged_as, analysed, direct=True).labels() != stated:
            wrong.append(place)
    problem = f"The simulation decides differently at the counts of {wrong[0]}." if wrong else ""
    subject = audit.subject("boundaries", scenario)
    yield subject.examined("boundaries in counts", values, "exact", BY, problem)
