"""The parts of a report that set the routes side by side."""

from collections.abc import Iterator, Sequence

from bfseq.model.numbers import counted, percent
from bfseq.model.results.base import Verdict
from bfseq.model.results.validation import Finding, ScenarioValidation, StudyValidation, Validation
from bfseq.model.study import Published, value_and_rounding
from bfseq.report.document.blocks import Banner, Block, Bullets, Paragraph, Table
from bfseq.report.views import tables
from bfseq.report.views.wording import n_label

ROUTES = (
    (
        "Asymptotic.",
        "The statistics are taken to have the canonical normal distribution, as in Pawel and Held, Bayes Factor "
        "Group Sequential Designs. Its error is that of the approximation.",
    ),
    (
        "Exact.",
        "The procedure as it is really run: t-statistics with an estimated variance, counts with a plug-in "
        "standard error. Its only error is numerical, and is estimated.",
    ),
    (
        "Simulated.",
        "The same procedure on raw generated observations, by code that shares only the design's declaration "
        "with the other two. Its only error is Monte Carlo error.",
    ),
)


def banner(verdict: Verdict, validation: Validation, findings: Sequence[Finding]) -> Banner:
    scenarios = [scenario for design in validation.designs for scenario in design.scenarios]
    if verdict == "fail":
        return Banner(
            verdict, f"{counted(sum(finding.fails for finding in findings), 'check')} failed; see the findings."
        )
    if verdict == "inconclusive":
        needed = max(scenario.trials_needed or 0 for scenario in scenarios)
        return Banner(
            verdict, f"No disagreement was found, but the trials are too few to show agreement. Run {needed:,}."
        )
    weaker = sum(scenario.exact is None for scenario in scenarios)
    text = (
        "The analytic figures agree with an independent simulation of raw data in "
        f"{counted(len(scenarios), 'scenario')}, "
        f"and every stop probability is confirmed to within {validation.tolerance:g}."
    )
    return Banner(
        verdict, text + f" In {weaker} of them there is no exact route, and the check is weaker." * bool(weaker)
    )


def findings(items: Sequence[Finding], *, name_design: bool) -> Block:
    if not items:
        return Paragraph("No findings.")

    def lead(finding: Finding) -> str:
        place = ", ".join([finding.design] * name_design + [finding.scenario or ""] * bool(finding.scenario))
        kind = finding.kind[0].upper() + finding.kind[1:]
        return "Failed. " * finding.fails + kind + f" ({place})" * bool(place) + "."

    return Bullets([(lead(finding), finding.text) for finding in sorted(items, key=lambda finding: not finding.fails)])


def verdict_table(validation: Validation) -> Table:
    rows = [
        [
            design.name,
            scenario.name,
            scenario.verdict,
            scenario.best.method,
            f"{scenario.simulated.trials:,}",
            f"{max(abs(c.simulated - c.analytic) for c in scenario.comparisons if c.look) * 100:.2f}",
        ]
        for design in validation.designs
        for scenario in design.scenarios
    ]
    header = ["Design", "Scenario", "Verdict", "Route checked", "Trials", "Largest gap (points)"]
    return Table(
        "Verdicts. The gap is between an analytic and a simulated cumulative stop probability.", header, rows, labels=4
    )


def side_by_side(result: StudyValidation) -> Table:
    rows = []
    for scenario, validated in zip(result.study.scenarios, result.scenarios, strict=True):
        routes = {"asymptotic": validated.asymptotic, "exact": validated.exact, "simulated": validated.simulated}
        block = [[name, *tables.final_cells(figures)] for name, figures in routes.items() if figures]
        block += [_published_row(published, validated) for published in scenario.published]
        rows += [[scenario.name * (not position), *row] for position, row in enumerate(block)]
    note = "Monte Carlo standard errors are in brackets."
    if any(not figure.matches for validated in result.scenarios for figure in validated.published):
        note += " * Differs from our figure by more than its rounding and any stated Monte Carlo error."
    header = ["Scenario", "Source", *tables.final_header(result.study.design)]
    return Table(f"Every route side by side: {result.name}.", header, rows, labels=2, note=note)


