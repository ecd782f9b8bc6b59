"""The designs that a sample size search tries, and how each fares on an analytic route."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from bfseq.engine import evaluation
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.null_set import NullSet
from bfseq.model.results.characteristics import Analytic
from bfseq.model.study import Route
from bfseq.planning import holding, levels, schedules, search
from bfseq.planning.goals import Goal
from bfseq.planning.holding import Held, LevelSearch, Start, Tick, Unholdable
from bfseq.planning.spending import spend

# Most candidates can be judged long before their threshold has seven digits. These tolerances are in its log.
_ROUGH, _CLOSE = 0.02, 0.002
_CLEAR = 0.005  # more than a rough threshold can move a probability


class Candidate(NamedTuple):
    """A size that was tried.

    `probabilities` has one entry for each goal. `held` is given once the threshold is calibrated in full.
    """

    design: Design
    route: Route
    probabilities: list[float]
    held: Held | None = None


class Request(NamedTuple):
    """What a search is asked for.

    With `calibrates`, each candidate's threshold is set for the alpha that the design states.
    """

    design: Design
    nulls: NullSet
    schedule: schedules.Schedule
    goals: list[Goal]
    method: str
    calibrates: bool


class Candidates:
    """Each candidate takes the best route that is open to it, so a search can cross a route's limit."""

    def __init__(self, request: Request, tick: Tick, announce: Callable[[int], None] = lambda n: None) -> None:
        self.request, self.goals, self._tick = request, request.goals, tick
        self._announce = announce  # It is told the maximum n of each candidate before the work on it begins.
        self.tried: dict[int, Candidate | None] = {}
        self.refusals: dict[int, InputError] = {}
        self._start = Start(request.design.analysis.alpha or 0.0)
        self.past_answer = False  # Past the answer, a clear margin is trusted without a search of the nuisance range.

    def resized(self, number: int) -> tuple[Design, Route] | None:
        """Return a candidate's design and route.

        Return None where the looks are too small to round apart, or too large for the endpoint or the route.
        """
        try:
            design = schedules.with_looks(self.request.design, self.request.schedule.looks(number))
            return design, evaluation.route_for(design, self.request.method)
        except InputError as error:
            self.refusals[number] = error
            return None

    @cached_property
    def last(self) -> int:
        """The largest candidate that is a design; 0 if none is."""
        return self._last_with(None)

    @cached_property
    def last_exact(self) -> int:
        return self._last_with("exact") if self.request.design.endpoint.has_exact_route else 0

    def _last_with(self, route: Route | None) -> int:
        def is_open(number: int) -> bool:
            found = self.resized(number)
            return found is not None and route in (None, found[1])

        return search.last_where(is_open, self.request.schedule.last)

    def margin(self, number: int) -> float:
        """Return the least amount by which a target is passed."""
        if number not in self.tried:
            self.tried[number] = self._judged(number)
            self._tick(1)
        return self.spare(found.probabilities) if (found := self.tried[number]) else -math.inf

    def spare(self, probabilities: list[float]) -> float:
        return min(reached - goal.probability for reached, goal in zip(probabilities, self.goals, strict=True))

    def final(self, number: int) -> Candidate | None:
        """Compute the candidate in full, with no short cut."""
        self.tried[number] = self._judged(number, in_full=True)
        return self.tried[number]

    def first_of_nested(self) -> int:
        """Return the first candidate that meets the targets, or else the best.

        Each must be the one before with one look more.

        One long design then gives the figures of all shorter ones, and they can only rise.
        """
        number = min(len(self.request.design.n), self.last)
        while True:
            found = self.resized(number)
            assert found is not None
            design, route = found
            self._announce(design.n[-1])
            curves = [getattr(result, f"cum_{goal.evidence}") for goal, result in self._results(design, route)]
            for look in range(number):
                shorter = design.model_copy(update={"n": design.n[: look + 1]})  # Only its size is read.
                self.tried[look + 1] = Candidate(shorter, route, [float(curve[look]) for curve in curves])
            self._tick(1)
            best = max(self.tried, key=lambda each: min(self.margin(each), 0))
            if self.margin(best) >= 0 or number == self.last:
                return best
            number = min(self._likely_enough(number), self.last)

    def _likely_enough(self, number: int) -> int:
        """Extrapolate twice as far as the latest rise would need, because the rise will slow down."""
        back = max(number // 4, 1)
        rise = (self.margin(number) - self.margin(number - back)) / back if number > 1 else 0.0
        needed = -2 * self.margin(number) / rise if rise > 0 else math.inf
        return number + math.ceil(min(max(needed, number / 4), 3 * number))

    def _judged(self, number: int, *, in_full: bool = False) -> Candidate | None:
        if (found := self.resized(number)) is None:
            return None
        design, route = found
        self._announce(design.n[-1])
        if not self.request.calibrates:
            return self._evaluated(design, route)
        try:
            if design.analysis.spending:
                held = spend(design, self.request.nulls, route, lambda _: self._tick(0))
            else:
                level = holding.scaling(design, self.request.nulls, route, self._start, lambda _: self._tick(0))
                stepped = design.endpoint.has_counts and route == "exact"
                shortcut = self._bounded if stepped else self._interpolated
                early = None if in_full else shortcut(design, route, level)
                self._start = level.next_start
                if early:
                    return early
                held = level.held()
                self._start = level.next_start
        except Unholdable as error:
            self.refusals[number] = error
            return None
        return self._evaluated(held.design, route)._replace(held=held)

    def _interpolated(self, design: Design, route: Route, level: LevelSearch) -> Candidate | None:
        """Return the candidate at an interpolated threshold.

        Return None if it is close to a target, or if a range must be searched.
        """
        if self.request.nulls.grid:
            return None
        level.narrow(_ROUGH)
        found = self._evaluated(levels.scaled(design, level.interpolated), route)
        return found if abs(self.spare(found.probabilities)) > _CLEAR else None

    def _bounded(self, design: Design, route: Route, level: LevelSearch) -> Candidate | None:
        """Return the candidate at a rough threshold, if the true one cannot change whether it meets the targets.

        Pr(stop for H1) rises with the level and Pr(stop for H0) falls, so the two ends of a search bound both.
        """
        for tolerance in (_ROUGH, _CLOSE):
            level.narrow(tolerance)
            lenient = self._evaluated(levels.scaled(design, level.ceiling), route)
            if self._out_of_reach(lenient):
                return lenient
            if self.past_answer and self.spare(lenient.probabilities) > _CLEAR:
                return lenient
        strict = self._evaluated(level.held(_CLOSE).design, route)
        lenient = self._evaluated(levels.scaled(design, level.ceiling), route)
        if min(self.spare(strict.probabilities), self.spare(lenient.probabilities)) >= 0:
            return strict
        return lenient if self._out_of_reach(lenient) else None

    def _out_of_reach(self, lenient: Candidate) -> bool:
        """Return whether every lower level misses a target too."""
        missed = [
            goal for goal, reached in zip(self.goals, lenient.probabilities, strict=True) if reached < goal.probability
        ]
        if not missed or any(goal.evidence == "h1" for goal in missed):
            return bool(missed)
        closed = levels.with_levels(lenient.design, 0.0)
        return any(
            evaluation.analytic(closed, goal.scenario, lenient.route).cum_h0[-1] < goal.probability for goal in missed
        )

    def _evaluated(self, design: Design, route: Route) -> Candidate:
        results = self._results(design, route)
        return Candidate(design, route, [float(getattr(each, f"cum_{goal.evidence}")[-1]) for goal, each in results])

    def _results(self, design: Design, route: Route) -> list[tuple[Goal, Analytic]]:
        scenarios = {goal.scenario for goal in self.goals}
        results = {scenario: evaluation.analytic(design, scenario, route) for scenario in scenarios}
        return [(goal, results[goal.scenario]) for goal in self.goals]
