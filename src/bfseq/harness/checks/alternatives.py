"""The figures of the designs that differ from the main one in one respect, each with its check."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bfseq.engine import evaluation
from bfseq.engine.type_one import errors_of
from bfseq.harness import curves, type_one, verdicts
from bfseq.harness.alternatives import Change, changes
from bfseq.harness.audit import Audit
from bfseq.harness.checks import characteristics
from bfseq.harness.checks.replay import NON_BINDING, replay
from bfseq.harness.entries import SIMULATION, Subject, margin_of_mean
from bfseq.harness.methods import method_of
from bfseq.model.design import non_binding
from bfseq.model.null_set import null_set
from bfseq.model.results.base import Verdict
from bfseq.model.results.characteristics import Simulation
from bfseq.model.results.dossier import Alternative, Drift, PriorConflict
from bfseq.model.results.ledger import Entry
from bfseq.model.study import Scenario, at_value, redesigned

# These shares of the main trials serve a design with an exact calculation, and one without.
_TO_CHECK, _TO_REPORT = 1 / 20, 1 / 8
_DRIFT_POINTS = 16


def alternatives(audit: Audit, conflicts: Sequence[PriorConflict]) -> Iterator[tuple[Alternative, list[Entry]]]:
    """Yield each changed design with its entries.

    `conflicts` are the main design's lines over a drifting truth. The design without borrowing gets such lines too.
    """
    found = changes(audit.study)
    # This family's false alarm rate has two halves, and the other belongs to the variants of the same trials.
    level = audit.level("variants", 2 * (len(found) * (3 * len(audit.study.scenarios) + 2) + len(conflicts)))
    for change in found:
        own = replace(audit, study=redesigned(audit.study, change.design))
        is_exact = method_of(own).is_exact
        alternative, entries = (_exact if is_exact else _simulated)(own, change, level)
        if change.key == "alpha":
            verdict = None if is_exact else verdicts.of(entries)
            lines = [_drift(own, change, one, one is conflicts[0], verdict, level) for one in conflicts]
            alternative = alternative.model_copy(update={"drift": tuple(line for line, _ in lines)})
            entries += [entry for _, entry in lines]
        yield alternative, entries


def _subject(audit: Audit, change: Change, scenario: Scenario | None = None) -> Subject:
    return audit.subject("alternatives", scenario, f"{change.key} {change.value:g}")


def _runs(audit: Audit, scenario: Scenario, share: float) -> tuple[Simulation, Simulation]:
    """Return the trials as declared, and those that give the design's own kind of type I error."""
    job = audit.job(scenario, audit.share_of_trials(share), variants=(NON_BINDING.variant,))
    obeyed, ignored = audit.run(job, "the other designs")
    return obeyed, obeyed if audit.design.analysis.binding else ignored


def _exact(audit: Audit, change: Change, level: float) -> tuple[Alternative, list[Entry]]:
    design, scenarios, entries = audit.design, audit.study.scenarios, []
    figures = tuple(evaluation.analytic(design, scenario, "exact") for scenario in scenarios)
    for scenario, own in zip(scenarios, figures, strict=True):
        run = _runs(audit, scenario, _TO_CHECK)[0]
        entries += characteristics.against_simulation(_subject(audit, change, scenario), design, own, run, level)
        for name, value in own.timing.items() if change.topic == "planning values" else ():
            assert own.look_dates is not None
            span = own.look_dates.max() if name == "expected_duration" else 2 * design.total_sizes[-1] + value
            found, subject = run.extras[name], characteristics.about(_subject(audit, change, scenario), name)
            margin = margin_of_mean(found.se, span, run.trials, level)
            entries.append(subject.near(name, value, "exact", found.value, margin, trials=run.trials))

    def checked(name: str, error: float, truths: list[Scenario]) -> Entry:
        runs = [_runs(audit, truth, _TO_CHECK)[1] for truth in truths]
        count, numerical = max(run.count_h1.sum() for run in runs), figures[0].numerical_error
        subject = _subject(audit, change)
        return subject.probabilities(name, error, "exact", numerical, [count], runs[0].trials, level / len(runs))

    nulls = null_set(audit.study)
    errors = errors_of(design, nulls, "exact")
    entries.append(checked("type I error", errors.at(None), type_one.null_scenarios(audit.study)))
    # What borrowing costs shows only away from the planned value of the nuisance parameter.
    if largest := errors.worst() if nulls.grid and change.topic == "borrowing" else None:
        truths = [audit.study.scenario(largest.scenario)] if largest.scenario else nulls.at(largest.worst_at)
        entries.append(checked("largest type I error", largest.error, truths))
    return Alternative(**change._asdict(), scenarios=figures, type_i_error=errors.at(None), largest=largest), entries


