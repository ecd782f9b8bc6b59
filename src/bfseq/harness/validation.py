"""Running both sides for a set of studies, keeping the ledger, and giving the verdicts that follow from it."""

from collections.abc import Sequence
from typing import NamedTuple

from bfseq.engine import evaluation
from bfseq.harness import agreement, findings, type_one, verdicts
from bfseq.harness.agreement import Standard
from bfseq.harness.audit import SHARES, Audit
from bfseq.harness.baselines import distinct
from bfseq.harness.checks import boundaries, characteristics, raw_data, replay, transcription
from bfseq.harness.checks.type_one import of_type_one
from bfseq.harness.methods import Calculations, method_of
from bfseq.harness.published import compare_published, compare_values
from bfseq.model import fields
from bfseq.model.null_set import null_set
from bfseq.model.results.base import worst
from bfseq.model.results.characteristics import Simulation
from bfseq.model.results.ledger import Entry
from bfseq.model.results.validation import PublishedComparison, ScenarioValidation, StudyValidation, Validation
from bfseq.model.study import Scenario, Study, scenarios_of
from bfseq.simulator.blocks import Job
from bfseq.simulator.runner import Runner

FALSE_ALARM_RATE = 0.001
TOLERANCE = 0.01
SEED = 1


class Settings(NamedTuple):
    """The settings of a validation. If `trials` is None, the run takes as many as the tolerance needs."""

    trials: int | None = None
    seed: int = SEED
    tolerance: float = TOLERANCE
    false_alarm_rate: float = FALSE_ALARM_RATE


def audits_for(studies: Sequence[Study], settings: Settings, runner: Runner) -> list[Audit]:
    """Return an audit for each study. The ledger knows a design by its name, so equal names are numbered."""
    standard = standard_for(studies, settings)
    trials = standard.trials_to_resolve() if settings.trials is None else settings.trials
    audits, rate = [], settings.false_alarm_rate / len(studies)
    for name, study in distinct([(study.name, study) for study in studies]):
        audit = Audit(study, name, runner, settings.seed, trials, settings.trials is not None, rate)
        checked = audit.job(study.scenarios[0], trials)
        audit.seed, audit.trials = checked.seed, checked.trials
        audits.append(audit)
    return audits


def count_comparisons(studies: Sequence[Study]) -> int:
    """Count the comparisons: each scenario has two stop probabilities at each look, and the mean and SD of n."""
    return sum((2 * len(study.design.n) + 2) * len(scenarios_of(study)) for study in studies)


def standard_for(studies: Sequence[Study], settings: Settings) -> Standard:
    tolerance = fields.between(1e-4, 0.5)(settings.tolerance, "tolerance")
    return Standard(SHARES["scenarios"] * settings.false_alarm_rate / count_comparisons(studies), tolerance)


def cross_validate(
    audits: Sequence[Audit], settings: Settings, texts: Sequence[str] = (), *, for_dossier: bool = False
) -> Validation:
    """Validate the studies. `texts` are those of their design files.

    The type I error is examined for a dossier, and where a design states an alpha.
    """
    studies = [audit.study for audit in audits]
    standard = standard_for(studies, settings)
    examined = [for_dossier or study.design.analysis.alpha is not None for study in studies]
    # The engine is quick, so whatever it refuses is refused before any simulation starts.
    planned = [
        [_plan(audit, s, flag) for s in audit.study.scenarios] for audit, flag in zip(audits, examined, strict=True)
    ]
    designs, ledger = [], []
    for number, audit in enumerate(audits):
        entries = [transcription.of_file(audit, texts[number])] if texts else []
        designs.append(_validate(audit, planned[number], standard, entries, with_type_one=examined[number]))
        ledger += entries
    validation = Validation(
        verdict=worst([design.verdict for design in designs]),
        seed=audits[0].seed,
        tolerance=standard.tolerance,
        false_alarm_rate=settings.false_alarm_rate,
        comparisons=count_comparisons(studies),
        designs=tuple(designs),
        ledger=tuple(ledger),
        level=standard.level,
    )
    verdicts.confirm(validation.verdict, validation.ledger, validation.findings)
    return validation


