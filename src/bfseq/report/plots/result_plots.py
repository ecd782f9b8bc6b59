"""Plots of planning and monitoring results."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bfseq.model.design import Design
from bfseq.model.results.monitoring import Monitoring
from bfseq.model.results.planning import SampleSize, Sweep
from bfseq.model.terms import ending_name, spoken
from bfseq.report.plots import canvas, effect_axis
from bfseq.report.plots.canvas import COLOURS, LINES, PALETTE
from bfseq.report.plots.design_plots import probability_axis, size_axis
from bfseq.report.rules import wording_of
from bfseq.report.views.wording import n_label, setting

_MOST_MARKED = 30
_STYLES = ("-", "--", "-.", ":")
Path = tuple[str, Sequence[int], Sequence[float]]  # a label, sizes, and log BF01


def draw_size(ax: Axes, result: SampleSize) -> Axes:
    for target, colour, style in zip(result.targets, cycle(PALETTE), cycle(_STYLES), strict=False):
        label = f"{target.scenario}: {ending_name(result.study.design, target.evidence)}"
        if result.method == "simulation":
            ax.plot(result.n[-1], target.probability, "o", color=colour, zorder=3, label=f"{label}, simulated")
            label = f"{target.scenario}: {result.curve_method} approximation"
            if result.curve_method == "simulation":
                label = f"{target.scenario}: simulations of the search"
        ax.plot(result.tried, target.curve, color=colour, linestyle=style, marker=".", markersize=3, label=label)
        ax.axhline(target.target, color=colour, linewidth=0.6)
    ax.axvline(
        result.n[-1], color="#555555", linewidth=0.8, label=f"{'Chosen' if result.reached else 'Best'}: {result.n[-1]}"
    )
    probability_axis(ax, "Probability by the last look")
    size_axis(ax, result.study.design, "Maximum ", at_looks=False)
    canvas.legend(ax)
    return ax


def draw_paths(ax: Axes, design: Design, paths: Sequence[Path], colours: Sequence[str] = ()) -> Axes:
    """Draw the evidence against the size over both groups, which still grows when one group has run out.

    Under a posterior rule a path holds the log odds against benefit, and is drawn as the probability of benefit.
    """
    rule = wording_of(design)
    for (label, sizes, log_bf01), colour, marker in zip(
        paths, colours or cycle(PALETTE[2:]), cycle("os^Dv"), strict=False
    ):
        ax.plot(
            sizes,
            np.array(log_bf01) / math.log(10) * rule.axis_sign,
            color=colour,
            marker=marker if len(sizes) <= _MOST_MARKED else "",
            markersize=3.5,
            label=canvas.shortened(label, 40),
        )
    for line in rule.threshold_lines():
        _draw_threshold(ax, design, *line)
    rule.label_axis(ax)
    size_axis(ax, design, at_looks=False)
    if design.endpoint.has_control_n:
        ax.set_xlabel("Total n, over both groups")
    canvas.legend(ax)
    return ax


def _draw_threshold(ax: Axes, design: Design, outcome: str, label: str, heights: Sequence[float | None]) -> None:
    stops = [(n, height) for n, height in zip(design.total_sizes, heights, strict=True) if height is not None]
    if stops and len(set(heights)) == 1:
        ax.axhline(stops[0][1], color=COLOURS[outcome], linestyle=LINES[outcome], linewidth=0.9, label=label)
    elif stops:
        ax.plot(*zip(*stops, strict=True), "_", color=COLOURS[outcome], markersize=12, label=label)


def draw_monitoring(ax: Axes, result: Monitoring) -> Axes:
    paths = []
    for path in result.comparisons:
        points = [(look.n + (look.n_control or 0), look.log_bf01) for look in path.looks if look.log_bf01 is not None]
        paths.append((path.group, [n for n, _ in points], [value for _, value in points]))
    return draw_paths(ax, result.design, paths)


def draw_sweep(ax: Axes, result: Sweep, measure: str = "h1", scenario: str | None = None) -> Axes:
    """Draw the first varied key along the axis, with a line for each combination of the other keys."""
    design, (across, *others) = result.study.design, result.varied
    keys = [*others, "scenario"] if scenario is None and "scenario" in result.rows[0] else others
    lines: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for row in result.rows:
        if scenario in (None, row.get("scenario")) and row[across] != "inf":
            named = (str(row[key]) if key == "scenario" else f"{spoken(key)} {setting(key, row[key])}" for key in keys)
            lines[", ".join(named)].append(row)
    many = len(lines) > len(PALETTE)
    colours = canvas.line_colours(len(lines))
    for index, (label, rows) in enumerate(lines.items()):
        x, y = np.array(sorted((row[across], row[measure]) for row in rows)).T
        x = effect_axis.shown(design, x) if across == "effect" else x
        listed = canvas.is_in_legend(index, len(lines))
        style = "-" if many else _STYLES[index % len(_STYLES)]
        ax.plot(
            x,
            y,
            color=colours[index],
            linestyle=style,
            marker="." if len(x) < 15 else "",
            linewidth=1.1,
            label=label if listed else "",
        )
    names = {outcome: f"Pr({ending_name(design, outcome)})" for outcome in ("h1", "h0")}
    names |= {"expected_n": f"Expected {n_label(design)}", "sd_n": f"SD of {n_label(design)}", "cv_n": "CV of n"}
    ax.set_ylabel(names[measure])
    if across == "effect":
        effect_axis.label(ax, design, "x", "true ")
    else:
        ax.set_xlabel(f"Maximum {n_label(design)}" if across == "max_n" else spoken(across))
    if measure in ("h1", "h0"):
        canvas.in_percent(ax.yaxis)
    if keys and lines:
        canvas.legend(ax)
    return ax


def draw_sweep_grid(figure: Figure, result: Sweep, measures: Sequence[str] = ("h1", "h0", "expected_n")) -> None:
    """Draw a row of panels for each measure, with a column for each of the first scenarios."""
    scenarios = list(dict.fromkeys(str(row["scenario"]) for row in result.rows if "scenario" in row))[:4]
    titles = scenarios or [""]
    grid = canvas.panels(figure, titles + [""] * (len(titles) * (len(measures) - 1)), across=len(titles), share_y=False)
    for index, ax in enumerate(grid):
        row, column = divmod(index, len(titles))
        draw_sweep(ax, result, measures[row], scenarios[column] if scenarios else None)
        if row + 1 < len(measures):
            ax.set_xlabel("")
    canvas.shared_legend(figure)