def _simulated(audit: Audit, change: Change, level: float) -> tuple[Alternative, list[Entry]]:
    """Simulate a design without an exact route. One replay serves every scenario, as they share the analysis."""
    design, scenarios, name = audit.design, audit.study.scenarios, _subject(audit, change).variant
    nulls = type_one.null_scenarios(audit.study)
    replayed = replay(audit, nulls[0], [NON_BINDING], of_record=False, variant=name)
    entries, verdict = [replayed.decisions], verdicts.of([replayed.decisions])
    figures = tuple(_runs(audit, scenario, _TO_REPORT)[0] for scenario in scenarios)
    for scenario, run in zip(scenarios, figures, strict=True):
        subject = _subject(audit, change, scenario)
        entries += characteristics.as_simulated(subject, design, run, verdict, level)
        if change.topic == "planning values":
            entries += [replayed.of_measure(subject, *extra, run.trials, level) for extra in run.extras.items()]
    run = max((_runs(audit, null, _TO_REPORT)[1] for null in nulls), key=lambda run: run.cum_h1[-1])
    error, check = float(run.cum_h1[-1]), {"checked_by": characteristics.REPLAY, "verdict": verdict}
    counts, subject = [run.count_h1.sum()], _subject(audit, change)
    entries.append(subject.probabilities("type I error", error, run.method, 0, counts, run.trials, level, **check))
    se = float(run.se_cum_h1[-1])
    return Alternative(**change._asdict(), scenarios=figures, type_i_error=error, se_type_i_error=se), entries


def _drift(
    audit: Audit, change: Change, conflict: PriorConflict, is_first: bool, replayed: Verdict | None, level: float
) -> tuple[Drift, Entry]:
    """Return one line of the design without borrowing, and its entry. `replayed` is None if the line is exact.

    The first line over a nuisance parameter is the type I error.
    """
    scenario, values = audit.study.scenario(conflict.scenario), conflict.values
    if len(values) > _DRIFT_POINTS:
        values = np.linspace(values[0], values[-1], _DRIFT_POINTS)
    on_effect = conflict.key == "effect"
    truths = [curves.point(at) if on_effect else at_value(scenario, conflict.key, at) for at in values.tolist()]
    ignores_h0 = is_first and not on_effect and not audit.design.analysis.binding
    trials = audit.share_of_trials(1 / 40)
    jobs = [audit.job(truth, trials, variants=(NON_BINDING.variant,)) for truth in truths]
    runs = [both[ignores_h0] for both in audit.run_many(jobs, "the design without borrowing")]
    counts, name = [run.count_h1.sum() for run in runs], f"h1 over the {conflict.key}"
    if replayed:
        h1, route, error = np.array(counts) / trials, SIMULATION, 0.0
    else:
        design = non_binding(audit.design) if ignores_h0 else audit.design
        exact = [evaluation.analytic(design, truth, "exact") for truth in truths]
        h1, route, error = np.array([one.cum_h1[-1] for one in exact]), "exact", max(e.numerical_error for e in exact)
    check = {"checked_by": characteristics.REPLAY, "verdict": replayed} if replayed else {}
    entry = _subject(audit, change, scenario).probabilities(name, h1, route, error, counts, trials, level, **check)
    return Drift(values=values, h1=h1), entry
