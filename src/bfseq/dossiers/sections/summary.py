"""What a dossier's first page says of its designs."""

from collections.abc import Iterator, Sequence

from bfseq.dossiers.sections import alternatives, borrowing, checks
from bfseq.dossiers.sections.subject import Subject
from bfseq.model.numbers import percent
from bfseq.model.priors import Point, as_prior
from bfseq.model.results.characteristics import Simulated
from bfseq.model.terms import ending_name, listed, role_of
from bfseq.report.document.blocks import Block, Bullets, Table
from bfseq.report.views import protocol, tables, wording

_MOST_POWERS = 3


def identity(subject: Subject) -> str:
    """Return the sponsor and the protocol, as far as the design file names them."""
    study = subject.result.study
    named = {"Sponsor": study.sponsor, "Protocol": study.protocol, "Version": study.protocol_version}
    return "; ".join(f"{label}: {text.strip()}" for label, text in named.items() if text.strip())


def summary(subject: Subject) -> Iterator[Block]:
    design = subject.design
    powers = [
        percent(figures.cum_h1[-1], 1)
        + (f" (SE {100 * figures.se_cum_h1[-1]:.2f} percentage points)" if isinstance(figures, Simulated) else "")
        + f" under scenario \u201c{scenario.name}\u201d"
        + ("" if isinstance(as_prior(scenario.effect), Point) else " (averaged over its design prior)")
        for scenario, figures in zip(subject.scenarios, subject.recorded, strict=True)
        if role_of(design, scenario) == "power"
    ]
    power = ""
    if 0 < len(powers) <= _MOST_POWERS:
        power = f"The power, the probability of a {ending_name(design, 'h1')}, is {listed(powers)}."
    items = {
        **wording.design_parts(design),
        "Type I error.": tables.sentences(
            protocol.type_one_sentences(design, subject.type_i_error), alternatives.raised_error(subject)
        ),
        "Power.": power,
        "Borrowing.": borrowing.in_brief(subject),
        "Not verified.": checks.not_verified(subject),
    }
    yield Bullets([(lead, text) for lead, text in items.items() if text])
    yield tables.overall(design, subject.scenarios, subject.recorded)


def overview(subjects: Sequence[Subject]) -> Table:
    rows = []
    for subject in subjects:
        error = protocol.error_with_se(subject.type_i_error.held)
        lead = {"Design": subject.result.name, "Verdict": subject.evidence.verdict, "Type I error": error}
        for position, (scenario, figures) in enumerate(zip(subject.scenarios, subject.recorded, strict=True)):
            h1, _, _, size, _ = tables.final_cells(figures)
            row = {
                "Scenario": scenario.name,
                "Power": h1 if role_of(subject.design, scenario) == "power" else "",
                "Expected n": size,
                "Unit of n": wording.n_label(subject.design).removeprefix("n ").strip("()"),
            }
            rows.append(row if position else lead | row)
    note = "The type I error is the largest that was found. It is binding or non-binding, as each design states."
    if any(isinstance(figures, Simulated) for subject in subjects for figures in subject.recorded):
        note += " Simulated results have their standard errors in brackets."
    return Table.of("The designs, with their type I error and power.", rows, labels=4, note=note)
