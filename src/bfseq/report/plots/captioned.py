"""The captioned plots of a design's results and of their agreement, for reports and dossiers."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from bfseq.model.design import Design, has_boundaries
from bfseq.model.results.characteristics import Boundaries, Figures
from bfseq.model.results.validation import ScenarioValidation, StudyValidation, Validation
from bfseq.report.document.blocks import Plot
from bfseq.report.plots import canvas, design_plots
from bfseq.report.plots.canvas import COLOURS, PALETTE, ending_label
from bfseq.report.views.wording import n_label

_MOST_PANELS = 9


def _by_scenario(
    caption: str, scenarios: Sequence[ScenarioValidation], draw: Callable[[Axes, ScenarioValidation], object]
) -> Plot:
    shown = scenarios[:_MOST_PANELS]
    across = 2 if len(shown) == 4 else 3

    def draw_all(figure: Figure) -> None:
        for ax, scenario in zip(canvas.panels(figure, [s.name for s in shown], across=across), shown, strict=True):
            draw(ax, scenario)
        canvas.shared_legend(figure)

    limit = f" The first {_MOST_PANELS} scenarios are shown." if len(scenarios) > _MOST_PANELS else ""
    return Plot(caption + limit, draw_all, 0.5 + 2 * -(-len(shown) // across))


def stop_curves(result: StudyValidation) -> Plot:
    if not result.scenarios[0].calculated:
        return _by_scenario(
            "Simulated probability of each ending by look.",
            result.scenarios,
            lambda ax, s: design_plots.draw_stops(ax, result.study.design, s.simulated, None),
        )
    lines = "exact" if result.scenarios[0].exact else "an approximation"
    caption = f"Probability of each ending by look. Lines are {lines}; circles are simulated."
    return _by_scenario(
        caption, result.scenarios, lambda ax, s: design_plots.draw_stops(ax, result.study.design, s.best, s.simulated)
    )


def distributions(result: StudyValidation) -> Plot:
    caption = f"Distribution of the final {n_label(result.study.design)}."
    return _by_scenario(
        caption, result.scenarios, lambda ax, s: design_plots.draw_distribution(ax, result.study.design, s.of_record)
    )


def differences(result: StudyValidation, validation: Validation) -> Plot:
    limit = -special.ndtri((validation.level or validation.false_alarm_rate / validation.comparisons) / 2)
    exact = result.scenarios[0].exact is not None

    def draw(ax: Axes, scenario: ScenarioValidation) -> None:
        for outcome, marker in (("h1", "o"), ("h0", "s")):
            z = [comparison.z for comparison in scenario.comparisons if comparison.figure == f"cum_{outcome}"]
            label = ending_label(result.study.design, outcome)
            ax.plot(scenario.best.n[: len(z)], z, marker, color=COLOURS[outcome], markersize=3, label=label)
        ax.axhline(0, color="black", linewidth=0.6)
        for sign in (1, -1) if exact else ():
            ax.axhline(sign * limit, color="#555555", linewidth=0.8, linestyle="--")
        ax.set_ylabel("Difference, in standard errors")
        design_plots.size_axis(ax, result.study.design)

    caption = f"Simulated minus {result.scenarios[0].best.method} cumulative stop probabilities. " + (
        "A difference beyond about the dashed lines fails the check. The same trials count at every look, so "
        "neighbouring differences are similar."
        if exact
        else "The differences include the error of the approximation, so they need not be near zero."
    )
    return _by_scenario(caption, result.scenarios, draw)


def agreement(validation: Validation) -> Plot:
    """Return the plot of every cumulative stop probability of a validation, calculated against simulated."""
    groups: dict[tuple[str, str, str], list[tuple[float, float]]] = {}
    for scenario in (one for design in validation.designs for one in design.scenarios if one.calculated):
        kind = ("Exact", PALETTE[0], "o") if scenario.exact else ("Approximate", PALETTE[4], "^")
        for comparison in (comparison for comparison in scenario.comparisons if comparison.look):
            failed = comparison.verdict == "fail"
            points = groups.setdefault(("Failed", PALETTE[1], "X") if failed else kind, [])
            points.append((comparison.analytic, comparison.simulated))

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2, width_ratios=(2, 3))
        left.plot([0, 1], [0, 1], color="#555555", linewidth=0.6)
        right.axhline(0, color="#555555", linewidth=0.6)
        for (label, colour, marker), points in groups.items():
            # Points that would cover each other are drawn once, which keeps a large run's picture small.
            both = np.array(points)
            cells = np.round(np.column_stack([200 * both[:, 0], 20 * np.diff(both)[:, 0] / validation.tolerance]))
            analytic, simulated = both[np.unique(cells, axis=0, return_index=True)[1]].T
            left.plot(analytic, simulated, marker, color=colour, markersize=3, label=label)
            right.plot(analytic, 100 * (simulated - analytic), marker, color=colour, markersize=3)
        for sign in (1, -1):
            right.axhline(sign * 100 * validation.tolerance, color="black", linewidth=0.8, ls="--", label="Tolerance")
        design_plots.probability_axis(left, "Simulated probability")
        right.set_ylabel("Difference (percentage points)")
        for ax in (left, right):
            ax.set(xlim=(-0.03, 1.03), xlabel="Calculated probability")
            canvas.in_percent(ax.xaxis)
        canvas.shared_legend(figure)

    caption = "Every cumulative stop probability, by calculation and by an independent simulation."
    return Plot(f"{caption} The difference is the simulated minus the calculated one.", draw, 2.2)


def boundaries(design: Design, regions: Boundaries, note: str) -> Plot:
    def draw(figure: Figure) -> None:
        for ax, on_effect in zip(figure.subplots(1, 2), (False, True), strict=True):
            design_plots.draw_boundaries(ax, design, regions, on_effect=on_effect)
        canvas.shared_legend(figure)

    if design_plots.leaves_out_a_boundary(design, regions):
        note = f"A boundary that is far from all the others may lie beyond the axis. {note}"
    return Plot(f"Stopping regions at each look; between them the study continues. {note}".strip(), draw, 2.5)


def overview(design: Design, scenarios: Sequence[Figures], regions: Boundaries | None) -> Plot:
    """Return the plot that `--plot` draws for a design: a row for each scenario, and one for the boundaries."""
    shown, regions = scenarios[:_MOST_PANELS], regions if has_boundaries(design) else None

    def draw(figure: Figure) -> None:
        titles = [scenario.name for scenario in shown for _ in range(2)] + (["Boundaries"] * 2 if regions else [])
        grid = canvas.panels(figure, titles, across=2, share_y=False)
        for row, scenario in enumerate(shown):
            design_plots.draw_distribution(grid[2 * row + 1], design, scenario)
            design_plots.draw_stops(grid[2 * row], design, scenario, None)
        for ax, on_effect in zip(grid[-2:], (False, True), strict=True) if regions else ():
            assert regions is not None
            design_plots.draw_boundaries(ax, design, regions, on_effect=on_effect)
        canvas.shared_legend(figure)

    return Plot("", draw, 0.4 + 2.2 * (len(shown) + bool(regions)))
