"""The ledger's entries for all that a dossier adds to a validation. Each is read from the finished evidence."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bfseq.dossiers import borrowing, comparators, curves, departures, prior_sizes, variants
from bfseq.harness import verdicts
from bfseq.harness.agreement import Array
from bfseq.harness.audit import Audit
from bfseq.harness.checks import characteristics
from bfseq.harness.checks.replay import Pair, replay
from bfseq.harness.entries import SIMULATION, Subject, flat, margin_of_mean
from bfseq.model.results.characteristics import Analytic, Simulated, Simulation
from bfseq.model.results.dossier import Evidence, PriorConflict
from bfseq.model.results.ledger import Entry
from bfseq.model.results.validation import StudyValidation
from bfseq.model.study import Scenario
from bfseq.model.terms import spoken

_REPLAYED_EVERY = 4  # of the points of a simulated curve, from end to end


def pairs_of(factors: Sequence[float], critical: Mapping[variants.Classical, variants.Critical]) -> dict[str, Pair]:
    pairs = {variants.SINGLE_LOOK: variants.single_look()}
    pairs |= {variants.prior_label(factor): variants.wider_prior(factor) for factor in factors if factor != 1}
    return pairs | {str(name): variants.classical(values) for name, values in critical.items()}


def pairs_in(evidence: Evidence) -> dict[str, Pair]:
    return pairs_of(
        [variant.factor for variant in evidence.prior_variants], {c.name: c.critical for c in evidence.comparators}
    )


def pairs_with_curves(evidence: Evidence) -> dict[str, Pair]:
    return pairs_of([], {c.name: c.critical for c in evidence.comparators})


def figures_in(evidence: Evidence) -> dict[str, tuple[Analytic | Simulated, ...]]:
    """Each variant's figures under each scenario."""
    figures = {variants.SINGLE_LOOK: evidence.fixed_design}
    figures |= {variants.prior_label(variant.factor): variant.scenarios for variant in evidence.prior_variants}
    return figures | {str(comparator.name): comparator.scenarios for comparator in evidence.comparators}


def simulated_variants(audit: Audit, scenario: Scenario, pairs: Mapping[str, Pair]) -> dict[str, Simulation]:
    """One set of raw trials serves them all."""
    job = audit.job(scenario, audit.share_of_trials(1 / 2), variants=tuple(pair.variant for pair in pairs.values()))
    return dict(zip(pairs, audit.run(job, "the designs beside it")[1:], strict=True))


def of_evidence(audit: Audit, result: StudyValidation, evidence: Evidence, validated: Sequence[Entry]) -> list[Entry]:
    """A figure that repeats another is confirmed only as closely as that one, which may be among the `validated`."""
    entries = list(_of_variants(audit, result, evidence))
    entries += [*comparators.entries(audit, evidence, entries), *_of_curves(audit, evidence)]
    if evidence.borrowing:
        conflicts = evidence.borrowing.conflicts
        entries += prior_sizes.entries(audit, evidence.borrowing.effective_n)
        entries += _of_powers(audit, conflicts[1:], evidence.curve.numerical_error)
        entries += list(borrowing.worst_cases(audit, evidence, conflicts, [*validated, *entries]))
    return [*entries, *departures.entries(audit, evidence)]


def _of_variants(audit: Audit, result: StudyValidation, evidence: Evidence) -> Iterator[Entry]:
    pairs, stated, scenarios = pairs_in(evidence), figures_in(evidence), audit.study.scenarios
    level = audit.level("variants", len(scenarios) * len(pairs))
    for index, (scenario, own) in enumerate(zip(scenarios, result.scenarios, strict=True)):
        runs, replayed = simulated_variants(audit, scenario, pairs), []
        if own.exact is None:
            replayed = [
                replay(audit, scenario, list(pairs.values()), of_record=True, variant="the designs beside it")[0]
            ]
        yield from replayed
        for name, figures in ((name, by_scenario[index]) for name, by_scenario in stated.items()):
            subject = audit.subject(scenario, name)
            if figures.method == own.of_record.method == "exact" and name in runs:
                assert isinstance(figures, Analytic)
                yield from characteristics.against_simulation(subject, audit.design, figures, runs[name], level)
            elif figures.method != own.of_record.method or figures != runs.get(name, own.of_record):
                yield subject.entry("cum_h1", figures.cum_h1, figures.method, checked_by="its own run", verdict="fail")
            elif name in runs:
                yield from characteristics.as_simulated(subject, audit.design, runs[name], verdicts.of(replayed), level)


def _of_curves(audit: Audit, evidence: Evidence) -> Iterator[Entry]:
    curve, lines = evidence.curve, curves.stated_in(evidence)
    pairs = pairs_with_curves(evidence)
    runs = curves.simulated(audit, pairs, curve.effects, curve.trials or audit.share_of_trials(1 / 40))
    level = audit.level("curve", sum(map(len, lines.values())) + 2 * len(audit.study.scenarios))
    replayed = [
        replay(audit, curves.point(effect), list(pairs.values()), of_record=False, variant=f"effect {effect:.4g}")[0]
        for effect in (curve.effects[::_REPLAYED_EVERY].tolist() if curve.trials else [])
    ]
    yield from replayed
    for name, figures in lines.items():
        for figure, values in figures.items():
            subject = audit.subject(None, name)
            entry = _of_points(audit, subject, figure, "effect", values, runs[name], 2 * curve.numerical_error, level)
            if curve.trials:  # these are the runs' own figures, so it is the replay that checks them
                verdict = verdicts.of(replayed) if np.allclose(values, entry.against, rtol=1e-12) else "fail"
                check = {"route": SIMULATION, "checked_by": characteristics.REPLAY, "against": (), "verdict": verdict}
                entry = entry.model_copy(update=check)
            yield entry


def _of_points(
    audit: Audit,
    subject: Subject,
    figure: str,
    over: str,
    values: Array,
    runs: Sequence[Simulated],
    error: float,
    level: float,
) -> Entry:
    name, trials = f"{figure} over the {over}", runs[0].trials
    if figure != "expected_n":
        counts = [getattr(run, f"count_{figure}").sum() for run in runs]
        return subject.probabilities(name, values, "exact", error, counts, trials, level)
    found, span = flat([run.expected_n for run in runs]), audit.design.n[-1] - audit.design.n[0]
    margin = margin_of_mean([run.se_expected_n for run in runs], span, trials, level / len(runs))
    margin += 2 * error * span + 1e-9 * audit.design.n[-1]
    return subject.within(name, values, "exact", found - margin, found + margin, against=found, trials=trials)


def _of_powers(audit: Audit, conflicts: Sequence[PriorConflict], error: float) -> Iterator[Entry]:
    level = audit.level("curve", 9 + 2 * len(audit.study.scenarios))
    for conflict in conflicts:
        scenario, trials = audit.study.scenario(conflict.scenario), audit.share_of_trials(1 / 20)
        jobs = [
            audit.job(borrowing.at_value(scenario, conflict.key, value), trials) for value in conflict.values.tolist()
        ]
        over = spoken(conflict.key)
        runs = [run[0] for run in audit.runner.run_many(jobs, f"the power over the {over}: {scenario.name}")]
        yield _of_points(audit, audit.subject(scenario), "h1", over, conflict.h1, runs, error, level)
