"""Showing how another program's results compare with ours: in brief, as a paragraph, as rows and for JUnit."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from bfseq.model.claims import FIGURES
from bfseq.model.numbers import counted
from bfseq.model.results.comparing import BROKEN, ComparedDesign, ComparedFigure, MinimalDesign, OutsideComparison
from bfseq.model.terms import listed
from bfseq.report.document.blocks import Banner, Block, Bullets, Code, Document, Heading, Paragraph, Table
from bfseq.report.views.junit import Case
from bfseq.report.views.view import Rows, View

_SHOWN_DESIGNS = 5
_SHOWN_FIGURES = 8
_SHOWN_REASONS = 12


def points(gap: float) -> str:
    """Format a difference of probabilities in percentage points."""
    return f"{100 * gap:.2f}" if gap >= 1e-4 or not gap else f"{100 * gap:.1e}"


def cells(figure: ComparedFigure) -> list[str]:
    """Format their value, ours and the accepted range, with enough digits to show a value outside that range."""
    if figure.ours is None or figure.lowest is None or figure.highest is None:
        return [figure.written if figure.theirs is not None else "none", "none", ""]
    finest = max(figure.gap / 10, (figure.highest - figure.lowest) / 20, abs(figure.ours) * 1e-9, 1e-12)
    if figure.verdict == "pass":
        finest = max(finest, 1e-6)
    factor, sign = (100, "%") if figure.written.endswith("%") else (1, "")
    places = max(math.ceil(-math.log10(finest * factor)), 2 if factor > 1 or abs(figure.ours) > 1 else 4)
    if len(printed := figure.written.rstrip("% ").partition(".")[2]) < 7 and printed.isdigit():
        places = max(places, len(printed) + 1)

    def written(value: float) -> str:
        return f"{factor * value + 0.0:.{places}f}{sign}"

    theirs = "none" if figure.theirs is None else figure.written if len(figure.written) < 12 else written(figure.theirs)
    lowest, highest = figure.lowest, figure.highest
    if figure.is_probability:
        highest = min(highest, 1)
    if FIGURES[figure.figure].kind != "boundary":
        lowest = max(lowest, 0)
    ours = written(figure.ours) + (" (simulated)" if figure.method == "simulation" else "")
    return [theirs, ours, f"{written(lowest)} to {written(highest)}"]


def worst_first(figures: Sequence[ComparedFigure]) -> list[ComparedFigure]:
    """Sort the results so that the largest difference of each quantity in each scenario comes before the rest."""
    ranks: Counter[tuple[str, str]] = Counter()
    ranked = []
    for figure in sorted(figures, key=lambda one: -one.gap):
        ranks[key := (figure.scenario, figure.figure)] += 1
        ranked.append((ranks[key], not figure.is_probability, figure))
    return [figure for *_, figure in sorted(ranked, key=lambda entry: entry[:2])]


def differences_table(design: ComparedDesign, most: int) -> Table:
    shown = worst_first(design.disagreeing)[:most]
    rows = [[figure.scenario, figure.figure, str(figure.look or ""), *cells(figure)] for figure in shown]
    caption = f"{len(design.disagreeing):,} of {counted(len(design.figures), 'result')} did not agree."
    note = (
        f"{most} are shown, starting with the largest difference of each quantity. The JSON has all."
        if len(design.disagreeing) > most
        else ""
    )
    header = ["Scenario", "Result", "Look", "Theirs", f"Ours ({design.method})", "Accepted range"]
    return Table(caption, header, rows, labels=2, note=note)


def explanations(design: ComparedDesign) -> list[str]:
    lines = [diagnosis.text for diagnosis in design.diagnoses]
    if design.gives_only_certainties:
        lines.append(
            "No reason is suggested, because every probability that they give is 0 or 1. A computation that has "
            "failed often gives such values."
        )
    if any(figure.verdict == "inconclusive" for figure in design.figures):
        lines.append(
            f"Some results differ from our {design.method} method, which is only an approximation here, but they lie "
            "within the error of our simulation. If they were simulated, state their number of trials. Otherwise give "
            "a --tolerance, or choose the method with --method."
        )
    return lines


def failure_blocks(design: ComparedDesign, most: int) -> list[Block]:
    if design.status in BROKEN:
        return [Code(breakage(design))]
    return [differences_table(design, most), *why_blocks(design)]


def breakage(design: ComparedDesign) -> str:
    return design.reason + (f"\n\nTo run the engine again on the same input:\n{design.rerun}" if design.rerun else "")


def why_blocks(design: ComparedDesign) -> list[Block]:
    why = [("Why:", line) for line in explanations(design)]
    return [Bullets(why)] if why else []


def minimal_blocks(minimal: MinimalDesign) -> list[Block]:
    effort = (
        f"This design was found by simplifying {minimal.shrunk_from}, in {counted(minimal.engine_runs, 'run')} of the "
        "engine."
    )
    cut_short = "" if minimal.complete else " The search was cut short, so a simpler design may fail too."
    return [
        Heading(f"A minimal design that fails: {minimal.file}", numbered=False),
        Paragraph(effort + cut_short),
        Code(minimal.text.strip()),
        *failure_blocks(minimal.result, _SHOWN_FIGURES),
    ]


def overview(designs: Sequence[ComparedDesign]) -> Table:
    """Return a table with a row for each given design, and a row for each outcome among the random designs."""
    groups: dict[object, list[ComparedDesign]] = defaultdict(list)
    for design in designs:
        groups[design.status if design.origin == "random" else id(design)].append(design)
    rows = []
    for members in groups.values():
        first, figures = members[0], [figure for member in members for figure in member.figures]
        gaps = [figure.gap for figure in figures if figure.is_probability]
        routes = sorted({_route_name(member) for member in members if member.method})
        rows.append(
            {
                "Design": counted(len(members), "random design") if first.origin == "random" else first.label,
                "Outcome": first.status,
                "Method": ", ".join(routes),
                "Results": f"{len(figures):,}" if figures else "",
                "Differ": f"{sum(len(member.disagreeing) for member in members):,}" if figures else "",
                "Largest gap": points(max(gaps)) if gaps else "",
            }
        )
    return Table.of(
        "All designs.",
        rows,
        labels=3,
        note="The gap is the difference between their probability and ours, in percentage points.",
    )


def _route_name(design: ComparedDesign) -> str:
    return (
        f"{design.method} (approximate)" if design.approximate and design.method != "asymptotic" else f"{design.method}"
    )


def coverage_blocks(comparison: OutsideComparison) -> list[Block]:
    """Return the table of the kinds of random design that were compared. A pass applies only to those kinds."""
    rows = [
        [key, ", ".join(f"{value} ({count:,})" for value, count in counts.items())]
        for key, counts in comparison.coverage.items()
    ]
    note = "The number of designs is in brackets. A kind that is not listed was not checked by a random design."
    return (
        [Table("The random designs that were compared.", ["Key", "Kinds"], rows, labels=2, note=note)] if rows else []
    )


def remarks(comparison: OutsideComparison) -> list[tuple[str, str]]:
    """Return each remark on what was left out, once, with the designs that it concerns."""
    concerned: dict[str, list[str]] = defaultdict(list)
    for design in comparison.designs:
        is_left_out = design.status in ("declined", "not compared")
        left_out = [f"{design.status.capitalize()}: {design.reason}"] if is_left_out else []
        for text in (*left_out, *design.notes):
            concerned[text].append(design.label)
    items = [
        (f"{listed(labels) if len(labels) <= 3 else counted(len(labels), 'design')}.", text)
        for text, labels in concerned.items()
    ]
    if len(items) > _SHOWN_REASONS:
        items[_SHOWN_REASONS:] = [("", f"The JSON has {len(items) - _SHOWN_REASONS:,} more such remarks.")]
    return [*(("", note) for note in comparison.notes), *items]


def verdict_sentence(comparison: OutsideComparison) -> str:
    designs = comparison.designs
    compared = [design for design in designs if design.was_compared]
    figures = [figure for design in compared for figure in design.figures]
    extent = f"{counted(len(figures), 'result')} of {counted(len(compared), 'design')}"
    outcomes = Counter(figure.verdict for figure in figures)
    if outcomes["fail"]:
        parts = [f"Of {extent}, {outcomes['fail']:,} {'differs' if outcomes['fail'] == 1 else 'differ'} from ours."]
    elif outcomes["inconclusive"]:
        parts = [f"Of {extent}, {outcomes['inconclusive']:,} could be neither confirmed nor refuted."]
    else:
        parts = [f"Compared {extent}, and none differs from ours." if figures else "Nothing was compared."]
    tested = sum(design.origin == "random" and design.was_tested for design in designs)
    if tested < comparison.random:
        asked = (
            f"Only {tested:,} of the {counted(comparison.random, 'random design')} that you asked for could be tested"
        )
        parts = [f"{asked}; {parts[0][0].lower()}{parts[0][1:]}"]
    statuses = Counter(design.status for design in designs)
    verbs = {"crashed": "crashed on", "timed out": "timed out on", "malformed": "gave malformed output for"}
    if acts := [f"{verbs.get(s, s)} {counted(statuses[s], 'design')}" for s in (*BROKEN, "declined") if statuses[s]]:
        parts.append(f"The engine {listed(acts)}.")
    if statuses["not compared"] and figures:
        parts.append(f"For {counted(statuses['not compared'], 'design')} there was nothing to compare.")
    if left_out := sum(design.left_out for design in designs):
        parts.append(f"The engine left out {counted(left_out, 'result')} as null.")
    allowed = [
        max(min(one.highest or 0, 1) - (one.ours or 0), (one.ours or 0) - max(one.lowest or 0, 0))
        for one in figures
        if one.is_probability
    ]
    if allowed and comparison.verdict == "pass":
        parts.append(f"No probability was allowed to differ by more than {points(max(allowed))} percentage points.")
    if approximate := [design for design in compared if design.approximate]:
        routes = listed(sorted({str(design.method) for design in approximate}))
        ours = (
            "Our results"
            if len(approximate) == len(compared)
            else f"For {counted(len(approximate), 'design')}, our results"
        )
        parts.append(f"{ours} are from the {routes} method, which only approximates the study as it is run.")
    if comparison.verdict == "inconclusive":
        parts += comparison.notes
    return " ".join(parts)


def troubled(comparison: OutsideComparison) -> list[ComparedDesign]:
    return [design for design in comparison.designs if design.disagreeing or design.status in BROKEN]


def _document(comparison: OutsideComparison) -> Document:
    blocks: list[Block] = []
    failures = troubled(comparison)
    for design in failures[:_SHOWN_DESIGNS]:
        blocks += [Heading(f"{design.label}: {design.status}", numbered=False), *failure_blocks(design, _SHOWN_FIGURES)]
    if len(failures) > _SHOWN_DESIGNS:
        blocks.append(Paragraph(f"The report and the JSON have {len(failures) - _SHOWN_DESIGNS:,} more such designs."))
    for minimal in comparison.minimal:
        blocks += minimal_blocks(minimal)
    blocks += [overview(comparison.designs), *coverage_blocks(comparison)]
    if items := remarks(comparison):
        blocks.append(Bullets(items))
    blocks.append(Banner(comparison.verdict, verdict_sentence(comparison)))
    return Document(f"Comparison with {comparison.source}", blocks=blocks)


def _paragraph(comparison: OutsideComparison) -> str:
    routes = sorted({str(design.method) for design in comparison.designs if design.method})
    by_route = f" ({listed(routes)} method{'s' if len(routes) > 1 else ''})" if routes else ""
    tolerance = f" and a tolerance of {comparison.tolerance:g} in each probability" if comparison.tolerance else ""
    return (
        f"Results from {comparison.source} were compared with those of bfseq {comparison.version}{by_route}, allowing "
        f"for rounding, any Monte Carlo error{tolerance}. Verdict: {comparison.verdict}. "
        f"{verdict_sentence(comparison)}"
    )


def _rows(comparison: OutsideComparison) -> Rows:
    return [
        {"design": design.name, "label": design.label, "status": design.status} | figure
        for design in comparison.designs
        for figure in [figure.model_dump() for figure in design.figures] or [{}]
    ]


def junit_cases(comparison: OutsideComparison) -> Iterator[Case]:
    """Yield a case for each design. Whatever makes the command exit with 1 is a failure or an error here too."""
    minimal = {one.shrunk_from: f"A minimal design that fails:\n{one.text}" for one in comparison.minimal}
    for design in comparison.designs:
        shrunk = [minimal[design.label]] if design.label in minimal else []
        if design.status in BROKEN:
            yield Case("compare", design.label, "error", design.status, "\n".join([breakage(design), *shrunk]))
        elif design.disagreeing:
            lines = [*explanations(design), *map(_line, worst_first(design.disagreeing)[:100]), *shrunk]
            yield Case("compare", design.label, "failure", design.status, "\n".join(lines))
        elif design.status == "agrees":
            yield Case("compare", design.label, "pass", details="\n".join(design.notes))
        else:
            yield Case("compare", design.label, "skipped", f"{design.status}: {design.reason}")
    if comparison.verdict != "pass" and not troubled(comparison):
        yield Case("compare", "enough was compared", "failure", comparison.verdict, verdict_sentence(comparison))


def _line(figure: ComparedFigure) -> str:
    theirs, ours, _ = cells(figure)
    where = f"{figure.scenario}, {figure.figure}" if figure.scenario else figure.figure
    return f"{where}{f' at look {figure.look}' if figure.look else ''}: theirs {theirs}, ours {ours}"


VIEWS: list[View[Any]] = [View(OutsideComparison, _document, _paragraph, _rows)]
