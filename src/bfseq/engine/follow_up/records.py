"""Participants' times to an event, as they are known on a date, and the final test on complete ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bfseq.engine.assembly import assemble
from bfseq.engine.endpoints.base import CountStatistics
from bfseq.engine.endpoints.survival_data import events_of
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.engine.observed import Observed
from bfseq.engine.regions import Decisions
from bfseq.model.design import Design
from bfseq.model.endpoints import Survival


class Records(NamedTuple):
    """One arm, as arrays of (trials, participants). A participant with neither flag is censored for good."""

    time: Array
    event: Mask
    is_followed: Mask

    def take(self, trials: Indices | slice, participants: int | None = None) -> "Records":
        """Return some of the trials, with only their first participants if a number is given."""
        rows = trials, slice(participants)
        return Records(self.time[rows], self.event[rows], self.is_followed[rows])


def arm_sizes(design: Design, look: int) -> list[int]:
    """Return the planned number who have entered each arm at a look. A single arm has no controls."""
    if isinstance(design.endpoint, Survival):
        treated = int(np.clip(round(design.n[look] * design.endpoint.allocation), 1, design.n[look] - 1))
        return [treated, design.n[look] - treated]
    return [sizes[look] for sizes in (design.n, design.control_sizes) if sizes]


def look_dates(design: Design, samples: Sequence[Array]) -> Array:
    """Return (trials, looks). `samples` holds each arm's (trials, participants, [entry, time, event]), followed up."""
    entries = np.sort(np.concatenate([arm[:, :, 0] for arm in samples], axis=1), axis=1)
    return entries[:, np.array(design.total_sizes) - 1]


def enrolled_at(design: Design, samples: Sequence[Array], look: int, *, complete: bool) -> list[Records]:
    """Return the first to enter each arm: as they are on the look's date, or else after their whole follow-up."""
    date, arms = look_dates(design, samples)[:, look, None], []
    for arm, size in zip(samples, arm_sizes(design, look), strict=True):
        first = np.take_along_axis(arm, arm[:, :, :1].argsort(axis=1)[:, :size], axis=1)
        entry, time, event = np.moveaxis(first, 2, 0)
        has_ended = (time <= date - entry) | complete
        arms.append(Records(np.where(has_ended, time, date - entry), has_ended & (event > 0), ~has_ended))
    return arms


def observed(design: Design, arms: Sequence[Records]) -> Observed:
    """Return the statistics of complete data, as arrays of (trials, 1)."""
    endpoint, trials = assemble(design).endpoint, len(arms[0].time)
    n, n_control, *_ = (*(np.array([float(arm.time.shape[1])]) for arm in arms), np.zeros(1))
    if isinstance(endpoint, CountStatistics):
        events = [arm.event.sum(axis=1, keepdims=True, dtype=float) for arm in arms]
        return endpoint.from_counts(n, n_control, events[0], events[1] if len(arms) > 1 else np.zeros((trials, 1)))
    assert isinstance(design.endpoint, Survival)
    time, event = np.hstack([arm.time for arm in arms]), np.hstack([arm.event for arm in arms])
    tables = (events_of(*trial, np.arange(time.shape[1]) < n) for trial in zip(time, event, strict=True))
    estimates = np.array([(design.endpoint.estimator == "cox" and table.cox()) or table.log_rank() for table in tables])
    return Observed(n + n_control, np.zeros(1), estimates[:, :1], estimates[:, 1:])


def final_test(design: Design, data: Observed) -> Decisions:
    """Apply the last look's thresholds to (trials, 1) statistics. Equal data are weighed only once."""
    columns = data.column(0)
    distinct = np.column_stack(columns.counts or (columns.estimate, columns.se))
    _, first, repeats = np.unique(distinct, axis=0, return_index=True, return_inverse=True)
    h1, h0, log_bf01, _ = assemble(design).rule.decide(columns.flat(first), np.full(len(first), len(design.n) - 1))
    return Decisions(h1[repeats.ravel()], h0[repeats.ravel()], log_bf01[repeats.ravel()])
