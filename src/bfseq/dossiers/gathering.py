"""Gathering everything that a dossier reports."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bfseq.dossiers import borrowing
from bfseq.dossiers.self_test import self_test
from bfseq.engine.effective_size import effective_sizes
from bfseq.harness import curves, findings, type_one, variants, verdicts
from bfseq.harness.audit import Audit
from bfseq.harness.checks import borrowed, comparators, departures, prior_sizes
from bfseq.harness.checks.adjusted_estimates import adjusted_estimates
from bfseq.harness.checks.alternatives import alternatives
from bfseq.harness.checks.design_priors import design_priors
from bfseq.harness.checks.examples import examples
from bfseq.harness.checks.posterior_estimates import posterior_estimates
from bfseq.harness.checks.replay import Pair
from bfseq.harness.checks.variants import of_curves, of_powers, of_variants
from bfseq.harness.methods import method_of
from bfseq.harness.validation import Settings, audits_for, cross_validate
from bfseq.model.borrowing import borrowed_mixture
from bfseq.model.results.base import worst
from bfseq.model.results.characteristics import Analytic, Simulated
from bfseq.model.results.dossier import Comparator, Curve, Dossier, Evidence, PriorVariant
from bfseq.model.results.ledger import Entry
from bfseq.model.results.validation import Finding, StudyValidation
from bfseq.model.study import Route, Study, scenarios_of
from bfseq.simulator.endpoints.base import Columns
from bfseq.simulator.runner import Runner


class Gathered(NamedTuple):
    """A dossier, and the raw data of its example trials by file name."""

    dossier: Dossier
    data: dict[str, Columns]


def gather(
    sources: Sequence[tuple[Study, str]], settings: Settings, runner: Runner, created: str, environment: dict[str, str]
) -> Gathered:
    """Compute and check all results of a dossier. `sources` pairs each study with the text of its file."""
    texts = [text for _, text in sources]
    audits = audits_for([with_null(study) for study, _ in sources], settings, runner)
    validation = cross_validate(audits, settings, texts, for_dossier=True)
    tests, evidence = self_test(validation), []
    failed = [f"This installation failed a self-test: {test.name}." for test in tests if not test.passed]
    ledger: list[Entry] = []
    data: dict[str, Columns] = {}
    for number, (audit, result, text) in enumerate(zip(audits, validation.designs, texts, strict=True), 1):
        file, validated = f"design-{number}.toml", [entry for entry in validation.ledger if entry.design == audit.name]
        part = _as_validated(result, file, text)
        if method_of(audit).calculates:
            part, entries, trials = _with_further_evidence(audit, result, part, validated, number)
            ledger, data = ledger + entries, data | trials
        found = [
            *findings.above_usual_level(audit, part.type_i_error),
            *result.findings,
            *departures.raised_errors(audit, part),
            *(Finding(kind="self-test", design=audit.name, scenario=None, text=text, fails=True) for text in failed),
        ]
        evidence.append(part.model_copy(update={"findings": tuple(found)}))
    dossier = Dossier(
        verdict=validation.verdict,
        created=created,
        requested_trials=settings.trials,
        environment=environment,
        validation=validation,
        evidence=tuple(evidence),
        self_test=tests,
        ledger=validation.ledger,
    )
    return Gathered(with_checks(dossier, ledger), data)


def _as_validated(result: StudyValidation, file: str, text: str) -> Evidence:
    """Return the evidence before anything is added to the validation."""
    assert result.type_i_error is not None
    none = np.zeros(0)
    return Evidence(
        file=file,
        text=text,
        verdict=result.verdict,
        findings=(),
        type_i_error=result.type_i_error,
        curve=Curve(numerical_error=0, effects=none, h1=none, h0=none, expected_n=none, fixed_h1=none, fixed_h0=none),
        fixed_design=(),
        prior_variants=(),
        departures=(),
        examples=(),
    )


def _with_further_evidence(
    audit: Audit, result: StudyValidation, part: Evidence, validated: Sequence[Entry], number: int
) -> tuple[Evidence, list[Entry], dict[str, Columns]]:
    """Return the evidence with other designs, priors and example trials; its entries; and the examples' data."""
    trials = list(examples(audit, result, number))
    adjusted, of_adjusted = adjusted_estimates(audit)
    part = _with_variants(audit, result, part)
    others = list(alternatives(audit, part.borrowing.conflicts if part.borrowing else ()))
    doubts = list(design_priors(audit))
    bayesian, of_bayesian = posterior_estimates(audit)
    added = {
        "examples": tuple(example for example, _, _ in trials),
        "adjusted": adjusted,
        "alternatives": tuple(one for one, _ in others),
        "design_priors": tuple(one for one, _ in doubts),
        "posterior_estimates": bayesian,
    }
    part = part.model_copy(update=added)
    ledger = [entry for _, entries in (*others, *doubts) for entry in entries]
    ledger += _checks(audit, result, part, validated) + of_adjusted + of_bayesian + [entry for _, _, entry in trials]
    return part, ledger, {example.file: columns for example, columns, _ in trials}


