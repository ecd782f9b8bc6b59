"""Stopping regions.

log BF10 is quasi-convex in the statistic, and a posterior probability is monotone. So four ascending points, the
*edges*, partition the line at each look:

    H1 | e0 | continue | e1 | H0 | e2 | continue | e3 | H1

An absent part has equal ends, which may both be infinite. A two-sided test with a predictive stop can have a second
region for H0, and then has six edges.
"""

from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Looks, Observed

FARTHEST = 1e12  # no statistic is sought beyond this
EDGE_ERROR = 1e-10  # what the error of one look's edges can add to a probability


class Planned(NamedTuple):
    """The regions at the planned information. `error` is what ill-conditioned edges add to that of a probability."""

    information: Array
    edges: Array
    error: float


class Decisions(NamedTuple):
    """Which data stop for H1 and which for H0, with the evidence.

    Under a posterior rule, `log_bf01` holds the log posterior odds against benefit.
    """

    h1: Mask
    h0: Mask
    log_bf01: Array
    waits: Mask | None = None  # the data that stop enrolment, and leave the decision to the final test

    @property
    def enrolment_ends(self) -> Mask:
        """The data after which nobody else enters."""
        return self.h1 | self.h0 if self.waits is None else self.h1 | self.h0 | self.waits

    def labels(self) -> NDArray[np.str_]:
        return np.select([self.h1, self.h0, self.enrolment_ends], ["h1", "h0", "stop_enrolment"], "continue")


class Regions(Protocol):
    """All that a route knows of the stopping rule."""

    def planned(self, effect: float) -> Planned: ...

    def edges(self, looks: Looks, se: Array) -> Array: ...

    def decide(self, observed: Observed, numbers: Indices) -> Decisions: ...

    def quantities_at(self, number: int) -> "Sequence[Quantity]": ...

    def judge(self, values: Sequence[Array], numbers: Indices) -> tuple[Mask, Mask]: ...


class Quantity(NamedTuple):
    """A function of the data that a rule compares with thresholds. Rules that give it one `key` get the same values."""

    key: Hashable
    of: Callable[[Observed], Array]
    counts_at_once: int


def labels_of(edges: Array) -> tuple[str, ...]:
    """Return the decision in each part, from the lowest statistics to the highest."""
    return "h1", *("continue", "h0") * (edges.shape[-1] // 2 - 1), "continue", "h1"


def parts_with(label: str, edges: Array) -> list[tuple[float, float]]:
    """Return one look's intervals that have this decision."""
    ends = pairwise([-np.inf, *edges.tolist(), np.inf])
    return [part for part, own in zip(ends, labels_of(edges), strict=True) if own == label]


def partition(edges: Array) -> Array:
    """Return the ends of each look's parts."""
    infinite = np.full((len(edges), 1), np.inf)
    return np.hstack([-infinite, edges, infinite])


def one_sided(roots: Array, direction: int) -> Array:
    """Return the edges from a row of H1 cuts and a row of H0 cuts, both of the statistic times `direction`."""
    never = np.full(roots.shape[1], -np.inf)
    edges = np.column_stack([never, never, roots[1], roots[0]])
    return edges if direction > 0 else _without_empty_h0(-edges[:, ::-1])


def two_sided(left: Array, right: Array) -> Array:
    return _without_empty_h0(np.column_stack([left[0], left[1], right[1], right[0]]))


def _without_empty_h0(edges: Array) -> Array:
    """Move an empty H0 region aside, so that it does not split the continuation region."""
    empty = edges[:, 1] >= edges[:, 2]
    edges[empty, 1:3] = edges[empty, :1]
    return edges
