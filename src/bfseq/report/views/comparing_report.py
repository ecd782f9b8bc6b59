"""The report of a comparison: another program's results beside ours, design by design."""

from collections import defaultdict
from functools import partial

from matplotlib.figure import Figure

from bfseq.model.results.comparing import ComparedDesign, ComparedFigure, OutsideComparison
from bfseq.model.terms import capitalised, ending_name, listed
from bfseq.report.document.blocks import Banner, Block, Bullets, Code, Document, Heading, Paragraph, Plot, Table
from bfseq.report.plots import canvas
from bfseq.report.plots.design_plots import probability_axis, size_axis
from bfseq.report.views import comparing_views as brief, wording
from bfseq.report.views.prior_names import truth_phrase

_DESCRIBED_DESIGNS = 60
_DESCRIBED_RANDOM_DESIGNS = 10
_PLOTTED_DESIGNS = 12
_PLOTTED_SCENARIOS = 3
_SHOWN_DIFFERENCES = 15
_SHOWN_FIGURES = 60
_CURVES = {"cum_h1": "h1", "cum_h0": "h0"}
_AGREES = {"pass": "yes", "fail": "NO", "inconclusive": "undecided"}


def comparison_report(comparison: OutsideComparison) -> Document:
    document = Document(f"Agreement with {comparison.source}", f"bfseq {comparison.version}")
    blocks = document.blocks
    blocks += [Banner(comparison.verdict, brief.verdict_sentence(comparison)), brief.overview(comparison.designs)]
    blocks += brief.coverage_blocks(comparison)
    if remarks := brief.remarks(comparison):
        blocks.append(Bullets(remarks))
    for minimal in comparison.minimal:
        blocks += brief.minimal_blocks(minimal)
    failures = brief.troubled(comparison)
    given = [design for design in failures if design.origin == "given"]
    drawn = [design for design in failures if design.origin == "random"]
    agreeing = [design for design in comparison.designs if design.origin == "given" and design.status == "agrees"]
    described = [*given, *drawn[:_DESCRIBED_RANDOM_DESIGNS], *agreeing][:_DESCRIBED_DESIGNS]
    for position, design in enumerate(described):
        blocks += _section(design, plotted=position < _PLOTTED_DESIGNS)
    if left := len(failures) + len(agreeing) - len(described):
        blocks.append(Paragraph(f"{left:,} more designs are in results.json."))
    blocks += [Heading("Method"), Bullets(_method(comparison))]
    return document


def _section(result: ComparedDesign, *, plotted: bool) -> list[Block]:
    design = result.study.design
    assumed = [(f"{one.name}:", f"{truth_phrase(design, one)}.") for one in result.study.scenarios[:20]]
    blocks: list[Block] = [
        Heading(f"{result.name}: {result.status}"),
        *wording.design_blocks(design),
        Bullets(assumed),
    ]
    if not result.figures:
        return [*blocks, Code(brief.breakage(result))]
    blocks += brief.why_blocks(result)
    shown = _headline(result)
    blocks.append(_side_by_side(result, shown))
    if any(figure not in shown for figure in result.disagreeing):
        blocks.append(brief.differences_table(result, _SHOWN_DIFFERENCES))
    if plotted and (curves := _curves(result)):
        caption = (
            f"Cumulative stop probabilities. Lines show our results ({result.method}), and markers show theirs; a "
            "cross marks a disagreement. The lower panels show their result minus ours, with the accepted range "
            "shaded."
        )
        blocks.append(Plot(caption, partial(_draw, result, curves), 3.8))
    return blocks


def _headline(result: ComparedDesign) -> list[ComparedFigure]:
    """Return all results if they are few, and otherwise only those that say how the study ends."""
    if len(result.figures) <= 20:
        return list(result.figures)
    last = [figure for figure in result.figures if figure.look in (None, len(result.study.design.n))]
    main = [figure for figure in last if figure.figure in ("cum_h1", "cum_h0", "inconclusive", "expected_n", "sd_n")]
    return (main or last or list(result.figures))[:_SHOWN_FIGURES]


def _side_by_side(result: ComparedDesign, shown: list[ComparedFigure]) -> Table:
    rows = [
        [one.scenario, _spoken(result, one), str(one.look or ""), *brief.cells(one), _AGREES[one.verdict]]
        for one in shown
    ]
    header = ["Scenario", "Result", "Look", "Theirs", f"Ours ({result.method})", "Accepted range", "Agrees"]
    note = ""
    if len(shown) < len(result.figures):
        note += f"{len(shown)} of {len(result.figures):,} results are shown; all are in results.json. "
    if trials := sorted({figure.trials for figure in shown if figure.trials}):
        note += f"Theirs are from {listed([f'{count:,}' for count in trials])} simulated trials."
    return Table("Their results beside ours.", header, rows, labels=2, note=note.strip())


