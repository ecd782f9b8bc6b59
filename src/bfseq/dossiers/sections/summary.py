"""What a dossier's first page says of its designs."""

from collections.abc import Iterator, Sequence

from bfseq.dossiers.sections.subject import Subject
from bfseq.model.numbers import percent
from bfseq.model.priors import Point, as_prior
from bfseq.model.results.characteristics import Simulated
from bfseq.model.terms import ending_name, role_of
from bfseq.report.document.blocks import Block, Paragraph, Table
from bfseq.report.views import protocol, tables, wording

_MOST_POWERS = 3


def summary(subject: Subject) -> Iterator[Block]:
    design = subject.design
    powers = [
        percent(figures.cum_h1[-1], 1)
        + (f" (SE {100 * figures.se_cum_h1[-1]:.2f} points)" if isinstance(figures, Simulated) else "")
        + f" under scenario {scenario.name}"
        + " (averaged over its design prior)" * (not isinstance(as_prior(scenario.effect), Point))
        for scenario, figures in zip(subject.scenarios, subject.recorded, strict=True)
        if role_of(design, scenario) == "power"
    ]
    text = protocol.type_one_sentences(design, subject.type_i_error)
    if 0 < len(powers) <= _MOST_POWERS:
        text += f" The power, the probability of a {ending_name(design, 'h1')}, is {wording.listed(powers)}."
    yield Paragraph(wording.design_paragraph(design))
    yield Paragraph(text)
    yield tables.overall(design, subject.scenarios, subject.recorded)


def overview(subjects: Sequence[Subject]) -> Table:
    rows = []
    for subject in subjects:
        for position, (scenario, figures) in enumerate(zip(subject.scenarios, subject.recorded, strict=True)):
            h1, _, _, size, _ = tables.final_cells(figures)
            rows.append(
                [
                    subject.result.name * (not position),
                    subject.evidence.verdict * (not position),
                    scenario.name,
                    h1 * protocol.is_error(subject.design, scenario),
                    h1 * (role_of(subject.design, scenario) == "power"),
                    size,
                    wording.n_label(subject.design).removeprefix("n ").strip("()"),
                ]
            )
    header = ["Design", "Verdict", "Scenario", "Type I error", "Power", "Expected n", "n counts"]
    note = "Both are the chance of a stop for H1, or for success, with every stop obeyed. A scenario may have neither."
    if any(isinstance(figures, Simulated) for subject in subjects for figures in subject.recorded):
        note += " Simulated figures have their standard errors in brackets."
    return Table("The designs, with their type I error and power.", header, rows, labels=3, note=note)
