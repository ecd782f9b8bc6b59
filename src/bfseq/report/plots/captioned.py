"""The captioned plots of reports and dossiers."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from matplotlib.ticker import PercentFormatter
from scipy import special

from bfseq.model.design import Design
from bfseq.model.priors import Point
from bfseq.model.results.characteristics import Boundaries, Figures
from bfseq.model.results.dossier import Curve, ExampleTrial
from bfseq.model.results.type_one import Grid
from bfseq.model.results.validation import ScenarioValidation, StudyValidation, Validation
from bfseq.report.document.blocks import Plot
from bfseq.report.plots import canvas, design_plots, result_plots
from bfseq.report.plots.canvas import OUTCOMES, PALETTE
from bfseq.report.plots.design_plots import Array
from bfseq.report.views.wording import n_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

_MOST_PANELS = 9


def _by_scenario(
    caption: str, scenarios: Sequence[ScenarioValidation], draw: Callable[["Axes", ScenarioValidation], object]
) -> Plot:
    shown = scenarios[:_MOST_PANELS]
    across = 2 if len(shown) == 4 else 3

    def draw_all(figure: "Canvas") -> None:
        for ax, scenario in zip(canvas.panels(figure, [s.name for s in shown], across=across), shown, strict=True):
            draw(ax, scenario)
        canvas.shared_legend(figure)

    limit = f" The first {_MOST_PANELS} scenarios are shown." * (len(scenarios) > _MOST_PANELS)
    return Plot(caption + limit, draw_all, 0.5 + 2 * -(-len(shown) // across))


def stop_curves(result: StudyValidation) -> Plot:
    caption = f"Probability of each ending by look. Lines are {result.scenarios[0].best.method}; circles are simulated."
    return _by_scenario(
        caption, result.scenarios, lambda ax, s: design_plots.draw_stops(ax, result.study.design, s.best, s.simulated)
    )


def distributions(result: StudyValidation) -> Plot:
    caption = f"Distribution of the final {n_label(result.study.design)}."
    return _by_scenario(
        caption, result.scenarios, lambda ax, s: design_plots.draw_distribution(ax, result.study.design, s.best)
    )


def differences(result: StudyValidation, validation: Validation) -> Plot:
    limit = -special.ndtri(validation.false_alarm_rate / validation.comparisons / 2)
    exact = result.scenarios[0].exact is not None

    def draw(ax: "Axes", scenario: ScenarioValidation) -> None:
        for outcome, marker in (("h1", "o"), ("h0", "s")):
            z = [comparison.z for comparison in scenario.comparisons if comparison.figure == f"cum_{outcome}"]
            ax.plot(scenario.best.n, z, marker, color=OUTCOMES[outcome][1], markersize=3, label=OUTCOMES[outcome][0])
        ax.axhline(0, color="black", linewidth=0.6)
        for sign in (1, -1) if exact else ():
            ax.axhline(sign * limit, color="#555555", linewidth=0.8, linestyle="--")
        ax.set_ylabel("Difference, in standard errors")
        design_plots.size_axis(ax, result.study.design)
        canvas.legend(ax)

    caption = f"Simulated less {result.scenarios[0].best.method} cumulative stop probabilities. " + (
        "Dashed lines mark about where the test rejects. Looks share their trials, so neighbouring points "
        "move together."
        if exact
        else "The differences hold the error of the approximation, so they need not be near zero."
    )
    return _by_scenario(caption, result.scenarios, draw)


def boundaries(design: Design, regions: Boundaries, note: str) -> Plot:
    def draw(figure: "Canvas") -> None:
        for ax, on_effect in zip(figure.subplots(1, 2), (False, True), strict=True):
            design_plots.draw_boundaries(ax, design, regions, on_effect=on_effect)
        canvas.shared_legend(figure)

    return Plot(f"Stopping regions at each look; between them the study continues. {note}".strip(), draw, 2.5)


def overview(design: Design, scenarios: Sequence[Figures], regions: Boundaries | None) -> Plot:
    """What `--plot` draws for a design: a row for each scenario, and the boundaries."""
    shown = scenarios[:_MOST_PANELS]

    def draw(figure: "Canvas") -> None:
        titles = [scenario.name for scenario in shown for _ in range(2)] + ["Boundaries"] * 2 * bool(regions)
        grid = canvas.panels(figure, titles, across=2, share_y=False)
        for row, scenario in enumerate(shown):
            design_plots.draw_distribution(grid[2 * row + 1], design, scenario)
            design_plots.draw_stops(grid[2 * row], design, scenario, None)
        for ax, on_effect in zip(grid[-2:], (False, True), strict=True) if regions else ():
            assert regions is not None
            design_plots.draw_boundaries(ax, design, regions, on_effect=on_effect)
        canvas.shared_legend(figure)

    return Plot("", draw, 0.4 + 2.2 * (len(shown) + bool(regions)))


def analysis_prior(design: Design, curves: Mapping[str, tuple[Array, Array]]) -> Plot:
    prior, null = design.analysis.prior, design.null_value

    def draw(figure: "Canvas") -> None:
        ax = figure.subplots()
        spikes = [(null, "h0")] * (design.analysis.null == "point")
        if isinstance(prior, Point):
            spikes.append((prior.location, "h1"))
            ax.set(yticks=[], ylim=(0, 1))
            ax.margins(x=0.5)
        else:
            for outcome, curve in curves.items():
                ax.fill_between(*curve, color=OUTCOMES[outcome][1], alpha=0.45, linewidth=0, label=outcome.upper())
            ax.set(ylabel="Density", ylim=(0, None))
        for location, outcome in spikes:
            _, colour, style = OUTCOMES[outcome]
            ax.axvline(
                location,
                ymax=0.9,
                color=colour,
                linestyle=style,
                label=f"{outcome.upper()}: all mass at {location:.4g}",
            )
        ax.set_xlabel(design.endpoint.effect_label[0].upper() + design.endpoint.effect_label[1:])
        canvas.legend(ax)
        canvas.shared_legend(figure)

    return Plot("The analysis prior under each hypothesis.", draw, 1.8)


def curve(design: Design, values: Curve) -> Plot:
    def draw(figure: "Canvas") -> None:
        left, right = figure.subplots(1, 2)
        for outcome, fixed in (("h1", values.fixed_h1), ("h0", values.fixed_h0)):
            left.plot(values.effects, fixed, color=OUTCOMES[outcome][1], linewidth=3.5, alpha=0.22)
        design_plots.draw_curve(left, design, values.effects, values.h1, values.h0)
        right.axhline(design.n[-1], color="black", linewidth=3.5, alpha=0.2, label="Fixed design")
        right.plot(values.effects, values.expected_n, color="black")
        right.set(xlabel=left.get_xlabel(), ylabel=f"Expected {n_label(design)}", ylim=(0, 1.06 * design.n[-1]))
        canvas.legend(right)
        canvas.shared_legend(figure)

    return Plot("Endings and expected size over the true effect. Broad pale lines show the fixed design.", draw)


def type_one_grid(grid: Grid, alpha: float | None) -> Plot:
    name = grid.key.replace("_", " ")

    def draw(figure: "Canvas") -> None:
        ax = figure.subplots()
        ax.plot(grid.values, grid.non_binding, color=PALETTE[0], label="Stop for H0 ignored (non-binding)")
        ax.plot(grid.values, grid.binding, color=PALETTE[2], linestyle="--", label="Stop for H0 obeyed (binding)")
        if alpha is not None:
            ax.axhline(alpha, color="black", linestyle=":", linewidth=1, label=f"alpha = {alpha:g}")
        ax.set(
            xlabel=f"True {name}", ylabel="Type I error", ylim=(0, 1.1 * max(grid.non_binding.max(), alpha or 0, 1e-6))
        )
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        canvas.legend(ax)
        canvas.shared_legend(figure)

    return Plot(f"The type I error over the true {name}.", draw, 2.3)


def example_paths(design: Design, examples: Sequence[ExampleTrial]) -> Plot:
    paths = [
        (OUTCOMES[trial.decision][0], design.total_sizes[: len(trial.log_bf01)], trial.log_bf01.tolist())
        for trial in examples
    ]

    def draw(figure: "Canvas") -> None:
        result_plots.draw_paths(figure.subplots(), design, paths, [OUTCOMES[trial.decision][1] for trial in examples])
        canvas.shared_legend(figure)

    return Plot("Bayes factor paths of the example trials, against the thresholds.", draw, 2.4)
