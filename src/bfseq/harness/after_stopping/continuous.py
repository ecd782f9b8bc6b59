"""The estimates after stopping in trials with a continuous statistic, against theory."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from bfseq.engine.after_stopping.base import LEVELS, Ordering, side_of_effect
from bfseq.engine.after_stopping.orderings import has_endings_between, ordering_of
from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.observed import Observed
from bfseq.engine.rules.base import Rule
from bfseq.harness.after_stopping.confirmation import COVERAGE, LEFT_OUT, Confirmation
from bfseq.model.errors import ComputationError
from bfseq.simulator.endings import Endings

_SE_CLASSES = 12  # Trials with similar standard errors share the boundaries of their class.


def of_continuous(rule: Rule, effect: float, ended: Endings) -> Confirmation:
    looks, planned_se = rule.endpoint.looks, 1 / np.sqrt(rule.endpoint.planned_information(effect))
    sides, between = side_of_effect(rule, ended.estimate), ~ended.for_h1 & has_endings_between(rule)
    errors = np.divide(ended.estimate - effect, ended.se, out=np.zeros(len(sides)), where=ended.se > 0)
    orderings: dict[tuple[object, ...], Ordering] = {}

    def tail(trial: int, se_factor: float) -> float:
        look = int(ended.look[trial])
        se = np.append(np.full(look, np.nan), se_factor * planned_se[look])
        ending = Observed(looks.n[[look]], looks.n_control[[look]], ended.estimate[None, [trial]], se[None, -1:])
        if (key := (look, sides[trial], between[trial], se_factor)) not in orderings:
            covered_looks = looks if between[trial] else looks.take(np.arange(look + 1))
            orderings[key] = ordering_of(rule, covered_looks, se, ending, between=between[trial])
        # The trial keeps its error in standard errors, and takes the standard error of its class.
        ending = ending._replace(estimate=effect + errors[trial] * ending.se)
        return float(orderings[key].tails(np.array([effect]), ending).at_least[0])

    # Stops for H1 and last looks are the most extreme, in order of time. Stops for H0 follow, the latest first.
    last = len(looks.n) - 1
    stages = np.where(ended.for_h1, ended.look, 2 * last - ended.look)
    order = np.lexsort(
        (-sides * errors * np.where(between, planned_se[ended.look], 1), np.where(between, last + 1, stages))
    )
    with_estimate = order[ended.se[order] > 0]
    at_or_below = covered = counted = 0
    for trials, se_factor in _classes(rule, with_estimate, sides, ended.se / planned_se[ended.look]):
        at_rank = cache(lambda rank, trials=trials, se_factor=se_factor: tail(trials[rank], se_factor))
        near, middle, far = (_count_under(level, at_rank, len(trials)) for level in LEVELS)
        at_or_below += len(trials) - middle if sides[trials[0]] > 0 else middle
        covered += far - near
        counted += len(trials)
    if counted != np.count_nonzero(ended.se):
        raise ComputationError(LEFT_OUT)
    found = len(sides), at_or_below, covered
    if {ordering.method for ordering in orderings.values()} != {"exact"}:
        return Confirmation(
            *found, "asymptotic", None, None, "The estimates are approximate, so no theory gives these values."
        )
    error = float(max(ordering.error for ordering in orderings.values()))
    ranges = (0.5 - error, 0.5 + error), (COVERAGE - 2 * error, COVERAGE + 2 * error)
    return Confirmation(*found, "exact", *ranges, "theory")


def _classes(rule: Rule, trials: Indices, sides: Indices, se_factors: Array) -> Iterator[tuple[Indices, float]]:
    """Yield the trials that share a side and a standard error, and the ratio of that error to the planned one."""
    classes = np.zeros(len(sides), dtype=int)
    if rule.endpoint.estimates_se or rule.endpoint.declared.has_counts:
        classes = np.searchsorted(np.quantile(se_factors, np.arange(1, _SE_CLASSES) / _SE_CLASSES), se_factors)
    labels = (2 * classes + (sides > 0))[trials]
    for label in np.unique(labels):
        members = trials[labels == label]
        yield members, float(np.median(se_factors[members]))


def _count_under(level: float, tail: Callable[[int], float], count: int) -> int:
    """Count the rising tails that are under the level. Each is costly, so the search uses their near linearity."""
    low, high, at_low, at_high = -1, count, 0.0, 1.0
    for attempt in range(count):
        if high - low == 1:
            break
        share = (level - at_low) / (at_high - at_low) if attempt < 7 else 0.5
        rank = int(np.clip(round(low + share * (high - low)), low + 1, high - 1))
        # Where the tails keep to one side of the level, the group's end shows it at once.
        if attempt == 2 and (low < 0 or high == count):
            rank = 0 if low < 0 else count - 1
        if (value := tail(rank)) < level:
            low, at_low = rank, value
        else:
            high, at_high = rank, value
    return high
