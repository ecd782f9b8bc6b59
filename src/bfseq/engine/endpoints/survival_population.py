"""What a survival trial is expected to see: who is at risk and has events, by time since entry and by date.

Time since entry is cut into cells, within which the hazards count as constant. Arrays have an axis for the effects
first, and for the cells last. Times are in control medians.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.numerics.arrays import Array
from bfseq.model.endpoints import Survival

LARGEST_EFFECT = 12.0  # a larger log hazard ratio counts as this; one arm then has all the events that it can
_EXHAUSTED = 30.0  # a cumulative hazard that nobody outlives
_FINE_CELLS = 160


class Cells(NamedTuple):
    """The cells of time since entry.

    `at_risk` and `events` are one participant's chances, if followed. Their shape is (effects, arms, cells), with
    treatment first.
    """

    ends: Array
    at_risk: Array
    events: Array
    control_hazard: Array  # This is the cumulative hazard over the cell.
    log_ratio: Array
    log_odds: Array  # These are the log odds of treatment among those at risk.


class Population:
    def __init__(self, declared: Survival, counts: Array, effects: Array) -> None:
        self.counts, self.effects = counts, effects.clip(-LARGEST_EFFECT, LARGEST_EFFECT)[:, None]
        self.sizes = np.array(group_sizes(declared, int(counts[-1])), dtype=float)
        self.total, self.shape, unit = float(self.sizes.sum()), declared.shape, declared.control_median
        self.accrual, self.onset = declared.accrual_time / unit, declared.onset / unit
        self.dropout = max(declared.dropout_hazard * unit, 1e-200)
        ratio = np.exp(self.effects)
        # No look is expected before `earliest`, and everyone has left by `latest` after entry.
        self.earliest = np.minimum(self._time_to(counts[0] / self.total / np.maximum(ratio, 1)), 1 / self.dropout) / 2
        self.latest = np.minimum(self._time_to(_EXHAUSTED / np.minimum(ratio, 1)), _EXHAUSTED / self.dropout)
        self.fine = self.cells(self.latest, _FINE_CELLS)
        self._event_curve = self.curve(self.sizes @ self.fine.events)

        # Dropout may leave too few events. Their total is nearly normal.
        chance = self.fine.events.sum(axis=2).clip(0, 1)
        mean, sd = (chance @ self.sizes)[:, None], np.sqrt(chance * (1 - chance) @ self.sizes + 1e-4)[:, None]
        spare = (mean - counts) / sd
        shortfall = sd * np.exp(-spare * spare / 2) / np.sqrt(2 * np.pi) - sd * spare * special.ndtr(-spare)
        self.reached: Array = special.ndtr(spare + 0.5 / sd)
        self.events: Array = np.maximum(counts - shortfall, np.minimum(mean, counts) / 2) + 1e-200
        # With the half, this is the mean date of that event where times are exponential.
        self.dates = self._date_of(self.events * self.total / (self.total + 0.5))

    def _time_to(self, control_hazard: Array) -> Array:
        return np.asarray((control_hazard / np.log(2)) ** (1 / self.shape))

    def cells(self, horizon: Array, count: int) -> Cells:
        """Return the cells up to each effect's horizon: even at first, then growing, and with an end at the onset."""
        power = min(self.shape, 1)
        steps = np.arcsinh((horizon / self.earliest) ** power) * np.linspace(0, 1, count)
        onset = np.minimum(self.onset, horizon)
        ends = np.sort(np.hstack([self.earliest * np.sinh(steps) ** (1 / power), onset]), axis=1)
        control = np.diff(np.log(2) * ends**self.shape)
        log_ratio = np.where(ends[:, :-1] >= onset, self.effects, 0.0)
        hazard = np.stack([control * np.exp(log_ratio), control], axis=1)
        leaving = hazard + self.dropout * np.diff(ends)[:, None]
        log_at_risk = leaving - leaving.cumsum(axis=2) + np.log(special.exprel(-leaving))
        at_risk = np.exp(np.maximum(log_at_risk, -300))
        log_odds = np.log(self.sizes[0] / self.sizes[1]) + log_at_risk[:, 0] - log_at_risk[:, 1]
        return Cells(ends, at_risk, at_risk * hazard, control, log_ratio, log_odds.clip(-30, 30))

    def followed(self, cells: Cells, dates: Array) -> tuple[Array, Array]:
        """Return the share who entered early enough to be seen in a cell, and its growth.

        Both have the shape (effects, dates, cells).
        """
        since = dates[:, :, None] - cells.ends[:, None]
        accrual = np.maximum(self.accrual, 1e-6 * dates)[:, :, None]
        width = np.maximum(np.diff(cells.ends), 1e-300)[:, None]
        # Over a cell the share falls along a ramp: it is 1 for the first part, and 0 for the last.
        whole, some = ((since[:, :, :-1] - lag).clip(0, width) for lag in (accrual, 0))
        on_ramp = ((since[:, :, :-1] - (whole + some) / 2) / accrual).clip(0, 1)
        return (whole + (some - whole) * on_ramp) / width, (some - whole) / width / accrual

    def curve(self, in_cells: Array) -> tuple[Array, Array]:
        """Return a count in the fine cells, summed up to each cell's end, and the integral of that sum."""
        summed = np.cumsum(np.hstack([np.zeros((len(in_cells), 1)), in_cells]), axis=1)
        areas = (summed[:, 1:] + summed[:, :-1]) / 2 * np.diff(self.fine.ends)
        return summed, np.cumsum(np.hstack([summed[:, :1], areas]), axis=1)

    def by_date(self, curve: tuple[Array, Array], dates: Array) -> Array:
        """Return the count by each date, as (effects, dates). It is the curve, averaged over the times since entry."""
        summed, integral = curve
        accrual, ends = np.maximum(self.accrual, 1e-6 * dates), self.fine.ends
        longest = np.minimum(dates, self.latest)
        times = np.hstack([longest, (dates - accrual).clip(0, self.latest)])
        cell = np.array([np.searchsorted(*pair, side="right") for pair in zip(ends[:, :-1], times, strict=True)]) - 1
        cell += ends.shape[1] * np.arange(len(ends))[:, None]
        start, before = ends.take(cell), summed.take(cell)
        into = times - start
        rise = (summed.take(cell + 1) - before) * (into / np.maximum(ends.take(cell + 1) - start, 1e-300))
        areas = integral.take(cell) + into * (before + rise / 2)
        within = areas[:, : dates.shape[1]] - areas[:, dates.shape[1] :]
        return np.asarray((within + summed[:, -1:] * np.minimum(dates - longest, accrual)) / accrual)

    def events_by(self, dates: Array) -> Array:
        return self.by_date(self._event_curve, dates)

    def _date_of(self, events: Array) -> Array:
        """Find the dates at which these numbers of events are expected, by narrowing a bracket in log time."""
        low = np.broadcast_to(np.log(self.earliest / 100), events.shape)[:, :, None]
        span = np.log(self.latest + self.accrual)[:, :, None] - low
        steps = np.linspace(0, 1, 17)
        for _ in range(3):
            expected = self.events_by(np.exp(low + span * steps).reshape(len(events), -1)).reshape(*events.shape, -1)
            step = (expected[:, :, 1:-1] < events[:, :, None]).sum(axis=2, keepdims=True)
            low, span = low + span * steps[step], span * steps[1]
        below, above = (np.take_along_axis(expected, step + side, axis=2) for side in (0, 1))
        gap = np.maximum(above - below, 1e-300)
        return np.asarray(np.exp(low + span * (events[:, :, None] - below).clip(0, gap) / gap)[:, :, 0])


def group_sizes(declared: Survival, last_count: int) -> tuple[int, int]:
    """Return the numbers of participants on treatment and on control."""
    total = declared.participants or 2 * last_count
    treated = int(np.clip(np.rint(declared.allocation * total), 1, total - 1))
    return treated, total - treated
