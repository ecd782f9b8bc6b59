"""What was verified: briefly for the main text, and in full for the appendix."""

from collections.abc import Iterator

from bfseq.dossiers.sections.subject import Subject
from bfseq.model.terms import spoken
from bfseq.report.document.blocks import Block, Bullets, Paragraph
from bfseq.report.plots import captioned
from bfseq.report.views import agreement, findings, ledger_views
from bfseq.report.views.wording import people

# A dossier reports no result of an approximation, so its gap is no concern of the first page.
MINOR_FINDINGS = ("approximation",)
_MAIN = {
    "cumulative": "Cumulative stop probabilities, and so the power",
    "type I error": "Type I error, as planned",
    "moments": "Mean and SD of the sample size",
    "boundaries": "Stopping boundaries",
    "printed rule": "The stopping rule, as this document prints it",
}


def not_verified(subject: Subject) -> str:
    text = (
        "No check can show that the design file describes the real study, or that its priors, scenarios and planning "
        "values are well chosen."
    )
    if grid := subject.type_i_error.grid:
        text += f" No result is claimed for a {spoken(grid.key)} below {grid.lowest:g} or above {grid.highest:g}."
    if subject.design.follow_up:
        text += (
            " With partial follow-up, the dossier examines only the scenarios of the design file. It compares no other "
            "designs or priors, and does not show what an informative prior borrows."
        )
    return text


def verification(subject: Subject) -> Iterator[Block]:
    text = (
        "Two separate programs within bfseq examined this design, and they share only its description. The first "
        "calculates probabilities. The second simulates the raw data of whole trials, and applies the stopping rule "
        "to them as it is written."
    )
    if all(scenario.exact for scenario in subject.result.scenarios):
        text += " The results come from the calculation, and the simulation checks them."
    else:
        text += (
            " Where there is no exact calculation, the results come from the simulation. The first program then "
            "analyses a sample of the simulated trials again, and must reach the same decision in each."
        )
    yield Paragraph(text)
    yield ledger_views.brief_table(subject.ledger, _MAIN)
    limits = [
        "The results apply to the design as it is declared: the looks are at the planned sizes, the "
        f"{people(subject.design)} are independent, and any missing outcomes are missing completely at random. A stop "
        "for either hypothesis is final: outcomes that arrive after it do not reverse it.",
        "The violations of the model that were simulated are examples, and not the worst case."
        if subject.evidence.departures
        else "",
        "The plots and the description of the methods are not compared with the results.",
        "This dossier supplies evidence. It does not claim compliance with any guidance, or approval by any authority.",
    ]
    yield Paragraph("The verification has these limits.")
    yield Bullets([("", limit) for limit in limits if limit])


def in_detail(subject: Subject) -> Iterator[Block]:
    result, validation = subject.result, subject.dossier.validation
    if lesser := findings.split(subject.evidence.findings, MINOR_FINDINGS)[1]:
        yield from (Paragraph("These findings are minor."), findings.bullets(lesser, name_design=False))
    yield from agreement.test_description(validation, result.scenarios)
    yield from ledger_views.checks_table(subject.ledger)
    yield agreement.side_by_side(result)
    if result.scenarios[0].calculated:
        yield captioned.differences(result, validation)
    yield from (agreement.intervals(result, scenario, "results.json") for scenario in result.scenarios)
