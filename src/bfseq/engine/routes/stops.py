"""What a route returns."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.model.errors import ComputationError


class FollowUp(NamedTuple):
    """The trials that stop enrolling at a look, and decide only when the outcomes of all those enrolled are in.

    `n` and `n_total` are the sizes that this decision rests on, for each look. The probabilities are as in `Stops`.
    """

    n: Array
    n_total: Array
    h1: Array
    h0: Array
    inconclusive: Array


class Stops(NamedTuple):
    """The probability of each final decision, with a row for each effect, and a bound on the error of their sums.

    A trial counts under the look at which its enrolment stopped. It decides on the data of that look, unless it is part
    of `follow_up`. The trials of `follow_up` are included in `h1` and `h0`.
    """

    h1: Array
    h0: Array
    error: float
    follow_up: FollowUp | None = None

    @property
    def enrolment_ends(self) -> Array:
        """The probability that enrolment stops at each look, for any reason. At the last look it always does."""
        stopped = self.h1 + self.h0 + (self.follow_up.inconclusive if self.follow_up else 0)
        return np.diff(stopped.cumsum(axis=1)[:, :-1], prepend=0, append=1)

    @property
    def table(self) -> Array:
        """All the probabilities, as (endings, effects, looks).

        Any operation that is linear in them is applied to this array.
        """
        return np.array([self.h1, self.h0, *(self.follow_up[2:] if self.follow_up else ())])

    def with_table(self, table: Array, error: float) -> "Stops":
        return Stops(table[0], table[1], error, self.follow_up and FollowUp(*self.follow_up[:2], *table[2:]))

    def widened(self, error: float) -> "Stops":
        return self._replace(error=self.error + error)


class Timing(NamedTuple):
    """The expected date of each look, were the study to reach it; and the expected duration and enrolment."""

    look_dates: Array
    duration: float
    enrolment: float


def audited(h1: Array, h0: Array, bound: float, unaccounted: float) -> Stops:
    """Probability that went missing far beyond the error bound is a fault, and must not pass for a large error."""
    if not unaccounted <= 10 * bound:
        raise ComputationError(f"The probabilities miss a sum of one by {unaccounted:.1e}. Please report this design.")
    return Stops(h1, h0, bound + unaccounted)


def mixed(parts: Sequence[tuple[float, Stops]]) -> Stops:
    """Return the mean of stop probabilities, with weights that sum to one."""
    table = np.sum([weight * stops.table for weight, stops in parts], axis=0)
    return parts[0][1].with_table(table, sum(weight * stops.error for weight, stops in parts))


def gather(groups: Iterable[Indices], compute: Callable[[Indices], Stops]) -> Stops:
    """Compute each group of effects apart, and put the rows back in order."""
    members = list(groups)
    parts = [compute(group) for group in members]
    order = np.argsort(np.concatenate(members))
    table = np.concatenate([part.table for part in parts], axis=1).take(order, axis=1)
    return parts[0].with_table(table, max(part.error for part in parts))
