"""How one kind of result is shown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from bfseq.report.document.blocks import Document

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Rows = list[dict[str, Any]]


R = TypeVar("R")


@dataclass(frozen=True)
class View(Generic[R]):
    kind: type[R]
    document: Callable[[R], Document]
    paragraph: Callable[[R], str]
    rows: Callable[[R], Rows]
    plot: "Callable[[R, Axes], Axes] | None" = None
