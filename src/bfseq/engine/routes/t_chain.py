"""The effect-free pass over the Markov chain of t-statistics.

q'(r') = Pr(no earlier stop | r') is q, cut to the continuation region and averaged over each of the two steps of
`t_steps`. Each average is held as adaptive piecewise polynomials in y = asinh(r), where a t-statistic's spread hardly
depends on its mean. Averaging never enlarges an error, so the errors of the fits add up to a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from bfseq.engine.numerics.arrays import Array, gauss_legendre
from bfseq.engine.numerics.piecewise import Piecewise, constant_one, fit
from bfseq.engine.regions import EDGE_ERROR, parts_with
from bfseq.engine.routes.t_steps import Step, mean_step, meets, variance_step
from bfseq.model import pulse

FARTHEST_Y = 45.0
_LAST_Y = math.nextafter(FARTHEST_Y, 0)
_PANEL_TOLERANCE = 1.6e-8
_ORDER = 7
_STEP_ERROR = 2e-9  # This bounds the error of the quadrature within one average.
# Breaks around a fresh jump, in its widths. Most fits then need no second round.
_GRADING = np.array([-4096, -512, -64, -16, -6.5, -3.7, -1.8, 0, 1.8, 3.7, 6.5, 16, 64, 512, 4096])


class Chain(NamedTuple):
    """q on the stopping regions of each look, and on the last look's continuation region."""

    h1: list[Piecewise]
    h0: list[Piecewise]
    undecided: Piecewise
    error: float


def backward_pass(df: Array, effective_n: Array, edges: Array) -> Chain:
    ends = np.clip(np.arcsinh(edges / np.sqrt(df)[:, None]), -FARTHEST_Y, FARTHEST_Y)
    q = constant_one(within_reach(ends[0]))
    h1, h0, error = [], [], EDGE_ERROR * len(df)
    # Each boundary leaves a jump in q that widens from look to look. A fit must be told where to find the narrow ones.
    jumps, widths = np.empty(0), np.empty(0)
    for look, own in enumerate(ends):
        pulse.beat()
        h1.append(q.within(*parts_with("h1", own)))
        h0.append(q.within(*parts_with("h0", own)))
        q = q.within(*parts_with("continue", own))
        if look + 1 == len(df) or not len(q.lows):
            continue
        cuts = [end for end in set(own.tolist()) if abs(end) < FARTHEST_Y]
        old, fresh = slice(len(jumps)), slice(len(jumps), None)
        jumps, widths = np.concatenate([jumps, cuts]), np.concatenate([widths, np.zeros(len(cuts))])
        # The mean step goes first. It smooths a jump, where the variance step would leave a root singularity.
        steps = [mean_step(effective_n[look], effective_n[look + 1], df[look] + 1)]
        if df[look + 1] - df[look] > 1:
            steps.append(variance_step(df[look] + 1, df[look + 1] - df[look] - 1))
        for step in steps:
            jumps, widths = _moved(jumps, widths, step)
            graded = jumps[fresh, None] + widths[fresh, None] * _GRADING
            next_ends = ends[look + 1] if step is steps[-1] else np.empty(0)
            breaks = within_reach(graded, breaks_around(jumps[old], widths[old]), next_ends, support=_support(q, step))
            q, fit_error = _averaged(q, step, breaks, 0.6 * math.sqrt(df[look + 1]))
            error += fit_error
    return Chain(h1, h0, q, error)


def _moved(jumps: Array, widths: Array, step: Step) -> tuple[Array, Array]:
    """Estimate where a step moves the features of q, and how wide it leaves them."""
    shares = np.arange(len(step.knots)) / (len(step.knots) - 1)
    low, middle, high = np.interp([0.4, 0.5, 0.6], shares, step.knots).tolist()
    before, stretch = np.sinh(jumps), step.slope * math.cosh(middle)
    after = before / stretch
    blur = np.hypot(step.shift * (high - low), before * math.log(math.cosh(high) / math.cosh(low))) / 2.8
    spread = np.hypot(widths * np.cosh(jumps), blur) / stretch
    return np.arcsinh(after), np.maximum(spread / np.hypot(1, after), 1e-12)


