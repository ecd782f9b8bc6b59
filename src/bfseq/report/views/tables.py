"""The tables of a design and its operating characteristics."""

import math
from collections.abc import Sequence

import numpy as np

from bfseq.model.design import Design
from bfseq.model.numbers import percent, threshold
from bfseq.model.results.characteristics import Analytic, Boundaries, Figures, Interval, Simulated
from bfseq.model.terms import capitalised, ending_name
from bfseq.report.document.blocks import Table
from bfseq.report.views.wording import n_label

SHORT_TABLE = 12
ENDING_HEADER = ("Stop for H1", "Stop for H0", "Inconclusive")


def shown_looks(count: int, *, every: bool) -> list[int]:
    """All looks, or an even selection that keeps the first and the last."""
    if every or count <= SHORT_TABLE:
        return list(range(count))
    return sorted({*range(0, count, math.ceil((count - 1) / 6)), count - 1})


def selection_note(count: int, shown: Sequence[int], where: str) -> str:
    return f"{len(shown)} of {count} looks are shown; all are in {where}. " * (len(shown) < count)


def _with_se(figures: Figures, name: str, look: int | None = None) -> str:
    """A probability in percent or a size, followed by its standard error if it was simulated."""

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


def overall(design: Design, scenarios: Sequence[Figures], assumptions: Sequence[str]) -> Table:
    totals = design.endpoint.has_control_n
    rows = [
        [figures.name, truth, *final_cells(figures), *[_with_se(figures, "expected_n_total")] * totals]
        for figures, truth in zip(scenarios, assumptions, strict=True)
    ]
    header = ["Scenario", f"True {design.endpoint.effect_label}", *final_header(design), *["Expected total n"] * totals]
    return Table("How the study ends, and its size.", header, rows, labels=2, note=source_note(scenarios))


def source_note(scenarios: Sequence[Figures]) -> str:
    first = scenarios[0]
    if isinstance(first, Simulated):
        return f"{first.trials:,} simulated trials a scenario, seed {first.seed}. Standard errors are in brackets."
    assert isinstance(first, Analytic)
    error = max(scenario.numerical_error for scenario in scenarios if isinstance(scenario, Analytic))
    caveat = (
        "" if first.method == "exact" else " of the normal approximation, whose own error is measured by validation"
    )
    return f"Method: {first.method}. Each probability is within {rounded_up(error)}{caveat}."


def rounded_up(error: float) -> str:
    unit = 10.0 ** math.floor(math.log10(error))
    return f"{math.ceil(error / unit) * unit:.0e}"


def by_look(design: Design, figures: Figures, where: str, *, every: bool = False) -> Table:
    shown = shown_looks(len(design.n), every=every)
    going = np.maximum(1 - figures.cum_h1 - figures.cum_h0, 0)
    rows = [
        [
            str(look + 1),
            str(design.n[look]),
            *(_with_se(figures, name, look) for name in ("stop_h1", "stop_h0", "cum_h1", "cum_h0")),
            percent(going[look] if going[look] > 1e-14 else 0),
        ]
        for look in shown
    ]
    header = [
        "Look",
        n_label(design),
        "H1 at this look",
        "H0 at this look",
        "H1 so far",
        "H0 so far",
        "No decision yet",
    ]
    return Table(
        f"Stop probabilities by look: {figures.name}.",
        header,
        rows,
        note=selection_note(len(design.n), shown, where).strip(),
    )


def _region(parts: Sequence[Interval], decision: str, prefix: str, style: str) -> str:
    def written(part: Interval) -> str:
        lower, upper = getattr(part, f"{prefix}lower"), getattr(part, f"{prefix}upper")
        low, high = (None if end is None else format(end, style) for end in (lower, upper))
        if low is None or high is None:
            return "always" if low is high else f"\u2264 {high}" if low is None else f"\u2265 {low}"
        return low if low == high else f"{low} to {high}"

    return " or ".join(written(part) for part in parts if part.decision == decision) or "never"


def _style(regions: Boundaries, prefix: str) -> str:
    """One number format for all the boundaries on a scale."""
    if regions.statistic == "responses" and not prefix:
        return ".0f"
    ends = [abs(end) for look in regions.looks for part in look if (end := getattr(part, f"{prefix}upper"))]
    return ".3f" if not ends or 0.03 <= np.median(ends) < 1e4 else ".3g"


def boundaries_note(regions: Boundaries, scenario: str) -> str:
    if not regions.nominal:
        return ""
    return (
        f"These hold at the standard error planned for scenario {scenario}. The study itself decides by BF01, "
        "with the standard error of its data."
    )


def boundaries(design: Design, regions: Boundaries, scenario: str, where: str, *, every: bool = False) -> Table:
    shown = shown_looks(len(design.n), every=every)
    sizes = {n_label(design): design.n}
    if design.n_control and design.n_control != design.n:
        sizes["n (control group)"] = design.n_control
    columns = [
        ("h1", "", regions.statistic),
        ("h0", "", regions.statistic),
        ("h1", "effect_", "estimate"),
        ("h0", "effect_", "estimate"),
    ]
    styles = {prefix: _style(regions, prefix) for prefix in ("", "effect_")}
    varying = {name: values for name, values in (("k1", design.k1), ("k0", design.k0)) if len(set(values)) > 1}
    rows = [
        [
            str(look + 1),
            *(str(values[look]) for values in sizes.values()),
            *(threshold(values[look]) for values in varying.values()),
            *(_region(regions.looks[look], decision, prefix, styles[prefix]) for decision, prefix, _ in columns),
        ]
        for look in shown
    ]
    header = ["Look", *sizes, *varying, *(f"{decision.upper()} if {name}" for decision, _, name in columns)]
    note = selection_note(len(design.n), shown, where) + boundaries_note(regions, scenario)
    return Table(
        f"Stopping boundaries. The estimate is of the {design.endpoint.effect_label}.", header, rows, note=note.strip()
    )


def extras(scenarios: Sequence[Simulated]) -> list[Table]:
    """What only some endpoints' simulations report."""
    names = list(scenarios[0].extras)
    rows = [[s.name, *(f"{s.extras[name].value:.4g} ({s.extras[name].se:.2g})" for name in names)] for s in scenarios]
    header = ["Scenario", *(name.replace("_", " ").capitalize() for name in names)]
    return [Table("Further simulated figures, with standard errors.", header, rows)] * bool(names)


def estimation(design: Design, scenarios: Sequence[Simulated]) -> Table:
    def cell(scenario: Simulated, name: str) -> str:
        figure = scenario.estimation[name]
        if name == "coverage":
            return f"{percent(figure.value)} ({100 * figure.se:.2f})"
        decimals = int(np.clip(1 - math.floor(math.log10(figure.se or 1e-3)), 0, 5))
        return (
            f"{figure.value:.{decimals}f} ({figure.se:.{decimals}f})"
            if 1e-3 < scenario.estimation["rmse"].value < 1e6
            else f"{figure.value:.3g} ({figure.se:.2g})"
        )

    rows = [
        [scenario.name, *(cell(scenario, name) for name in ("bias", "rmse", "coverage", "width"))]
        for scenario in scenarios
    ]
    header = ["Scenario", "Bias", "RMSE", "Coverage of the 95% interval", "Mean width"]
    caption = (
        f"The usual estimate of the {design.endpoint.effect_label} at the end of the study, not adjusted for stopping."
    )
    return Table(caption, header, rows, note="Monte Carlo standard errors are in brackets.")
