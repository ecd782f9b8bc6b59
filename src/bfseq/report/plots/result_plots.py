"""Plots of planning and monitoring results."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from bfseq.model.design import Design
from bfseq.model.numbers import threshold
from bfseq.model.results.monitoring import Monitoring
from bfseq.model.results.planning import SampleSize, Sweep
from bfseq.report.plots import canvas
from bfseq.report.plots.canvas import OUTCOMES, PALETTE
from bfseq.report.plots.design_plots import probability_axis, size_axis
from bfseq.report.views.wording import n_label, setting

_STYLES = ("-", "--", "-.", ":")
Path = tuple[str, Sequence[int], Sequence[float]]  # a label, sizes, and log BF01


def draw_size(ax: Axes, result: SampleSize) -> Axes:
    for target, colour, style in zip(result.targets, cycle(PALETTE), cycle(_STYLES), strict=False):
        label = f"{target.scenario}: stop for {target.evidence.upper()}"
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
    """Sizes are over both groups, which stays true where one group runs out."""
    for (label, sizes, log_bf01), colour, marker in zip(
        paths, colours or cycle(PALETTE[2:]), cycle("os^Dv"), strict=False
    ):
        ax.plot(
            sizes,
            np.array(log_bf01) / math.log(10),
            color=colour,
            marker=marker,
            markersize=3.5,
            label=canvas.shortened(label, 40),
        )
    for outcome, values in (("h1", design.k1), ("h0", design.k0)):
        if stops := [(n, math.log10(k)) for n, k in zip(design.total_sizes, values, strict=True) if 0 < k < math.inf]:
            _, colour, style = OUTCOMES[outcome]
            label = f"k{outcome[1]}" + f" = {threshold(values[0])}" * (len(set(values)) == 1)
            if len(set(values)) == 1:
                ax.axhline(stops[0][1], color=colour, linestyle=style, linewidth=0.9, label=label)
            else:
                ax.plot(*zip(*stops, strict=True), "_", color=colour, markersize=12, label=label)
    ax.yaxis.set_major_locator(MaxNLocator(7, integer=True))
    ax.yaxis.set_major_formatter(
        FuncFormatter(lambda power, _: threshold(10**power) if abs(power) < 5 else f"1e{power:.0f}")
    )
    ax.set_ylabel("BF01 (above 1 favours H0)")
    size_axis(ax, design, at_looks=False)
    if design.endpoint.has_control_n:
        ax.set_xlabel("Total n, over both groups")
    canvas.legend(ax)
    return ax


def draw_monitoring(ax: Axes, result: Monitoring) -> Axes:
    paths = []
    for path in result.comparisons:
        points = [(look.n + (look.n_control or 0), look.log_bf01) for look in path.looks if look.log_bf01 is not None]
        paths.append((path.group, [n for n, _ in points], [value for _, value in points]))
    return draw_paths(ax, result.design, paths)


def draw_sweep(ax: Axes, result: Sweep, measure: str = "h1", scenario: str | None = None) -> Axes:
    """The first varied key runs along the axis, with a line for each combination of the others."""
    across, *others = result.varied
    keys = others + ["scenario"] * (scenario is None and "scenario" in result.rows[0])
    lines: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for row in result.rows:
        if scenario in (None, row.get("scenario")) and row[across] != "inf":
            lines[
                ", ".join(str(row[key]) if key == "scenario" else f"{key} {setting(key, row[key])}" for key in keys)
            ].append(row)
    many = len(lines) > len(PALETTE)
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(lines))) if many else PALETTE
    for index, (label, rows) in enumerate(lines.items()):
        x, y = np.array(sorted((row[across], row[measure]) for row in rows)).T
        listed = len(lines) <= 12 or index % (len(lines) // 10 + 1) == 0
        style = "-" if many else _STYLES[index % len(_STYLES)]
        ax.plot(
            x, y, color=colours[index], linestyle=style, marker="." * (len(x) < 15), linewidth=1.1, label=label * listed
        )
    design = result.study.design
    names = {"h1": "Pr(stop for H1)", "h0": "Pr(stop for H0)", "expected_n": f"Expected {n_label(design)}"}
    ax.set_ylabel((names | {"sd_n": f"SD of {n_label(design)}", "cv_n": "CV of n"})[measure])
    ax.set_xlabel(
        {"max_n": f"Maximum {n_label(design)}", "effect": f"True {design.endpoint.effect_label}"}.get(across, across)
    )
    if measure in ("h1", "h0"):
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    if keys and lines:
        canvas.legend(ax)
    return ax


def draw_sweep_grid(figure: Figure, result: Sweep, measures: Sequence[str] = ("h1", "h0", "expected_n")) -> None:
    """A row for each measure, a column for each of the first scenarios."""
    scenarios = list(dict.fromkeys(str(row["scenario"]) for row in result.rows if "scenario" in row))[:4]
    titles = scenarios or [""]
    grid = canvas.panels(figure, titles + [""] * (len(titles) * (len(measures) - 1)), across=len(titles), share_y=False)
    for index, ax in enumerate(grid):
        row, column = divmod(index, len(titles))
        draw_sweep(ax, result, measures[row], scenarios[column] if scenarios else None)
        if row + 1 < len(measures):
            ax.set_xlabel("")
    canvas.shared_legend(figure)
