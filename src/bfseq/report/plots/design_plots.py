"""Plots of one design. Each draws on the axes that it is given."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from bfseq.model.design import Design
from bfseq.model.results.characteristics import Boundaries, Figures, Simulated
from bfseq.model.terms import ending_name
from bfseq.report.plots import canvas, effect_axis
from bfseq.report.plots.canvas import COLOURS, LINES, PALETTE, ending_label, ending_style
from bfseq.report.views.wording import n_label, statistic_label

Array = NDArray[np.float64]
_MARKED_LOOKS = 20
_MOST_BARS = 31
_ALWAYS_SHOWN = 8.0  # The axis covers every boundary whose z or t is at most this in size.


def probability_axis(ax: Axes, label: str) -> None:
    ax.set(ylim=(-0.03, 1.03), ylabel=label)
    canvas.in_percent(ax.yaxis)


def size_axis(ax: Axes, design: Design, prefix: str = "", *, at_looks: bool = True) -> None:
    ax.set_xlabel(prefix + n_label(design))
    if at_looks and all(7 * gap > design.n[-1] - design.n[0] for gap in np.diff(design.n)):
        ax.set_xticks(design.n)
        return
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1, steps=[1, 2, 2.5, 5, 10]))


def _endings(h1: Array, h0: Array) -> Iterable[tuple[str, Array]]:
    return zip(COLOURS, (h1, h0, 1 - h1 - h0), strict=True)


def draw_stops(ax: Axes, design: Design, figures: Figures, simulated: Simulated | None) -> Axes:
    marker = "." if len(figures.n) <= _MARKED_LOOKS else ""
    for ending, values in _endings(figures.cum_h1, figures.cum_h0):
        ax.plot(figures.n, values, marker=marker, markersize=4, **ending_style(design, ending))
    if simulated is not None:
        shown = slice((len(figures.n) - 1) % (stride := 1 + len(figures.n) // _MARKED_LOOKS), None, stride)
        circles: dict[str, Any] = {"fillstyle": "none", "markersize": 5, "markeredgewidth": 0.8}
        for ending, values in _endings(simulated.cum_h1, simulated.cum_h0):
            ax.plot(simulated.n[shown], values[shown], "o", color=COLOURS[ending], **circles)
        ax.plot([], [], "o", color="black", label="Simulated", **circles)
    probability_axis(ax, "Cumulative probability")
    size_axis(ax, design)
    canvas.legend(ax)
    return ax


def draw_scenarios(ax: Axes, design: Design, scenarios: Sequence[Figures]) -> Axes:
    """Draw the cumulative probabilities of both stops, with a colour for each scenario."""
    marker = "." if len(design.n) <= _MARKED_LOOKS else ""
    for index, (scenario, colour) in enumerate(zip(scenarios, canvas.line_colours(len(scenarios)), strict=True)):
        for ending, values in (("h1", scenario.cum_h1), ("h0", scenario.cum_h0)):
            label = f"{canvas.shortened(scenario.name, 45)}: {ending_name(design, ending)}"
            label = label if canvas.is_in_legend(index, len(scenarios)) else ""
            ax.plot(scenario.n, values, color=colour, linestyle=LINES[ending], marker=marker, label=label)
    probability_axis(ax, "Cumulative probability")
    size_axis(ax, design)
    canvas.legend(ax)
    return ax


def draw_curve(ax: Axes, design: Design, effects: Array, h1: Array, h0: Array) -> Axes:
    for ending, values in _endings(h1, h0):
        ax.plot(effect_axis.shown(design, effects), values, **ending_style(design, ending))
    probability_axis(ax, "Probability by the last look")
    effect_axis.label(ax, design, "x", "true ")
    canvas.legend(ax)
    return ax


def _bar_width(sizes: Sequence[float]) -> float:
    gaps = np.diff(sizes)
    if not len(gaps):
        return sizes[0] / 20
    span = sizes[-1] - sizes[0]
    return float(np.clip(0.8 * gaps.min(), span / 150 if len(gaps) < 100 else 0, span / 12))


def _final_sizes(design: Design, figures: Figures) -> tuple[Array, Array]:
    """Return the possible final sizes, and a row of their probabilities for each ending.

    A trial that stops enrolling ends at the number enrolled, and not at the size of its look.
    """
    stops = np.array([figures.stop_h1, figures.stop_h0, figures.n_distribution - figures.stop_h1 - figures.stop_h0])
    if figures.stop_enrolment is None or not figures.stop_enrolment.any() or not design.enrolled_sizes:
        return figures.n.astype(float), stops.round(14)
    decided = np.array([figures.stop_enrolment_h1, figures.stop_enrolment_h0])
    later = np.vstack([decided, figures.stop_enrolment - decided.sum(axis=0)])
    sizes, positions = np.unique([*design.n, *design.enrolled_sizes[0]], return_inverse=True)
    by_size = [np.bincount(positions, row) for row in np.hstack([stops - later, later])]
    return sizes.astype(float), np.array(by_size, dtype=float).round(14)


def draw_distribution(ax: Axes, design: Design, figures: Figures) -> Axes:
    """Draw the final sizes as bars. With many looks a bar covers several, but the last look keeps its own."""
    sizes, endings = _final_sizes(design, figures)
    count = len(sizes)
    each = -(-count // _MOST_BARS)
    firsts = np.arange(count - 1, -each, -each)[::-1].clip(0)
    at = sizes[firsts].astype(float)
    half = _bar_width(at[int(each > 1) :].tolist()) / 2  # The first bar may cover fewer looks.
    bottom = np.zeros(len(at))
    for ending, values in zip(COLOURS, endings, strict=True):
        top = bottom + np.add.reduceat(values, firsts)
        _bars(ax, half, at, bottom, top, COLOURS[ending], ending_label(design, ending))
        bottom = top
    ax.set_ylabel("Probability of ending here")
    canvas.in_percent(ax.yaxis)
    size_axis(ax, design, "Final ", at_looks=count == len(design.n))
    if each > 1:
        ax.set_xlabel(f"{ax.get_xlabel()}, {each} looks to a bar")
    canvas.legend(ax)
    return ax


def _bars(ax: Axes, half: float, at: Array, low: Array, high: Array, colour: str, label: str, alpha: float = 1) -> None:
    """Draw bars as one filled outline, which keeps a plot of many looks small. `half` is half of a bar's width."""
    x = np.column_stack([at - half, at + half, at + half]).ravel()
    inside = np.tile([True, True, False], len(at)) & np.repeat(high > low, 3)
    ax.fill_between(
        x,
        np.repeat(low, 3),
        np.repeat(high, 3),
        where=inside.tolist(),
        color=colour,
        alpha=alpha,
        linewidth=0,
        label=label,
    )
    if len(at) == 1:
        ax.set_xlim(at[0] / 2, 1.5 * at[0])


