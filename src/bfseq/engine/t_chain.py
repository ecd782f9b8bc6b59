"""The effect-free pass over the Markov chain of t-statistics.

With r = t / sqrt(df) and a^2 = 1 - b^2 the ratio of effective sizes, the earlier statistic follows from the later in
two independent steps, neither of which involves the effect:

    u = a r' cosh(s) + b sinh(s)    sech(s)^2 ~ Beta((df' - 1) / 2, 1 / 2), s of either sign
    r = u cosh(s)                   sech(s)^2 ~ Beta(df / 2, (df' - df - 1) / 2); r = u if df grows by one

So q'(r') = Pr(no earlier stop | r') is q, cut to the continuation region, averaged twice. Each average is held as
adaptive piecewise polynomials in y = asinh(r), where a t-statistic's spread hardly depends on its mean. Averaging
never enlarges an error, so the errors of the fits add up to a bound.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.numerics import Array, gauss_legendre, in_chunks
from bfseq.engine.piecewise import Piecewise, constant_one, fit
from bfseq.engine.regions import EDGE_ERROR

FARTHEST_Y = 45.0
_PANEL_TOLERANCE = 2e-8
_ORDER = 7
_SCORES = 6.9  # each average is taken between these normal scores; 5e-12 lies outside
_STEP_ERROR = 2e-9  # of the quadrature within one average
_GRADING = np.array([2.0, 4, 6.5, 16, 64, 512, 4096])


class Chain(NamedTuple):
    """q on the stopping regions of each look, and on the last look's continuation region."""

    h1: list[Piecewise]
    h0: list[Piecewise]
    undecided: Piecewise
    error: float


