"""The look of every plot, and turning a drawing into a file."""

import io
import re
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib.axis
import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from bfseq.report.document import fonts
from bfseq.report.document.blocks import Plot

# Okabe and Ito's colours, which colour-blind readers can tell apart. Line styles differ as well.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
OUTCOMES = {
    "h1": ("Stop for H1", PALETTE[0], "-"),
    "h0": ("Stop for H0", PALETTE[1], "--"),
    "inconclusive": ("No decision", "#555555", ":"),
}
WIDTH = 6.6
_STYLE: dict[str, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "bfseq",
}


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
        text.set_fontfamily(fonts.families_for(text.get_text())[0])


def legend(ax: Axes, **options: Any) -> None:
    # Labels go in afterwards, as matplotlib would hide one that starts with an underscore.
    handles = [artist for artist in ax.get_children() if _is_labelled(artist)]
    box = ax.legend(handles, ["-"] * len(handles), **options)
    for handle, text in zip(handles, box.get_texts(), strict=True):
        text.set_text(str(handle.get_label()))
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
    """A titled panel for each title, at most `across` in a row."""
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
    """Move the panels' legends into one, above them, and keep y labels for the first column."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        if box := ax.get_legend():
            entries |= {
                text.get_text(): handle for text, handle in zip(box.get_texts(), box.legend_handles, strict=True)
            }
            box.remove()
        place = ax.get_subplotspec()
        if place and not place.is_first_col() and len(ax.get_shared_y_axes().get_siblings(ax)) > 1:
            ax.set_ylabel("")
    handles: list[Any] = list(entries.values())
    if entries:
        box = figure.legend(handles, ["-"] * len(entries), loc="outside upper center", ncols=min(len(entries), 5))
        for label, text in zip(entries, box.get_texts(), strict=True):
            text.set_text(label)
            as_typed(text)


def rendered(drawing: Plot, file_format: str) -> bytes:
    output = io.BytesIO()
    # Neither the user's matplotlib settings nor the clock may change a report.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        figure = matplotlib.figure.Figure(figsize=(WIDTH, drawing.height), layout="constrained")
        drawing.draw(figure)
        metadata = {"svg": {"Date": None, "Creator": None, "Format": None, "Type": None}, "pdf": {"CreationDate": None}}
        figure.savefig(output, format=file_format, dpi=200, metadata=metadata.get(file_format))
    return output.getvalue()


def as_svg(drawing: Plot) -> str:
    svg = rendered(drawing, "svg").decode()
    svg = re.sub(r"""(font(?:-family)?: [^;"<>]*')(?=[;"])""", r"\1, Verdana, sans-serif", svg[svg.index("<svg") :])
    return re.sub(r">\s+<", "><", svg).replace(" \n", " ")
