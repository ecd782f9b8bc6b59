"""A dossier as a document: conclusions first, long tables last."""

from collections.abc import Iterator, Mapping

from bfseq.dossiers.sections.design import DesignSections
from bfseq.dossiers.sections.methods import methods
from bfseq.model.numbers import error_rate, percent
from bfseq.model.results.dossier import Dossier
from bfseq.model.study import is_null
from bfseq.report.document.blocks import Appendix, Block, Code, Contents, Document, Heading, Paragraph, Table
from bfseq.report.views import agreement, wording


def _sections(dossier: Dossier) -> list[DesignSections]:
    pairs = zip(dossier.validation.designs, dossier.evidence, strict=True)
    return [DesignSections(result, evidence, dossier.validation) for result, evidence in pairs]


def first_page(dossier: Dossier) -> Document:
    designs = _sections(dossier)
    several = len(designs) > 1
    findings = [finding for evidence in dossier.evidence for finding in evidence.findings]
    title = f"{len(designs)} sequential Bayes factor designs" if several else designs[0].result.name
    blocks: list[Block] = [
        agreement.banner(dossier.verdict, dossier.validation, findings),
        Heading("Summary", numbered=False),
        *([_overview(designs)] if several else designs[0].summary()),
        Heading("Findings", numbered=False),
        agreement.findings(findings, name_design=several),
    ]
    return Document(title, f"Validation dossier, {dossier.created}", blocks, dossier.created)


def _overview(designs: list[DesignSections]) -> Table:
    rows = [
        [
            part.result.name * (not position),
            part.evidence.verdict * (not position),
            scenario.name,
            error_rate(validated.best.cum_h1[-1]) * is_null(part.design, scenario),
            percent(validated.best.cum_h1[-1], 1) * (not is_null(part.design, scenario)),
            f"{validated.best.expected_n:.1f}",
            wording.n_label(part.design).removeprefix("n ").strip("()"),
        ]
        for part in designs
        for position, (scenario, validated) in enumerate(part.scenarios)
    ]
    header = ["Design", "Verdict", "Scenario", "Type I error", "Power", "Expected n", "n counts"]
    return Table(
        "The designs. Power is the probability of stopping for H1; the type I error is binding.", header, rows, labels=3
    )


def dossier_document(dossier: Dossier, hashes: Mapping[str, str]) -> Document:
    """`hashes` are those of the design and data files."""
    document, designs = first_page(dossier), _sections(dossier)
    blocks = document.blocks
    blocks.append(Contents())
    if len(designs) == 1:
        blocks += designs[0].body(1)
    for part in designs if len(designs) > 1 else ():
        blocks += [Heading(part.result.name, new_page=True), Heading("Summary", 2), *part.summary(), *part.body(2)]
    blocks += [*methods([part.design for part in designs]), *_reproduction(dossier, designs, hashes), Appendix()]
    blocks.append(Heading("Design files", new_page=True))
    for part in designs:
        blocks += [Heading(part.evidence.file, 2), Code(part.evidence.text.strip())]
    if long := [(part, tables) for part in designs if (tables := list(part.long_tables()))]:
        blocks.append(Heading("Tables of every look", new_page=True))
        for part, tables in long:
            blocks += [*[Heading(part.result.name, 2)] * (len(designs) > 1), *tables]
    return document


def _reproduction(dossier: Dossier, designs: list[DesignSections], hashes: Mapping[str, str]) -> Iterator[Block]:
    validation = dossier.validation
    options = f"--seed {validation.seed} --tolerance {validation.tolerance:g}"
    if dossier.requested_trials:
        options += f" --trials {dossier.requested_trials}"
    yield Heading("Reproduction")
    yield Paragraph(
        "In the dossier's folder, the first command checks every file and recomputes every figure. The second makes "
        "the dossier anew. The design files are printed in the appendix."
    )
    yield Code(
        f"bfseq verify .\nbfseq dossier {' '.join(part.evidence.file for part in designs)} --out again {options}"
    )
    counts = sorted({scenario.simulated.trials for result in validation.designs for scenario in result.scenarios})
    why = "That number was set by hand."
    if not dossier.requested_trials:
        why = f"That is enough to make every simultaneous interval narrower than {validation.tolerance:g}"
        why += ", with more where a small type I error needs them." if len(counts) > 1 else "."
    times = " or ".join(f"{count:,}" for count in counts)
    yield Paragraph(f"Each scenario was simulated {times} times, from seed {validation.seed}. {why}")
    yield Paragraph(f"Made with: {'; '.join(f'{name} {version}' for name, version in dossier.environment.items())}.")
    rows = [
        [
            check.name,
            f"{check.reference:.10f}",
            f"{check.computed:.10f}",
            f"{check.tolerance:.0e}",
            "pass" if check.passed else "fail",
        ]
        for check in dossier.self_test
    ]
    note = "The references come from quadrature that was written apart from bfseq."
    yield Table(
        "Self-test of the installation.", ["Figure", "Reference", "Computed", "Tolerance", "Verdict"], rows, note=note
    )
    note = "manifest.json holds these, and those of results.json, index.html and dossier.pdf."
    yield Table(
        "SHA-256 of the design and data files.",
        ["File", "SHA-256"],
        [list(pair) for pair in hashes.items()],
        labels=2,
        note=note,
        monospace=True,
    )
