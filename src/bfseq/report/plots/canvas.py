"""What every plot is drawn with: colours, panels, labels and legends."""

import re
from collections.abc import Collection, Sequence
from typing import Any

import matplotlib.axis
import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.text import Text

from bfseq.model.design import Design
from bfseq.model.terms import capitalised, ending_name
from bfseq.report.document import fonts

# Okabe and Ito's colours, which colour-blind readers can tell apart. Line styles differ as well.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
COLOURS = {"h1": PALETTE[0], "h0": PALETTE[1], "inconclusive": "#555555"}
LINES = {"h1": "-", "h0": "--", "inconclusive": ":"}
_COMPACT: dict[str, Any] = {"frameon": False, "columnspacing": 1.2, "handlelength": 1.7, "handletextpad": 0.5}


def ending_label(design: Design, ending: str) -> str:
    return "No decision" if ending == "inconclusive" else capitalised(ending_name(design, ending))


def ending_style(design: Design, ending: str) -> dict[str, Any]:
    return {"label": ending_label(design, ending), "color": COLOURS[ending], "linestyle": LINES[ending]}


def line_colours(count: int) -> Sequence[Any]:
    """Return a colour for each of several lines. If the palette has too few, they come from a colour scale."""
    return (
        PALETTE[:count] if count <= len(PALETTE) else list(matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count)))
    )


def is_in_legend(index: int, count: int) -> bool:
    """Whether the legend names this one of `count` lines. Of many lines, it names about ten."""
    return count <= 12 or index % (count // 10 + 1) == 0


def in_percent(axis: matplotlib.axis.Axis) -> None:
    """Label an axis of probabilities. A label has as many decimals as its tick needs, so that 2.5% is not 2%."""
    axis.set_major_formatter(lambda share, _: f"{round(100 * share, 10) + 0.0:.10g}%")


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def as_typed(text: Text) -> None:
    """Show a label as it was typed: no mathematics, and in fonts that have its characters."""
    text.set_parse_math(False)
    text.set_usetex(False)
    if fonts.outside_bundled(text.get_text()):
        text.set_fontfamily(fonts.families_for(text.get_text()))


def legend(ax: Axes) -> None:
    """Draw the legend above the axes, where it covers no line."""
    entries = _entries([ax])
    if not entries:
        return
    figure: Any = ax.figure.figure  # This is the whole figure, also if the axes are in a subfigure.
    place, (width, height) = ax.get_position(original=True), figure.get_size_inches()
    size = FontProperties(size=matplotlib.rcParams["legend.fontsize"]).get_size_in_points()
    columns = _columns(entries, place.width * width, size)
    if figure.get_layout_engine() is None:  # Without a layout engine, nothing else makes room for the legend.
        needed = (1.6 * -(-len(entries) // columns) + 1) * size / 72 / height
        lower_by = min(max(place.y1 + needed - 1, 0), place.height / 2)
        ax.set_position((place.x0, place.y0, place.width, place.height - lower_by))
        ax.set_in_layout(True)
    placing: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
    _label(ax.legend(list(entries.values()), ["-"] * len(entries), ncols=columns, **placing, **_COMPACT), entries)


def _entries(all_axes: Sequence[Axes]) -> dict[str, Any]:
    return {
        shortened(str(artist.get_label()), 70): artist
        for ax in all_axes
        for artist in ax.get_children()
        if _is_labelled(artist)
    }


def _columns(labels: Collection[str], inches: float, font_size: float) -> int:
    """Return how many columns fit. A letter is about 0.55 of the font's size wide, and an entry's symbol 3.5."""
    widths = sorted(((0.55 * len(label) + 3.5) * font_size / 72 for label in labels), reverse=True)
    return max(int(np.searchsorted(np.cumsum(widths), inches)), 1)


def _label(box: Legend, labels: Collection[str]) -> None:
    # Labels go in afterwards, as matplotlib would hide one that starts with an underscore.
    for label, text in zip(labels, box.get_texts(), strict=True):
        text.set_text(label)
        as_typed(text)


def _is_labelled(artist: Any) -> bool:
    label = str(artist.get_label())
    return (
        not isinstance(artist, matplotlib.axis.Axis)
        and bool(label)
        and not re.fullmatch(r"_(child\d+|nolegend_)", label)
    )


def panels(
    figure: matplotlib.figure.Figure, titles: Sequence[str], *, across: int = 3, share_y: bool = True
) -> list[Axes]:
    """Make a panel for each title, with at most `across` panels in a row."""
    columns = min(len(titles), across)
    grid = figure.subplots(-(-len(titles) // columns), columns, squeeze=False, sharey=share_y).ravel().tolist()
    for ax, title in zip(grid, titles, strict=False):
        as_typed(ax.set_title(shortened(title, 84 // columns)))
    for ax in grid[len(titles) :]:
        ax.remove()
    return list(grid[: len(titles)])


def shortened(label: str, length: int) -> str:
    return label if len(label) <= length else label[: length - 1] + "\u2026"


def shared_legend(figure: matplotlib.figure.Figure) -> None:
    """Replace the panels' legends with one above them all, and keep the y labels of the first column only."""
    for ax in figure.axes:
        if box := ax.get_legend():
            box.remove()
        place = ax.get_subplotspec()
        if place and not place.is_first_col() and len(ax.get_shared_y_axes().get_siblings(ax)) > 1:
            ax.set_ylabel("")
    if entries := _entries(figure.axes):
        columns = _columns(entries, figure.get_figwidth(), matplotlib.rcParams["font.size"])
        handles, blanks = list(entries.values()), ["-"] * len(entries)
        _label(figure.legend(handles, blanks, loc="outside upper center", ncols=columns, **_COMPACT), entries)