def with_checks(dossier: Dossier, entries: Sequence[Entry]) -> Dossier:
    """Return the dossier with more entries in its ledger, and with the findings and verdicts that follow."""
    parts, ledger = [], (*dossier.ledger, *entries)
    for result, evidence in zip(dossier.validation.designs, dossier.evidence, strict=True):
        own = [entry for entry in entries if entry.design == result.name]
        found = sorted([*evidence.findings, *findings.of_entries(own, [])], key=lambda finding: not finding.fails)
        verdict = worst([evidence.verdict, verdicts.of(own, found)])
        parts.append(evidence.model_copy(update={"verdict": verdict, "findings": tuple(found)}))
    verdict = worst([evidence.verdict for evidence in parts])
    verdicts.confirm(verdict, ledger, (finding for evidence in parts for finding in evidence.findings))
    return dossier.model_copy(update={"verdict": verdict, "evidence": tuple(parts), "ledger": ledger})


def _checks(audit: Audit, result: StudyValidation, evidence: Evidence, validated: Sequence[Entry]) -> list[Entry]:
    """Check the added evidence. A result that repeats one in `validated` is confirmed only as closely as that one."""
    entries = list(of_variants(audit, result, evidence))
    entries += [*comparators.entries(audit, evidence, entries), *of_curves(audit, evidence)]
    if prior := evidence.borrowing:
        entries += [*prior_sizes.entries(audit, prior.effective_n), *borrowed.entries(audit, prior)]
        entries += of_powers(audit, prior.conflicts[1:], evidence.curve.numerical_error)
        entries += list(borrowed.worst_cases(audit, evidence, prior.conflicts, [*validated, *entries]))
    return [*entries, *departures.entries(audit, evidence)]


def with_null(study: Study) -> Study:
    added = [scenario for scenario in type_one.null_scenarios(study) if scenario not in scenarios_of(study)]
    return study.replace(scenarios=[*study.scenarios, *added]) if added else study


def _with_variants(audit: Audit, result: StudyValidation, part: Evidence) -> Evidence:
    design, error, route = audit.design, part.type_i_error, method_of(audit).route
    # A prior that borrows through a mixture is varied by its weight, and not by the scale of all its components.
    has_weight = effective_sizes(design) and borrowed_mixture(design)
    factors = [] if has_weight else list(variants.prior_factors(design, audit.study.scenarios[0], route))
    critical = variants.matched_critical_values(design, route, variants.error_to_match(design, error))
    pairs = variants.pairs_of(factors, critical)
    figures = _under_each_scenario(audit, pairs, route)
    figures[variants.prior_label(1)] = tuple(scenario.of_record for scenario in result.scenarios)
    curve, lines = curves.of_record(audit, {name: pairs[name] for name in (variants.SINGLE_LOOK, *critical)}, route)
    at_null = type_one.null_positions(audit.study)
    classical = (
        Comparator(
            name=name,
            critical=values,
            type_i_error=max(figures[name][index].cum_h1[-1] for index in at_null),
            scenarios=figures[name],
            curve_h1=lines[name]["h1"],
            curve_expected_n=lines[name]["expected_n"],
        )
        for name, values in critical.items()
    )
    priors = (PriorVariant(factor=f, scenarios=figures[variants.prior_label(f)]) for f in sorted([1.0, *factors]))
    added = {
        "curve": curve,
        "fixed_design": figures[variants.SINGLE_LOOK],
        "prior_variants": tuple(priors),
        "departures": tuple(departures.simulated(audit)),
        "comparators": tuple(classical),
        "borrowing": borrowing.borrowing(audit.study, error, curve),
    }
    return part.model_copy(update=added)


def _under_each_scenario(
    audit: Audit, pairs: dict[str, Pair], route: Route
) -> dict[str, tuple[Analytic | Simulated, ...]]:
    """Return the reported results of each variant under each scenario."""
    scenarios = audit.study.scenarios
    if route == "exact":
        return {
            name: tuple(variants.figures_of(pair, audit.design, s, route) for s in scenarios)
            for name, pair in pairs.items()
        }
    runs = [variants.simulated_variants(audit, scenario, pairs) for scenario in scenarios]
    return {name: tuple(run[name] for run in runs) for name in pairs}
