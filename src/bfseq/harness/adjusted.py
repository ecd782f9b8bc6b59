"""The median and coverage of the estimates after stopping, in simulated trials.

A trial's estimate lies at or below the truth exactly where its tail at the truth passes one half, and its interval
covers the truth where that tail is from 0.025 to 0.975. So each trial needs one tail, and no search over effects.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.after_stopping import counts
from bfseq.engine.after_stopping.base import LEVELS, Ordering, side_of_effect
from bfseq.engine.after_stopping.orderings import has_endings_between, ordering_of, rule_that_counts
from bfseq.engine.assembly import assemble
from bfseq.engine.endpoints.base import CountStatistics
from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.engine.observed import Observed
from bfseq.engine.rules.base import Rule
from bfseq.model import fields, limits
from bfseq.model.design import Design
from bfseq.model.endpoints import read_endpoint
from bfseq.model.errors import ComputationError, InputError
from bfseq.model.priors import Point, as_prior, centre
from bfseq.model.study import Route, Scenario, resolve
from bfseq.simulator import reading
from bfseq.simulator.blocks import Job
from bfseq.simulator.endings import Endings, endings

Range = tuple[float, float]

_COVERAGE = float(LEVELS[-1] - LEVELS[0])
_RARE = 1e-10  # a table less likely than this is left out of an enumeration
_MOST_LEFT_OUT = 1e-3  # by ten million tables that are each too rare
_LEFT_OUT = "Some outcomes got no estimate after stopping. Please report this design."
_PROBED_TABLES = 20  # at each look
_SE_CLASSES = 12  # trials whose standard errors differ share the boundaries of their class


class Confirmation(NamedTuple):
    """Counts of trials, and the range of each one's true share. `basis` explains the ranges, or their absence."""

    trials: int
    at_or_below: int
    covered: int
    method: Route
    at_or_below_range: Range | None
    covered_range: Range | None
    basis: str


def confirm(design: Design, scenario: Scenario, trials: int, seed: int) -> Confirmation:
    """How many median-unbiased estimates lie at or below a scenario's fixed effect, and how many intervals cover it."""
    true_design, scenario = resolve(design, scenario)
    if not isinstance(truth := as_prior(scenario.effect), Point):
        raise InputError("scenario.effect", "must be a fixed effect", truth.family, "Give a number.")
    trials = fields.whole(trials, "trials", highest=limits.MAX_N)
    ended = endings(Job(reading.with_true_values(design, scenario), scenario, trials, seed))
    rule = rule_that_counts(true_design, binding=design.analysis.binding)
    if isinstance(rule.endpoint, CountStatistics) and counts.fits(rule.endpoint.looks):
        return _of_counts(rule, truth.location, ended)
    return _of_continuous(rule, truth.location, ended)


def with_known_errors(design: Design, scenario: Scenario) -> tuple[Design, Scenario]:
    """The same rule and truth, on normal estimates with the planned standard errors. There the theory is exact."""
    true_design, scenario = resolve(design, scenario)
    effect = centre(as_prior(scenario.effect), design.null_value)
    se = assemble(true_design).endpoint.planned_information(effect) ** -0.5
    analysis = reading.reread(design.analysis, design)
    endpoint = read_endpoint({"type": "estimate", "se": se})
    return Design(endpoint=endpoint, analysis=analysis, n=design.n), Scenario(effect=effect)


