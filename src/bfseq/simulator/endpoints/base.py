"""A cohort: many trials of one design, recruited and analysed side by side."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bfseq.model.design import Design
from bfseq.model.endpoints import Endpoint
from bfseq.model.written import Written
from bfseq.simulator.arrays import Mask, Rows, Values, at_look
from bfseq.simulator.evidence.likelihoods import NormalLikelihood
from bfseq.simulator.evidence.statistics import FixedScale, Statistics

NORMAL_975 = float(special.ndtri(0.975))
_DRAWS_AT_ONCE = 2**16
Columns = dict[str, list[Any]]


class SoFar(NamedTuple):
    """What is known of one arm on the date of a look, as arrays of (trials, participants)."""

    time: Values
    event: Mask
    is_followed: Mask  # whether the participant is still in follow-up
    seed: int  # With this seed, every analysis of these trials gets the same imputations.


class Analysed(NamedTuple):
    """One look's results, for the trials that are still running."""

    estimate: Values
    se: Values | float
    statistics: Statistics
    counts: tuple[Values, Values] | None = None  # These count the responses in two arms.
    # Only partial follow-up has this. The other fields then describe the completed data.
    so_far: tuple[SoFar, ...] = ()

    def first(self, count: int) -> "Analysed":
        """Return what a prediction needs of the first few trials. The statistics stay those of all trials."""
        se = self.se if isinstance(self.se, float) else self.se[:count]
        counts = self.counts and (self.counts[0][:count], self.counts[1][:count])
        return Analysed(self.estimate[:count], se, self.statistics, counts)


