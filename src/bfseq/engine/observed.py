"""Statistics of observed data at each look."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.numerics.arrays import Array, Indices, Mask

Z_95 = float(special.ndtri(0.975))


class Looks(NamedTuple):
    """Group sizes (zero where there is no control group), and each look's place in the plan, from zero."""

    n: Array
    n_control: Array
    number: Indices
    control_mean: Array | None = None  # where the edges depend on it: the control arm's mean, at which they are wanted

    def then(self, later: "Looks") -> "Looks":
        n, n_control = np.append(self.n, later.n), np.append(self.n_control, later.n_control)
        return Looks(n, n_control, np.append(self.number, later.number))

    def take(self, rows: Indices) -> "Looks":
        control_mean = None if self.control_mean is None else self.control_mean[rows]
        return Looks(self.n[rows], self.n_control[rows], self.number[rows], control_mean)


class Sample(NamedTuple):
    """One group's rows, as (orders, rows, columns), and how many of them each look takes."""

    values: Array
    taken: Indices


class Observed(NamedTuple):
    """The statistics of data, as arrays of (orders, looks). Where `se` is zero, the data allow no test."""

    n: Array
    n_control: Array
    estimate: Array
    se: Array
    counts: tuple[Array, Array] | None = None  # These count the responses on treatment and on control.
    control_mean: Array | None = None  # where each arm's mean has a prior

    def mapped(self, change: Callable[[Array], Array]) -> "Observed":
        """Apply the same change to each of the arrays."""
        n, n_control, estimate, se = map(change, self[:4])
        counts = self.counts and (change(self.counts[0]), change(self.counts[1]))
        return Observed(
            n, n_control, estimate, se, counts, None if self.control_mean is None else change(self.control_mean)
        )

    def column(self, look: int) -> "Observed":
        """Return every order at one look, as arrays of one dimension."""
        return self.mapped(lambda values: np.broadcast_to(values, self.estimate.shape)[:, look])

    def flat(self, chosen: slice | Indices) -> "Observed":
        """Return the chosen sets of data as arrays of one dimension. They are counted along each order in turn."""
        return self.mapped(lambda values: np.broadcast_to(values, self.estimate.shape).ravel()[chosen])

    def at(self, look: int, order: int = 0) -> "Observed":
        """Return one order at one look."""
        place = slice(order, order + 1), slice(look, look + 1)
        return self.mapped(lambda values: np.broadcast_to(values, self.estimate.shape)[place])


class Summary(NamedTuple):
    """A plain summary of raw data. Each trial's `total` has the mean of its `weight` times `expected`."""

    total: Array
    weight: Array | float
    expected: Array | float


def moments(name: str, values: Array, mean: Array | float, sd: float) -> dict[str, Summary]:
    """Return the mean, variance, shape and independence of (trials, rows) normal values.

    The shape is told by shares. Heavy tails would widen the margin of a higher moment as much as they move it.
    """
    errors, rows = (values - np.reshape(mean, (-1, 1))) / sd, values.shape[1]
    squares = errors * errors

    def share(counted: Mask, expected: float) -> Summary:
        return Summary(np.count_nonzero(counted, axis=1).astype(float), rows, expected)

    return {
        f"{name} mean": Summary(values.sum(axis=1), rows, mean),
        f"{name} variance": Summary(squares.sum(axis=1) * sd * sd, rows, sd * sd),
        f"{name} share above the mean": share(errors > 0, 0.5),
        f"{name} share within one SD": share(squares < 1, math.erf(1 / 2**0.5)),
        f"{name} share within three SDs": share(squares < 9, math.erf(3 / 2**0.5)),
        f"{name} sums within one SD": Summary((errors.sum(axis=1) ** 2 < rows).astype(float), 1, math.erf(1 / 2**0.5)),
    }


def sums(sample: Sample, values: Array) -> Array:
    """Return the sums of (orders, rows) values over the rows of each look."""
    return np.asarray(np.cumsum(np.pad(values, ((0, 0), (1, 0))), axis=1)[:, sample.taken])


def shifted(sample: Sample, column: int = 0) -> Array:
    """Return a column less its first value, so that constant data have a sum of squares of exactly zero."""
    return sample.values[:, :, column] - sample.values[:, :1, column]


def mean_and_squares(sample: Sample, column: int = 0) -> tuple[Array, Array]:
    """Return the mean, and the sum of squared deviations from it."""
    values = shifted(sample, column)
    total, count = sums(sample, values), np.maximum(sample.taken, 1)
    squares = np.maximum(sums(sample, values * values) - total * total / count, 0)
    return sample.values[:, :1, column] + total / count, squares


def ratio(top: Array | float, bottom: Array) -> Array:
    """Return top / bottom, or zero where the bottom is not positive."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), 0.0)
