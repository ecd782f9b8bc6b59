"""Checks of the type I error. Simulated trials ignore a stop for H0 themselves, and alpha is judged a second time."""

from collections.abc import Iterator

import numpy as np

from bfseq.harness import type_one, verdicts
from bfseq.harness.audit import Audit
from bfseq.harness.checks import nuisance
from bfseq.harness.checks.characteristics import REPLAY
from bfseq.harness.checks.raw_data import of_raw_data
from bfseq.harness.checks.replay import NON_BINDING
from bfseq.harness.entries import SIMULATION, Subject
from bfseq.harness.methods import method_of
from bfseq.harness.type_one import BINDING, HELD, HELD_PRECISION, IGNORING, IN_SCENARIO, Runs, largest
from bfseq.model.design import null_effects
from bfseq.model.priors import Point
from bfseq.model.results.base import Verdict, worst
from bfseq.model.results.ledger import Entry
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.study import Scenario
from bfseq.model.terms import may_stop
from bfseq.simulator import reading


def of_type_one(audit: Audit, error: TypeOneError) -> list[Entry]:
    own = reading.reread(audit.design, audit.design)
    ends = reading.null_ends(own)
    # Both sides take the error in these scenarios, so they too must be at the null, with the planned true values.
    scenarios = type_one.null_scenarios(audit.study)
    truths = [(reading.design_prior(own, scenario), scenario.nuisance) for scenario in scenarios]
    allowed, by = 1e-12 * np.maximum(np.abs(ends), 1), "a second reading of the design"
    at_null = all(
        isinstance(truth, Point) and abs(truth.location - end) <= margin and not other_values
        for (truth, other_values), end, margin in zip(truths, ends, allowed, strict=True)
    )
    astray = {} if at_null else {"verdict": "fail", "note": "The type I error was computed in the wrong scenario."}
    subject = audit.subject("boundaries").measured_in("effect")
    null = subject.matched("null value", null_effects(audit.design), "declared", by, ends, allowed, **astray)
    entries = [null, *_coverage(audit, error), *(_exact if error.method == "exact" else _simulated)(audit, error)]
    return [*entries, *_against_alpha(audit, error, next(entry for entry in entries if entry.figure == HELD))]


def _coverage(audit: Audit, error: TypeOneError) -> Iterator[Entry]:
    """Check that the error was taken in every scenario in which the simulator finds H0 true."""
    own = reading.reread(audit.design, audit.design)
    due = {scenario.name for scenario in audit.study.scenarios if reading.counts_towards_alpha(own, scenario)}
    as_planned = {
        scenario.name
        for scenario in audit.study.scenarios
        if isinstance(truth := reading.design_prior(own, scenario), Point)
        and np.isclose(truth.location, reading.null_ends(own), rtol=1e-12, atol=1e-15).any()
        and reading.with_true_values(own, scenario) == own
    }
    taken = {scenario.name for scenario in audit.study.scenarios} & error.in_scenarios.keys()
    if not (due - as_planned or taken):
        return
    problem = ""
    if differing := sorted((due - as_planned) ^ taken):
        problem = f"The two readings disagree on whether alpha applies to scenario {differing[0]}."
    elif error.held < max(error.in_scenarios.values()):
        problem = "A null scenario has a larger error than the one that is compared with alpha."
    subject = audit.subject("worst type I error").measured_in("count")
    yield subject.examined("null scenarios", len(taken), "declared", "a second reading of the design", problem)


def _about(audit: Audit, figure: str, scenario: Scenario | None = None) -> Subject:
    return audit.subject("worst type I error" if figure in (HELD, IN_SCENARIO) else "type I error", scenario)


def _exact(audit: Audit, error: TypeOneError) -> Iterator[Entry]:
    analysis, grid = audit.design.analysis, error.grid
    scenarios, held_kind, slack = type_one.null_scenarios(audit.study), int(not analysis.binding), error.numerical_error
    comparisons = len(scenarios) * (4 + 2 * (nuisance.SIMULATED_POINTS + 2)) + len(error.in_scenarios)
    level = audit.level("type I error", comparisons)

    def run(trials: int, truths: list[Scenario], purpose: str) -> Runs:
        return [audit.run(audit.job(truth, trials, variants=(NON_BINDING.variant,)), purpose) for truth in truths]

    def entry(figure: str, value: float, runs: Runs, kind: int, level: float, where: Scenario | None = None) -> Entry:
        lower, share, upper = largest(runs, kind, level)
        check = {"against": share, "trials": runs[0][kind].trials}
        return _about(audit, figure, where).within(figure, value, "exact", lower - slack, upper + slack, **check)

    judged, trials = error.against_alpha == "within", audit.trials
    if error.against_alpha != "exceeds":  # An error that exceeds alpha fails, so it needs no long run.
        trials = type_one.affordable(audit, error.trials_for_precision, for_alpha=judged)
    worst_truths = scenarios
    if error.worst_scenario is not None:
        worst_truths = [audit.study.scenario(error.worst_scenario)]
    elif grid and error.worst_at is not None and error.worst_at != getattr(audit.design.endpoint, grid.key):
        worst_truths = nuisance.nulls_at(audit, grid.key, error.worst_at)
    at_worst = run(trials, worst_truths, "type I error")
    as_planned = at_worst if worst_truths is scenarios else run(audit.trials, scenarios, "type I error as planned")
    planned_trials = as_planned[0][0].trials
    yield entry(BINDING, error.binding, as_planned, 0, level)
    yield entry(IGNORING, error.non_binding, as_planned, 1, level)
    held = entry(HELD, error.held, at_worst, held_kind, type_one.alpha_level(audit))
    is_imprecise = error.held > slack and (held.resolution or 0) > HELD_PRECISION * error.held
    if judged and held.verdict == "pass" and is_imprecise:
        held = held.model_copy(update={"verdict": "inconclusive", "trials_needed": error.trials_for_precision})
    yield held
    assert error.spent is not None
    # Of an interval's two ends, the errors by look are those of the one with the larger total.
    spent = [
        audit.subject("type I error").probabilities(
            "error spent", error.spent, "exact", slack, ends[held_kind].count_h1.cumsum(), planned_trials, level
        )
        for ends in as_planned
    ]
    yield min(spent, key=lambda entry: entry.verdict != "pass")
    for name, value in error.in_scenarios.items():
        scenario = audit.study.scenario(name)
        runs = at_worst if name == error.worst_scenario else run(audit.trials, [scenario], "type I error")
        yield entry(IN_SCENARIO, value, runs, held_kind, level, scenario)
    if grid:
        yield from nuisance.of_grid(audit, error, grid, level)