class Cohort:
    """Many trials of one design.

    `departure` names a way in which the data break the model. With `record`, the raw data are kept.

    The class methods read the endpoint's declaration anew, without the accessors and conversions that the engine uses.
    """

    endpoint: Endpoint  # A subclass names its own type here.
    nuisance: ClassVar[str | None] = None  # the key of a true value over whose range alpha must hold

    predicted_as: ClassVar[str] = "normal"  # how a continuous statistic is carried on to the final test
    largest_estimate: ClassVar[float] = math.inf  # The raw data can give no larger estimate.

    def __init__(self, design: Design, effects: Values, rng: np.random.Generator, departure: str, record: bool) -> None:
        self.design, self.endpoint = design, design.endpoint
        self.rng, self.departure, self.record = rng, departure, record
        self.sizes, self.totals = self.group_sizes(design), self.total_sizes(design)
        # Whatever is kept for each trial lives here, so that stopped trials leave all of it together.
        self.state: dict[str, NDArray[Any]] = {"effect": effects}
        self.recorded: list[list[Values]] = [[], []]
        self.start()

    @classmethod
    def groups(cls, design: Design) -> int:
        """Return the number of groups that have a count of their own at each look."""
        return 1

    @classmethod
    def group_sizes(cls, design: Design) -> list[Sequence[int]]:
        return [design.n, design.n_control or design.n][: cls.groups(design)]

    @classmethod
    def total_sizes(cls, design: Design) -> list[int]:
        return [sum(sizes) for sizes in zip(*cls.group_sizes(design), strict=True)]

    @classmethod
    def null_value(cls, design: Design) -> float:
        return design.analysis.null_value

    @classmethod
    def effect_of(cls, written: Written, design: Design) -> float:
        """Convert an effect that was written on one of the endpoint's other scales."""
        raise NotImplementedError

    @classmethod
    def possible_effects(cls, design: Design, nuisance_value: float) -> tuple[float, float]:
        return -np.inf, np.inf

    @classmethod
    def values_that_allow(cls, design: Design, effects: Sequence[float]) -> tuple[float, float]:
        """Return the values of `nuisance` at which some effect from the first to the last of these is possible."""
        return -np.inf, np.inf

    @classmethod
    def departures(cls, design: Design) -> Mapping[str, str]:
        """Return the departures that this cohort can draw, each with its description."""
        return {}

    @classmethod
    def rare_courses(cls, design: Design) -> Mapping[str, Mapping[str, float]]:
        """Return true values under which a rare course of a trial is common.

        One such trial changes how its block is analysed.
        """
        return {}

    @classmethod
    def observations(cls, design: Design) -> int:
        """Return the largest number of observations that one trial draws."""
        return cls.total_sizes(design)[-1]

    @classmethod
    def block_size(cls, design: Design) -> int:
        """Return the number of trials in a block.

        It defines the random streams, so changing it changes every result.
        """
        return int(np.clip(2**27 // cls.observations(design), 16, 16384))

    def start(self) -> None:
        """Set up the state."""

    def look(self, look: int) -> Analysed:
        """Recruit up to this look, and analyse all data so far."""
        raise NotImplementedError

    def planned_se(self, look: int, effect: float) -> float:
        """Return the standard error that the paper's normal model takes, where the truth is near this effect."""
        raise NotImplementedError

    def predicted_se(self, look: int) -> float:
        """A prediction takes the standard error to shrink from look to look as this does."""
        return self.planned_se(look, self.null_value(self.design))

    def statistics_of(self, look: int, estimate: Values, se: float) -> Statistics:
        """Return the statistics of trials that have these estimates, all with this standard error."""
        return FixedScale(NormalLikelihood(), estimate, se)

    def z(self, look: int, analysed: Analysed) -> Values:
        """Return the statistic of a classical test."""
        distance = analysed.estimate - self.null_value(self.design)
        return np.divide(distance, analysed.se, out=np.zeros(len(distance)), where=np.asarray(analysed.se) > 0)

    def interval(self, look: int, analysed: Analysed, rows: Rows) -> tuple[Values, Values]:
        """Return the naive 95% interval of these trials."""
        margin = NORMAL_975 * (analysed.se if isinstance(analysed.se, float) else analysed.se[rows])
        return analysed.estimate[rows] - margin, analysed.estimate[rows] + margin

    def extras(self, look: int, rows: Rows) -> Mapping[str, Values]:
        """Return further results of these trials, which end at this look."""
        if (recruitment := self.design.recruitment) is None:
            return {}
        # Each outcome takes a geometric number of entrants, as each may drop out. This is the mean of that number.
        entrants = 1 + recruitment.dropout / (1 - recruitment.dropout)
        needed = [entrants * total for total in self.total_sizes(self.design)]
        rate = at_look(recruitment.rate, 0)
        date = needed[look] / rate + recruitment.delay  # The last outcome that the look needs is known on this date.
        enrolled = min(rate * date, needed[-1])
        if self.design.enrolled:
            enrolled = entrants * sum(self.enrolled(self.design, look))
        return {"expected_duration": np.full(len(rows), date), "expected_enrolment": np.full(len(rows), enrolled)}

    def rows(self) -> tuple[int, int]:
        """Return the number of rows in each of the two records of raw data, for a trial that has every look."""
        return self.sizes[0][-1], self.sizes[-1][-1]

    def samples(self) -> list[Values]:
        """Return each arm's raw data as (trials, participants, columns).

        The cohort must be recorded, and must have had every look.
        """
        return [self._outcomes(arm).T[:, :, None].astype(float) for arm in range(len(self.sizes))]

    def _outcomes(self, arm: int) -> Values:
        """Return a row for each participant and a column for each trial. A historical control has no rows."""
        return np.concatenate(self.recorded[arm] or [np.zeros((0, self.count), dtype=int)])

    def fresh_samples(self) -> list[Values]:
        """Draw and return all raw data of a cohort that has had no look, for a caller that wants no analysis."""
        for look in range(len(self.design.n)):
            self.look(look)
        return self.samples()

    def raw_data(self, trial: int, look: int) -> Columns:
        """Return a recorded trial's data up to a look, in the long form that monitoring reads."""
        arms = [self._outcomes(arm)[: sizes[look], trial] for arm, sizes in enumerate(self.sizes)]
        outcomes = {"outcome": np.concatenate(arms).tolist()}
        if len(arms) == 1 or not len(arms[1]):
            return outcomes
        return {"group": ["treatment"] * len(arms[0]) + ["control"] * len(arms[1])} | outcomes

    @classmethod
    def enrolled(cls, design: Design, look: int) -> list[int]:
        """Return the number who have entered each group at a look.

        Unless the design says otherwise, all have an outcome.
        """
        groups, totals, recruitment = cls.group_sizes(design), cls.total_sizes(design), design.recruitment
        if design.enrolled:
            stated = design.enrolled, design.enrolled_control or design.enrolled
            return [sizes[look] for sizes in stated[: len(groups)]]
        if recruitment is None or getattr(design.endpoint, "se", None):
            return [sizes[look] for sizes in groups]
        awaited = Fraction(str(recruitment.rate)) * Fraction(str(recruitment.delay))
        awaited -= awaited * Fraction(str(recruitment.dropout))
        entered = min(totals[look] + awaited, Fraction(totals[-1]))
        # A delay that was itself computed, such as 12 * 0.7, can fall short of its value by a rounding error.
        shares = (entered * sizes[-1] / totals[-1] + Fraction(1, 10**9) for sizes in groups)
        return [max(sizes[look], math.floor(share)) for sizes, share in zip(groups, shares, strict=True)]

    def awaiting(self, look: int, rows: Rows) -> Self:
        """Return these trials after they stop enrolling at this look.

        Their next look has the outcomes of all enrolled.
        """
        groups = zip(self.sizes, self.enrolled(self.design, look), strict=True)
        n, n_control, *_ = *((*sizes[: look + 1], entered, sizes[-1]) for sizes, entered in groups), None
        later = copy.copy(self)
        sizes = {"n": n, "n_control": n_control, "enrolled": n, "enrolled_control": n_control}
        later.design = self.design.model_copy(update=sizes)
        later.sizes, later.totals = later.group_sizes(later.design), later.total_sizes(later.design)
        later.recorded = [[], []]
        later.keep(rows)
        return later

    def keep(self, rows: Rows) -> None:
        # The rows are all in range, and "clip" is quicker than checking that.
        self.state = {name: values.take(rows, axis=0, mode="clip") for name, values in self.state.items()}

    @property
    def count(self) -> int:
        return len(self.state["effect"])

    def track(self, *names: str) -> None:
        self.state |= {name: np.zeros(self.count) for name in names}

    def arrivals(self, arm: int, look: int) -> Iterator[range]:
        """Return the participants who join an arm before a look, in batches that fit in cache."""
        first, last = self.sizes[arm][look - 1] if look else 0, self.sizes[arm][look]
        batch = max(1, _DRAWS_AT_ONCE // self.count)
        return (range(start, min(start + batch, last)) for start in range(first, last, batch))
