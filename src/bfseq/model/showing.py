"""The interface through which a result shows itself. The package's root supplies the views behind it."""

import sys
import traceback
from collections.abc import Callable
from itertools import islice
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


views: Callable[[], Views]  # This is a function, so that the views load on first use.


def is_asked_by_help() -> bool:
    """Whether the caller runs for the built-in `help`. Python gives no other way to shorten what that prints."""
    callers = islice(traceback.walk_stack(sys._getframe()), 6)  # pydoc reaches `dir` through a few calls of inspect.
    return any(frame.f_globals.get("__name__") == "pydoc" for frame, _ in callers)
