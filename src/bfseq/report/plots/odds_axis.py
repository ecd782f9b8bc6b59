"""A vertical axis of probabilities, which is linear in their log odds to the base ten."""

import math

from matplotlib.axes import Axes

_ROUNDEST = (0.5, 0.1, 0.01, 0.001, 1e-4, 1e-6, 1e-9, 1e-15, 1e-30, 1e-60, 1e-120)
_LESS_ROUND = (0.05, 0.2, 0.025, 0.005, 0.002, 0.3, 0.4)


def set_ticks(ax: Axes) -> None:
    """Put ticks at round probabilities. If there is little room, the roundest are preferred."""
    low, high = ax.get_ylim()
    ticks: dict[float, str] = {}
    for tail in (*_ROUNDEST, *_LESS_ROUND):
        power = math.log10((1 - tail) / tail)
        for height, label in ((power, f"{1 - tail:g}" if tail >= 1e-4 else f"1 - {tail:g}"), (-power, f"{tail:g}")):
            if low <= height <= high and all(abs(height - other) > (high - low) / 10 for other in ticks):
                ticks[height] = label
    ax.set_yticks(list(ticks), list(ticks.values()))
