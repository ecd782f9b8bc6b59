"""Turning a function that draws on a matplotlib figure into a file, in the style that every report shares."""

import io
import re
import threading
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text

from bfseq.report.document import fonts

Draw = Callable[[Figure], object]
_WIDTH = 6.6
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
_UNDATED: dict[str, Any] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "pdf": {"CreationDate": None},
}
# matplotlib has one set of settings for the whole process, so only one thread at a time may draw in our style.
_DRAWING = threading.RLock()


def rendered(draw: Draw, height: float, file_format: str) -> bytes:
    """Return a plot as the content of a file. `height` is in inches.

    Neither the user's matplotlib settings nor the clock changes the result.
    """
    output = io.BytesIO()
    with _DRAWING, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        draw(figure)
        if file_format == "svg":
            # Laid out here, the figure is drawn once. Left to savefig, it would be drawn twice.
            FigureCanvasSVG(figure)
            ConstrainedLayoutEngine().execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(output, format=file_format, dpi=200, metadata=_UNDATED.get(file_format))
    if file_format != "svg":  # An SVG holds text, and its viewer finds the fonts.
        labels = "".join(label.get_text() for label in figure.findobj(Text))
        fonts.warn_of_boxes(fonts.coverage(labels).missing, "plot")
    return output.getvalue()


def as_svg(draw: Draw, height: float) -> str:
    """Return a plot as an SVG element that can stand inside a document."""
    svg = rendered(draw, height, "svg").decode()
    svg = re.sub(r"""(font(?:-family)?: [^;"<>]*')(?=[;"])""", r"\1, Verdana, sans-serif", svg[svg.index("<svg") :])
    return re.sub(r">\s+<", "><", svg).replace(" \n", " ")
