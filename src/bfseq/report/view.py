"""How one kind of result is shown."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from bfseq.report.document import Document

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Rows = list[dict[str, Any]]


class View(NamedTuple):
    document: Callable[[Any], Document]
    paragraph: Callable[[Any], str]
    rows: Callable[[Any], Rows]
    plot: "Callable[[Any, Axes], Axes] | None" = None
