"""The one seam through which a result shows itself. The package's root plugs the views in."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from bfseq.model.results.base import Result


class Views(Protocol):
    def frame(self, result: "Result") -> "pd.DataFrame": ...
    def paragraph(self, result: "Result") -> str: ...
    def as_text(self, result: "Result") -> str: ...
    def as_html(self, result: "Result") -> str: ...
    def plot(self, result: "Result", ax: "Axes | None") -> "Axes": ...


views: Callable[[], Views]  # a function, so that they load on first use
