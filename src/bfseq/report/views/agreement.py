"""The parts of a report that compare the results of the calculations and of the simulation."""

from collections.abc import Iterator, Sequence

from bfseq.model.numbers import error_rate, percent
from bfseq.model.results.validation import ScenarioValidation, StudyValidation, Validation
from bfseq.model.study import Published, value_and_rounding
from bfseq.model.terms import capitalised, ending_name
from bfseq.report.document.blocks import Bullets, Paragraph, Table
from bfseq.report.views import ledger_views, tables
from bfseq.report.views.wording import n_label

HELD_ROW = "(type I error)"
# The table of checks gives the verdict, which also asks whether the trials are enough.
_AGREEMENT = (", with no disagreement", ", which disagree")
_ROUTES = {
    "asymptotic": (
        "This method is an approximation. It assumes that the test statistics have the canonical joint normal "
        "distribution, as in Pawel and Held, Bayes Factor Group Sequential Designs."
    ),
    "refined": (
        "This method is a closer approximation for survival data. It follows the accrual, the hazards, dropout and "
        "the allocation, and it allows for a standard error that varies with the data."
    ),
    "exact": (
        "This method uses the exact distribution of the test statistic, for the analysis as it is really run. Its "
        "only error is numerical, and bfseq estimates that error."
    ),
    "simulated": (
        "A separate program generates raw observations and applies the same analysis to them. It shares only the "
        "description of the design with the calculations. Its only error is Monte Carlo error. Where there is no "
        "exact calculation, the reported results are the simulated ones."
    ),
}


def routes(scenarios: Sequence[ScenarioValidation]) -> Bullets:
    """Return a description of each method that these scenarios used."""
    taken = [name for name in _ROUTES if any(getattr(scenario, name) for scenario in scenarios)]
    return Bullets([(f"{capitalised(name)}.", _ROUTES[name]) for name in taken])


def verdict_table(validation: Validation) -> Table:
    several = len(validation.designs) > 1
    rows = [
        ["" if position else result.name, *row] if several else row
        for result in validation.designs
        for position, row in enumerate(_verdict_rows(validation, result))
    ]
    titles = zip(*(tables.final_header(result.study.design) for result in validation.designs), strict=True)
    h1, h0, _, size, _ = (list(dict.fromkeys(names)) for names in titles)
    endings = [names[0] + "".join(f" or {name.split()[-1]}" for name in names[1:]) for names in (h1, h0)]
    header = [*(["Design"] if several else []), "Scenario", "Verdict", "Method", *endings]
    header += [size[0] if len(size) == 1 else "Expected n", "Largest gap"]
    note = tables.sentences(
        "The gap is the largest difference between the calculated and the simulated cumulative stop probabilities, in "
        "percentage points.",
        "Each n is in its design's own unit." if len(size) > 1 else "",
        "Standard errors are in brackets." if any(not s.exact for d in validation.designs for s in d.scenarios) else "",
    )
    return Table("The reported results, and their verdicts.", header, rows, labels=4 if several else 3, note=note)


def _verdict_rows(validation: Validation, result: StudyValidation) -> Iterator[list[str]]:
    for scenario, figures in zip(result.scenarios, ledger_views.of_record(validation.ledger, result), strict=True):
        h1, h0, _, size, _ = tables.final_cells(figures)
        gap = max((abs(c.simulated - c.analytic) for c in scenario.comparisons if c.look), default=0)
        route = "exact" if scenario.exact else "simulated"
        yield [scenario.name, scenario.verdict, route, h1, h0, size, f"{100 * gap:.2f}" if scenario.calculated else ""]
    if result.type_i_error:
        error = ledger_views.type_one_of_record(validation.ledger, result, result.type_i_error)
        held = error_rate(error.held) + ("" if error.se_held is None else f" ({100 * error.se_held:.2g})")
        route = error.method.replace("simulation", "simulated")
        yield [HELD_ROW, ledger_views.type_one_verdict(validation.ledger, result), route, held, "", "", ""]


def side_by_side(result: StudyValidation) -> Table:
    rows = []
    for scenario, validated in zip(result.study.scenarios, result.scenarios, strict=True):
        block = [
            [f"{name} (reported)" if figures is validated.of_record else name, *tables.final_cells(figures)]
            for name in _ROUTES
            if (figures := getattr(validated, name))
        ]
        block += [_published_row(published, validated) for published in scenario.published]
        rows += [["" if position else scenario.name, *row] for position, row in enumerate(block)]
    approximations = [name for name in ("asymptotic", "refined") if any(getattr(s, name) for s in result.scenarios)]
    if result.study.design.endpoint.best_route == "recursion" and result.scenarios[0].exact:
        approximations = []  # The normal model is exact for this endpoint.
    note = tables.sentences(
        f"The {' and '.join(approximations)} results are approximations." if approximations else "",
        "Monte Carlo standard errors are in brackets.",
    )
    if any(not figure.matches for validated in result.scenarios for figure in validated.published):
        note += (
            " A star (*) marks a published result that differs from ours by more than its rounding and any stated "
            "Monte Carlo error."
        )
    header = ["Scenario", "Source", *tables.final_header(result.study.design)]
    return Table(f"The results of each method: {result.name}.", header, rows, labels=2, note=note)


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
        return f"{written}*" if off else str(written)

    trials = f" ({published.trials:,} trials)" if published.trials else ""
    return [published.source + trials, cell("h1"), cell("h0"), "", cell("expected_n"), cell("sd_n")]


