"""Applying a design's rule to observed data."""

from typing import NamedTuple

import numpy as np

from bfseq.engine.endpoints.base import Model
from bfseq.engine.numerics import Array, Indices, Mask
from bfseq.engine.observed import Observed, Sample
from bfseq.model.errors import InputError


class Decisions(NamedTuple):
    """Arrays of (orders, looks)."""

    log_bf01: Array
    testable: Mask
    h1: Mask
    h0: Mask


def decide(model: Model, observed: Observed, looks: Indices) -> Decisions:
    testable = np.broadcast_to(observed.se > 0, observed.estimate.shape)
    if np.abs(model.statistic(observed)).max() > 1e15:
        raise InputError(
            "data", "must give a statistic of at most 1e15", "a larger one", "Check the units of the outcome."
        )
    log_bf10 = model.log_bf10(observed)
    for_h1, for_h0 = model.looks.level[:, looks] + model.tie
    h1 = testable & (log_bf10 >= for_h1)
    return Decisions(-log_bf10, testable, h1, testable & ~h1 & (log_bf10 <= for_h0))


def at_planned_looks(model: Model, treatment: Array, control: Array | None) -> Observed:
    """Look i takes each group's first n_i rows, or all that it has. The looks end with the data."""
    taken = np.minimum(model.looks.n, treatment.shape[1]).astype(np.intp)
    taken_control = np.minimum(model.looks.n_control, 0 if control is None else control.shape[1]).astype(np.intp)
    total = taken + taken_control
    count = int(np.argmax(total == total[-1])) + 1
    return model.observe(
        Sample(treatment, taken[:count]), None if control is None else Sample(control, taken_control[:count])
    )
