"""The tables of a design's operating characteristics."""

import math
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from bfseq.model.design import Design
from bfseq.model.numbers import error_rate, percent
from bfseq.model.results.characteristics import Analytic, Estimated, Figures, Simulated
from bfseq.model.results.monitoring import SpentAtLook
from bfseq.model.results.planning import Spent
from bfseq.model.study import Scenario
from bfseq.model.terms import capitalised, ending_name, outcome_name, scale_of, spoken
from bfseq.report.document.blocks import Table
from bfseq.report.rules import wording_of
from bfseq.report.views import enrolment
from bfseq.report.views.predictions import futility_note
from bfseq.report.views.prior_names import truth_cell
from bfseq.report.views.protocol import meanings_note
from bfseq.report.views.wording import n_label, recruitment_sentence

SHORT_TABLE = 12
_QUANTILES = {"median": "Median n", "80%": "80% quantile", "90%": "90% quantile"}
_OWN_UNIT = "the design file's own unit"


def sentences(*parts: str) -> str:
    return " ".join(filter(None, map(str.strip, parts)))


def shown_looks(count: int, *, every: bool) -> list[int]:
    """Return the positions of all looks, or of an even selection that includes the first and the last."""
    if every or count <= SHORT_TABLE:
        return list(range(count))
    return sorted({*range(0, count, math.ceil((count - 1) / 6)), count - 1})


def selection_note(count: int, shown: Sequence[int], where: str) -> str:
    return f"{len(shown)} of {count} looks are shown; all are in {where}." if len(shown) < count else ""


def _with_se(figures: Figures, name: str, look: int | None = None) -> str:
    """Format a probability or a sample size, followed by its standard error if it was simulated."""

    def read(key: str) -> float:
        return float(getattr(figures, key) if look is None else getattr(figures, key)[look])

    is_size = name.startswith(("expected", "sd"))
    text = f"{read(name):.2f}" if is_size else percent(read(name))
    if not isinstance(figures, Simulated):
        return text
    se = read(f"se_{name}") * (1 if is_size else 100)
    return f"{text} ({se:.{3 if 0 < se < 0.005 else 2}f})"


def final_cells(figures: Figures) -> list[str]:
    endings = [_with_se(figures, "cum_h1", -1), _with_se(figures, "cum_h0", -1), _with_se(figures, "inconclusive")]
    return [*endings, _with_se(figures, "expected_n"), _with_se(figures, "sd_n")]


def ending_header(design: Design) -> list[str]:
    return [capitalised(ending_name(design, ending)) for ending in ("h1", "h0", "inconclusive")]


def final_header(design: Design) -> list[str]:
    return [*ending_header(design), f"Expected {n_label(design)}", "SD of n"]


def correct_heading(design: Design) -> str:
    return f"A {ending_name(design, 'h1')} is correct"


def correct_note(design: Design) -> str:
    return (
        f"Under a design prior, a {ending_name(design, 'h1')} is correct if the true effect lies in H1; the column "
        "gives the proportion of these stops that are correct."
    )


def correct_cell(figures: Figures) -> str:
    return "" if figures.correct_given_h1 is None else _with_se(figures, "correct_given_h1")


def overall(design: Design, scenarios: Sequence[Scenario], results: Sequence[Figures]) -> Table:
    rows = [
        [figures.name, truth_cell(design, scenario), *final_cells(figures)]
        for scenario, figures in zip(scenarios, results, strict=True)
    ]
    header = ["Scenario", f"True {scale_of(design).label}", *final_header(design)]
    if has_correct := any(figures.correct_given_h1 is not None for figures in results):
        header.append(correct_heading(design))
        rows = [[*row, correct_cell(figures)] for row, figures in zip(rows, results, strict=True)]
    note = sentences(
        meanings_note(design, scenarios),
        futility_note(design),
        correct_note(design) if has_correct else "",
        source_note(results),
    )
    return Table("How the study ends, and its sample size.", header, rows, labels=2, note=note)


def sizes(design: Design, results: Sequence[Figures]) -> Table:
    """Return the table that a budget needs: quantiles of n, and the duration and enrolment where they are known."""
    totals, timings = design.endpoint.has_control_n, [timing_cells(figures) for figures in results]
    rows = []
    for figures, timing in zip(results, timings, strict=True):
        row = {"Scenario": figures.name}
        row |= {heading: str(figures.n_quantiles.get(name, "")) for name, heading in _QUANTILES.items()}
        row["Maximum n"] = str(design.n[-1])
        if totals:
            row["Expected total n"] = _with_se(figures, "expected_n_total")
            row["Maximum total n"] = str(design.total_sizes[-1])
        rows.append(row | {capitalised(spoken(name)): timing.get(name, "") for name in timings[0]})
    note = ""
    if design.recruitment and not design.follow_up:
        note = (
            f"{recruitment_sentence(design)} The enrolment is the total of all groups. It includes those who have no "
            "outcome yet when the study stops."
        )
    elif timings[0]:
        note = f"Time is in {design.units.time or _OWN_UNIT}. The enrolment is the total of all groups."
    if "share_short_of_events" in timings[0]:
        note += " A trial is short of events if it cannot reach the number of events that a look needs."
    if totals:
        note = sentences(f"A total counts both groups. Every other sample size is the {n_label(design)}.", note)
    return Table.of(f"The final {n_label(design)}.", rows, note=note)