def intervals(result: StudyValidation, scenario: ScenarioValidation, where: str) -> Table:
    """Return the table that compares each calculated stop probability with its simulated interval.

    Only an exact result gets a verdict. The error of an approximation is measured, but is not a failure.
    """
    design, judged = result.study.design, scenario.exact is not None
    shown = tables.shown_looks(len(design.n), every=False)
    computed = {name: figures for name in ("asymptotic", "refined", "exact") if (figures := getattr(scenario, name))}
    rows = [
        [
            capitalised(ending_name(design, comparison.figure.removeprefix("cum_"))),
            str(comparison.look),
            str(design.n[look]),
            *(percent(getattr(figures, comparison.figure)[look], 3) for figures in computed.values()),
            percent(comparison.simulated, 3),
            f"{100 * comparison.se:.3f}",
            f"{100 * (comparison.lower or 0):.3f} to {100 * (comparison.upper or 0):.3f}",
            *([comparison.verdict] if judged else []),
        ]
        for comparison in scenario.comparisons
        if comparison.figure.startswith("cum_") and (look := (comparison.look or 0) - 1) in shown
    ]
    header = ["Cumulative", "Look", n_label(design), *map(capitalised, computed), "Simulated", "SE", "Interval (%)"]
    moments = [
        f"{'Mean' if c.figure == 'expected_n' else 'SD'} of n: {scenario.best.method} {c.analytic:.3f} against "
        f"simulated {c.simulated:.3f} (SE {c.se:.3f}){_AGREEMENT[c.verdict == 'fail'] if judged else ''}."
        for c in scenario.comparisons
        if c.figure in ("expected_n", "sd_n")
    ]
    note = tables.sentences(tables.selection_note(len(design.n), shown, where), *moments)
    caption = f"Stop probabilities compared with {scenario.simulated.trials:,} simulated trials: {scenario.name}."
    return Table(caption, [*header, "Verdict"] if judged else header, rows, note=note)


def test_description(validation: Validation, scenarios: Sequence[ScenarioValidation]) -> Iterator[Paragraph]:
    rate, tolerance = validation.false_alarm_rate, validation.tolerance
    if exact := [scenario for scenario in scenarios if scenario.exact]:
        yield Paragraph(
            "An exact binomial test compares each calculated cumulative stop probability with its count in the "
            "simulation. The mean and SD of n are tested by a Chernoff bound, which is valid for skewed "
            "distributions. If all calculations are right, the probability that any comparison fails by chance is at "
            f"most {rate:g} (Bonferroni). A pass also requires every simultaneous confidence interval to lie within "
            f"{tolerance:g} of the exact result. An error of "
            f"{100 * max(scenario.detectable_error for scenario in exact):.2f} percentage points in any one "
            "probability would be detected 95 times in 100. For a probability near 0 or 1, a much smaller error would "
            "be detected."
        )
    if any(not scenario.calculated for scenario in scenarios):
        yield Paragraph(
            "With partial follow-up there is no exact calculation, so the results come from simulation. A second "
            "program checks that simulation. It analyses raw trials again, and must reach the same decisions. It "
            "computes their predictive probabilities by another method, and the proportions from the imputations must "
            "agree with them within binomial error. In trials whose hazards are drawn from the predictive prior, the "
            "predictions must match what then happens. The simulated times of entry and of events must follow the "
            "design file. Without its predictive stops, a design with a binary outcome must match its exact results. "
            f"A pass also requires every simultaneous confidence interval (joint confidence {1 - rate:.1%}) to lie "
            f"within {tolerance:g} of the simulated result."
        )
    if any(scenario.calculated and not scenario.exact for scenario in scenarios):
        yield Paragraph(
            "Where there is no exact calculation, the reported results come from simulation, so the simulation is "
            "what is checked. A second program analyses its raw trials again, and must reach the same decision at the "
            "same look. The generated data are compared with what the design file declares. A pass also requires "
            f"every simultaneous confidence interval (joint confidence {1 - rate:.1%}) to lie within {tolerance:g} of "
            "the simulated result. The difference from the approximation is reported, but cannot cause a failure."
        )
