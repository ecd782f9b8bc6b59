"""Applying a design's rule to observed data."""

from typing import NamedTuple

import numpy as np

from bfseq.engine.assembly import Assembly
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Observed, Sample
from bfseq.model.errors import InputError


class Decisions(NamedTuple):
    """Arrays of (orders, looks)."""

    log_bf01: Array
    testable: Mask
    h1: Mask
    h0: Mask


def decide(engine: Assembly, observed: Observed, looks: Indices) -> Decisions:
    testable = np.broadcast_to(observed.se > 0, observed.estimate.shape)
    if np.abs(engine.rule.evidence.statistic(observed)).max() > 1e15:
        raise InputError(
            "data", "must give a statistic of at most 1e15", "a larger one", "Check the units of the outcome."
        )
    h1, h0, log_bf01 = engine.rule.decide(observed, looks)
    return Decisions(log_bf01, testable, testable & h1, testable & h0)


def at_planned_looks(engine: Assembly, treatment: Array, control: Array | None) -> Observed:
    """Look i takes each group's first n_i rows, or all that it has. The looks end with the data."""
    taken = np.minimum(engine.endpoint.looks.n, treatment.shape[1]).astype(np.intp)
    taken_control = np.minimum(engine.endpoint.looks.n_control, 0 if control is None else control.shape[1]).astype(
        np.intp
    )
    total = taken + taken_control
    count = int(np.argmax(total == total[-1])) + 1
    return engine.endpoint.observe(
        Sample(treatment, taken[:count]), None if control is None else Sample(control, taken_control[:count])
    )
