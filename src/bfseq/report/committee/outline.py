"""The sections of a committee's report, in order."""

from collections.abc import Callable, Iterator, Sequence

from bfseq.model import terms
from bfseq.model.numbers import counted
from bfseq.model.results.committee import CommitteeReport
from bfseq.model.results.monitoring import Monitoring
from bfseq.report.committee import conduct, course, effect, follow_up, participants, recommendation
from bfseq.report.committee.subject import Subject
from bfseq.report.document.blocks import Banner, Block, Bullets, Code, Document, Heading, Paragraph, Table
from bfseq.report.views import monitoring_parts as parts, wording

_DEPARTURES = "Departures from the plan"


def report_document(result: Monitoring) -> Document:
    report = result.report
    assert report
    subjects = [Subject(result, *pair) for pair in zip(result.comparisons, report.briefings, strict=True)]
    furthest = max(subjects, key=lambda one: (one.path.looks[-1].look, not one.is_between(one.path.looks[-1])))

    def section(title: str, blocks_of: Callable[[Subject], Iterator[Block]]) -> list[Block]:
        """Return a section under its heading, or nothing if the section would be empty."""
        blocks: list[Block] = []
        for subject in subjects:
            own = list(blocks_of(subject))
            blocks += [Heading(parts.title(result, subject.path), 2), *own] if own and len(subjects) > 1 else own
        return [Heading(title), *blocks] if blocks else []

    is_followed = result.design.follow_up is not None
    blocks = [
        *_opening(result, subjects),
        Heading("The study"),
        _identity(report),
        *wording.design_blocks(result.design),
        *section("What the rule recommends", recommendation.blocks),
        *section("Who is in the analysis", follow_up.participant_blocks if is_followed else participants.blocks),
        *section("The effect", effect.blocks),
        *section("The evidence at each look", follow_up.path_blocks if is_followed else course.path_blocks),
        *section("Outlook", follow_up.outlook_blocks if is_followed else course.outlook_blocks),
        *section(_DEPARTURES, course.departure_blocks),
        *section("A paragraph for a paper", _results_paragraph),
        Heading("How the data were read"),
        *_reading(result, report),
        Heading("How to reproduce this report"),
        *_reproduction(report),
    ]
    subtitle = f"Monitoring report at {furthest.name(furthest.path.looks[-1])}, written on {report.created}"
    return Document(f"Confidential: {result.name}", subtitle, blocks, report.created)


def _opening(result: Monitoring, subjects: Sequence[Subject]) -> Iterator[Block]:
    leads = [(f"{parts.title(result, one.path)}: " if len(subjects) > 1 else "", one) for one in subjects]
    yield from (Banner("recommendation", lead + recommendation.sentence(subject)) for lead, subject in leads)
    yield from (Paragraph(lead + note) for lead, subject in leads for note in parts.warnings_of(subject.path))
    yield from (Paragraph(lead + " ".join(conduct.sentences(subject))) for lead, subject in leads)
    if rows := conduct.rows_left_out(result):
        yield Paragraph(rows)
    if filled_in := parts.missing_as_no_sentence(result):
        yield Paragraph(filled_in)
    text = (
        "The stopping rule only gives a recommendation. The decision belongs to the data monitoring committee, or to "
        "whoever else is responsible for the study."
    )
    if any(next(course.departures(subject), None) for subject in subjects):
        text += f" The study departs from its plan: see \u201c{_DEPARTURES}\u201d."
    if any(path.actual_looks and path.actual_looks.exceeds_alpha for path in result.comparisons):
        text += " The computed type I error is above the design's alpha."
    if len(subjects) > 1:
        text += " Each comparison is judged on its own, with no adjustment for multiple comparisons."
    if any(map(follow_up.is_close, subjects)):
        text += " A prediction is within Monte Carlo error of its threshold."
    if any(map(_needs_borrowing, subjects)):
        text += " Without the information that the prior borrows, the conditions for success would not be met."
    notes = [*result.notes, *(note for path in result.comparisons for note in path.notes)]
    if warnings := sum(note.startswith("Warning") for note in notes):
        text += f" The analysis gave {counted(warnings, 'warning')}, listed near the end."
    yield Paragraph(text)
    yield Paragraph(
        "This report shows unblinded results. While the study runs, keep it from everyone who conducts it. It "
        "contains no safety data and no table of baseline characteristics."
    )