def draw_boundaries(
    ax: Axes, design: Design, regions: Boundaries, *, on_effect: bool = False, classical: Mapping[str, Array] = {}
) -> Axes:
    prefix = "effect_" if on_effect else ""
    parts = [
        (n, part.decision, getattr(part, f"{prefix}lower"), getattr(part, f"{prefix}upper"))
        for n, look in zip(design.n, regions.looks, strict=True)
        for part in look
    ]
    lines = [z for line in classical.values() for z in line]
    limit = _farthest_shown(design, regions)
    near = [effect if on_effect else z for z, effect in _ends(regions) if abs(z) <= limit]
    ends = [end for end in near if end is not None] + [z for z in lines if abs(z) <= limit]
    bottom, top = _view(ends, counts=design.endpoint.statistic_is_count)

    def on_axis(values: Array) -> Array:
        within = np.clip(values, bottom, top)
        return effect_axis.shown(design, within) if on_effect else within

    for decision, colour in (("h1", COLOURS["h1"]), ("stop_enrolment", PALETTE[5]), ("h0", COLOURS["h0"])):
        rows = [
            (n, bottom if low is None else low, top if high is None else high)
            for n, kind, low, high in parts
            if kind == decision
        ]
        if rows:
            at, low, high = np.array(rows).T
            # Whole counts include both ends.
            pad = 0.5 / (at if on_effect else 1) if design.endpoint.statistic_is_count else 0
            label = ending_label(design, decision)
            _bars(
                ax,
                _bar_width(design.n) / 2,
                at,
                on_axis(low - pad),
                on_axis(high + pad),
                colour,
                label,
                0.75,
            )
    for (label, line), colour, marker in zip(classical.items(), PALETTE[2:], "s^", strict=False):
        ax.plot(
            design.n, line, color=colour, marker=marker if len(line) <= _MARKED_LOOKS else "", markersize=3, label=label
        )
    if on_effect:
        effect_axis.label(ax, design, "y", "estimated ")
    else:
        ax.set_ylabel(statistic_label(design, regions.statistic))
    if (limits := on_axis(np.array([bottom, top])))[0] >= limits[1]:  # Every boundary lies beyond the axis.
        limits = effect_axis.shown(design, design.null_value + np.array([-1, 1]))
    ax.set_ylim(*limits)
    size_axis(ax, design)
    canvas.legend(ax)
    return ax


def _ends(regions: Boundaries) -> list[tuple[float, float | None]]:
    """Return each boundary as a value of the statistic and as an effect."""
    parts = [part for look in regions.looks for part in look]
    both = [pair for part in parts for pair in ((part.lower, part.effect_lower), (part.upper, part.effect_upper))]
    return [(statistic, effect) for statistic, effect in both if statistic is not None]


def _farthest_shown(design: Design, regions: Boundaries) -> float:
    """Return the size of the statistic beyond which a boundary is left out, as it would squeeze all the others."""
    sizes = [abs(statistic) for statistic, _ in _ends(regions)]
    if design.endpoint.statistic_is_count or not sizes:
        return np.inf
    return max(_ALWAYS_SHOWN, 4 * float(np.median(sizes)))


def leaves_out_a_boundary(design: Design, regions: Boundaries) -> bool:
    limit = _farthest_shown(design, regions)
    return any(abs(statistic) > limit for statistic, _ in _ends(regions))


def _view(ends: list[float], *, counts: bool) -> tuple[float, float]:
    """Return a range of the axis that covers these boundaries."""
    if not ends:
        return -1, 1
    margin = (max(ends) - min(ends) or abs(ends[0]) or 1) * (0.04 if counts else 0.3)
    return min(ends) - margin, max(ends) + margin
