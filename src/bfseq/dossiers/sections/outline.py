"""A dossier as a document: conclusions first, long tables last."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain

from bfseq.dossiers.sections import (
    borrowing,
    characteristics,
    checks,
    design,
    examples,
    reproducing,
    sensitivity,
    summary,
    type_one,
)
from bfseq.dossiers.sections.methods import methods
from bfseq.dossiers.sections.subject import APPENDIX, Subject, subjects
from bfseq.model.results.dossier import Dossier
from bfseq.report.document.blocks import Appendix, Block, Code, Contents, Document, Heading, Paragraph
from bfseq.report.views import findings, tables, verdicts

Section = Callable[[Subject], Iterator[Block]]


def _every_look(subject: Subject) -> Iterator[Block]:
    if len(subject.design.n) > tables.SHORT_TABLE:
        yield design.boundaries(subject, every=True)
        yield from characteristics.by_look(subject, every=True)


# A section that has nothing to say of a design is left out.
_SECTIONS: dict[str, Section] = {
    "Design": design.specification,
    "Operating characteristics": characteristics.operating_characteristics,
    "Type I error": type_one.type_one_error,
    "Borrowing from the prior": borrowing.borrowing,
    "Estimation after stopping": characteristics.estimation,
    "Sensitivity": sensitivity.sensitivity,
    "What was verified": checks.verification,
}
_APPENDICES: dict[str, Section] = {
    "The checks in detail": checks.in_detail,
    "Example trials": examples.example_trials,
    "Tables of every look": _every_look,
}


def first_page(dossier: Dossier, lesser_findings_in: str = APPENDIX) -> Document:
    designs = subjects(dossier)
    several = len(designs) > 1
    blocks: list[Block] = [
        verdicts.banner(dossier),
        Heading("Findings", numbered=False),
        *findings.those_that_matter(
            dossier.findings, lesser_findings_in, name_design=several, minor=checks.MINOR_FINDINGS
        ),
        Heading("Summary", numbered=False),
        *([summary.overview(designs)] if several else summary.summary(designs[0])),
    ]
    title = f"{len(designs)} sequential designs" if several else designs[0].result.name
    subtitle = [f"Validation dossier, {dossier.created}", "" if several else summary.identity(designs[0])]
    return Document(title, ". ".join(filter(None, subtitle)), blocks, dossier.created)


def dossier_document(dossier: Dossier, hashes: Mapping[str, str]) -> Document:
    """Return the whole dossier. `hashes` gives the SHA-256 of each design file and data file."""
    document, designs = first_page(dossier), subjects(dossier)
    blocks, several = document.blocks, len(designs) > 1
    blocks.append(Contents())
    for part in designs:
        if several:
            blocks.append(Heading(part.result.name, new_page=True))
            blocks += [Paragraph(identity)] if (identity := summary.identity(part)) else []
            blocks += [Heading("Summary", 2), *summary.summary(part)]
        for title, section in _SECTIONS.items():
            blocks += _under(Heading(title, 2 if several else 1), section(part))
    blocks += [
        Heading("Reproduction"),
        *reproducing.reproduction(dossier),
        Appendix(),
        Heading("Design files", new_page=True),
    ]
    for part in designs:
        blocks += [Heading(part.evidence.file, 2), Code(part.evidence.text.strip())]
    for title, section in _APPENDICES.items():
        parts = (_under(Heading(part.result.name, 2), section(part)) if several else section(part) for part in designs)
        blocks += _under(Heading(title), chain.from_iterable(parts))
    blocks += [*methods(designs), Heading("Software and files"), *reproducing.software(dossier, hashes)]
    return document


def _under(heading: Heading, blocks: Iterable[Block]) -> list[Block]:
    return [heading, *found] if (found := list(blocks)) else []