def _needs_borrowing(subject: Subject) -> bool:
    flat, conditions = subject.briefing.without_borrowing, subject.briefing.conditions
    for_success = (one for one in conditions if one.decides and one.outcome == "h1")
    return flat is not None and any(flat.probabilities.get(one.key, 1) < one.threshold for one in for_success)


def _identity(report: CommitteeReport) -> Table:
    file = "named in the key to the arms" if report.coded else report.source.file or "a table in memory, hashed as CSV"
    rows = [
        ["Cut-off date of the data", report.cut_off or "not stated"],
        ["Data file", file],
        ["SHA-256 of the data", report.source.sha256],
        ["Software", f"bfseq {report.version}"],
    ]
    return Table("The data behind this report.", ["Item", "Value"], rows, 2)


def _results_paragraph(subject: Subject) -> Iterator[Block]:
    design, path, look = subject.design, subject.path, subject.path.deciding_look
    assert subject.result.report
    if not subject.has_ended or look.log_bf01 is None:
        return
    ending = "no decision"
    if path.decision != "inconclusive":
        ending = f"a decision for {terms.outcome_name(design, path.decision)}"
    sentences = [
        wording.design_paragraph(design),
        *([f"Enrolment stopped at look {path.stopped_at}."] if look.final_test else []),
        f"At {subject.place(look)}, the rule reached {ending}{parts.evidence(design, look)}.",
        *([parts.posterior_sentence(design, look)] if look.posterior else []),
    ]
    if len(nearby := [value for factor, value in subject.briefing.by_scale if 0.5 <= factor <= 2]) == 9:
        ends = f"{parts.bf10(max(nearby))} to {parts.bf10(min(nearby))}"
        sentences.append(f"With the prior's scale from half to twice the planned one, BF10 ranged from {ends}.")
    sentences += [*conduct.sentences(subject), *course.departures(subject), conduct.rows_left_out(subject.result)]
    sentences.append(parts.missing_as_no_sentence(subject.result))
    sentences.append(f"The analysis used bfseq {subject.result.report.version}.")
    yield Paragraph(" ".join(filter(None, sentences)))


def _reading(result: Monitoring, report: CommitteeReport) -> Iterator[Block]:
    yield Bullets([("", line) for line in (*parts.columns(result), *parts.account(result), *result.notes)])
    if report.coded:
        yield Paragraph("The columns and the notes on the data could name an arm, so they are in the key to the arms.")
    if report.withheld:
        shown = "They are in the key." if report.coded else "They quote single cells, so only the terminal shows them."
        yield Paragraph(f"Notes on the data that are not repeated here: {report.withheld:,}. {shown}")


def _reproduction(report: CommitteeReport) -> Iterator[Block]:
    check = "Before this report was written, its text and tables were read back and compared with results.json."
    yield Paragraph(
        f"{check} Some printed numbers were not compared; results.json lists them." if report.unchecked else check
    )
    if report.source.command:
        yield Paragraph("Save the design below as design.toml, and run this command on the same data file.")
        yield Code(report.source.command)
    else:
        yield Paragraph("The design follows. The command, and the keys that read the data, are in the key to the arms.")
    if "=withheld" in report.design_file:
        yield Paragraph(
            "The design below has the word \u201cwithheld\u201d in place of a participant's identifier. "
            "Before you run it, replace that word with the identifier."
        )
    yield Code(report.design_file.strip())
