"""How a running t study will end, exactly.

Under any design prior the t-statistics stay a Markov chain. Bayes' rule turns each of its effect-free backward steps
into a forward one: from r, the next statistic is r' = (r - shift sinh(s)) / (slope cosh(s)), where s has its own
density times sech(s) times the marginal density of r'. The chance of each ending is a function of y = asinh(r), and is
averaged over these steps from the last look back to the data.

The weights of an average are scaled by their own sum, so data far from the assumed effect cost no accuracy. The chances
of H1 and of H0 are carried as the real and imaginary parts of one function, and so share all their quadrature.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bfseq.engine.evidence import student
from bfseq.engine.numerics.arrays import Array, gauss_legendre
from bfseq.engine.numerics.piecewise import Piecewise, fit
from bfseq.engine.regions import labels_of
from bfseq.engine.routes.stops import Stops
from bfseq.engine.routes.t_steps import Step, mean_step, meets, variance_step
from bfseq.model import pulse
from bfseq.model.analysis import Analysis
from bfseq.model.errors import ComputationError
from bfseq.model.priors import Point, Prior, centre

_TOLERANCE = 1e-6  # Each polynomial panel is fitted to this tolerance.
_ORDER = 6
_NEGLIGIBLE = 16.0  # a weight is followed until it has fallen by exp(-16)
_SCAN = np.linspace(0, 1, 13)
_LEAST_S = 1e-12  # the variance step's density has no logarithm at zero
_AROUND_PRIOR = np.array([1.5, 3, 5, 8, 32, 128, 512, 2048])


class _Marginal(NamedTuple):
    """The log density of r, up to a constant, across the reach of y; and how fast it falls beyond."""

    log_density: Piecewise
    low: float
    high: float
    steepness: float


class _Move(NamedTuple):
    """A step, with the marginal distribution of the statistic that it leads to."""

    step: Step
    marginal: _Marginal

    def arrive(self, r: Array, s: Array) -> tuple[Array, Array]:
        """Return y after the step, kept within its reach, and the log weight of s without the density at that y."""
        sinh = np.sinh(s)
        cosh = np.sqrt(1 + sinh * sinh)
        free = np.arcsinh((r - self.step.shift * sinh) / (self.step.slope * cosh))
        y = np.clip(free, self.marginal.low, np.nextafter(self.marginal.high, -np.inf))
        return y, self.step.log_density(sinh) - np.log(cosh) - self.marginal.steepness * np.abs(free - y)


def endings(prior: Prior, t: float, df: Array, effective_n: Array, edges: Array) -> Stops:
    """`df` and `effective_n` start with their present values; `edges` has a row for each look ahead.

    The result has one column, for all those looks together.
    """
    average, error = chances_from(prior, np.array([t]), df, effective_n, edges)
    chance = average(np.arcsinh([t / np.sqrt(df[0])]))[:, None]
    return Stops(chance.real, chance.imag, error)


def chances_from(
    prior: Prior, statistics: Array, df: Array, effective_n: Array, edges: Array
) -> tuple[Callable[[Array], Array], float]:
    """Return the chances as a function of the present y, and their error.

    The function is valid across these t-statistics.
    """
    effects = _effects_in_reach(prior, statistics / np.sqrt(effective_n[0]), df[0], effective_n[0])
    average: Callable[[Array], Array] = np.zeros_like
    marks, error = np.empty(0), 0.0
    for look in range(len(edges), 0, -1):
        pulse.beat()
        size, before = effective_n[look], effective_n[look - 1]
        marginal = _marginal(prior, effects, df[look], size)
        # The present data confine the statistic, and so raise its density.
        density = 0.6 * np.sqrt(df[look] * size / (size - effective_n[0]))
        ends = np.arcsinh(edges[look - 1] / np.sqrt(df[look]))
        chances, fit_error = _at_look(average, ends, _breaks(marginal, df[look], marks), density)
        error += fit_error
        step = mean_step(before, size, df[look])
        average = partial(_average, chances, _Move(step, marginal))
        marks = np.arcsinh(step.slope * np.sinh(np.append(ends, chances.lows[::4])))
        if df[look] - df[look - 1] > 1:
            marginal = _marginal(prior, effects, df[look] - 1, before)
            confined = df[look] / max(before / effective_n[0] - 1, 1 / df[look])
            chances, fit_error = fit(average, _breaks(marginal, df[look], marks), np.sqrt(confined), _TOLERANCE)
            error += fit_error
            average = partial(
                _average, chances, _Move(variance_step(df[look - 1], df[look] - df[look - 1] - 1), marginal)
            )
            marks = chances.lows[::4]
    return average, error + _TOLERANCE * len(df)


def _effects_in_reach(prior: Prior, estimates: Array, df: float, size: float) -> Array:
    """The true effect lies between the prior and the data, and every later estimate between it and the data."""
    middle = centre(prior, 0.0)
    margin = 0.0 if isinstance(prior, Point) else 8 * np.sqrt(1 / size + (estimates**2).max() / (2 * df))
    return np.array([min(middle, estimates.min()) - margin, max(middle, estimates.max()) + margin])


def _marginal(prior: Prior, effects: Array, df: float, size: float) -> _Marginal:
    """Fit the marginal density under the design prior, wherever these effects can take the statistic."""
    analysis = Analysis(prior=prior)

    def log_density(y: Array) -> Array:
        t = np.sqrt(df) * np.sinh(y)
        central: Array = -(df + 1) / 2 * np.log1p(np.sinh(y) ** 2)
        return central + student.log_bf10(analysis, t, np.array(df), np.array(size))

    spread = 1 / np.sqrt(df)
    reach = np.arcsinh(effects * np.sqrt(size / df)) + np.array([-1, 1]) * (9 * spread + 18 / df)
    middle = np.arcsinh(centre(prior, 0.0) * np.sqrt(size / df))
    # A narrow prior with heavy tails leaves a spike, which the averages must be cut around.
    spike = middle + spread * np.append(-_AROUND_PRIOR, _AROUND_PRIOR) * (not isinstance(prior, Point))
    breaks = np.unique(np.clip(np.append(spike, reach), *reach))
    rounding = 1e-13 * np.abs(log_density(breaks)).max()
    fitted, _ = fit(log_density, breaks, 1 / spread, _TOLERANCE + rounding)
    fall = np.abs(log_density(reach + np.array([-spread, spread])) - log_density(reach)).max()
    return _Marginal(fitted, reach[0], reach[1], fall / spread)


def _breaks(marginal: _Marginal, df: float, marks: Array) -> Array:
    """Return breaks a few standard errors apart, and further ones at the marks, where narrow features may lie."""
    low, high = marginal.low, marginal.high
    even = np.linspace(low, high, min(int((high - low) * np.sqrt(df) / 8), 40) + 2)
    return np.union1d(even, np.clip(marks, low, high))


def _at_look(onward: Callable[[Array], Array], ends: Array, breaks: Array, density: float) -> tuple[Piecewise, float]:
    """Return the chances on arrival at a look: certain in its stopping regions, and `onward` between them."""
    parts, error = [], 0.0
    bounds = np.clip([-np.inf, *ends, np.inf], breaks[0], breaks[-1])
    for low, high, label in zip(bounds, bounds[1:], labels_of(ends), strict=False):
        if low < high and (ending := {"h1": 1, "h0": 1j}.get(label)):
            part, _ = fit(partial(np.full_like, fill_value=ending, dtype=complex), np.array([low, high]), 0, 1)
            parts.append(part)
        elif low < high:
            part, fit_error = fit(onward, np.unique(np.clip(breaks, low, high)), density, _TOLERANCE)
            parts.append(part)
            error += fit_error
    return Piecewise(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True))), error


def _average(chances: Piecewise, move: _Move, y: Array) -> Array:
    panels = [chances.lows, chances.highs, move.marginal.log_density.lows, move.marginal.log_density.highs]
    joints = np.sinh(np.unique(np.concatenate(panels)))
    size = max(1, 40_000 // (len(joints) + len(_SCAN)))
    return np.concatenate([_integrate(chances, move, joints, np.sinh(y[i : i + size])) for i in range(0, len(y), size)])


def _integrate(chances: Piecewise, move: _Move, joints: Array, r: Array) -> Array:
    """Integrate over s for each r, in pieces on which both the chances and the weight are smooth."""
    log_density = move.marginal.log_density
    scan, peak = _where_the_weight_lies(move, r)
    # The backward step's equation is solved here for each r, so its rows and columns change places.
    met = meets(r, move.step.slope * joints, move.step).reshape(-1, len(r)).T
    # With few degrees of freedom the scan is coarse beside the bend of cosh(s).
    bend = np.tile(np.array([-4, -2, -1, 0, 1, 2, 4]), (len(r), 1))
    cuts = np.sort(np.clip(np.hstack([scan, met, bend]), scan[:, :1], scan[:, -1:]), axis=1)
    row, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    low = cuts[row, column]
    width = cuts[row, column + 1] - low
    middle, _ = move.arrive(r[row], low + width / 2)

    nodes, weights = gauss_legendre(_ORDER)
    y, log_weight = move.arrive(r[row], low + width * nodes[:, None])
    log_weight += log_density.on_panels(log_density.locate(middle), y) - peak[row]
    mass = np.exp(log_weight) * weights[:, None] * width
    panel = chances.locate(middle)
    live = panel >= 0
    sums = (chances.on_panels(panel[live], y[:, live]) * mass[:, live]).sum(axis=0)
    h1, h0 = (np.bincount(row[live], part, len(r)) for part in (sums.real, sums.imag))
    return np.asarray((h1 + 1j * h0) / np.bincount(row, mass.sum(axis=0), len(r)))


def _where_the_weight_lies(move: _Move, r: Array) -> tuple[Array, Array]:
    """For each r, return an even grid of s that spans and resolves the weight, and the largest log weight on it."""
    log_density, least = move.marginal.log_density, -np.inf if move.step.shift else _LEAST_S
    low, high = np.full(len(r), max(move.step.knots[0], least)), np.full(len(r), move.step.knots[-1])
    scan, peak = np.empty((len(r), len(_SCAN))), np.empty(len(r))
    rows, enclosed, end = np.arange(len(r)), np.zeros(len(r), dtype=bool), len(_SCAN) - 1
    for _ in range(100):
        s = low[:, None] + (high - low)[:, None] * _SCAN
        y, log_weight = move.arrive(r[rows, None], s)
        log_weight += log_density.on_panels(log_density.locate(y.ravel()), y.ravel()).reshape(y.shape)
        scan[rows], peak[rows] = s, log_weight.max(axis=1)
        heavy = log_weight >= peak[rows, None] - _NEGLIGIBLE
        first, last = heavy.argmax(axis=1), end - heavy[:, ::-1].argmax(axis=1)
        # Widen until the weight is enclosed. After that only narrow, or a sharp peak could be lost again.
        below, above = (first == 0) & (low > least) & ~enclosed, (last == end) & ~enclosed
        enclosed = ~(below | above)
        again = ~enclosed | (last - first < end // 2)
        if not again.any():
            return scan, peak
        start = np.where(enclosed, np.maximum(first - 1, 0) / end, -1.0 * below)
        stop = np.where(enclosed, np.minimum(last + 1, end) / end, 1 + above)
        low, high = np.maximum(low + (high - low) * start, least)[again], (low + (high - low) * stop)[again]
        rows, enclosed = rows[again], enclosed[again]
    raise ComputationError("The forecast did not converge. Please report this design.")
