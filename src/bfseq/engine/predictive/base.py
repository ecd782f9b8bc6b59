"""The probability that the final test will succeed, and the statistics at which it passes a level.

The final test succeeds in one tail of its statistic, or in both. So a predictive probability is monotone in the present
statistic, or falls and then rises. The statistics at which it is at most a level therefore form one interval.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.numerics.arrays import Array
from bfseq.engine.numerics.roots import crossing
from bfseq.engine.observed import Looks, Observed, ratio
from bfseq.engine.regions import FARTHEST
from bfseq.engine.rules.base import Rule
from bfseq.model.priors import Prior

_TINY = 1e-300
_NUDGE = 1e-3  # The slope at a cut is taken over this many standard errors.


class Sizes(NamedTuple):
    """The two groups' sizes. A single group has no controls."""

    n: float
    n_control: float

    def as_looks(self, number: int, count: int = 1) -> Looks:
        return Looks(np.full(count, self.n), np.full(count, self.n_control), np.full(count, number))


class Interval(NamedTuple):
    """Values of the statistic. `error` is what the error of its ends can add to a probability."""

    low: float
    high: float
    error: float = 0.0

    @property
    def is_empty(self) -> bool:
        return self.low >= self.high

    def within(self, other: "Interval") -> "Interval":
        """Return the common part. An empty one is placed inside `other`, so that edges stay in order."""
        low, high = max(self.low, other.low), min(self.high, other.high)
        if low >= high:
            low = high = min(max(0.0, other.low), other.high)
        return Interval(low, high, self.error + other.error)


EVERYWHERE, NOWHERE = Interval(-math.inf, math.inf), Interval(0.0, 0.0)


class Prediction:
    """The prediction of a final test. `final` is the design's own rule, whose last look gives that test."""

    def __init__(self, final: Rule, prior: Prior) -> None:
        self.final, self.prior, self.endpoint = final, prior, final.endpoint
        self.last = len(self.endpoint.looks.n) - 1

    def chance(self, observed: Observed, now: Sizes, target: Sizes) -> Array:
        """Return the probability that the final test succeeds at the `target` sizes, given data of the sizes `now`."""
        raise NotImplementedError

    def at_most(self, level: float, now: Sizes, se: float, target: Sizes) -> Interval:
        """Return the statistics at which that probability is at most `level`, which lies strictly between 0 and 1."""
        raise NotImplementedError


class ContinuousPrediction(Prediction):
    accuracy = 1e-12  # This bounds the error of a predictive probability.

    def tails(self, z: Array, se: Array, now: Sizes, target: Sizes, cuts: Array) -> Array:
        """Return a row for the chance of ending below the lower cut, and a row for that of ending above the upper one.

        `cuts` has those two rows too, in final standard errors from the null value.
        """
        raise NotImplementedError

    def reach(self, se: float) -> float:
        """Return the largest statistic that is sought."""
        return FARTHEST

    def final_se(self, se: Array, now: Sizes, target: Sizes) -> Array:
        """An estimated standard error is taken to shrink as one of equal variances does, whatever the true ones are."""
        n, n_control = np.array([now, target]).T
        if self.endpoint.estimates_se:
            variances = 1 / n + ratio(1, n_control)
        else:
            variances = 1 / self.endpoint.information(n, n_control, self.endpoint.null)
        return np.asarray(se * np.sqrt(variances[1] / variances[0]))

    def _cuts(self, se: Array, now: Sizes, target: Sizes) -> Array:
        distinct, repeats = np.unique(self.final_se(se, now, target), return_inverse=True)
        return self.final.edges(target.as_looks(self.last, len(distinct)), distinct)[repeats][:, [0, -1]].T

    def chance(self, observed: Observed, now: Sizes, target: Sizes) -> Array:
        se = np.broadcast_to(observed.se, observed.estimate.shape)
        chances, testable = np.zeros(se.shape), se > 0
        if testable.any():
            z, se = (observed.estimate[testable] - self.endpoint.null) / se[testable], se[testable]
            cuts = self._cuts(se, now, target)
            is_complete = now == target
            tails = np.array([z <= cuts[0], z >= cuts[1]]) if is_complete else self.tails(z, se, now, target, cuts)
            chances[testable] = tails.sum(axis=0).clip(0, 1)
        return chances

    def at_most(self, level: float, now: Sizes, se: float, target: Sizes) -> Interval:
        cuts = self._cuts(np.array([se]), now, target)
        lower, upper = cuts[:, 0].tolist()
        if now == target or lower >= upper or (lower, upper) == EVERYWHERE[:2]:
            return Interval(lower, upper)
        reach = float(np.arcsinh(self.reach(se)))

        def tails(z: Array) -> Array:
            return self.tails(z, np.full(len(z), se), now, target, np.repeat(cuts, len(z), axis=1))

        def score(z: Array) -> Array:
            return np.asarray(special.ndtri(tails(z).sum(axis=0).clip(_TINY, 1 - 1e-16)) - special.ndtri(level))

        def end(side: int, start: float, inner: float) -> tuple[float, float]:
            """Find where the probability rises through the level, going towards this side.

            Return that point and its error.
            """
            first, lowest = np.arcsinh([[side * start], [side * inner]]).clip(-reach, reach)
            (found,) = crossing(lambda at, _: score(side * np.sinh(at)), first, lowest, np.array([reach]))
            if abs(found) >= reach:
                return math.copysign(math.inf, side * found), 0.0
            cut = side * math.sinh(found)
            slope = np.ptp(tails(cut + np.array([-_NUDGE, _NUDGE])).sum(axis=0)) / (2 * _NUDGE)
            return cut, float(0.4 * self.accuracy / max(slope, self.accuracy))  # no density of z is above 0.4

        shrink = float(self.final_se(np.ones(1), now, target)[0])
        if math.isinf(lower) or math.isinf(upper):
            side, cut = (1, upper) if math.isinf(lower) else (-1, lower)
            cut, error = end(side, cut * shrink, -side * math.inf)
            return Interval(-math.inf, cut, error) if side > 0 else Interval(cut, math.inf, error)

        def balance(at: Array, _: object) -> Array:
            return np.asarray(np.diff(np.log(tails(np.sinh(at)).clip(_TINY)), axis=0)[0])

        # The lowest probability lies near the statistic at which the two tails are equal.
        bottom = math.sinh(crossing(balance, np.zeros(1), np.array([-reach]), np.array([reach]))[0])
        if score(np.array([bottom]))[0] > 0:
            from scipy.optimize import minimize_scalar

            width = math.sqrt(1 / shrink**2 - 1)
            lowest = minimize_scalar(lambda z: score(np.array([z]))[0], bounds=(bottom - width, bottom + width))
            if lowest.fun > 0:
                return NOWHERE
            bottom = float(lowest.x)
        (low, low_error), (high, high_error) = end(-1, bottom, bottom), end(1, bottom, bottom)
        return Interval(low, high, low_error + high_error)
