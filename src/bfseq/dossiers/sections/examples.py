"""The section on the example trials."""

from collections.abc import Iterator

from bfseq.dossiers.sections import plots
from bfseq.dossiers.sections.subject import Subject
from bfseq.model.terms import ending_name, listed, may_stop
from bfseq.report.document.blocks import Block, Paragraph, Table
from bfseq.report.rules import wording_of
from bfseq.report.views import wording


def example_trials(subject: Subject) -> Iterator[Block]:
    design, examples = subject.design, subject.evidence.examples
    if not examples:
        return
    possible = [outcome for outcome in ("h1", "h0") if any(may_stop(design, outcome))] + ["inconclusive"]
    absent = [ending_name(design, ending) for ending in possible if all(trial.decision != ending for trial in examples)]
    yield Paragraph(
        "Each example is a simulated trial, chosen to show one way in which the study can end. Its raw data are in "
        f"the dossier's folder. For example, \u201cbfseq monitor {subject.evidence.file} {examples[0].file}\u201d "
        "analyses the first and reaches the same decision."
        + (f" These endings did not occur among the trials that were recorded: {listed(absent)}." if absent else "")
    )
    rows = [
        {
            "Ending": ending_name(design, trial.decision),
            "Scenario": trial.scenario,
            "Data": trial.file,
            "Look": str(trial.last_look + 1),
            wording.n_label(design): str(trial.sizes(design)[0][-1]),
            **wording_of(design).evidence_cells(trial.log_bf01[-1]),
        }
        for trial in examples
    ]
    note = ""
    if waited := [trial.file for trial in examples if trial.stopped_enrolling]:
        note = (
            f"In {listed(waited)}, enrolment stopped at the look shown. The size and the evidence are those "
            "of the final test on all who were enrolled."
        )
    yield Table.of("The example trials.", rows, labels=3, note=note)
    yield plots.example_paths(design, examples)
