"""The section on what the figures owe to the prior and to the model."""

from collections.abc import Iterator, Sequence

from bfseq.dossiers.sections import plots
from bfseq.dossiers.sections.subject import Subject
from bfseq.model.design import Design
from bfseq.model.numbers import error_rate, percent
from bfseq.model.priors import Point, widened
from bfseq.model.results.characteristics import Figures
from bfseq.model.results.dossier import Borrowing, PriorConflict
from bfseq.model.terms import capitalised, scale_of, spoken
from bfseq.report.document.blocks import Block, Paragraph, Table
from bfseq.report.views import protocol, tables, wording
from bfseq.report.views.prior_names import prior_name


def sensitivity(subject: Subject) -> Iterator[Block]:
    design, evidence = subject.design, subject.evidence
    if len(evidence.prior_variants) > 1:
        by_prior = {_variant_label(variant.factor): variant.scenarios for variant in evidence.prior_variants}
        note = tables.sentences(
            *(
                f"{capitalised(_variant_label(variant.factor))}: "
                f"{prior_name(design, widened(design.analysis.prior, variant.factor, design.null_value))}."
                for variant in evidence.prior_variants
                if variant.factor != 1
            ),
            "A point prior's scale is its distance from the null value." * isinstance(design.analysis.prior, Point),
        )
        caption = "The analysis prior at half and at twice its scale, with the rule unchanged."
        yield subject.variants(caption, "Analysis prior", by_prior, note)
    else:
        yield Paragraph("The analysis prior has no scale that could be halved or doubled.")
    if evidence.borrowing:
        yield from _borrowing(subject, evidence.borrowing)
    if evidence.departures:
        by_data: dict[str, Sequence[Figures]] = {"as modelled": subject.recorded}
        by_data |= {departure.name: departure.scenarios for departure in evidence.departures}
        note = tables.sentences(
            *(f"{capitalised(departure.name)}: {departure.description}." for departure in evidence.departures),
            f"{evidence.departures[0].scenarios[0].trials:,} trials each.",
        )
        yield subject.variants("Data that break the model, with the analysis unchanged.", "Data", by_data, note)
    else:
        yield Paragraph("The design lists its standard errors, so it has no raw outcomes that could break the model.")


def _variant_label(factor: float) -> str:
    return {0.5: "half the scale", 1: "as planned", 2: "twice the scale"}[factor]


def _borrowing(subject: Subject, borrowing: Borrowing) -> Iterator[Block]:
    design, first = subject.design, borrowing.conflicts[0]
    sizes = [
        f"{size:.1f} for the effect, counted like the study's {wording.n_label(design)} of at most {design.n[-1]}"
        if name == "effect"
        else f"{size:.1f} participants for the {name}"
        for name, size in borrowing.effective_n.items()
    ]
    text = (
        "The prior is informative. Its effective sample size, by the expected local information ratio, is "
        f"{wording.listed(sizes)}."
    )
    if first.key == "effect":
        scale = scale_of(design)
        yield Paragraph(
            f"{text} The plot shows what follows as the true {scale.label} drifts away from the prior. The worst type "
            f"I error, with every stop obeyed and all else as planned, is {error_rate(first.worst)}, at {scale.label} "
            f"{scale.text(first.worst_at)}."
        )
    else:
        yield Paragraph(text)
        yield _conflicts(design, borrowing.conflicts)
    yield plots.conflicts(design, borrowing.conflicts)


def _conflicts(design: Design, conflicts: Sequence[PriorConflict]) -> Table:
    """The first is of the type I error, and the others of the power."""
    name = spoken(conflicts[0].key)
    rows = [
        [
            conflict.scenario,
            "smallest power" if position else f"largest type I error ({protocol.binding_word(design)})",
            f"{conflict.values[0]:.3g} to {conflict.values[-1]:.3g}",
            f"{conflict.worst_at:.3g}",
            percent(conflict.worst) if position else error_rate(conflict.worst),
        ]
        for position, conflict in enumerate(conflicts)
    ]
    header = ["Scenario", "Worst case", f"Over {name}s", f"At a {name} of", "Value"]
    note = f"Each scenario keeps its {scale_of(design).label}."
    return Table(f"The worst cases as the true {name} drifts away from the prior.", header, rows, labels=2, note=note)
