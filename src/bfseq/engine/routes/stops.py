"""What a route returns."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bfseq.engine.numerics.arrays import Array, Indices
from bfseq.model.errors import ComputationError


class Stops(NamedTuple):
    """Probabilities of stopping at each look, with a row for each effect, and a bound on the error of their sums."""

    h1: Array
    h0: Array
    error: float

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
    """The mean of stop probabilities, with weights that sum to one."""
    h1, h0 = np.sum([weight * np.array(stops[:2]) for weight, stops in parts], axis=0)
    return Stops(h1, h0, sum(weight * stops.error for weight, stops in parts))


def gather(groups: Iterable[Indices], compute: Callable[[Indices], Stops]) -> Stops:
    """Compute each group of effects apart, and put the rows back in order."""
    members = list(groups)
    parts = [compute(group) for group in members]
    order = np.argsort(np.concatenate(members))
    return Stops(
        np.concatenate([part.h1 for part in parts])[order],
        np.concatenate([part.h0 for part in parts])[order],
        max(part.error for part in parts),
    )
