"""The effect-free pass over the Markov chain of Fisher's z.

q'(z') = Pr(no earlier stop | z') is q, cut to the continuation region and averaged over the step of
`correlation_steps`. As in the t chain, each average is held as adaptive piecewise polynomials, and since averaging
never enlarges an error, the errors of the fits add up to a bound.
"""

from functools import partial

import numpy as np

from bfseq.engine.numerics.arrays import Array, gauss_legendre, in_chunks
from bfseq.engine.numerics.piecewise import Piecewise, constant_one, fit
from bfseq.engine.regions import EDGE_ERROR, parts_with
from bfseq.engine.routes import correlation_steps
from bfseq.engine.routes.correlation_steps import ORDER, Step
from bfseq.engine.routes.t_chain import FARTHEST_Y, Chain, breaks_around, within_reach
from bfseq.model import pulse

_PANEL_TOLERANCE = 1e-8
_STEP_ERROR = 2e-9  # This bounds the error of the quadrature within one average.
_GRADING = np.array([2, 4, 7, 13, 32])  # Breaks lie this many SDs of the step to each side of a cut.
# A step of few pairs gets these further breaks, by the number of pairs added.
_FINER = {1: (0.004, 0.025, 0.13, 0.55), 2: (0.1, 0.5), 3: (0.5,)}


def backward_pass(n: Array, ends: Array) -> Chain:
    """`ends` are the edges on the scale of Fisher's z."""
    return carry(constant_one(within_reach(ends[0])), n, ends, _PANEL_TOLERANCE)[0]


def carry(q: Piecewise, n: Array, ends: Array, tolerance: float) -> tuple[Chain, float]:
    """Make the pass from any q at the first look. Also return the part of its error that is due to the fits."""
    ends = np.clip(ends, -FARTHEST_Y, FARTHEST_Y)
    h1, h0, error, fit_errors = [], [], EDGE_ERROR * len(n), 0.0
    # Each boundary leaves a jump in q that stays in place and widens. A fit must be told where the narrow ones are.
    jumps, widths = np.empty(0), np.empty(0)
    for look, own in enumerate(ends):
        pulse.beat()
        h1.append(q.within(*parts_with("h1", own)))
        h0.append(q.within(*parts_with("h0", own)))
        q = q.within(*parts_with("continue", own))
        if look + 1 == len(n) or not len(q.lows):
            continue
        step, spread = correlation_steps.step(n[look], n[look + 1]), correlation_steps.spread(n[look], n[look + 1])
        cuts = np.unique(ends[look][np.abs(ends[look]) < FARTHEST_Y])
        widths = np.hypot(widths, spread)
        # A step of few pairs leaves a singularity at each cut, so the panels shrink towards it.
        offsets = spread * np.append(_GRADING, _FINER.get(n[look + 1] - n[look], ()))
        graded = cuts[:, None] + np.concatenate([-offsets, [0], offsets])
        reach = step.distance(step.knots)[-1]
        support = max(q.lows[0] - reach, -FARTHEST_Y), min(q.highs[-1] + reach, FARTHEST_Y)
        breaks = within_reach(graded, breaks_around(jumps, widths), ends[look + 1], support=support)
        jumps, widths = np.append(jumps, cuts), np.append(widths, np.full(len(cuts), spread))
        q, fit_error = _averaged(q, step, breaks, 0.6 * np.sqrt(n[look + 1]), tolerance)
        error += step.error + _STEP_ERROR
        fit_errors += fit_error
    return Chain(h1, h0, q, error + fit_errors), fit_errors


def _averaged(
    source: Piecewise, step: Step, breaks: Array, density: float, tolerance: float
) -> tuple[Piecewise, float]:
    joints = np.union1d(source.lows, source.highs)
    integrate = partial(_integrate, source, joints[np.abs(joints) < FARTHEST_Y], step)
    size = max(1, 8_000 // (len(joints) + 2 * len(step.knots)))
    return fit(partial(in_chunks, integrate, size), breaks, density, tolerance)


def _integrate(source: Piecewise, joints: Array, step: Step, later: Array) -> Array:
    """Integrate over u for each later z, in pieces on which both the source and the density are smooth."""
    knots = np.concatenate([-step.knots[:0:-1], step.knots])
    met = np.clip(np.arcsinh((joints - later[:, None]) / step.core), knots[0], knots[-1])
    cuts = np.sort(np.hstack([np.broadcast_to(knots, (len(later), len(knots))), met]), axis=1)
    row, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    low = cuts[row, column]
    width = cuts[row, column + 1] - low
    panel = source.locate(_held(later[row] + step.distance(low + width / 2)))
    live = np.flatnonzero(panel >= 0)
    row, low, width, panel = row[live], low[live], width[live], panel[live]

    nodes, weights = gauss_legendre(ORDER)
    between = np.searchsorted(step.knots[1:-1], np.abs(low + width / 2))
    earlier, density = step.density(later[row], low + width * nodes[:, None], between)
    values = source.on_panels(panel, _held(earlier)) * density
    return np.bincount(row, (weights @ values) * width, len(later)).astype(float)


def _held(z: Array) -> Array:
    """Past the farthest z, q is taken to stay as it is."""
    return np.clip(z, -FARTHEST_Y, np.nextafter(FARTHEST_Y, 0), out=z)
