"""Checks of the type I error over a range of the control rate or the control mean."""

from collections.abc import Iterator

import numpy as np

from bfseq.harness import type_one
from bfseq.harness.agreement import Array
from bfseq.harness.audit import Audit
from bfseq.harness.checks.replay import NON_BINDING
from bfseq.harness.entries import ENUMERATION
from bfseq.harness.type_one import BINDING, IGNORING, largest
from bfseq.model.results.ledger import Entry
from bfseq.model.results.type_one import Grid, TypeOneError
from bfseq.model.study import Scenario
from bfseq.model.terms import spoken
from bfseq.running.progress import progress_bar
from bfseq.simulator import enumeration, reading

SIMULATED_POINTS = 9


def of_grid(audit: Audit, error: TypeOneError, grid: Grid, level: float) -> Iterator[Entry]:
    yield _search(audit, error, grid)
    inside = np.flatnonzero((grid.lowest <= grid.values) & (grid.values <= grid.highest))
    spread = np.searchsorted(grid.values, np.linspace(grid.values[0], grid.values[-1], SIMULATED_POINTS - 2))
    points = np.union1d(spread, [inside[0], inside[-1], grid.binding.argmax(), grid.non_binding.argmax()]).tolist()
    yield from _simulated(audit, grid, points, error.numerical_error, level)
    yield from _enumerated(audit, grid, points, error.numerical_error)


def nulls_at(audit: Audit, key: str, value: float) -> list[Scenario]:
    """Return the null scenarios at another nuisance value. An impossible effect becomes the nearest possible one."""
    own = reading.reread(audit.design, audit.design)
    lowest, highest = reading.possible_effects(own, value)
    return [
        scenario.replace(nuisance={key: value})
        if lowest <= end <= highest
        else Scenario(name=scenario.name, effect=lowest if end < lowest else highest, nuisance={key: value})
        for scenario, end in zip(type_one.null_scenarios(audit.study), reading.null_ends(own), strict=True)
    ]


def _simulated(audit: Audit, grid: Grid, points: list[int], slack: float, level: float) -> Iterator[Entry]:
    scenarios, trials, name = type_one.null_scenarios(audit.study), audit.share_of_trials(1 / 8), spoken(grid.key)
    jobs = [
        audit.job(scenario, trials, variants=(NON_BINDING.variant,))
        for point in points
        for scenario in nulls_at(audit, grid.key, float(grid.values[point]))
    ]
    runs = audit.runner.run_many(jobs, f"the type I error at {len(points)} {name}s")
    at_points = [runs[first : first + len(scenarios)] for first in range(0, len(runs), len(scenarios))]
    note = f"At {', '.join(f'{value:g}' for value in grid.values[points])}."
    for kind, (figure, errors) in enumerate({BINDING: grid.binding, IGNORING: grid.non_binding}.items()):
        lower, share, upper = np.array([largest(at, kind, level) for at in at_points]).T
        check = {"against": share, "trials": trials, "note": note}
        yield audit.subject("simulated range").within(
            f"{figure} over the {name}", errors[points], "exact", lower - slack, upper + slack, **check
        )


def _enumerated(audit: Audit, grid: Grid, simulated: list[int], slack: float) -> Iterator[Entry]:
    subject, name = audit.subject("whole range"), spoken(grid.key)
    kinds = {BINDING: grid.binding, IGNORING: grid.non_binding}

    def unchecked(why: str) -> Iterator[Entry]:
        for figure, errors in kinds.items():
            if (others := np.delete(errors, simulated)).size:
                yield subject.unchecked(f"{figure} at the other {name}s", others, "exact", why)

    if not audit.design.endpoint.has_counts:
        yield from unchecked("The same calculation gave the other values, which were checked by simulation.")
        return
    tables = enumeration.Enumeration(audit.job(audit.study.scenarios[0].replace(nuisance={}), 1))
    nulls, allowed = reading.null_ends(tables.cohort.design), slack + enumeration.ERROR
    if not tables.is_affordable(2 * len(nulls) * len(grid.values)):
        yield from unchecked("There are too many tables of counts. Other values of this calculation were simulated.")
        return
    for figure, errors in kinds.items():
        found = []
        with progress_bar(f"Checking the {figure}", len(errors), shown=audit.runner.progress) as advance:
            for rate in grid.values.tolist():
                found.append(max(tables.chance_of_h1(null, rate, binding=figure == BINDING) for null in nulls))
                advance(1)
        yield subject.matched(f"{figure} at every {name}", errors, "exact", ENUMERATION, found, allowed)


def _search(audit: Audit, error: TypeOneError, grid: Grid) -> Entry:
    """Check that the grid covers the declared range finely enough, and that the stated error is its largest."""
    design = audit.design
    planned, stated = getattr(design.endpoint, grid.key), getattr(design.endpoint, f"{grid.key}_range")
    sds = [getattr(design.endpoint, key, None) for key in ("sd", "sd_control")]
    usual = (min(planned, 0.05), max(planned, 0.95))
    if sds[0]:  # The values are means, and not rates.
        usual = (planned - (sds[1] or sds[0]), planned + (sds[1] or sds[0]))
    lowest, highest = stated or usual
    lowest, highest = reading.where_possible(reading.reread(design, design), lowest, highest)
    rounding = 1e-6 * (sds[0] or 1)
    inside = (lowest - rounding <= grid.values) & (grid.values <= highest + rounding)
    errors: Array = grid.binding if design.analysis.binding else grid.non_binding
    rates = np.concatenate([[lowest], grid.values[inside], [highest]])
    middles, steps = (rates[1:] + rates[:-1]) / 2, np.diff(rates)
    total, unit = reading.total_sizes(design)[-1], min(filter(None, sds), default=1.0)
    if sds[0]:
        widest = np.full(len(steps), 0.7 * unit / np.sqrt(total))
    else:
        variance = middles * (1 - middles)
        widest = np.minimum(np.maximum(0.5 * np.sqrt(variance / total), 0.045 * variance), 0.015) + 0.05 / total
    peak = errors[inside | (grid.values == planned)].max()
    from_peak = max(abs(error.held - peak), abs(np.interp(error.worst_at or 0, grid.values, errors) - peak))
    slack, problem = 2 * error.numerical_error + 1e-12, ""
    has_ends = np.allclose([grid.lowest, grid.highest], [lowest, highest], rtol=0, atol=1e-3 * unit)
    if (steps > widest).any() or not has_ends:
        problem = f"The search does not cover {lowest:g} to {highest:g} finely enough."
    elif error.held < peak - slack or (error.worst_scenario is None and from_peak > slack):
        problem = f"The largest error on the grid is {peak:.6g}."
    elif (grid.binding > grid.non_binding + slack).any():
        problem = "A binding type I error is larger than the non-binding one."
    by, subject = "a comparison of the grid with the declared range", audit.subject("worst value")
    figure, resolution = f"worst {spoken(grid.key)}", float(steps.max())
    return subject.examined(figure, error.worst_at or 0, "exact", by, problem, resolution=resolution)