def _spoken(result: ComparedDesign, figure: ComparedFigure) -> str:
    design = result.study.design
    if figure.figure in _CURVES:
        return f"{capitalised(ending_name(design, _CURVES[figure.figure]))} ({figure.figure})"
    return f"Expected {wording.n_label(design)}" if figure.figure == "expected_n" else figure.figure


def _curves(result: ComparedDesign) -> dict[str, dict[str, list[ComparedFigure]]]:
    """Return the cumulative probabilities by scenario and name, for scenarios that have them at several looks."""
    curves: dict[str, dict[str, list[ComparedFigure]]] = defaultdict(lambda: defaultdict(list))
    for figure in sorted(result.figures, key=lambda one: one.look or 0):
        if figure.figure in _CURVES:
            curves[figure.scenario][figure.figure].append(figure)
    differing = {figure.scenario for figure in result.disagreeing}
    names = [name for name, lines in curves.items() if any(line[0].look != line[-1].look for line in lines.values())]
    return {name: curves[name] for name in sorted(names, key=lambda name: name not in differing)[:_PLOTTED_SCENARIOS]}


def _draw(result: ComparedDesign, curves: dict[str, dict[str, list[ComparedFigure]]], figure: Figure) -> None:
    design = result.study.design
    grid = figure.subplots(2, len(curves), squeeze=False, sharex=True, sharey="row", height_ratios=[3, 2])
    for (name, lines), (above, below) in zip(curves.items(), grid.T, strict=True):
        canvas.as_typed(above.set_title(canvas.shortened(name, 84 // len(curves))))
        for key, line in lines.items():
            colour = canvas.COLOURS[_CURVES[key]]
            sizes = [design.n[(one.look or 0) - 1] for one in line]
            style = canvas.ending_style(design, _CURVES[key])
            above.plot(sizes, [one.ours for one in line], marker="_" if len(line) == 1 else "", **style)
            lows = [100 * (max(one.lowest or 0, 0) - (one.ours or 0)) for one in line]
            highs = [100 * (min(one.highest or 0, 1) - (one.ours or 0)) for one in line]
            below.fill_between(sizes, lows, highs, color=colour, alpha=0.15, linewidth=0)
            for marker, agrees in (("o", True), ("x", False)):
                marked = [(n, one) for n, one in zip(sizes, line, strict=True) if (one.verdict == "pass") == agrees]
                look = {"marker": marker, "markersize": 3.5, "linestyle": "", "color": colour, "fillstyle": "none"}
                places = [n for n, _ in marked]
                above.plot(places, [one.theirs for _, one in marked], **look)
                below.plot(places, [100 * ((one.theirs or 0) - (one.ours or 0)) for _, one in marked], **look)
        probability_axis(above, "Cumulative probability")
        below.axhline(0, color="#555555", linewidth=0.6)
        below.set_ylabel("Difference (percentage\npoints)")
        size_axis(below, design)
        canvas.legend(above)
    canvas.shared_legend(figure)


def _method(comparison: OutsideComparison) -> list[tuple[str, str]]:
    extra = "No general tolerance was added."
    if comparison.tolerance:
        extra = (
            f"Each probability may differ by a further {comparison.tolerance:g}, and each sample size by the "
            "corresponding amount."
        )
    items = [
        (
            "Rounding.",
            "Their result may differ from ours by half a unit of its last digit, plus our numerical error. A "
            "program's 0 or 1 is not taken as a rounded number, and a reply that says \u201cexact\u201d gets no "
            "allowance for rounding.",
        ),
        (
            "Monte Carlo error.",
            "If a result states its number of simulated trials, it gets exact binomial limits (for a probability) or "
            "a Chernoff bound (for a sample size). The limits are simultaneous: if all results are correct, the "
            f"comparison fails with a probability of at most {comparison.false_alarm_rate:g}.",
        ),
        (
            "Tolerance.",
            f"{extra} A tolerance that is stated for one result applies to that result instead.",
        ),
    ]
    if comparison.method == "auto" and any(design.approximate for design in comparison.designs):
        text = (
            "Where bfseq has no exact calculation, a result that differs from its approximation is compared with a "
            f"simulation of raw data, with seed {comparison.seed}."
        )
        items.append(("Approximations.", text))
    if any(design.origin == "random" for design in comparison.designs):
        limits = "".join(f" --draw {key}={','.join(values)}" for key, values in comparison.draw.items())
        text = f"They were drawn with --seed {comparison.seed}{limits}, and results.json has each of them."
        items.append(("Random designs.", text))
    return items
