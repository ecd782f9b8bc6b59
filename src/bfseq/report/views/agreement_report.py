"""The agreement report: the short form of a dossier."""

from bfseq.model.numbers import counted
from bfseq.model.results.validation import Validation
from bfseq.report.document.blocks import Bullets, Contents, Document, Heading, Paragraph
from bfseq.report.plots import captioned
from bfseq.report.views import agreement, tables, wording


def agreement_report(validation: Validation) -> Document:
    several = len(validation.designs) > 1
    subject = counted(len(validation.designs), "design") if several else validation.designs[0].name
    document = Document(f"Agreement report: {subject}", f"bfseq {validation.version}, seed {validation.seed}")
    blocks = document.blocks
    blocks += [
        agreement.banner(validation.verdict, validation, validation.findings),
        agreement.verdict_table(validation),
        Heading("Findings", numbered=False),
        agreement.findings(validation.findings, name_design=several),
        *[Contents()] * several,
    ]
    for result in validation.designs:
        design, first = result.study.design, result.scenarios[0]
        assumed = [
            (scenario.name + ":", f"true {design.endpoint.effect_label} {wording.assumption(scenario)}.")
            for scenario in result.study.scenarios
        ]
        blocks += [
            Heading(result.name, new_page=several),
            Paragraph(wording.design_paragraph(design)),
            Bullets(assumed),
            agreement.side_by_side(result),
            *tables.extras([scenario.simulated for scenario in result.scenarios]),
            captioned.stop_curves(result),
            captioned.boundaries(design, first.boundaries, tables.boundaries_note(first.boundaries, first.name)),
            tables.boundaries(design, first.boundaries, first.name, "results.json"),
            captioned.differences(result, validation),
        ]
    blocks += [
        Heading("Method"),
        Bullets(agreement.ROUTES),
        *agreement.test_description(
            validation, [scenario for result in validation.designs for scenario in result.scenarios]
        ),
    ]
    return document
