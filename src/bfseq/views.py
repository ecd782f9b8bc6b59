"""Showing any result: as a document, a paragraph, a table or a plot."""

from typing import TYPE_CHECKING, Any

from bfseq.dossiers import view as dossier_view
from bfseq.model.results.base import Result
from bfseq.model.results.design import StudyEvaluation, StudySimulation
from bfseq.report.document.blocks import Document
from bfseq.report.views import (
    baseline_views,
    check_views,
    comparing_views,
    design_views,
    monitoring_views,
    planning_views,
)
from bfseq.report.views.view import Rows, View

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_VIEWS: dict[type[Result], View[Any]] = {
    view.kind: view
    for module in (
        design_views,
        planning_views,
        monitoring_views,
        check_views,
        baseline_views,
        comparing_views,
        dossier_view,
    )
    for view in module.VIEWS
}


def document(result: Result) -> Document:
    return _VIEWS[type(result)].document(result)


def paragraph(result: Result) -> str:
    return _VIEWS[type(result)].paragraph(result)


def rows(result: Result) -> Rows:
    return _VIEWS[type(result)].rows(result)


def frame(result: Result) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows(result))


def frame_by_scenario(result: StudyEvaluation | StudySimulation) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(map(design_views.final_row, result.scenarios))


def plot(result: Result, ax: "Axes | None") -> "Axes":
    from bfseq.report.plots.canvas import axes

    draw = _VIEWS[type(result)].plot
    assert draw is not None
    return draw(result, axes(ax))


def as_text(result: Result) -> str:
    from bfseq.report.document import terminal

    return terminal.as_text(document(result))


def as_html(result: Result) -> str:
    from bfseq.report.document import html

    return html.as_fragment(document(result))
