"""Gathering everything that a dossier reports."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bfseq.dossiers import sensitivity
from bfseq.dossiers.self_test import self_test
from bfseq.harness import type_one
from bfseq.harness.validation import Settings, Simulate, cross_validate
from bfseq.model.results.base import Verdict, worst
from bfseq.model.results.dossier import Dossier, Evidence, ExampleTrial
from bfseq.model.results.validation import Finding, StudyValidation
from bfseq.model.study import Scenario, Study, scenarios_of
from bfseq.simulator import recording
from bfseq.simulator.endpoints import cohort_of
from bfseq.simulator.endpoints.base import Columns
from bfseq.simulator.runner import plan

_RECORDED_VALUES = 2_000_000


class Gathered(NamedTuple):
    """A dossier, and the raw data of its example trials by file name."""

    dossier: Dossier
    data: dict[str, Columns]


def gather(
    sources: Sequence[tuple[Study, str]],
    settings: Settings,
    simulate: Simulate,
    created: str,
    environment: dict[str, str],
) -> Gathered:
    """`sources` pairs each study with the text of its file."""
    studies = [with_null(study) for study, _ in sources]
    errors = {study: type_one.type_one_error(study) for study in studies}

    def wanted_trials(study: Study, scenario: Scenario) -> int:
        return type_one.affordable_trials(study.design, errors[study]) if scenario.name == errors[study].scenario else 0

    validation = cross_validate(studies, settings, simulate, wanted_trials)
    checks = self_test()
    evidence = []
    data: dict[str, Columns] = {}
    for number, (study, result, (_, text)) in enumerate(zip(studies, validation.designs, sources, strict=True), 1):
        error = errors[study]
        at_null = next(scenario.simulated for scenario in result.scenarios if scenario.name == error.scenario)
        level = validation.false_alarm_rate / validation.comparisons
        findings = [*type_one.type_one_findings(study, error, at_null, level), *result.findings]
        findings += [
            Finding(
                kind="self-test", design=study.name, scenario=None, text=f"Self-test failed: {check.name}.", fails=True
            )
            for check in checks
            if not check.passed
        ]
        examples = list(_examples(result, validation.seed, number))
        data |= {example.file: columns for example, columns in examples}
        verdict: Verdict = "fail" if any(finding.fails for finding in findings) else result.verdict
        evidence.append(
            Evidence(
                file=f"design-{number}.toml",
                text=text,
                verdict=verdict,
                findings=tuple(sorted(findings, key=lambda finding: not finding.fails)),
                type_i_error=error,
                curve=sensitivity.effect_curve(study),
                fixed_design=sensitivity.under_each_scenario(study, sensitivity.single_look(study.design)),
                prior_variants=tuple(sensitivity.prior_variants(study)),
                departures=tuple(sensitivity.departures(study, settings.trials, validation.seed, simulate)),
                examples=tuple(example for example, _ in examples),
            )
        )
    dossier = Dossier(
        verdict=worst([design.verdict for design in evidence]),
        created=created,
        requested_trials=settings.trials,
        environment=environment,
        validation=validation,
        evidence=tuple(evidence),
        self_test=checks,
    )
    return Gathered(dossier, data)


def with_null(study: Study) -> Study:
    null = type_one.null_scenario(study)
    return study if null in scenarios_of(study) else study.replace(scenarios=[*study.scenarios, null])


def _examples(result: StudyValidation, seed: int, number: int) -> Iterator[tuple[ExampleTrial, Columns]]:
    """For each ending, a trial of middling effect from the likeliest scenario, past the first look if possible."""
    design = result.study.design
    trials = min(_RECORDED_VALUES // max(cohort_of(design).observations(design), 8 * len(design.n)), 2000)
    # A scenario with other true values may be analysed with them too, which monitoring by the file would not be.
    usable = [pair for pair in zip(result.study.scenarios, result.scenarios, strict=True) if not pair[0].nuisance]
    recordings: dict[str, recording.Recording] = {}
    for ending in ("h1", "h0", "inconclusive") if trials else ():
        chances = [
            simulated.inconclusive if ending == "inconclusive" else getattr(simulated, f"cum_{ending}")[-1]
            for simulated in (validated.simulated for _, validated in usable)
        ]
        scenario = usable[int(np.argmax(chances))][0]
        if scenario.name not in recordings:
            recordings[scenario.name] = recording.record(plan(design, scenario, trials, seed))
        recorded = recordings[scenario.name]
        if alike := [trial for trial, found in enumerate(recorded.endings) if found == ending]:
            candidates = [trial for trial in alike if recorded.last_look[trial]] or alike
            by_effect = np.argsort(recorded.cohort.state["effect"][candidates], kind="stable")
            trial = candidates[by_effect[len(candidates) // 2]]
            file = f"design-{number}-example-{ending}.csv"
            example = ExampleTrial(
                scenario=scenario.name, decision=ending, log_bf01=np.array(recorded.path(trial)), file=file
            )
            yield example, recorded.data(trial)