class _Step(NamedTuple):
    """The map r -> slope r cosh(s) + shift sinh(s), where s has density sech^sech_power tanh^tanh_power."""

    slope: float
    shift: float
    sech_power: float
    tanh_power: float
    knots: Array  # quantiles of s

    def density(self, sinh: Array) -> Array:
        """At sinh(s). Unscaled, and 1 at the middle knot so that it cannot underflow."""
        middle = self.knots[len(self.knots) // 2]
        # log cosh through log1p keeps its precision when s is tiny and the power huge.
        log_density = -self.sech_power / 2 * (np.log1p(sinh * sinh) - np.log1p(np.sinh(middle) ** 2))
        if self.tanh_power:
            log_density -= self.tanh_power / 2 * (np.log1p(1 / (sinh * sinh)) - np.log1p(1 / np.sinh(middle) ** 2))
        return np.asarray(np.exp(log_density))

    def total(self) -> float:
        nodes, weights = gauss_legendre(_ORDER)
        widths = np.diff(self.knots)
        s = self.knots[:-1] + widths * nodes[:, None]
        return float(weights @ self.density(np.sinh(s)) @ widths)


def backward_pass(df: Array, effective_n: Array, edges: Array) -> Chain:
    ends = np.clip(np.arcsinh(edges / np.sqrt(df)[:, None]), -FARTHEST_Y, FARTHEST_Y)
    q = constant_one(_breaks(ends[0]))
    h1, h0, error = [], [], EDGE_ERROR * len(df)
    # Each edge leaves a step in q that widens from look to look. A fit must be told where to find the narrow ones.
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
            step = _variance_step(df[look], df[look + 1])
            steps, widths = _moved(steps, widths, step)
            breaks = _breaks(_corners(cuts, step), _around(steps[old], widths[old]))
            q, fit_error = _averaged(q, step, breaks, density)
            error += fit_error
        step = _mean_step(effective_n[look], effective_n[look + 1], df[look + 1])
        steps, widths = _moved(steps, widths, step)
        graded = steps[fresh, None] + widths[fresh, None] * np.concatenate([-_GRADING, [0], _GRADING])
        breaks = _breaks(graded, _around(steps[old], widths[old]))
        q, fit_error = _averaged(q, step, np.union1d(breaks, ends[look + 1]), density)
        error += fit_error
    return Chain(h1, h0, q, error)


def _normal_scores(df: float) -> Array:
    return np.linspace(-_SCORES, _SCORES, 9 if df > 12 else 17)


def _mean_step(size: float, next_size: float, next_df: float) -> _Step:
    drop = np.expm1(_normal_scores(next_df) ** 2 / (next_df - 1))
    knots = np.sign(_normal_scores(next_df)) * np.arcsinh(np.sqrt(drop))
    return _Step(np.sqrt(size / next_size), np.sqrt((next_size - size) / next_size), next_df - 1, 0, knots)


def _variance_step(df: float, next_df: float) -> _Step:
    added = next_df - df - 1
    below = special.ndtr(_normal_scores(min(df, 12 if 3 < added < 13 else np.inf)))
    odds = special.betaincinv(added / 2, df / 2, below) / special.betaincinv(df / 2, added / 2, below[::-1])
    knots = np.arcsinh(np.sqrt(odds))
    # The density is smooth at zero, so quantiles that crowd there are of no use.
    crowded = knots < 0.3 * min(knots[len(knots) // 2], 1)
    crowded[0] = False
    return _Step(1, 0, df, added - 1, knots[~crowded])


def _corners(cuts: Array, step: _Step) -> Array:
    """Where the variance step takes each cut, at graded quantiles: the result has a root singularity at the cut."""
    s = np.concatenate([step.knots[1:], step.knots[1] * np.array([0.5, 0.25, 0.12, 0.05])[: 4 * (step.tanh_power < 3)]])
    return np.append(np.arcsinh(np.sinh(cuts)[:, None] / np.cosh(s)), cuts)


def _moved(steps: Array, widths: Array, step: _Step) -> tuple[Array, Array]:
    """Roughly where a step takes features of q, and how wide it leaves them."""
    low, middle, high = np.interp([0.4, 0.5, 0.6], np.linspace(0, 1, len(step.knots)), step.knots)
    before = np.sinh(steps)
    after = before / (step.slope * np.cosh(middle))
    blur = np.hypot(step.shift * (high - low), before * np.log(np.cosh(high) / np.cosh(low))) / 2.8
    spread = np.hypot(widths * np.cosh(steps), blur) / (step.slope * np.cosh(middle))
    return np.arcsinh(after), np.maximum(spread / np.hypot(1, after), 1e-12)


def _around(steps: Array, widths: Array) -> Array:
    """Breaks beside each feature, on a grid of powers of two so that neighbours share them."""
    cell = 2 ** np.ceil(np.log2(4 * widths))
    return np.asarray((np.floor(steps / cell)[:, None] + np.arange(2)) * cell[:, None])


def _breaks(*groups: Array) -> Array:
    points = np.concatenate([[-FARTHEST_Y, FARTHEST_Y], *(group.ravel() for group in groups)])
    return np.unique(np.clip(points, -FARTHEST_Y, FARTHEST_Y))


def _averaged(source: Piecewise, step: _Step, breaks: Array, density: float) -> tuple[Piecewise, float]:
    if not len(source.lows):
        return source, 0.0
    joints = np.union1d(source.lows, source.highs)
    # Past the farthest y, q is taken to stay as it is.
    joints = np.sinh(joints[np.abs(joints) < FARTHEST_Y])
    total = step.total()
    size = max(1, 40_000 // (len(joints) + len(step.knots)))

    def average(y: Array) -> Array:
        return in_chunks(lambda part: _integrate(source, joints, step, part), size, y) / total

    result, error = fit(average, breaks, density, _PANEL_TOLERANCE)
    return result, error + _STEP_ERROR


def _integrate(source: Piecewise, joints: Array, step: _Step, y: Array) -> Array:
    """Integrate over s for each y, in pieces on which both the source and the density are smooth."""
    centre = step.slope * np.sinh(y)
    cuts = np.concatenate(
        [np.broadcast_to(step.knots, (len(y), len(step.knots))), _meets(joints, centre, step)], axis=1
    )
    cuts = np.sort(np.clip(cuts, step.knots[0], step.knots[-1]), axis=1)
    row, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    low = cuts[row, column]
    width = cuts[row, column + 1] - low
    panel = source.locate(_image(centre[row], step, np.sinh(low + width / 2)))
    live = np.flatnonzero(panel >= 0)
    row, low, width, panel = row[live], low[live], width[live], panel[live]

    nodes, weights = gauss_legendre(_ORDER)
    sinh = np.sinh(low + width * nodes[:, None])
    values = source.on_panels(panel, _image(centre[row], step, sinh)) * step.density(sinh)
    return np.bincount(row, (weights @ values) * width, len(y)).astype(float)


def _image(centre: Array, step: _Step, sinh: Array) -> Array:
    cosh = np.sqrt(1 + sinh * sinh)
    image = np.arcsinh(centre * cosh + step.shift * sinh if step.shift else centre * cosh)
    return np.clip(image, -FARTHEST_Y, np.nextafter(FARTHEST_Y, 0), out=image)


def _meets(joints: Array, centre: Array, step: _Step) -> Array:
    """Each s at which the image reaches a joint of the source, and -inf for each that it does not reach."""
    centre = centre[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        if not step.shift:
            return np.asarray(np.fmax(np.arccosh(joints / centre), -np.inf))
        # A quadratic in exp(s).
        larger = joints + np.copysign(np.sqrt((joints - centre) * (joints + centre) + step.shift**2), joints)
        roots = np.concatenate([larger / (centre + step.shift), (centre - step.shift) / larger], axis=1)
        return np.asarray(np.fmax(np.log(roots), -np.inf))