def timing_cells(figures: Figures) -> dict[str, str]:
    if isinstance(figures, Simulated):
        return {
            name: share_with_error(figure) if name.startswith("share") else with_error(figure)
            for name, figure in figures.extras.items()
        }
    assert isinstance(figures, Analytic)
    return {name: _amount(value) for name, value in figures.timing.items()}


def _amount(value: float) -> str:
    return f"{value:.2f}" if value >= 1 else f"{value:.3g}"


def with_error(figure: Estimated) -> str:
    return f"{_amount(figure.value)} ({figure.se:{'.2f' if figure.value >= 1 else '.2g'}})"


def share_with_error(figure: Estimated) -> str:
    return f"{percent(figure.value)} ({100 * figure.se:.2f})"


def source_note(results: Sequence[Figures]) -> str:
    parts = []
    if computed := [figures for figures in results if isinstance(figures, Analytic)]:
        methods = list(dict.fromkeys(figures.method for figures in computed))
        if methods == ["exact"]:
            error = max(figures.numerical_error for figures in computed)
            parts.append(f"Method: exact. The numerical error is below {rounded_up(max(error, 1e-16), 1):.0e}.")
        else:
            parts.append(
                f"Method: {', '.join(methods)}. This is an approximation, and \u201cbfseq validate\u201d measures its "
                "error."
            )
    if simulated := [figures for figures in results if isinstance(figures, Simulated)]:
        fewest, most = min(figures.trials for figures in simulated), max(figures.trials for figures in simulated)
        count = f"{fewest:,} to {most:,}" if most > fewest else f"{fewest:,}"
        parts.append(f"There were {count} simulated trials for each scenario, with seed {simulated[0].seed}.")
        parts.append("Standard errors are in brackets; those of probabilities are in percentage points.")
    return sentences(*parts)


def rounded_up(bound: float, digits: int) -> float:
    """Round a bound up to this many significant digits. Rounding down would claim too much precision."""
    unit = 10.0 ** (math.floor(math.log10(bound)) + 1 - digits)
    return math.ceil(bound / unit - 1e-9) * unit


def by_look(
    design: Design, figures: Figures, where: str, *, every: bool = False, dated_by: Analytic | None = None
) -> Table:
    """Return the stop probabilities at each look. `dated_by` gives the expected dates, which a simulation lacks."""
    shown = shown_looks(len(design.n), every=every)
    going = np.maximum(1 - figures.cum_h1 - figures.cum_h0, 0)
    dates, waits = dated_by.look_dates if dated_by else None, enrolment.may_wait(design)
    date_heading = f"Expected date ({design.units.time})" if design.units.time else "Expected date"
    rows = []
    for look in shown:
        row = {"Look": str(look + 1), n_label(design): str(design.n[look])}
        if dates is not None:
            row[date_heading] = _amount(dates[look])
        if waits:
            row["Enrolment stops at this look"] = _with_se(figures, "stop_enrolment", look)
        for (kind, when), outcome in product({"stop": "at this look", "cum": "so far"}.items(), ("h1", "h0")):
            row[f"{capitalised(outcome_name(design, outcome))} {when}"] = _with_se(figures, f"{kind}_{outcome}", look)
        rows.append(row | {"No decision yet": percent(going[look] if going[look] > 1e-14 else 0)})
    approximate = dated_by is not None and dates is not None and dated_by.method != "exact" and not design.recruitment
    note = sentences(
        selection_note(len(design.n), shown, where),
        "The dates are approximate." if approximate else "",
        enrolment.COUNTING_NOTE if waits else "",
        "If that test reaches no decision, the trial is counted under \u201cNo decision yet\u201d." if waits else "",
    )
    return Table.of(f"Stop probabilities by look: {figures.name}.", rows, note=note)


def spending_cells(design: Design, look: Spent | SpentAtLook, threshold: float) -> dict[str, str]:
    """Return a look's cells in a table of error spending, under their headings."""
    return {
        n_label(design): str(look.n),
        "Information": percent(look.information, 1),
        **wording_of(design).calibrated_cells(threshold),
        "Allowed": error_rate(look.allowed),
        "Spent": error_rate(look.spent) if look.spent else "0",
    }


def estimation(design: Design, scenarios: Sequence[Simulated]) -> Table:
    caption = (
        f"The usual estimate of the {design.endpoint.effect_label} at the end of the study, not adjusted for stopping."
    )
    if design.follow_up:
        caption += " It uses the complete follow-up of all who entered."
    return estimates(caption, {scenario.name: scenario.estimation for scenario in scenarios})


def estimates(caption: str, by_scenario: Mapping[str, Mapping[str, Estimated]]) -> Table:
    """Return the table of how an estimate and its interval behave."""

    def cell(figures: Mapping[str, Estimated], name: str) -> str:
        figure = figures[name]
        if name == "coverage":
            return share_with_error(figure)
        decimals = int(np.clip(1 - math.floor(math.log10(figure.se or 1e-3)), 0, 5))
        if 1e-3 < figures["rmse"].value < 1e6:
            return f"{figure.value:.{decimals}f} ({figure.se:.{decimals}f})"
        return f"{figure.value:.3g} ({figure.se:.2g})"

    rows = [
        [scenario, *(cell(figures, name) for name in ("bias", "rmse", "coverage", "width"))]
        for scenario, figures in by_scenario.items()
    ]
    header = ["Scenario", "Bias", "RMSE", "Coverage of the 95% interval", "Mean width"]
    note = "RMSE is the square root of the mean squared error. Monte Carlo standard errors are in brackets."
    return Table(caption, header, rows, note=note)
