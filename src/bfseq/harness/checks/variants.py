"""Checks of the designs beside the main one, and of the curves over the effect and over a nuisance parameter."""

from collections.abc import Iterator, Sequence

import numpy as np

from bfseq.harness import curves, variants, verdicts
from bfseq.harness.agreement import Array
from bfseq.harness.audit import Audit
from bfseq.harness.checks import characteristics
from bfseq.harness.checks.replay import replay
from bfseq.harness.entries import SIMULATION, Subject, flat, margin_of_mean
from bfseq.model.results.characteristics import Analytic, Simulated
from bfseq.model.results.dossier import Evidence, PriorConflict
from bfseq.model.results.ledger import Entry
from bfseq.model.results.validation import StudyValidation
from bfseq.model.study import at_value
from bfseq.model.terms import spoken

_REPLAYED_EVERY = 4  # Every fourth point of a simulated curve is replayed, from end to end.


def of_variants(audit: Audit, result: StudyValidation, evidence: Evidence) -> Iterator[Entry]:
    pairs, stated, scenarios = variants.pairs_in(evidence), variants.figures_in(evidence), audit.study.scenarios
    priors = [variants.prior_label(variant.factor) for variant in evidence.prior_variants]
    level = audit.level("variants", 2 * len(scenarios) * len(pairs))  # The other half is for the alternatives.
    for index, (scenario, own) in enumerate(zip(scenarios, result.scenarios, strict=True)):
        runs, replayed = variants.simulated_variants(audit, scenario, pairs), []
        if own.exact is None:
            beside = list(pairs.values())
            replayed = [replay(audit, scenario, beside, of_record=True, variant="the designs beside it").decisions]
        yield from replayed
        for name, figures in ((name, by_scenario[index]) for name, by_scenario in stated.items()):
            subject = audit.subject("other priors" if name in priors else "other designs", scenario, name)
            if figures.method == own.of_record.method == "exact" and name in runs:
                assert isinstance(figures, Analytic)
                yield from characteristics.against_simulation(subject, audit.design, figures, runs[name], level)
            elif figures.method != own.of_record.method or figures != runs.get(name, own.of_record):
                yield subject.entry(
                    "cum_h1", figures.cum_h1, figures.method, checked_by="its simulation", verdict="fail"
                )
            elif name in runs:
                yield from characteristics.as_simulated(subject, audit.design, runs[name], verdicts.of(replayed), level)


def of_curves(audit: Audit, evidence: Evidence) -> Iterator[Entry]:
    curve, lines = evidence.curve, curves.stated_in(evidence)
    pairs = variants.pairs_with_curves(evidence)
    runs = curves.simulated(audit, pairs, curve.effects, curve.trials or audit.share_of_trials(1 / 40))
    level = audit.level("curve", sum(map(len, lines.values())) + 2 * len(audit.study.scenarios))
    replayed = [
        replay(
            audit, curves.point(effect), list(pairs.values()), of_record=False, variant=f"effect {effect:.4g}"
        ).decisions
        for effect in (curve.effects[::_REPLAYED_EVERY].tolist() if curve.trials else [])
    ]
    yield from replayed
    for name, figures in lines.items():
        for figure, values in figures.items():
            subject = audit.subject("curves", None, name)
            entry = _of_points(subject, figure, "effect", values, runs[name], 2 * curve.numerical_error, level)
            if curve.trials:  # These values come from the runs themselves, so the replay checks them.
                verdict = verdicts.of(replayed) if np.allclose(values, entry.against, rtol=1e-12) else "fail"
                check = {"route": SIMULATION, "checked_by": characteristics.REPLAY, "against": (), "verdict": verdict}
                entry = entry.model_copy(update=check)
            yield entry


def _of_points(
    subject: Subject, figure: str, over: str, values: Array, runs: Sequence[Simulated], error: float, level: float
) -> Entry:
    name, trials, sizes = f"{figure} over the {over}", runs[0].trials, runs[0].n
    if figure != "expected_n":
        counts = [getattr(run, f"count_{figure}").sum() for run in runs]
        return subject.probabilities(name, values, "exact", error, counts, trials, level)
    found, span = flat([run.expected_n for run in runs]), sizes[-1] - sizes[0]
    margin = margin_of_mean([run.se_expected_n for run in runs], span, trials, level / len(runs))
    margin += 2 * error * span + 1e-9 * sizes[-1]
    return subject.measured_in("n").near(name, values, "exact", found, margin, trials=trials)


def of_powers(audit: Audit, conflicts: Sequence[PriorConflict], error: float) -> Iterator[Entry]:
    level = audit.level("curve", 9 + 2 * len(audit.study.scenarios))
    for conflict in conflicts:
        scenario, trials = audit.study.scenario(conflict.scenario), audit.share_of_trials(1 / 20)
        jobs = [audit.job(at_value(scenario, conflict.key, value), trials) for value in conflict.values.tolist()]
        over = spoken(conflict.key)
        runs = [run[0] for run in audit.runner.run_many(jobs, f"the power over the {over}: {scenario.name}")]
        yield _of_points(audit.subject("power over range", scenario), "h1", over, conflict.h1, runs, error, level)
