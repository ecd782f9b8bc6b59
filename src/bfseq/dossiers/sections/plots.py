"""The plots that only a dossier has."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from bfseq.model.design import Design
from bfseq.model.priors import Point, parts_of
from bfseq.model.results.dossier import Comparator, Curve, Drift, ExampleTrial, PriorConflict
from bfseq.model.results.type_one import Grid
from bfseq.model.terms import capitalised, ending_name, may_stop, scale_of, spoken
from bfseq.report.document.blocks import Plot
from bfseq.report.plots import canvas, design_plots, effect_axis, result_plots
from bfseq.report.plots.canvas import COLOURS, LINES, PALETTE
from bfseq.report.plots.design_plots import Array
from bfseq.report.rules import wording_of
from bfseq.report.views.wording import n_label

Curves = Mapping[str, tuple[Array, Array]]


def analysis_prior(design: Design, curves: Curves) -> Plot:
    """Plot the analysis prior. `curves` has its density under each hypothesis, or for each arm's rate."""
    scale, of_rates = scale_of(design), design.analysis.prior.family == "arms"
    names = wording_of(design).hypothesis_names
    spikes = [(part.location, "h1") for _, part in parts_of(design.analysis.prior) if isinstance(part, Point)]
    if design.analysis.has_point_null and not of_rates:
        spikes.insert(0, (design.null_value, "h0"))

    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        for (name, (effects, density)), spare in zip(curves.items(), PALETTE[2:], strict=False):
            at = effects if of_rates else effect_axis.shown(design, effects)
            style: dict[str, Any] = {"color": COLOURS.get(name, spare), "label": names.get(name, capitalised(name))}
            if of_rates:  # The arms' priors overlap and may be equal, so they are drawn as lines.
                ax.plot(at, density, linestyle={"treatment": "-", "control": "--"}.get(name, ":"), **style)
            else:
                ax.fill_between(at, density, alpha=0.45, linewidth=0, **style)
        for location, outcome in spikes:
            whole = outcome == "h0" or isinstance(design.analysis.prior, Point)
            label = f"{outcome.upper()}: all mass at" if whole else "A point mass at"
            ax.axvline(
                effect_axis.shown(design, [location])[0],
                ymax=0.9,
                color=COLOURS[outcome],
                linestyle=LINES[outcome],
                label=f"{label} {scale.text(location)}",
            )
        if of_rates:
            ax.set_xlabel("Event rate" if design.endpoint.has_counts else "Mean outcome")
        else:
            effect_axis.label(ax, design, "x")
        if curves:
            ax.set(ylabel="Density", ylim=(0, 1.1 * max(density.max() for _, density in curves.values())))
        else:
            ax.set(yticks=[], ylim=(0, 1))
            ax.margins(x=0.5)
            ax.autoscale(axis="x")
        canvas.shared_legend(figure)

    caption = "The analysis prior." if of_rates else wording_of(design).prior_caption
    if curves and scale.is_converted and not of_rates:
        caption += f" The density is that of the {design.endpoint.effect_label}."
    return Plot(caption, draw, 1.8)


def curve(design: Design, values: Curve, comparators: Sequence[Comparator]) -> Plot:
    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        at = effect_axis.shown(design, values.effects)
        for comparator, colour in zip(comparators, (PALETTE[2], PALETTE[3]), strict=False):
            label = f"{capitalised(comparator.name)} design"
            left.plot(at, comparator.curve_h1, color=colour, linewidth=0.9, label=label)
            right.plot(at, comparator.curve_expected_n, color=colour, linewidth=0.9)
        design_plots.draw_curve(left, design, values.effects, values.h1, values.h0)
        right.plot(at, values.expected_n, color="black", label="Expected n of this design")
        right.set(ylabel=f"Expected {n_label(design)}", ylim=(0, 1.06 * design.n[-1]))
        effect_axis.label(right, design, "x", "true ")
        canvas.shared_legend(figure)

    caption = (
        "The probability of each ending, and the expected sample size, as functions of the true "
        f"{scale_of(design).label}."
    )
    caption += (
        " Thin lines show the power and the expected sample size of the classical designs." if comparators else ""
    )
    if values.trials:
        caption += f" Each of the {len(values.effects)} plotted values is based on {values.trials:,} simulated trials."
    return Plot(caption, draw)


