"""The one seam through which a result shows itself. The package's root plugs the views in."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Views(Protocol):
    def frame(self, result: Any) -> "pd.DataFrame": ...
    def frame_by_scenario(self, result: Any) -> "pd.DataFrame": ...
    def paragraph(self, result: Any) -> str: ...
    def as_text(self, result: Any) -> str: ...
    def as_html(self, result: Any) -> str: ...
    def plot(self, result: Any, ax: "Axes | None") -> "Axes": ...


views: Callable[[], Views]  # a function, so that they load on first use