def _published_row(published: Published, validated: ScenarioValidation) -> list[str]:
    def cell(name: str) -> str:
        if (written := getattr(published, name)) is None:
            return ""
        off = any(
            (f.source, f.figure, f.written, f.matches) == (published.source, name, written, False)
            for f in validated.published
        )
        if name in ("h1", "h0") and not written.endswith("%"):
            value, rounding = value_and_rounding(written)
            decimals = next(places for places in range(125) if 10.0**-places <= 201 * rounding)
            written = f"{100 * value:.{decimals}f}%"
        return str(written) + "*" * off

    trials = f" ({published.trials:,} trials)" if published.trials else ""
    return [published.source + trials, cell("h1"), cell("h0"), "", cell("expected_n"), cell("sd_n")]


def intervals(result: StudyValidation, scenario: ScenarioValidation, where: str, *, every: bool = False) -> Table:
    design = result.study.design
    shown = tables.shown_looks(len(design.n), every=every)
    rows = [
        [
            f"Stop for {comparison.figure[-2:].upper()}",
            str(comparison.look),
            str(design.n[look]),
            percent(getattr(scenario.asymptotic, comparison.figure)[look], 3),
            *[percent(comparison.analytic, 3)] * bool(scenario.exact),
            percent(comparison.simulated, 3),
            f"{100 * comparison.se:.3f}",
            f"{100 * (comparison.lower or 0):.3f} to {100 * (comparison.upper or 0):.3f}",
            comparison.verdict,
        ]
        for comparison in scenario.comparisons
        if (look := (comparison.look or 0) - 1) in shown
    ]
    header = [
        "Cumulative",
        "Look",
        n_label(design),
        "Asymptotic",
        *["Exact"] * bool(scenario.exact),
        "Simulated",
        "SE",
        "Interval (%)",
        "Verdict",
    ]
    moments = [
        f"{'Mean' if c.figure == 'expected_n' else 'SD'} of n: {c.analytic:.3f} against {c.simulated:.3f} (SE "
        f"{c.se:.3f}), {c.verdict}. "
        for c in scenario.comparisons
        if c.look is None
    ]
    note = tables.selection_note(len(design.n), shown, where) + "".join(moments)
    caption = f"Stop probabilities against {scenario.simulated.trials:,} simulated trials: {scenario.name}."
    return Table(caption, header, rows, note=note.strip())


def test_description(validation: Validation, scenarios: Sequence[ScenarioValidation]) -> Iterator[Paragraph]:
    rate, tolerance = validation.false_alarm_rate, validation.tolerance
    if exact := [scenario for scenario in scenarios if scenario.exact]:
        yield Paragraph(
            "Each exact cumulative stop probability is held against its simulated count by an exact binomial test. "
            "The mean and SD of n are tested by a Chernoff bound, which holds for skewed distributions. The chance "
            f"of any false alarm among the run's {validation.comparisons:,} comparisons is at most {rate:g} "
            f"(Bonferroni). A pass also needs every simultaneous interval to lie within {tolerance:g} of the exact "
            f"figure. An error of {100 * max(scenario.detectable_error for scenario in exact):.2f} points in any one "
            "probability would be detected 95 times in 100; near 0 or 1, a much smaller one."
        )
    if weaker := [scenario for scenario in scenarios if not scenario.exact]:
        yield Paragraph(
            "Where there is no exact route, the check is weaker: it cannot tell a small fault from the error of the "
            "normal approximation. A pass means that every simultaneous interval for a simulated cumulative stop "
            f"probability (joint confidence {1 - rate:.1%}) lies within {tolerance:g} of the asymptotic figure. A "
            f"difference of {100 * max(scenario.detectable_error for scenario in weaker):.2f} points would "
            "fail 95 times in 100."
        )