def _of_counts(rule: Rule, effect: float, ended: Endings) -> Confirmation:
    endpoint = rule.endpoint
    assert isinstance(endpoint, CountStatistics)
    looks = endpoint.looks
    simulated, enumerated, total, largest, counted = np.zeros(2), np.zeros(2), 0.0, 0.0, 0
    for side in [rule.evidence.direction] if rule.evidence.direction else [1, -1]:
        ordering = counts.CountOrdering(rule, looks, side)
        rates = ordering.rates(effect, endpoint.control_rate)
        for look, tables in enumerate(ordering.tables_near(rates)):
            chances, trials = tables.chances(rates) * tables.reached * tables.ends, np.zeros(tables.ends.shape)
            here = ended.look == look
            cells = (ended.responses[here], tables.rows), (ended.control_responses[here], tables.columns)
            np.add.at(trials, tuple(np.searchsorted(kept[:-1], values) for values, kept in cells), 1)
            of_counts = partial(endpoint.from_counts, looks.n[look], looks.n_control[look])
            sides = side_of_effect(rule, of_counts(tables.rows[:, None], tables.columns).estimate)
            is_between = ~tables.h1 & has_endings_between(rule)
            for between in (False, True):
                wanted = ((chances > _RARE) | (trials > 0)) & (sides == side) & (is_between == between)
                if not wanted.any():
                    continue
                rows, columns = np.nonzero(wanted)
                outcomes = of_counts(tables.rows[rows], tables.columns[columns])
                tails = ordering.tails_of_many(effect, outcomes, None if between else look)
                near, middle, far = tails.at_least - 0.025, np.mean(tails, axis=0) - 0.5, tails.beyond - 0.975
                if not np.allclose(tails.against_levels(), [near, middle, far], rtol=0, atol=1e-12):
                    raise ComputationError("The limits after stopping have wrong levels. Please report this design.")
                if looks.n_control.any():
                    likeliest = np.argsort(-chances[wanted])[:_PROBED_TABLES]
                    probed = of_counts(tables.rows[rows[likeliest]], tables.columns[columns[likeliest]])
                    _check_control_rates(endpoint, effect, probed)
                verdicts = np.stack([side * middle >= 0, (near >= 0) & (far <= 0)])
                simulated += verdicts @ trials[wanted]
                enumerated += verdicts @ chances[wanted]
                total += chances[wanted].sum()
                counted += int(trials[wanted].sum())
            largest = max(largest, float(chances.max()))
    if counted != len(ended.look) or abs(1 - total) > _MOST_LEFT_OUT:
        raise ComputationError(_LEFT_OUT)
    ranges: list[Range]
    if not looks.n_control.any() and not has_endings_between(rule):
        ranges = [(0.5 - largest / 2, 0.5 + largest / 2), (_COVERAGE, min(_COVERAGE + 2 * largest, 1))]
        basis = "theory, with the slack that the likeliest single outcome leaves"
    else:
        left_out = float(abs(1 - total)) + _RARE
        ranges = [(max(share - left_out, 0), min(share + left_out, 1)) for share in enumerated.tolist()]
        basis = "enumeration of every table, as theory gives these shares only roughly"
    return Confirmation(len(ended.look), int(simulated[0]), int(simulated[1]), "exact", ranges[0], ranges[1], basis)


def _check_control_rates(endpoint: CountStatistics[Any], effect: float, tables: Observed) -> None:
    """The enumeration shares the engine's estimates of the control rate, so no rate on a plain grid may be likelier."""
    assert tables.counts is not None
    found = counts.likeliest_control_rates(endpoint, effect, tables)
    control = np.column_stack([found, np.tile(np.linspace(0, 1, 501)[1:-1], (len(found), 1))])
    treated = endpoint.treatment_rate(effect, control)
    heights = sum(
        special.xlogy(responses.reshape(-1, 1), rate) + special.xlog1py(n - responses.reshape(-1, 1), -rate)
        for responses, n, rate in zip(
            tables.counts, (tables.n.item(), tables.n_control.item()), (treated.clip(0, 1), control), strict=True
        )
    )
    best_on_grid = np.where((treated > 0) & (treated < 1), heights, -np.inf)[:, 1:].max(axis=1)
    # The engine finds the log odds to 1e-7, and the slope is at most the number of participants.
    if (best_on_grid > np.asarray(heights)[:, 0] + 1e-6 * (tables.n + tables.n_control).item()).any():
        raise ComputationError("An estimate after stopping rests on a wrong control rate. Please report this design.")


def _of_continuous(rule: Rule, effect: float, ended: Endings) -> Confirmation:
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

    # From the most extreme on: stops for H1 and last looks, in order of time; then stops for H0, the latest first.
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
        raise ComputationError(_LEFT_OUT)
    found = len(sides), at_or_below, covered
    if {ordering.method for ordering in orderings.values()} != {"exact"}:
        return Confirmation(
            *found, "asymptotic", None, None, "Simulated only: no theory holds for approximate estimates."
        )
    error = float(max(ordering.error for ordering in orderings.values()))
    ranges = (0.5 - error, 0.5 + error), (_COVERAGE - 2 * error, _COVERAGE + 2 * error)
    return Confirmation(*found, "exact", *ranges, "theory")


def _classes(rule: Rule, trials: Indices, sides: Indices, se_factors: Array) -> Iterator[tuple[Indices, float]]:
    """The trials that share a side and a standard error, in the order given; and that error over the planned one."""
    classes = np.zeros(len(sides), dtype=int)
    if rule.endpoint.estimates_se or rule.endpoint.declared.has_counts:
        classes = np.searchsorted(np.quantile(se_factors, np.arange(1, _SE_CLASSES) / _SE_CLASSES), se_factors)
    labels = (2 * classes + (sides > 0))[trials]
    for label in np.unique(labels):
        members = trials[labels == label]
        yield members, float(np.median(se_factors[members]))


def _count_under(level: float, tail: Callable[[int], float], count: int) -> int:
    """How many of these rising tails are under the level. Each is costly, but they lie nearly on a straight line."""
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
