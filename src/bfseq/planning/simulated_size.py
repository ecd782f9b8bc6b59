"""Finishing a sample size search by simulation.

Where there is an approximation, each simulated size shows how far off it is there. Shifted by that much, it proposes
the next size. All sizes draw from the same random streams. The size that is chosen is then confirmed on fresh trials.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from scipy import special

from bfseq.engine.numerics.roots import bisect
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.results.characteristics import Simulation
from bfseq.planning import levels, schedules, search, simulated
from bfseq.planning.candidates import Candidate, Candidates, Request
from bfseq.planning.goals import Goal
from bfseq.planning.holding import Held, Unholdable

_SE = 0.001  # A probability gets this standard error, or a twentieth of its distance from 0 or 1 if that is less.
# In standard errors: a size must pass its target by _GUARD, and with under _BAND more it is small enough.
_GUARD, _BAND = 2.5, 2.0
_FRESH_GUARD = 1.0
_PILOT = 10  # a pilot has this many times fewer trials
_CLEAR = 5 * math.sqrt(_PILOT)  # a pilot this many full standard errors from the target needs no full run
_NEARBY = 0.05  # sizes this close share the ratio of the true threshold to the approximate one
_WITHOUT_DATA = -2.0  # the probit of a usual type I error; it affects only which sizes are tried
_GUESSES = 4  # After this many guesses the interval is halved, in case the approximation keeps misleading.


class Estimate(NamedTuple):
    """A size as simulated, with a simulation for each goal."""

    design: Design
    runs: list[Simulation]
    is_pilot: bool = False


class Finished(NamedTuple):
    number: int
    estimate: Estimate
    held: Held | None
    reached: bool


def probability_of(goal: Goal, run: Simulation) -> tuple[float, float]:
    """Return the estimate and its standard error."""
    return float(getattr(run, f"cum_{goal.evidence}")[-1]), float(getattr(run, f"se_cum_{goal.evidence}")[-1])


def trials_for(goal: Goal, design: Design) -> int:
    nearest_end = min(goal.probability, 1 - goal.probability)
    if nearest_end < simulated.LEAST_PROBABILITY * (1 - 1e-9):
        rule = f"must be at least {simulated.LEAST_PROBABILITY:g} from 0 and 1 where sizes are simulated"
        remedy = f"Change it{simulated.or_approximate(design)}."
        raise InputError("probability", rule, goal.probability, remedy)
    return math.ceil(round(nearest_end * (1 - nearest_end) / _se(goal) ** 2, 3))


def _se(goal: Goal) -> float:
    return min(_SE, goal.probability / 20, (1 - goal.probability) / 20)


class SimulatedSearch(ABC):
    def __init__(self, request: Request, simulator: simulated.Simulator, last: int) -> None:
        self._request, self._goals, self._simulator, self.last = request, request.goals, simulator, last
        self.refusals: dict[int, InputError] = {}
        self.estimates: dict[int, Estimate | None] = {}
        self._confirmations = 0  # each draws streams of its own
        self._anchor: tuple[Design, Design] | None = None  # a design as calibrated by the guide, and by full trials

    def finish(self, number: int) -> Finished | None:
        """Search from this size, and confirm the answer. Return None if no size that was tried is a design."""
        missing = 0
        while (meeting := self._smallest(number, missing)) is not None:
            estimate, held = self._confirmation(meeting)
            if self._spare(estimate) >= _FRESH_GUARD:
                return Finished(meeting, estimate, held, True)
            self.estimates[meeting], missing = estimate, meeting
            if missing == self.last:
                break
            number = max(self._proposed(meeting), meeting + 1)
        found = {number: estimate for number, estimate in self.estimates.items() if estimate}
        best = max(found, key=lambda number: self._spare(found[number]), default=None)
        return None if best is None else Finished(best, found[best], None, False)

    def _smallest(self, number: int, missing: int) -> int | None:
        meeting: int | None = None
        guesses = 0
        while True:
            spare = self._spare(estimate) if (estimate := self._estimate(number)) else -math.inf
            if spare < _GUARD:
                missing = number
            elif spare <= _GUARD + _BAND:
                return number
            else:
                meeting = number
            highest = meeting - 1 if meeting else self.last
            if missing >= highest:
                return meeting
            guesses += 1
            if estimate and guesses <= _GUESSES:
                number = self._proposed(number)
            elif meeting:
                number = max((missing + meeting) // 2, meeting - 2 ** (guesses - 1))
            else:
                number += 2 ** (guesses - 1)
            number = min(max(number, missing + 1), highest)

    def _spare(self, estimate: Estimate) -> float:
        """Return the least amount by which a target is passed, in standard errors of a full run."""
        pairs = zip(self._goals, estimate.runs, strict=True)
        return min((probability_of(goal, run)[0] - goal.probability) / _se(goal) for goal, run in pairs)

    @abstractmethod
    def _design(self, number: int) -> Design | None:
        """Return the design of this size before any simulation, or None if there is no such design."""

    @abstractmethod
    def _proposed(self, number: int) -> int:
        """Return the size to try next, from what this one has shown."""

    def _estimate(self, number: int) -> Estimate | None:
        if number not in self.estimates:
            self.estimates[number] = None
            if design := self._design(number):
                try:
                    self.estimates[number] = self._piloted(design)
                except Unholdable as error:
                    self.refusals[number] = error
        return self.estimates[number]

    def _piloted(self, guide: Design) -> Estimate:
        pilot = Estimate(design := self._calibrated(guide, _PILOT), self._runs(design, "pilot", _PILOT), True)
        if abs(self._spare(pilot) - _GUARD) > _CLEAR:
            return pilot
        return Estimate(design := self._calibrated(guide, 1), self._runs(design, "search", 1))

    def _calibrated(self, guide: Design, fewer: int) -> Design:
        if not self._request.calibrates:
            return guide
        if self._anchor and (carried := _carried_over(guide, *self._anchor, by_look=bool(guide.analysis.spending))):
            return carried
        trials = simulated.null_trials(guide) // fewer
        design = simulated.calibrated(guide, trials, self._simulator)
        if fewer == 1:
            self._anchor = guide, design
        return design

    def _confirmation(self, number: int) -> tuple[Estimate, Held | None]:
        estimate, approximate, held = self.estimates[number], self._design(number), None
        assert estimate is not None
        assert approximate is not None
        self._confirmations += 1
        design, purpose = estimate.design, f"confirmation {self._confirmations}"
        if self._request.calibrates:
            design = self._calibrated(approximate, 1) if estimate.is_pilot else design
            held = simulated.confirmed(design, approximate, self._simulator, purpose)
            design, self._anchor = held.design, (approximate, held.design)
        return Estimate(design, self._runs(design, purpose, 1)), held

    def _runs(self, design: Design, purpose: str, fewer: int) -> list[Simulation]:
        trials: dict[str, int] = {}
        for goal in self._goals:
            trials[goal.scenario.name] = max(trials.get(goal.scenario.name, 0), trials_for(goal, design) // fewer)
        scenarios = {goal.scenario.name: goal.scenario for goal in self._goals}
        runs = {name: self._simulator.run(design, scenarios[name], trials[name], purpose) for name in scenarios}
        return [runs[goal.scenario.name] for goal in self._goals]


class GuidedSearch(SimulatedSearch):
    def __init__(self, guide: Candidates, simulator: simulated.Simulator, last: int) -> None:
        super().__init__(guide.request, simulator, last)
        self._guide, self.refusals = guide, guide.refusals

    def _design(self, number: int) -> Design | None:
        return found.design if (found := self._approximate(number)) else None

    def _proposed(self, number: int) -> int:
        """Find where the approximation meets the targets, after a shift in probits makes it agree with this size."""
        estimate, here = self.estimates[number], self._approximate(number)
        assert estimate is not None
        assert here is not None
        needed = [
            _aim(goal) - _probit(probability_of(goal, run)[0]) + _probit(approximate)
            for goal, run, approximate in zip(self._goals, estimate.runs, here.probabilities, strict=True)
        ]

        def meets(other: int) -> bool:
            found = self._approximate(other)
            return found is not None and all(_probit(p) >= z for p, z in zip(found.probabilities, needed, strict=True))

        if meets(number):
            return bisect(meets, number // 2, number)
        return bisect(meets, number, min(2 * number, self.last))

    def _approximate(self, number: int) -> Candidate | None:
        self._guide.margin(number)
        return self._guide.tried[number]


class UnguidedSearch(SimulatedSearch):
    """The search for a design that has no approximation. It starts from the design's own size."""

    def __init__(self, request: Request, simulator: simulated.Simulator) -> None:
        super().__init__(request, simulator, request.schedule.last)
        # This is the largest candidate that is a design, or 0 if none is.
        self.last = search.last_where(lambda number: self._design(number) is not None, self.last)

    def number_at(self, max_n: float) -> int:
        """Return the first candidate that is this large, or else the last."""
        return bisect(lambda number: self._request.schedule.looks(number)[-1] >= max_n, 0, self.last)

    def _design(self, number: int) -> Design | None:
        try:
            return schedules.with_looks(self._request.design, self._request.schedule.looks(number))
        except InputError as error:
            self.refusals[number] = error
            return None

    def _proposed(self, number: int) -> int:
        """As for the power of a z test, the probit of a probability is taken to rise with the root of n."""
        estimate = self.estimates[number]
        assert estimate is not None
        factor = max(
            max(_aim(goal) - _WITHOUT_DATA, 0.1) / max(_probit(probability_of(goal, run)[0]) - _WITHOUT_DATA, 0.1)
            for goal, run in zip(self._goals, estimate.runs, strict=True)
        )
        return self.number_at(estimate.design.n[-1] * min(max(factor**2, 0.5), 2))


