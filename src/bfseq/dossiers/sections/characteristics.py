"""The sections on how the study ends, and on what it then estimates."""

from collections.abc import Iterator, Sequence

from bfseq.dossiers.sections import plots
from bfseq.dossiers.sections.subject import APPENDIX, Subject
from bfseq.model.design import has_boundaries
from bfseq.model.numbers import error_rate
from bfseq.model.results.characteristics import Figures
from bfseq.model.terms import ending_name, may_stop, spoken
from bfseq.report.document.blocks import Block, Paragraph, Table
from bfseq.report.plots import captioned
from bfseq.report.views import enrolment, protocol, tables, wording


def operating_characteristics(subject: Subject) -> Iterator[Block]:
    yield Paragraph(protocol.source_sentence(subject.recorded))
    yield captioned.stop_curves(subject.result)
    yield from by_look(subject)
    yield tables.sizes(subject.design, subject.recorded)
    yield from enrolment.tables(subject.design, subject.recorded)
    yield captioned.distributions(subject.result)
    if subject.evidence.fixed_design:
        yield from _comparators(subject)
        yield plots.curve(subject.design, subject.evidence.curve, subject.evidence.comparators)


def by_look(subject: Subject, *, every: bool = False) -> Iterator[Table]:
    for figures, scenario in zip(subject.recorded, subject.result.scenarios, strict=True):
        yield tables.by_look(subject.design, figures, APPENDIX, every=every, dated_by=scenario.calculated)


def _comparators(subject: Subject) -> Iterator[Block]:
    design, comparators = subject.design, subject.evidence.comparators
    variants: dict[str, Sequence[Figures]] = {"this design": subject.recorded}
    if not comparators:
        variants["one look"] = subject.evidence.fixed_design
        note = (
            "The design with one look has the same maximum n and the same final thresholds, so its type I error "
            "differs from that of this design."
        )
        yield subject.variants("The design compared with one that has no interim looks.", "Design", variants, note)
        return
    matched = "the type I error that this design has"

    if any(may_stop(design, "h0")):
        matched += f" {protocol.binding_clause(design)}"
    if grid := subject.type_i_error.grid:
        name = spoken(grid.key)
        matched = f"{matched}, at the planned {name}"
        if not has_boundaries(design):
            matched = (
                f"this design's largest type I error over the {name}s, {error_rate(subject.type_i_error.held)}. A "
                f"prior on each arm can make the error much smaller at the planned {name}, so matching the error "
                "there would not be a fair comparison"
            )
    statistic = design.endpoint.classical_statistic
    yield Paragraph(
        f"The classical designs below have the same maximum n, and are calibrated to {matched}. They are "
        f"{wording.sidedness(design)} tests of {statistic}, and have no {ending_name(design, 'h0')}. A trial in which "
        "they do not reject H0 is counted as inconclusive."
    )
    variants |= {comparator.name: comparator.scenarios for comparator in comparators}
    kind = "simulated " if subject.type_i_error.method == "simulation" else ""
    attained = []
    for one in comparators:
        last = one.critical[-1]
        critical = "" if last is None else f", and a final critical value of {last:.4f} (absolute value)"
        attained.append(f"The {one.name} design has a {kind}type I error of {error_rate(one.type_i_error)}{critical}.")
    note = tables.sentences(*attained, wording.statistic_note(design))
    yield subject.variants("The design compared with classical designs.", "Design", variants, note)


def estimation(subject: Subject) -> Iterator[Block]:
    adjusted = subject.evidence.adjusted
    yield Paragraph(
        "A study that stops early tends to have an extreme estimate. The table shows how this affects the usual "
        "estimate and its naive 95% interval, which both ignore the stopping rule. Each is compared with the true "
        "effect of its own simulated trial."
    )
    simulated = [scenario.simulated for scenario in subject.result.scenarios]
    yield tables.estimation(subject.design, simulated)
    if bayesian := subject.evidence.posterior_estimates:
        label = subject.design.endpoint.effect_label
        yield tables.estimates(f"The posterior mean of the {label}, and its equal-tailed credible interval.", bayesian)
    if adjusted:
        rows = [
            [
                figures.name,
                tables.share_with_error(figures.estimation["coverage"]),
                *(tables.share_with_error(adjusted[figures.name][key]) for key in ("coverage", "below")),
            ]
            for figures in simulated
            if figures.name in adjusted
        ]
        header = ["Scenario", "Naive coverage", "Adjusted coverage", "Adjusted estimate at or below the truth"]
        note = (
            "Both intervals have a nominal coverage of 95%, and a median-unbiased estimate is at or below the truth "
            "half of the time. Monte Carlo standard errors are in brackets."
        )
        if len(rows) < len(simulated):
            note += (
                " Only the first scenarios with a fixed effect are examined, because each needs a separate computation."
            )
        caption = "The estimate and interval adjusted for stopping, compared with the naive interval."
        yield Table(caption, header, rows, note=note)
