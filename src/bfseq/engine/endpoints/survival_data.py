"""One trial's survival data, cut at its looks, and the two estimates of the log hazard ratio."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine.numerics.arrays import Array, Mask

# Dates that are equal on paper, such as 0.1 + 0.2 and 0.3, can differ as floats. These say how far, relatively.
_SUBTRACTION = 1e-15  # This rounding comes from subtracting one float from another.
_ROUNDING = 2e-14  # any numbers that were written to 15 digits
_ROUNDING_ON_GRID = 2e-9  # whole days or the like, converted to another unit and written to 10 digits


class Estimate(NamedTuple):
    """An estimate of the log hazard ratio. Where `se` is zero, the data allow no test."""

    value: float
    se: float


class Events(NamedTuple):
    """A look's events, a row for each time at which there are any: their numbers, and who was then at risk."""

    number: Array
    treated: Array
    at_risk: Array
    treated_at_risk: Array

    def log_rank(self) -> Estimate:
        """Return (O - E) / V, with the hypergeometric variance for ties."""
        share = self.treated_at_risk / self.at_risk
        untied = (self.at_risk - self.number) / np.maximum(self.at_risk - 1, 1)
        variance = float(self.number @ (share * (1 - share) * untied))
        if variance <= 0:
            return Estimate(0.0, 0.0)
        return Estimate(float(self.treated.sum() - self.number @ share) / variance, variance**-0.5)

    def cox(self) -> Estimate | None:
        """Return the maximum of the partial likelihood, with Efron's rule for ties.

        Return None where it is infinite.
        """
        # Tied events are taken in turn, and each removes an equal part of all of them from those at risk.
        row = np.repeat(np.arange(len(self.number)), self.number.astype(np.intp))
        turn = np.arange(len(row)) - (np.cumsum(self.number) - self.number)[row]
        treated = self.treated_at_risk[row] - turn * self.treated[row] / self.number[row]
        controls = (self.at_risk - self.treated_at_risk)[row] - turn * (1 - self.treated[row] / self.number[row])
        contested = (treated > 0) & (controls > 0)
        observed = self.treated.sum() - np.count_nonzero(controls <= 0)
        if not 0 < observed < np.count_nonzero(contested):
            return None
        value, information = maximise_partial_likelihood(
            np.log(treated[contested] / controls[contested]), np.ones(contested.sum()), np.asarray(observed)
        )
        return Estimate(float(value), float(information) ** -0.5)


def maximise_partial_likelihood(log_odds: Array, weights: Array, observed: Array) -> tuple[Array, Array]:
    """Return the log hazard ratio at which `observed` events are expected on treatment, and the information there.

    The last axis holds the events: the log odds of treatment among those at risk, and how many each stands for.
    """
    # The start is the answer where the share at risk is the same at every event.
    total = weights.sum(axis=-1) + 1e-300
    share = (weights * special.expit(log_odds)).sum(axis=-1) / total
    value = special.logit((observed / total).clip(1e-12, 1 - 1e-12)) - special.logit(share.clip(1e-12, 1 - 1e-12))
    for _ in range(100):
        chance = special.expit(log_odds + value[..., None])
        expected = weights * chance
        information = (expected * (1 - chance)).sum(axis=-1) + 1e-300
        step = (observed - expected.sum(axis=-1)) / information
        # Newton's method, held back where it could overshoot.
        value = value + np.where(np.abs(step) < 0.3, step, np.sign(step) * np.log1p(np.abs(step)))
        if np.abs(step).max() < 1e-9:
            break
    return value, information


def cut_at_looks(treatment: Array, control: Array, counts: Array) -> list[Events]:
    return [events_of(*followed) for followed in followed_to_looks(treatment, control, counts)]


def followed_to_looks(treatment: Array, control: Array, counts: Array) -> Iterator[tuple[Array, Mask, Mask]]:
    """Yield the data on the date of each count of events, and last at their end. The rows hold entry, time and event.

    A look takes in every event on its date, and those who are still followed on that date are at risk on it. Each
    look has every participant's time, which is negative before entry, whether it ends in an event, and who is treated.
    """
    entry, time, status = np.concatenate([treatment, control]).T
    treated, event = np.arange(len(entry)) < len(treatment), status > 0
    # A repeated value shows that the data lie on a grid, where dates that nearly agree are the same.
    on_grid = _repeats(time[event]) or (_repeats(entry) and entry.min() < entry.max())
    origin = float(entry.min(initial=np.inf))

    def slack(date: float) -> float:
        return _ROUNDING * max(abs(date), abs(origin)) + on_grid * _ROUNDING_ON_GRID * (date - origin)

    exits = entry + time
    event_dates = np.sort(exits[event])
    dates = [date + slack(date) for date in event_dates[counts[counts <= len(event_dates)].astype(np.intp) - 1]]
    if len(dates) < len(counts) and (not dates or dates[-1] < event_dates[-1]):
        dates.append(np.inf)
    # Times that a user has worked out from dates carry the rounding of those dates.
    of_dates = np.minimum((_ROUNDING if on_grid else _SUBTRACTION) * (time + np.abs(entry).max()), 1e-6 * time)
    time = _joined(time, of_dates + on_grid * _ROUNDING_ON_GRID * time)
    for date in dates:
        yield np.where(exits <= date, time, np.minimum(time, date - entry)), event & (exits <= date), treated


def _repeats(values: Array) -> bool:
    return not np.diff(np.sort(values)).all()


def _joined(time: Array, spread: Array) -> Array:
    """Return the times, with each one that is within its `spread` of the next shorter time made equal to it."""
    order = np.argsort(time)
    ascending, joined = time[order], np.empty(len(time))
    apart = np.append(True, ascending[1:] - ascending[:-1] > spread[order[1:]])
    joined[order] = ascending[apart][apart.cumsum() - 1]
    return joined


def events_of(time: Array, event: Mask, treated: Mask) -> Events:
    times, count = np.unique(time[event], return_counts=True)
    on_treatment = np.sort(time[treated])
    return Events(
        count.astype(float),
        np.bincount(np.searchsorted(times, time[event & treated]), minlength=len(times)).astype(float),
        len(time) - np.searchsorted(np.sort(time), times).astype(float),
        len(on_treatment) - np.searchsorted(on_treatment, times).astype(float),
    )
