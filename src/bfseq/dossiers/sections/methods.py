"""The methods, as a dossier states them. It describes only those that its designs use."""

from collections.abc import Iterator, Sequence

from bfseq.dossiers.sections import method_texts as texts
from bfseq.dossiers.sections.subject import Subject
from bfseq.model.design import Design, has_boundaries, weighs_both_means
from bfseq.model.priors import Arms, Mixture, StretchedBeta
from bfseq.report.document.blocks import Block, Code, Heading, Paragraph
from bfseq.report.rules import wording_of
from bfseq.report.views.agreement import routes
from bfseq.report.views.enrolment import may_wait


def methods(subjects: Sequence[Subject]) -> Iterator[Block]:
    designs = [subject.design for subject in subjects]
    scenarios = [scenario for subject in subjects for scenario in subject.result.scenarios]
    yield Heading("Methods")
    yield Paragraph("Several methods give the results, and they are compared with each other.")
    yield routes(scenarios)
    yield Heading("Evidence and boundaries", 2)
    yield from map(Paragraph, dict.fromkeys(text for design in designs for text in _evidence(design)))
    yield Heading("Stop probabilities", 2)
    if any(scenario.asymptotic for scenario in scenarios):
        yield from (Paragraph(texts.RECURSION), Code(texts.RECURSION_STEP), Paragraph(texts.AFTER_RECURSION))
    yield from map(Paragraph, dict.fromkeys(filter(None, map(_route, designs))))
    calculated = [design for design in designs if not design.follow_up]
    if predictive := [design for design in calculated if design.predictive]:
        yield from map(Paragraph, dict.fromkeys(texts.PREDICTIONS[d.endpoint.best_route] for d in predictive))
        yield Paragraph(texts.PREDICTIVE_THRESHOLDS)
    if any(map(may_wait, calculated)):
        yield Paragraph(texts.STOP_OF_ENROLMENT)
    if any(subject.evidence.comparators for subject in subjects):
        yield Paragraph(texts.COMPARATORS)
    if any(subject.evidence.adjusted for subject in subjects):
        yield Paragraph(texts.AFTER_STOPPING)
    yield from (Heading("Simulation and checks", 2), Paragraph(texts.SIMULATION))
    if calculated:
        yield Paragraph(texts.CHECKS)


def _route(design: Design) -> str | None:
    if design.follow_up:
        return texts.FOLLOW_UP
    if weighs_both_means(design):
        return texts.TWO_MEANS
    return texts.ROUTES[design.endpoint.best_route] if has_boundaries(design) else texts.LATTICE


def _evidence(design: Design) -> Iterator[str]:
    prior, rule = design.analysis.prior, wording_of(design)
    if estimator := dict(design.endpoint).get("estimator"):
        yield texts.ESTIMATORS[estimator]
    likelihood = prior.family if isinstance(prior, Arms | StretchedBeta) else design.endpoint.statistic
    likelihood = "two means" if weighs_both_means(design) else likelihood
    if dict(design.endpoint).get("baseline_correlation") is not None:
        yield texts.ANCOVA
    yield texts.LIKELIHOODS[likelihood]
    yield from rule.method(likelihood)
    if isinstance(prior, Mixture):
        yield texts.MIXTURE
    if design.analysis.null_interval:
        yield texts.INTERVAL_NULL
    if has_boundaries(design) and not design.predictive:
        yield rule.boundary_method
