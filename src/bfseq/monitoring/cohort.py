"""The participants of a trial with partial follow-up, and what is known of them on a date."""

import datetime
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bfseq.engine.follow_up.records import Records
from bfseq.engine.numerics.arrays import Array, Indices, Mask
from bfseq.model.design import Design
from bfseq.model.errors import NOT_GIVEN, InputError
from bfseq.model.layout import DAYS_IN, TIME_UNITS
from bfseq.model.observations import Clock, RawData
from bfseq.model.results.monitoring import ArmFollowed, FollowedUp

_ROUNDING = 1e-11  # Dates and times may have rounding errors of this size, relative to the largest of them.
_DAY = datetime.timedelta(days=1)


class Snapshot(NamedTuple):
    """The state of each arm on one date, with its times in the design's unit."""

    arms: list[Records]
    state: FollowedUp

    @property
    def sizes(self) -> list[int]:
        return [arm.enrolled for arm in self.state.arms]

    @property
    def in_follow_up(self) -> int:
        return sum(arm.in_follow_up for arm in self.state.arms)

    @property
    def dropped_out(self) -> int:
        return sum(arm.dropped_out for arm in self.state.arms)


class Cohort(NamedTuple):
    """All participants in order of entry. Times are in the data's unit; `scale` such units make the design's unit."""

    labels: list[str]
    arm: Indices
    entry: Array
    time: Array
    event: Mask
    clock: Clock
    scale: float
    horizon: float
    last_contact: bool

    @property
    def rounding(self) -> float:
        return _ROUNDING * max(float(np.abs(self.entry).max()), self.horizon)

    @property
    def slack(self) -> float:
        """The most by which a censored time may fall short of a date, and still count as reaching it."""
        return max(self.clock.step, 1.0 if self.clock.origin else 0.0) + self.rounding

    def read_date(self, written: object) -> float:
        """Return a cut-off on the scale of the entries. A date without a time of day includes all of that day."""
        text = str(written).strip()
        try:
            if self.clock.origin is None:
                if math.isfinite(number := float(text)):
                    return number
            else:
                day = (datetime.datetime.fromisoformat(text) - self.clock.origin) / _DAY
                return day + 1 - 1e-6 if day % 1 == 0 and (self.entry % 1).any() else day
        except (ValueError, TypeError):
            pass
        if self.clock.origin:
            raise InputError("cut_off", "must be a date, as the entries are", written, "Write it like 2026-03-31.")
        remedy = f"Give it on the scale of the entries, where the last entry is {self.entry[-1]:.12g}."
        raise InputError("cut_off", "must be a number, as the entries are", written, remedy)

    def written(self, date: float) -> str | float:
        return (self.clock.origin + math.floor(date) * _DAY).date().isoformat() if self.clock.origin else float(date)

    def text(self, date: float) -> str:
        return shown if isinstance(shown := self.written(date), str) else f"{shown:.12g}"

    def entered_by(self, date: float) -> Indices:
        return np.flatnonzero(self.entry <= date + self.rounding)

    def sizes(self, who: Indices) -> list[int]:
        return [int((self.arm[who] == arm).sum()) for arm in range(len(self.labels))]

    def first(self, sizes: Sequence[int]) -> Indices:
        """Return the participants who entered first. `sizes` has either the total number, or the number in each arm."""
        if len(sizes) == 1:
            return np.arange(sizes[0])
        return np.sort(np.concatenate([np.flatnonzero(self.arm == arm)[:size] for arm, size in enumerate(sizes)]))

    def is_seen(self, date: float) -> Mask:
        """Mark the participants whose time ends by this date, allowing for the rounding of its last digit."""
        return self.time <= date - self.entry + self.clock.first_day + self.clock.step / 2 + self.rounding

    def on(self, date: float, who: Indices) -> Snapshot:
        """Censor these participants at the date, and at the horizon."""
        reach = np.clip(date - self.entry + self.clock.first_day, 0, self.horizon)
        event = self.event & self.is_seen(date) & (self.time <= self.horizon + self.rounding)
        time = np.minimum(self.time, np.where(event, self.horizon, reach))
        # Only a time that the file gives can be rounded. One that the date cuts short is exact.
        completed = ~event & (time >= self.horizon - np.where(self.time <= reach, self.slack, self.rounding))
        dropped = ~event & ~completed & (time < reach - self.slack) & (not self.last_contact)
        followed = ~(event | completed | dropped)
        time = np.where(completed, self.horizon, time) / self.scale
        arms, states = [], []
        for arm, label in enumerate(self.labels):
            own = who[self.arm[who] == arm]
            arms.append(Records(time[None, own], event[None, own], followed[None, own]))
            kinds = {"events": event, "completed": completed, "in_follow_up": followed, "dropped_out": dropped}
            counts = {name: int(mask[own].sum()) for name, mask in kinds.items()}
            states.append(ArmFollowed(group=label, enrolled=len(own), **counts))
        return Snapshot(arms, FollowedUp(date=self.written(date), arms=tuple(states)))


def cohort_of(design: Design, data: RawData, *, last_contact: bool) -> Cohort:
    assert design.follow_up and data.account.clock  # noqa: PT018
    if len(data.groups) > 1:
        rule, remedy = (
            "must contain only one comparison, as the design has [follow_up]",
            "Leave out the other groups with --where.",
        )
        raise InputError("data", rule, [group.label for group in data.groups], remedy)
    groups = data.arms
    if missing := sum(group.missing for group in groups):
        remedy = (
            "Everyone enrolled counts. Give a participant who has not been seen yet a time of 0 and no event. "
            "Leave out with --where any row of a person who was never enrolled."
        )
        raise InputError(
            "data", "must have an entry, a time and an event in every row", f"{missing} incomplete", remedy
        )
    entry, time, event = np.concatenate([group.values for group in groups]).T
    arm = np.repeat(np.arange(len(groups)), [len(group.values) for group in groups])
    order = np.lexsort((np.concatenate([group.positions for group in groups]), entry))
    clock = data.account.clock
    scale = _scale(design, clock)
    columns = arm[order], entry[order], time[order], event[order] > 0
    labels = [group.label for group in groups]
    return Cohort(labels, *columns, clock, scale, design.follow_up.horizon * scale, last_contact)


def _scale(design: Design, clock: Clock) -> float:
    """Return the length of the design's unit of time in that of the data."""
    if clock.unit is None:
        return 1.0
    unit = design.units.time.strip().casefold().removesuffix("s") + "s"
    if unit not in DAYS_IN:
        rule = f"must be one of {', '.join(TIME_UNITS)}, as the data have {'dates' if clock.origin else clock.unit}"
        remedy = 'State the unit of the horizon in the design file. Under [units], write for example time = "months".'
        raise InputError("units.time", rule, design.units.time or NOT_GIVEN, remedy)
    if clock.is_assumed and unit != clock.unit:
        rule = f"is required, as the times could be in {clock.unit}, like the entries, or in {unit}, like the design"
        raise InputError("time_unit", rule, NOT_GIVEN, f"Give --time-unit {clock.unit} or --time-unit {unit}.")
    return DAYS_IN[unit] / DAYS_IN[clock.unit]
