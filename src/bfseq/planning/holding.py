"""The highest level at which an analytic route holds a type I error, wherever alpha must hold."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bfseq.engine.type_one import Errors, errors_of
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.null_set import NullSet
from bfseq.model.results.type_one import WorstCase
from bfseq.model.study import Route
from bfseq.planning import levels

_DIGITS = 7
_FINEST = 1e-8  # This tolerance is in the log of the level.
_FIRST_STEP = 0.01

Tick = Callable[[int], None]


class Held(NamedTuple):
    """A calibrated design. `spent` is the type I error up to each look, where it was calibrated look by look."""

    design: Design
    worst: WorstCase
    spent: tuple[float, ...] = ()
    se: float | None = None
    trials: int | None = None


class Start(NamedTuple):
    """The start of a search: a level, and the nuisance value that is likely the worst.

    Every start gives the same answer.
    """

    level: float
    suspect: float | None = None


class Unholdable(InputError):
    """Even the strictest usable threshold exceeds alpha."""


def unholdable(design: Design, alpha: float) -> Unholdable:
    remedy = "Raise alpha, make the first look later, or weaken the prior."
    return Unholdable("alpha", f"is exceeded even with the strictest usable {levels.name(design)}", alpha, remedy)


class LevelSearch:
    """Narrows `low`, which holds alpha at the suspected nuisance value, and `high`, which is known to exceed it.

    The error rises with the level, in steps where the data are counts. Searching the whole nuisance range is dear,
    so it is done only for a level that holds at the suspect; a value that then exceeds alpha becomes the suspect.
    """

    def __init__(
        self,
        design_at: Callable[[float], Design],
        errors: Callable[[Design], Errors],
        alpha: float,
        start: Start,
        tick: Tick,
    ) -> None:
        self._design_at, self._errors, self._alpha, self._tick = design_at, errors, alpha, tick
        design = design_at(0.5)
        self._lowest, self._highest = levels.lowest(design), levels.highest(design)
        self._guess, self._suspect = min(max(start.level, self._lowest), self._highest), start.suspect
        if (grid := errors(design).nulls.grid) and self._suspect is None:
            self._suspect = grid.claimed[len(grid.claimed) // 2]
        self._excesses: dict[float, float] = {}
        self.low, self.high = 0.0, math.inf

    @property
    def next_start(self) -> Start:
        """The start for the search of a similar design."""
        return Start(self.low or self._guess, self._suspect)

    @property
    def ceiling(self) -> float:
        """The level above which alpha is certainly exceeded."""
        return min(self.high, self._highest)

    @property
    def interpolated(self) -> float:
        """The level between the two ends at which a smoothly rising error would reach alpha."""
        if self.high == math.inf:
            return self.low
        below, above = self._excesses[self.low], self._excesses[self.high]
        return float(self.low * (self.high / self.low) ** (below / (below - above)))

    def narrow(self, tolerance: float) -> None:
        """Search at the suspect and in the null scenarios, until the logs of the two ends are about this close."""
        from scipy.optimize import brentq

        self._enclose()
        if self.high < math.inf and math.log(self.high / self.low) > tolerance:
            ends = {math.log(level): level for level in (self.low, self.high)}
            brentq(lambda log: self._excess(ends.get(log, math.exp(log))), *ends, xtol=tolerance, maxiter=300)

    def held(self, tolerance: float = _FINEST) -> Held:
        """Return a design whose error is within alpha over the whole range.

        By default it is the most lenient one, to seven digits.
        """
        while True:
            self.narrow(tolerance)
            level = self._rounded() if tolerance == _FINEST else self.low
            design = self._design_at(level)
            worst = self._errors(design).worst()
            if worst.error <= self._alpha:
                return Held(design, worst)
            self._suspect, self._guess, self.low, self.high = worst.worst_at, level, 0.0, level
            self._excesses = {level: max(math.log(worst.error / self._alpha), 1e-300)}

    def _excess(self, level: float) -> float:
        """Return the log of the error over alpha, which is nearly linear in the log of the level. It is never zero."""
        if level not in self._excesses:
            errors = self._errors(self._design_at(level))
            error = max([errors.at(self._suspect), *errors.in_scenarios().values()])
            size = max(abs(math.log(max(error / self._alpha, 1e-9))), 1e-300)
            if error <= self._alpha:
                self._excesses[level], self.low = -size, max(self.low, level)
            else:
                self._excesses[level], self.high = size, min(self.high, level)
            self._tick(1)
        return self._excesses[level]

    def _enclose(self) -> None:
        """Step as if the error were proportional to the level, and ever further while that falls short."""
        level, least = self._guess, _FIRST_STEP
        while not self.low or (self.high == math.inf and self.low < self._highest):
            excess = self._excess(level)
            if excess > 0 and level == self._lowest:
                raise unholdable(self._design_at(level), self._alpha)
            step = min(1.1 * abs(excess), 2.0) + least
            level = min(max(level * math.exp(-math.copysign(step, excess)), self._lowest), self._highest)
            least *= 2

    def _rounded(self) -> float:
        if self.high == math.inf:
            return self._highest
        top, retreat = self.high, 0
        while self._excess(level := levels.rounded_down(top, _DIGITS, retreat)) > 0:
            retreat = 2 * retreat + 1
        return level


def scaling(design: Design, nulls: NullSet, route: Route, start: Start, tick: Tick) -> LevelSearch:
    """Return the search that moves all looks together, for the alpha that the design states."""
    assert design.analysis.alpha is not None
    errors = partial(errors_of, nulls=nulls, route=route)
    return LevelSearch(partial(levels.scaled, design), errors, design.analysis.alpha, start, tick)
