"""Running both sides for a set of studies, and judging them as one family of comparisons."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from bfseq.engine import evaluation
from bfseq.harness import agreement
from bfseq.harness.agreement import Standard
from bfseq.harness.findings import findings_of, largest_gap
from bfseq.harness.published import compare_published
from bfseq.model import fields
from bfseq.model.results.base import Verdict, worst
from bfseq.model.results.characteristics import Analytic, Boundaries, Evaluation, Simulated
from bfseq.model.results.validation import ScenarioValidation, StudyValidation, Validation
from bfseq.model.study import Scenario, Study, resolve, scenarios_of
from bfseq.simulator.blocks import Job
from bfseq.simulator.runner import plan

FALSE_ALARM_RATE = 0.001
TOLERANCE = 0.01
SEED = 1

Simulate = Callable[[Job], Simulated]


class Settings(NamedTuple):
    """`trials` of None asks for as many as resolve the tolerance."""

    trials: int | None = None
    seed: int = SEED
    tolerance: float = TOLERANCE
    false_alarm_rate: float = FALSE_ALARM_RATE


def cross_validate(
    studies: Sequence[Study],
    settings: Settings,
    simulate: Simulate,
    wanted_trials: Callable[[Study, Scenario], int] = lambda study, scenario: 0,
) -> Validation:
    """`wanted_trials` can raise the default number of trials for a scenario."""
    tolerance = fields.between(1e-4, 0.5)(settings.tolerance, "tolerance")
    count = sum(agreement.comparisons_for(len(study.design.n)) * len(scenarios_of(study)) for study in studies)
    standard = Standard(settings.false_alarm_rate / count, tolerance)

    def job(study: Study, scenario: Scenario) -> Job:
        trials = settings.trials
        if trials is None:
            trials = max(standard.trials_to_resolve(tolerance), wanted_trials(study, scenario))
        return plan(study.design, scenario, trials, settings.seed)

    # The engine is quick, so whatever it refuses is refused before any simulation starts.
    planned = [[(job(study, s), *_routes(study, s)) for s in study.scenarios] for study in studies]
    designs = []
    for study, runs in zip(studies, planned, strict=True):
        scenarios = [
            judge(job.scenario, asymptotic, exact, simulate(job), asymptotic.boundaries, standard)
            for job, asymptotic, exact in runs
        ]
        findings = [
            finding
            for scenario, result in zip(study.scenarios, scenarios, strict=True)
            for finding in findings_of(study, scenario, result, tolerance)
        ]
        verdict = worst([scenario.verdict for scenario in scenarios])
        designs.append(
            StudyValidation(
                name=study.name, verdict=verdict, study=study, scenarios=tuple(scenarios), findings=tuple(findings)
            )
        )
    return Validation(
        verdict=worst([design.verdict for design in designs]),
        seed=planned[0][0][0].seed,
        tolerance=tolerance,
        false_alarm_rate=settings.false_alarm_rate,
        comparisons=count,
        designs=tuple(designs),
    )


def _routes(study: Study, scenario: Scenario) -> tuple[Evaluation, Evaluation | None]:
    asymptotic = evaluation.evaluate(study.design, effect=scenario, method="asymptotic")
    wanted = "exact" if any(published.method == "exact" for published in scenario.published) else "auto"
    if evaluation.route_for(resolve(study.design, scenario)[0], wanted) != "exact":
        return asymptotic, None
    return asymptotic, evaluation.evaluate(study.design, effect=scenario, method="exact")


def judge(
    scenario: Scenario,
    asymptotic: Analytic,
    exact: Analytic | None,
    simulated: Simulated,
    boundaries: Boundaries,
    standard: Standard,
) -> ScenarioValidation:
    best = exact or asymptotic
    comparisons = agreement.compare(best, simulated, standard)
    published = [
        comparison
        for figures in scenario.published
        for comparison in compare_published(figures, asymptotic if figures.method == "asymptotic" else best)
    ]
    verdict: Verdict = worst([comparison.verdict for comparison in comparisons])
    trials_needed = None
    if verdict == "inconclusive":
        trials_needed = standard.trials_to_resolve(standard.tolerance)
        if trials_needed <= simulated.trials:
            # The asymptotic figure is near the edge of the tolerance, and only that distance is left to resolve.
            margin = abs(standard.tolerance - largest_gap(best, simulated)[0])
            trials_needed = max(standard.trials_to_resolve(max(margin, standard.tolerance / 20)), 2 * simulated.trials)
    return ScenarioValidation(
        name=scenario.name,
        verdict="fail" if any(figure.required and not figure.matches for figure in published) else verdict,
        test="agreement" if exact else "equivalence",
        asymptotic=asymptotic,
        exact=exact,
        simulated=simulated,
        boundaries=boundaries,
        comparisons=tuple(comparisons),
        published=tuple(published),
        trials_needed=trials_needed,
        detectable_error=min(standard.detectable_error(simulated.trials) + (0 if exact else standard.tolerance), 1),
    )
