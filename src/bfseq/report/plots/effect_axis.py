"""An axis of effects on the reader's scale. Ratios are spaced by their logs, and labelled as ratios."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from bfseq.model.design import Design
from bfseq.model.terms import capitalised, scale_of

_MOST_TICKS = 8
_FARTHEST_LOG = 200.0


def shown(design: Design, effects: Iterable[float]) -> NDArray[np.float64]:
    """Return the positions on this axis of effects that are on the scale of the analysis."""
    scale = scale_of(design)
    limit = _FARTHEST_LOG if scale.is_converted else math.inf
    return np.array([scale.of(min(max(float(effect), -limit), limit)) for effect in effects])


def label(ax: Axes, design: Design, which: Literal["x", "y"], prefix: str = "") -> None:
    scale, axis = scale_of(design), ax.xaxis if which == "x" else ax.yaxis
    axis.set_label_text(capitalised(prefix + scale.label))
    if scale.is_converted and scale.label.endswith("ratio"):
        ax.set(**{f"{which}scale": "log"})
        axis.set_major_locator(_RoundRatios())
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda ratio, _: f"{ratio:.4g}"))


class _RoundRatios(Locator):
    def __call__(self) -> list[float]:
        assert self.axis is not None
        return round_ratios(*sorted(self.axis.get_view_interval()))


def round_ratios(low: float, high: float) -> list[float]:
    """Return round numbers from `low` to `high`, spaced for a logarithmic axis."""
    if high < 3.5 * low:
        return [tick for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high) if tick > 0]
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        ticks = [tick for decade in decades for step in steps if low <= (tick := step * 10.0**decade) <= high]
        if len(ticks) <= _MOST_TICKS:
            break
    return ticks[:: -(-len(ticks) // _MOST_TICKS) or 1]