def type_one_grid(design: Design, grid: Grid) -> Plot:
    name, alpha, stop = spoken(grid.key), design.analysis.alpha, capitalised(ending_name(design, "h0"))
    claims_part = bool(grid.lowest > grid.values[0] or grid.highest < grid.values[-1])

    def draw(figure: Figure) -> None:
        ax = figure.subplots()
        if any(may_stop(design, "h0")):
            ax.plot(grid.values, grid.non_binding, color=PALETTE[0], label=f"{stop} ignored (non-binding)")
            ax.plot(grid.values, grid.binding, color=PALETTE[2], linestyle="--", label=f"{stop} obeyed (binding)")
        else:
            ax.plot(grid.values, grid.non_binding, color=PALETTE[0], label="Type I error")
        if alpha is not None:
            ax.axhline(alpha, color="black", linestyle=":", linewidth=1, label=f"alpha = {alpha:g}")
        if claims_part:
            ax.axvspan(grid.lowest, grid.highest, color="#555555", alpha=0.1, linewidth=0)
        top = 1.1 * max(grid.non_binding.max(), alpha or 0, 1e-6)
        ax.set(xlabel=f"True {name}", ylabel="Type I error", ylim=(0, top))
        canvas.in_percent(ax.yaxis)
        canvas.shared_legend(figure)

    shaded = " The stated range is shaded." if claims_part else ""
    return Plot(f"The type I error as a function of the true {name}.{shaded}", draw, 2.3)


def conflicts(design: Design, found: Sequence[PriorConflict], without: Sequence[Drift]) -> Plot:
    """Plot the drift from the prior. `without` has the same lines for the design without borrowing, if any."""
    shown, on_effect = found[:6], found[0].key == "effect"
    names = ["" if on_effect else "Type I error", *(f"Power: {conflict.scenario}" for conflict in shown[1:])]

    def draw(figure: Figure) -> None:
        for position, ax in enumerate(canvas.panels(figure, names, share_y=False)):
            conflict = shown[position]
            lines: list[PriorConflict | Drift] = [conflict, *without[position : position + 1]]
            for line, label, colour, style in zip(
                lines, ("This design", "No borrowing"), PALETTE[::2], ("-", "--"), strict=False
            ):
                at = effect_axis.shown(design, line.values) if on_effect else line.values
                ax.plot(at, line.h1, color=colour, linestyle=style, label=label)
            ax.set(xlabel=f"True {spoken(conflict.key)}", ylabel=f"Pr({ending_name(design, 'h1')})", ylim=(0, None))
            if on_effect:
                null = effect_axis.shown(design, [conflict.worst_at])[0]
                ax.axvline(null, color="#555555", linewidth=0.7, label="Null value")
                effect_axis.label(ax, design, "x", "true ")
            else:
                ax.plot(conflict.worst_at, conflict.worst, "o", color=PALETTE[1], markersize=4, label="Worst case")
            canvas.in_percent(ax.yaxis)
        canvas.shared_legend(figure)

    caption = f"The probability of a {ending_name(design, 'h1')} as the true value drifts away from the prior."
    return Plot(caption, draw, 0.4 + 1.9 * -(-len(shown) // 3))


def example_paths(design: Design, examples: Sequence[ExampleTrial]) -> Plot:
    paths = [(canvas.ending_label(design, t.decision), t.sizes(design)[1], t.log_bf01.tolist()) for t in examples]

    def draw(figure: Figure) -> None:
        result_plots.draw_paths(figure.subplots(), design, paths, [COLOURS[trial.decision] for trial in examples])
        canvas.shared_legend(figure)

    what = wording_of(design).evidence_name
    return Plot(f"{what} at each look of the example trials.", draw, 2.4)