def _aim(goal: Goal) -> float:
    """Return the probit of the middle of the band in which a size is accepted."""
    return _probit(goal.probability + (_GUARD + _BAND / 2) * _se(goal))


def _carried_over(guide: Design, approximate: Design, true: Design, *, by_look: bool) -> Design | None:
    """Correct the guide's thresholds as those of a nearby size had to be corrected.

    Return None if that size is too unlike it.
    """
    if guide == approximate:
        return true
    ends = [(guide.n[look], true.n[look]) for look in (0, -1)]
    own, theirs, corrected = (levels.of(design) for design in (guide, approximate, true))
    if any(abs(n / other - 1) > _NEARBY for n, other in ends) or levels.highest(guide) in (*own, *theirs, *corrected):
        return None

    def carried(level: float, before: float, after: float) -> float:
        moved = levels.rounded_down(level * after / before, simulated.DIGITS) if before else 0.0
        return min(moved, levels.highest(guide))

    if not by_look:
        return levels.scaled(guide, carried(max(own), max(theirs), max(corrected)))
    return levels.with_levels(guide, list(map(carried, own, theirs, corrected))) if len(own) == len(theirs) else None


def _probit(probability: float) -> float:
    return float(special.ndtri(min(max(probability, 1e-6), 1 - 1e-6)))
