"""The section on how the results depend on the prior and on the model."""

from collections.abc import Iterator, Sequence

from bfseq.dossiers.sections import alternatives
from bfseq.dossiers.sections.subject import Subject
from bfseq.model.priors import Point, widened
from bfseq.model.results.characteristics import Figures
from bfseq.model.terms import capitalised, scale_of
from bfseq.report.document.blocks import Block, Table
from bfseq.report.views import tables
from bfseq.report.views.prior_names import prior_name, truth_cell


def sensitivity(subject: Subject) -> Iterator[Block]:
    design, evidence = subject.design, subject.evidence
    if len(evidence.prior_variants) > 1:
        by_prior = {_variant_label(variant.factor): variant.scenarios for variant in evidence.prior_variants}
        is_point = isinstance(design.analysis.prior, Point)
        note = tables.sentences(
            *(
                f"{capitalised(_variant_label(variant.factor))}: "
                f"{prior_name(design, widened(design.analysis.prior, variant.factor, design.null_value))}."
                for variant in evidence.prior_variants
                if variant.factor != 1
            ),
            "A point prior's scale is its distance from the null value." if is_point else "",
        )
        caption = "The analysis prior at half and at twice its scale, with the rule unchanged."
        yield subject.variants(caption, "Analysis prior", by_prior, note)
    if evidence.design_priors:
        yield _design_priors(subject)
    yield from alternatives.other_looks(subject)
    yield from alternatives.planning_values(subject)
    if evidence.departures:
        by_data: dict[str, Sequence[Figures]] = {"as modelled": subject.recorded}
        by_data |= {departure.name: departure.scenarios for departure in evidence.departures}
        note = tables.sentences(
            *(f"{capitalised(departure.name)}: {departure.description}." for departure in evidence.departures),
            f"Each was simulated with {evidence.departures[0].scenarios[0].trials:,} trials.",
        )
        yield subject.variants("Data that violate the model, with the analysis unchanged.", "Data", by_data, note)


def _variant_label(factor: float) -> str:
    return {0.5: "half the scale", 1: "as planned", 2: "twice the scale"}[factor]


def _design_priors(subject: Subject) -> Table:
    design, found = subject.design, subject.evidence.design_priors
    rows = [
        [one.scenario.name, truth_cell(design, one.scenario), h1, tables.correct_cell(one.figures), size]
        for one in found
        for h1, _, _, size, _ in [tables.final_cells(one.figures)]
    ]
    h1, _, _, size, _ = tables.final_header(design)
    header = ["Design prior", f"True {scale_of(design).label}", h1, tables.correct_heading(design), size]
    note = tables.sentences(
        "These priors are examples, and not the sponsor's. The first is centred at the planned effect, and the others "
        "halfway between it and H0. The SD of each is half the distance from the planned effect to H0, before any "
        "truncation.",
        tables.correct_note(design),
        "Standard errors are in brackets." if found[0].figures.method == "simulation" else "",
    )
    return Table("The power if the true effect is uncertain.", header, rows, labels=2, note=note)
