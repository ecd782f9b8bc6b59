"""The agreement report: the short form of a dossier."""

from collections.abc import Iterator

from bfseq.model.design import has_boundaries
from bfseq.model.numbers import counted
from bfseq.model.results.validation import StudyValidation, Validation
from bfseq.report.document.blocks import Block, Contents, Document, Heading, Paragraph
from bfseq.report.plots import captioned
from bfseq.report.views import agreement, enrolment, findings, ledger_views, protocol, tables, verdicts, wording
from bfseq.report.views.boundary_table import boundary_table, count_tables, spent_of


def agreement_report(validation: Validation) -> Document:
    several = len(validation.designs) > 1
    subject = counted(len(validation.designs), "design") if several else validation.designs[0].name
    scenarios = [scenario for result in validation.designs for scenario in result.scenarios]
    blocks: list[Block] = [
        verdicts.banner(validation),
        *([captioned.agreement(validation)] if any(scenario.calculated for scenario in scenarios) else []),
        agreement.verdict_table(validation),
        Heading("Findings", numbered=False),
        *findings.those_that_matter(validation.findings, "the last section", name_design=several),
        *([Contents()] if several else []),
    ]
    for result in validation.designs:
        blocks += [Heading(result.name, new_page=several), *_design(validation, result)]
    blocks += [
        Heading("Method and checks"),
        agreement.routes(scenarios),
        *agreement.test_description(validation, scenarios),
        *ledger_views.checks_table(validation.ledger),
    ]
    if lesser := findings.split(validation.findings)[1]:
        blocks += [Heading("Minor findings"), findings.bullets(lesser, name_design=several)]
    return Document(f"Agreement report: {subject}", f"bfseq {validation.version}, seed {validation.seed}", blocks)


def _design(validation: Validation, result: StudyValidation) -> Iterator[Block]:
    design, first = result.study.design, result.scenarios[0]
    recorded = ledger_views.of_record(validation.ledger, result)
    yield from wording.design_blocks(design)
    error = result.type_i_error and ledger_views.type_one_of_record(validation.ledger, result, result.type_i_error)
    if error:
        yield Paragraph(protocol.type_one_sentences(design, error))
    yield tables.overall(design, result.study.scenarios, recorded)
    yield tables.sizes(design, recorded)
    yield from enrolment.tables(design, recorded)
    yield agreement.side_by_side(result)
    yield captioned.stop_curves(result)
    if not first.calculated:
        return
    yield boundary_table(design, first.boundaries, first.name, "results.json", spent_of(design, error))
    yield from count_tables(design, first.boundaries)
    if has_boundaries(design):
        yield captioned.boundaries(design, first.boundaries, wording.statistic_note(design))
    yield captioned.differences(result, validation)