def _support(source: Piecewise, step: Step) -> tuple[float, float]:
    """Return the values of y from which the step can reach the source. Beyond them the average is zero."""
    if not len(source.lows):
        return 0.0, 0.0

    def highest(end: float) -> float:
        if end >= FARTHEST_Y:
            return FARTHEST_Y
        r, least, most = math.sinh(end), float(step.knots[0]), float(step.knots[-1])
        # The r' that s takes to this end is largest at an end of the range of s, or else at its turning point.
        turning = min(max(math.asinh(-step.shift / r), least), most) if r > 0 else least
        starts = ((r - step.shift * math.sinh(s)) / (step.slope * math.cosh(s)) for s in (least, turning, most))
        return min(math.asinh(max(starts)), FARTHEST_Y)

    return -highest(-source.lows[0]), highest(source.highs[-1])


def breaks_around(jumps: Array, widths: Array) -> Array:
    """Return the breaks beside each feature, on a grid of powers of two so that neighbours share them."""
    cell = np.exp2(np.ceil(np.log2(8 * widths)))
    below = np.floor(jumps / cell) * cell
    return np.concatenate([below, below + cell])


def within_reach(*groups: Array, support: tuple[float, float] = (-FARTHEST_Y, FARTHEST_Y)) -> Array:
    """Return these points as ascending breaks that span the support."""
    points = np.concatenate([support, *(group.ravel() for group in groups)])
    return np.unique(points[(points >= support[0]) & (points <= support[1])])


def _averaged(source: Piecewise, step: Step, breaks: Array, density: float) -> tuple[Piecewise, float]:
    if len(breaks) < 2:
        return source.within(), 0.0
    joints = np.union1d(source.lows, source.highs)
    # Past the farthest y, q is taken to stay as it is.
    joints = np.sinh(joints[np.abs(joints) < FARTHEST_Y])
    total = _total(step)
    size = max(1, 40_000 // (len(joints) + len(step.knots)))

    def average(y: Array) -> Array:
        parts = [_integrate(source, joints, step, y[first : first + size]) for first in range(0, len(y), size)]
        return np.concatenate(parts) / total

    result, error = fit(average, breaks, density, _PANEL_TOLERANCE)
    return result, error + _STEP_ERROR


def _total(step: Step) -> float:
    nodes, weights = gauss_legendre(_ORDER)
    widths = step.knots[1:] - step.knots[:-1]
    s = step.knots[:-1] + widths * nodes[:, None]
    return float(weights @ np.exp(step.log_density(np.sinh(s))) @ widths)


def _integrate(source: Piecewise, joints: Array, step: Step, y: Array) -> Array:
    """Integrate over s for each y, in pieces on which both the source and the density are smooth."""
    centre, knots = step.slope * np.sinh(y), step.knots
    met = meets(joints, centre, step)
    cuts = np.empty((len(y), len(knots) + met.shape[1]))
    cuts[:, : len(knots)] = knots
    met.clip(knots[0], knots[-1], out=cuts[:, len(knots) :])
    cuts.sort(axis=1)
    # Each row ascends from the first knot to the last, so no piece runs from one row into the next.
    flat = cuts.ravel()
    start = np.flatnonzero(flat[1:] > flat[:-1])
    row, low, high = start // cuts.shape[1], flat[start], flat[start + 1]
    panel = source.locate(_image(centre[row], step, np.sinh((low + high) / 2)))
    live = np.flatnonzero(panel >= 0)
    row, low, panel = row[live], low[live], panel[live]
    width = high[live] - low

    nodes, weights = gauss_legendre(_ORDER)
    s = width * nodes[:, None]
    s += low
    sinh = np.sinh(s, out=s)
    values = source.on_panels(panel, _image(centre[row], step, sinh))
    values *= np.exp(step.log_density(sinh))
    return np.bincount(row, (weights @ values) * width, len(y)).astype(float)


def _image(centre: Array, step: Step, sinh: Array) -> Array:
    image = sinh * sinh
    image += 1
    np.sqrt(image, out=image)
    image *= centre
    if step.shift:
        image += step.shift * sinh
    return np.arcsinh(image, out=image).clip(-FARTHEST_Y, _LAST_Y, out=image)
