"""Showing any result: as a document, a paragraph, a table or a plot."""

from importlib import import_module
from typing import TYPE_CHECKING

from bfseq.model.results.base import Result
from bfseq.report.document import Document
from bfseq.report.view import View

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# The views of each module of results load on first use, which keeps a command's start quick.
_MODULES = {
    "characteristics": "design_views",
    "design": "design_views",
    "planning": "planning_views",
    "monitoring": "monitoring_views",
    "validation": "check_views",
    "baseline": "check_views",
    "dossier": "check_views",
}


def _view(result: Result) -> View:
    module = _MODULES[type(result).__module__.rpartition(".")[2]]
    view: View = import_module(f"bfseq.report.{module}").VIEWS[type(result)]
    return view


def document(result: Result) -> Document:
    return _view(result).document(result)


def paragraph(result: Result) -> str:
    return _view(result).paragraph(result)


def frame(result: Result) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(_view(result).rows(result))


def plot(result: Result, ax: "Axes | None") -> "Axes":
    from bfseq.report.canvas import axes

    draw = _view(result).plot
    assert draw is not None
    return draw(result, axes(ax))


def as_text(result: Result) -> str:
    from bfseq.report import terminal

    return terminal.as_text(document(result))


def as_html(result: Result) -> str:
    from bfseq.report import html

    return html.as_fragment(document(result))