def _simulated(audit: Audit, error: TypeOneError) -> Iterator[Entry]:
    planned, others = type_one.null_scenarios(audit.study), type_one.other_truths(audit)
    runs, other_runs = type_one.null_runs(audit, planned), type_one.null_runs(audit, others)
    checks = []
    for scenario in (*planned, *others):
        checks.append(method_of(audit).replayed(scenario, ignoring_h0=True).decisions)
        if scenario not in audit.study.scenarios:
            checks += of_raw_data(audit, scenario, of_record=True)
    yield from checks
    held_kind, level = int(not audit.design.analysis.binding), type_one.alpha_level(audit)

    def entry(
        figure: str, value: float, se: float | None, among: Runs, kind: int, where: Scenario | None = None
    ) -> Entry:
        """Check that the value and any stated standard error are those of the run with the largest error."""
        lower, share, upper = largest(among, kind, level)
        trials = max((ends[kind] for ends in among), key=lambda run: run.cum_h1[-1]).trials
        due_se = 0 if where else np.sqrt(share * (1 - share) / trials)
        verdict = verdicts.of(checks) if np.allclose([value, se or 0], [share, due_se], rtol=1e-9, atol=0) else "fail"
        check = {"checked_by": REPLAY, "verdict": verdict, "trials": trials}
        is_judged = figure == HELD and error.against_alpha and any(may_stop(audit.design, "h1"))
        if verdict == "pass" and is_judged and upper - share > HELD_PRECISION * share:
            check |= {"verdict": "inconclusive", "trials_needed": error.trials_for_precision}
        return _about(audit, figure, where).within(figure, value, SIMULATION, lower, upper, **check)

    for scenario, own in zip(others, other_runs, strict=True):
        yield entry(IN_SCENARIO, error.in_scenarios.get(scenario.name, -1.0), None, [own], held_kind, scenario)
    yield entry(BINDING, error.binding, error.se_binding, runs, 0)
    yield entry(IGNORING, error.non_binding, error.se_non_binding, runs, 1)
    yield entry(HELD, error.held, error.se_held, [*runs, *other_runs], held_kind)
    assert error.spent is not None
    by_look = max((ends[held_kind].count_h1.cumsum() / ends[0].trials for ends in runs), key=lambda shares: shares[-1])
    _, share, upper = largest(runs, held_kind, level)
    subject = audit.subject("type I error")
    yield subject.matched("error spent", error.spent, SIMULATION, REPLAY, by_look, 1e-12, resolution=upper - share)


def _against_alpha(audit: Audit, error: TypeOneError, held: Entry) -> Iterator[Entry]:
    """Compare the error with alpha again, from its own entry, so that no single mistake can give a pass."""
    if (alpha := audit.design.analysis.alpha) is None:
        return
    (value,) = held.values
    excess = value - alpha - error.numerical_error
    due: Verdict = "fail" if excess > 0 else "pass"
    if error.trials:  # A simulated error must lie below alpha by the normal quantile of WRONGLY_WITHIN.
        se = np.sqrt(value * (1 - value) / (held.trials or error.trials))
        due = "fail" if excess > 2 * (held.resolution or 0) else "pass" if excess <= -3 * se else "inconclusive"
    stated: dict[str | None, Verdict] = {"within": "pass", "exceeds": "fail"}
    verdict = worst([stated.get(error.against_alpha, "inconclusive"), due])
    yield audit.subject("alpha").entry(
        "type I error within alpha",
        value,
        held.route,
        checked_by="the stated alpha",
        against=alpha,
        resolution=held.resolution,
        verdict=verdict,
        trials=held.trials,
        trials_needed=error.trials_for_precision if verdict == "inconclusive" else None,
    )
