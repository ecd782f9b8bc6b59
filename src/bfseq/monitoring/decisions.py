"""Applying a design's rule to observed data."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bfseq.engine.assembly import Assembly
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Observed, Sample
from bfseq.model.errors import InputError


class Decisions(NamedTuple):
    """The rule's decisions, as arrays with a row for each order of arrival and a column for each look."""

    log_bf01: Array
    testable: Mask
    h1: Mask
    h0: Mask
    waits: Mask

    def labels(self) -> NDArray[np.str_]:
        cases = {"none": ~self.testable, "h1": self.h1, "h0": self.h0, "stop_enrolment": self.waits}
        return np.select(list(cases.values()), list(cases), "continue")

    def stops(self, *, non_binding: bool) -> Mask:
        """Mark the crossings that end enrolment. A non-binding stop for H0 counts only at the latest look."""
        is_latest = np.arange(self.h0.shape[1]) == self.h0.shape[1] - 1
        return self.h1 | self.waits | (self.h0 & is_latest if non_binding else self.h0)


def decide(engine: Assembly, observed: Observed, looks: Indices) -> Decisions:
    testable = np.broadcast_to(observed.se > 0, observed.estimate.shape)
    if np.abs(engine.rule.evidence.statistic(observed)).max() > 1e15:
        raise InputError(
            "data", "must give a statistic of at most 1e15", "a larger one", "Check the units of the outcome."
        )
    h1, h0, log_bf01, waits = engine.rule.decide(observed, looks)
    return Decisions(log_bf01, testable, testable & h1, testable & h0, testable & (False if waits is None else waits))


def at_planned_looks(engine: Assembly, treatment: Array, control: Array | None, held: int | None = None) -> Observed:
    """Return the statistics at each look, up to the end of the data or of the `held` looks.

    Look i takes the first n_i rows of each group, or all the rows of a group that has fewer.
    """
    planned, controls = engine.endpoint.looks, 0 if control is None else control.shape[1]
    taken, taken_control = np.minimum(planned.n, treatment.shape[1]), np.minimum(planned.n_control, controls)
    total = taken + taken_control
    count = int(np.argmax(total == total[-1])) + 1
    observed = engine.endpoint.observe(*samples(treatment, control, taken[:count], taken_control[:count]))
    return first_looks(observed, held)


def samples(treatment: Array, control: Array | None, n: Array, n_control: Array) -> tuple[Sample, Sample | None]:
    """Return each group's rows, with the number of them that each look takes."""
    return Sample(treatment, n.astype(np.intp)), None if control is None else Sample(control, n_control.astype(np.intp))


def first_looks(observed: Observed, count: int | None) -> Observed:
    return observed.mapped(lambda values: values[..., :count])
