"""The section on what the figures owe to the prior and to the model."""

from collections.abc import Iterator, Sequence

from bfseq.dossiers.sections import plots
from bfseq.dossiers.sections.subject import Subject
from bfseq.model.design import Design
from bfseq.model.numbers import percent
from bfseq.model.priors import Arms, Mixture, Point, widened
from bfseq.model.results.characteristics import Figures
from bfseq.model.results.dossier import Borrowing, PriorConflict
from bfseq.model.terms import capitalised, ending_name, scale_of, spoken
from bfseq.report.document.blocks import Block, Paragraph, Table
from bfseq.report.views import protocol, tables, wording
from bfseq.report.views.prior_names import prior_name


def sensitivity(subject: Subject) -> Iterator[Block]:
    design, evidence = subject.design, subject.evidence
    if len(evidence.prior_variants) > 1:
        by_prior = {
            _variant_label(design, variant.factor): subject.recorded if variant.factor == 1 else variant.scenarios
            for variant in evidence.prior_variants
        }
        note = "A point prior's scale is its distance from the null value." * isinstance(design.analysis.prior, Point)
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


def _variant_label(design: Design, factor: float) -> str:
    prior = design.analysis.prior
    if factor == 1:
        return "as planned"
    if isinstance(prior, Mixture | Arms):
        return f"\u00d7{factor:g}: every part"
    return f"\u00d7{factor:g}: {prior_name(design, widened(prior, factor, design.null_value))}"


def _borrowing(subject: Subject, borrowing: Borrowing) -> Iterator[Block]:
    design = subject.design
    if borrowing.effective_n:
        sizes = [f"{size:.1f} for the {name}" for name, size in borrowing.effective_n.items()]
        yield Paragraph(
            f"The prior is informative. Its effective sample size, counted as {wording.n_label(design)}, is "
            f"{wording.listed(sizes)}, beside a maximum of {design.n[-1]} in the study."
        )
    if borrowing.conflicts:
        rows = [_conflict_row(subject, conflict) for conflict in borrowing.conflicts]
        header = ["Scenario", "Figure", "What drifts", "Over", "Worst at", "Worst value"]
        caption = f"The worst chance of a {ending_name(design, 'h1')} as the truth drifts away from the prior."
        note = "The worst type I error is the largest, and the worst power the smallest."
        yield Table(caption, header, rows, labels=3, note=note)
        yield plots.conflicts(design, borrowing.conflicts)


def _conflict_row(subject: Subject, conflict: PriorConflict) -> list[str]:
    scale, on_effect = scale_of(subject.design), conflict.key == "effect"
    low, high, worst_at = (
        scale.text(value) if on_effect else f"{value:.4g}"
        for value in (conflict.values.min(), conflict.values.max(), conflict.worst_at)
    )
    meaning = protocol.meaning(subject.design, subject.result.study.scenario(conflict.scenario))
    return [
        conflict.scenario,
        meaning.partition(" ")[2],
        scale.label if on_effect else spoken(conflict.key),
        f"{low} to {high}",
        worst_at,
        percent(conflict.worst),
    ]
