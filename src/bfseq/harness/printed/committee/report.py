"""Reading a whole report for a committee back, section by section."""

from bfseq.harness.audit import Audit
from bfseq.harness.printed import pdf
from bfseq.harness.printed.committee import course, follow_up, results
from bfseq.harness.printed.committee.comparison import Comparison
from bfseq.harness.printed.design import DesignReader
from bfseq.harness.printed.numbers import ANYTHING, exactly
from bfseq.harness.printed.page import Page, Passage, Section, Table
from bfseq.harness.printed.proof import Proof, quoted, states, unread
from bfseq.model.results.characteristics import Boundaries
from bfseq.model.results.committee import CommitteeReport
from bfseq.model.results.monitoring import Monitoring
from bfseq.model.study import Scenario, Study
from bfseq.simulator.runner import Runner

_MOST_COLUMNS = 20


def read_back(result: Monitoring, html: str, document: bytes | None) -> tuple[list[str], tuple[str, ...]]:
    """Return the statements that are wrong or absent in the page or its PDF, and the numbers that none covers."""
    page, proof, report = Page(html), Proof(), result.report
    assert report
    body, words, several = page.body, _design_reader(result, proof), len(result.comparisons) > 1
    pairs = zip(result.comparisons, report.briefings, strict=True)
    ones = [Comparison(result, *pair, words.terms, proof) for pair in pairs]
    furthest = max(ones, key=lambda one: (one.path.looks[-1].look, not one.is_between(one.path.looks[-1])))
    proof.says(body.title, f"Confidential: {result.name}")
    proof.says(body, f"Monitoring report at {furthest.name(furthest.path.looks[-1])}, written on {report.created}")
    words.paragraph(body.part("The study"), Table(Passage()))
    _read_source(proof, body, report)
    _read_account(proof, body.part("How the data were read"), result)
    departs = needs_borrowing = False
    for place, one in enumerate(ones, 1):

        def part(title: str, one: Comparison = one) -> Section:
            section = body.part(title).part(" ".join(one.title.split())) if several else body.part(title)
            states(section.title, one.title)
            return section

        banner = [*body.prose, Passage(), Passage()][min(place, len(body.prose))]
        proof.says(banner, f"RECOMMENDATION {f'{one.title}: ' if several else ''}{one.recommendation()}")
        one.read_recommendation(part("What the rule recommends"))
        if result.design.follow_up:
            follow_up.read_participants(one, part("Who is in the analysis"))
            follow_up.read_predictions(one, part("The evidence at each look"), body)
            follow_up.read_outlook(one, part("Outlook"))
        else:
            results.read_participants(one, part("Who is in the analysis"))
            course.read_path(one, part("The evidence at each look"))
            course.read_outlook(one, part("Outlook"))
        results.read_effect(one, part("The effect"))
        course.read_departures(one, part("Departures from the plan"))
        if (flat := one.briefing.without_borrowing) and one.path.decision == "h1":
            levels = {condition.key: condition.threshold for condition in one.briefing.conditions if condition.decides}
            needs_borrowing |= any(chance < levels.get(key, 0) for key, chance in flat.probabilities.items())
        departs |= any(course.departures(one))
        course.read_conduct(one, body)
        proof.says(body, *(note for note in one.path.notes if note.startswith("Warning")))
        if one.path.decision in ("h1", "h0", "inconclusive") and one.look.log_bf01 is not None:
            words.paragraph(paragraph := part("A paragraph for a paper"), Table(Passage()))
            results.read_paragraph(one, paragraph)
            course.read_conduct(one, paragraph)
            proof.says(paragraph, *course.departures(one), f"bfseq {report.version}")
    notes = [*result.notes, *(note for path in result.comparisons for note in path.notes)]
    warnings = sum(note.startswith("Warning") for note in notes)
    proof.says_if(needs_borrowing, body, "the conditions for success would not be met")
    proof.says(body, "It contains no safety data and no table of baseline characteristics.")
    proof.says_if(departs, body, "The study departs from its plan")
    proof.says_if(warnings, body, f"The analysis gave {exactly(warnings)} {ANYTHING}, listed near the end.")
    exceeds = any(path.actual_looks and path.actual_looks.exceeds_alpha for path in result.comparisons)
    proof.says_if(exceeds, body, "The computed type I error is above the design's alpha.")
    lacking = () if document is None else pdf.missing_lines(page.lines, pdf.text_of(document) or "")
    return [*proof.problems, *(f"The PDF lacks {quoted(line)}." for line in lacking)], tuple(unread(body.passages()))


def _design_reader(result: Monitoring, proof: Proof) -> DesignReader:
    study = Study(design=result.design, scenarios=[Scenario(name="null", effect=result.design.null_value)])
    audit = Audit(study, result.name, Runner(), 1, 1, True, 0.0)
    return DesignReader(audit, Boundaries(statistic=result.design.endpoint.statistic, nominal=False, looks=()), proof)


def _read_source(proof: Proof, body: Section, report: CommitteeReport) -> None:
    items = {
        "Cut-off date of the data": report.cut_off or "not stated",
        "Data file": report.source.file or ANYTHING,
        "SHA-256 of the data": report.source.sha256,
        "Software": f"bfseq {report.version}",
    }
    rows = [{"Item": item, "Value": value} for item, value in items.items()]
    proof.table(body.part("The study"), "The data behind this report.", rows)
    proof.says(body.part("How to reproduce this report"), report.source.command or "", report.design_file)
    withheld = f"not repeated here: {exactly(report.withheld)}."
    proof.says_if(report.withheld, body.part("How the data were read"), withheld)


def _read_account(proof: Proof, section: Section, result: Monitoring) -> None:
    proof.says(section, *result.notes)
    for use in result.columns:
        proof.says(section, f"{use.role}: column {use.column!r}{f' ({use.coding})' if use.coding else ''}")
    if unused := result.unused_columns:
        more = f" and {exactly(len(unused) - _MOST_COLUMNS)} more" if unused[_MOST_COLUMNS:] else ""
        proof.says(section, f"not used: {', '.join(map(repr, unused[:_MOST_COLUMNS]))}{more}")
    if rows := result.rows:
        reasons = "".join(f", {exactly(count)} {reason}" for reason, count in rows.left_out.items())
        used = f"{exactly(rows.read - sum(rows.left_out.values()))} used{reasons}" if reasons else "all used"
        proof.says(section, f"{exactly(rows.read)} {'row' if rows.read == 1 else 'rows'}: {used}")