def _plan(audit: Audit, scenario: Scenario, with_type_one: bool) -> tuple[Job, Calculations]:
    calculations = method_of(audit).calculations(scenario)
    is_null = with_type_one and scenario in (*type_one.null_scenarios(audit.study), *null_set(audit.study).scenarios)
    return type_one.null_job(audit, scenario) if is_null else audit.job(scenario, audit.trials), calculations


def _validate(
    audit: Audit,
    planned: list[tuple[Job, Calculations]],
    standard: Standard,
    ledger: list[Entry],
    *,
    with_type_one: bool,
) -> StudyValidation:
    """Validate one study, and add its entries to `ledger`."""
    scenarios, found, probed = [], [], []
    for scenario, (job, calculations) in zip(audit.study.scenarios, planned, strict=True):
        result = _compared(scenario, calculations, audit.run(job)[0], standard)
        entries = _entries(audit, scenario, result, standard.level)
        if calculations and (regions := (result.boundaries, scenario.nuisance)) not in probed:
            probed.append(regions)
            entries += boundaries.of_boundaries(audit, scenario, result.boundaries)
        own = list(findings.of_scenario(audit, scenario, result, standard.tolerance))
        scenarios.append(result.model_copy(update={"verdict": verdicts.of(entries, own)}))
        ledger += entries
        found += own
    ledger += method_of(audit).design_checks()
    error = type_one.type_one_error(audit) if with_type_one else None
    if error:
        ledger += of_type_one(audit, error)
        found = [*findings.of_type_one(audit, error, ledger), *found]
    found += [*findings.of_entries(ledger, found), *findings.of_design(audit, scenarios)]
    return StudyValidation(
        name=audit.name,
        verdict=verdicts.of(ledger, found),
        study=audit.study,
        scenarios=tuple(scenarios),
        findings=tuple(found),
        type_i_error=error,
    )


def _entries(audit: Audit, scenario: Scenario, result: ScenarioValidation, level: float) -> list[Entry]:
    method, subject = method_of(audit), audit.subject(characteristics.OWN, scenario)
    replayed, raw = method.replayed(scenario), raw_data.of_raw_data(audit, scenario, of_record=not method.is_exact)
    grounds = [replayed.decisions, *raw, *method.scenario_checks(scenario)]
    return [
        *characteristics.of_scenario(audit, scenario, result, verdicts.of(grounds), level),
        *grounds,
        *replay.of_estimates(subject, result.simulated, replayed, level, extras=not method.is_exact),
        *characteristics.of_timing(audit, scenario, result),
        *characteristics.of_approximations(audit, scenario, result),
    ]


def _compared(
    scenario: Scenario, calculations: Calculations, run: Simulation, standard: Standard
) -> ScenarioValidation:
    """Compare the best calculation with the simulation. The verdict stays open until the entries give it."""
    calculated, exact = next(iter(calculations.values()), None), calculations.get("exact")
    best = calculated or run
    regions = calculated.boundaries if calculated else evaluation.boundaries(run.design, run.design.null_value)
    comparisons, published = agreement.compare(best.design, best, run, standard), list[PublishedComparison]()
    for stated in scenario.published:
        named = calculations.get(stated.method or "exact")
        published += compare_published(stated, named or (best if stated.method else run))
        published += compare_values(stated, named or best, regions)
    is_unresolved = worst([comparison.verdict for comparison in comparisons]) == "inconclusive"
    return ScenarioValidation(
        name=scenario.name,
        verdict="inconclusive",
        test="agreement" if exact else "replay",
        asymptotic=calculations.get("asymptotic"),
        exact=exact,
        refined=calculations.get("refined"),
        simulated=run,
        boundaries=regions,
        comparisons=tuple(comparisons),
        published=tuple(published),
        trials_needed=standard.trials_to_resolve() if is_unresolved else None,
        detectable_error=standard.detectable_error(run.trials),
    )
