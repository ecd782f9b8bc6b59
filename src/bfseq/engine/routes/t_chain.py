"""The effect-free pass over the Markov chain of t-statistics.

q'(r') = Pr(no earlier stop | r') is q, cut to the continuation region and averaged over each of the two steps of
`t_steps`. Each average is held as adaptive piecewise polynomials in y = asinh(r), where a t-statistic's spread hardly
depends on its mean. Averaging never enlarges an error, so the errors of the fits add up to a bound.
"""

from typing import NamedTuple

import numpy as np

from bfseq.engine.numerics.arrays import Array, gauss_legendre, in_chunks
from bfseq.engine.numerics.piecewise import Piecewise, constant_one, fit
from bfseq.engine.regions import EDGE_ERROR
from bfseq.engine.routes.t_steps import Step, mean_step, meets, variance_step

FARTHEST_Y = 45.0
_PANEL_TOLERANCE = 2e-8
_ORDER = 7
_STEP_ERROR = 2e-9  # of the quadrature within one average
_GRADING = np.array([2.0, 4, 6.5, 16, 64, 512, 4096])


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
    steps, widths = np.empty(0), np.empty(0)
    for look, (e0, e1, e2, e3) in enumerate(ends):
        h1.append(q.within((-np.inf, e0), (e3, np.inf)))
        h0.append(q.within((e1, e2)))
        q = q.within((e0, e1), (e2, e3))
        if look + 1 == len(df):
            break
        cuts = np.unique(ends[look][np.abs(ends[look]) < FARTHEST_Y])
        old, fresh = slice(len(steps)), slice(len(steps), None)
        steps, widths = np.append(steps, cuts), np.append(widths, np.zeros(len(cuts)))
        density = 0.6 * np.sqrt(df[look + 1])
        if df[look + 1] - df[look] > 1:
            step = variance_step(df[look], df[look + 1])
            steps, widths = _moved(steps, widths, step)
            breaks = within_reach(_corners(cuts, step), breaks_around(steps[old], widths[old]))
            q, fit_error = _averaged(q, step, breaks, density)
            error += fit_error
        step = mean_step(effective_n[look], effective_n[look + 1], df[look + 1])
        steps, widths = _moved(steps, widths, step)
        graded = steps[fresh, None] + widths[fresh, None] * np.concatenate([-_GRADING, [0], _GRADING])
        breaks = within_reach(graded, breaks_around(steps[old], widths[old]))
        q, fit_error = _averaged(q, step, np.union1d(breaks, ends[look + 1]), density)
        error += fit_error
    return Chain(h1, h0, q, error)


def _corners(cuts: Array, step: Step) -> Array:
    """Where the variance step takes each cut, at graded quantiles: the result has a root singularity at the cut."""
    s = np.concatenate([step.knots[1:], step.knots[1] * np.array([0.5, 0.25, 0.12, 0.05])[: 4 * (step.tanh_power < 3)]])
    return np.append(np.arcsinh(np.sinh(cuts)[:, None] / np.cosh(s)), cuts)


def _moved(steps: Array, widths: Array, step: Step) -> tuple[Array, Array]:
    """Roughly where a step takes features of q, and how wide it leaves them."""
    low, middle, high = np.interp([0.4, 0.5, 0.6], np.linspace(0, 1, len(step.knots)), step.knots)
    before = np.sinh(steps)
    after = before / (step.slope * np.cosh(middle))
    blur = np.hypot(step.shift * (high - low), before * np.log(np.cosh(high) / np.cosh(low))) / 2.8
    spread = np.hypot(widths * np.cosh(steps), blur) / (step.slope * np.cosh(middle))
    return np.arcsinh(after), np.maximum(spread / np.hypot(1, after), 1e-12)


def breaks_around(steps: Array, widths: Array) -> Array:
    """Breaks beside each feature, on a grid of powers of two so that neighbours share them."""
    cell = 2 ** np.ceil(np.log2(4 * widths))
    return np.asarray((np.floor(steps / cell)[:, None] + np.arange(2)) * cell[:, None])


def within_reach(*groups: Array) -> Array:
    points = np.concatenate([[-FARTHEST_Y, FARTHEST_Y], *(group.ravel() for group in groups)])
    return np.unique(np.clip(points, -FARTHEST_Y, FARTHEST_Y))


def _averaged(source: Piecewise, step: Step, breaks: Array, density: float) -> tuple[Piecewise, float]:
    if not len(source.lows):
        return source, 0.0
    joints = np.union1d(source.lows, source.highs)
    # Past the farthest y, q is taken to stay as it is.
    joints = np.sinh(joints[np.abs(joints) < FARTHEST_Y])
    total = _total(step)
    size = max(1, 40_000 // (len(joints) + len(step.knots)))

    def average(y: Array) -> Array:
        return in_chunks(lambda part: _integrate(source, joints, step, part), size, y) / total

    result, error = fit(average, breaks, density, _PANEL_TOLERANCE)
    return result, error + _STEP_ERROR


def _total(step: Step) -> float:
    nodes, weights = gauss_legendre(_ORDER)
    widths = np.diff(step.knots)
    s = step.knots[:-1] + widths * nodes[:, None]
    return float(weights @ np.exp(step.log_density(np.sinh(s))) @ widths)


def _integrate(source: Piecewise, joints: Array, step: Step, y: Array) -> Array:
    """Integrate over s for each y, in pieces on which both the source and the density are smooth."""
    centre = step.slope * np.sinh(y)
    cuts = np.concatenate([np.broadcast_to(step.knots, (len(y), len(step.knots))), meets(joints, centre, step)], axis=1)
    cuts = np.sort(np.clip(cuts, step.knots[0], step.knots[-1]), axis=1)
    row, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    low = cuts[row, column]
    width = cuts[row, column + 1] - low
    panel = source.locate(_image(centre[row], step, np.sinh(low + width / 2)))
    live = np.flatnonzero(panel >= 0)
    row, low, width, panel = row[live], low[live], width[live], panel[live]

    nodes, weights = gauss_legendre(_ORDER)
    sinh = np.sinh(low + width * nodes[:, None])
    values = source.on_panels(panel, _image(centre[row], step, sinh)) * np.exp(step.log_density(sinh))
    return np.bincount(row, (weights @ values) * width, len(y)).astype(float)


def _image(centre: Array, step: Step, sinh: Array) -> Array:
    cosh = np.sqrt(1 + sinh * sinh)
    image = np.arcsinh(centre * cosh + step.shift * sinh if step.shift else centre * cosh)
    return np.clip(image, -FARTHEST_Y, np.nextafter(FARTHEST_Y, 0), out=image)
