"""Where a design's type I error is largest, over the set in which alpha must hold."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine import evaluation
from bfseq.model.design import Design, non_binding
from bfseq.model.null_set import NullSet
from bfseq.model.results.type_one import WorstCase
from bfseq.model.study import Route, Scenario

_REFINED_PEAKS = 4
_HALVINGS = 7  # a peak's height is then found to 4^-7 of its rise over the first grid


class Search(NamedTuple):
    """The type I error at each nuisance value that was tried, ascending."""

    values: list[float]
    errors: list[float]

    def worst(self, lowest: float, highest: float) -> tuple[float, float]:
        """Return the value with the largest error in a range, and that error. Of equal errors, the first counts."""
        inside = [pair for pair in zip(*self, strict=True) if lowest <= pair[0] <= highest]
        largest = max(error for _, error in inside)
        return next(value for value, error in inside if error >= largest - 1e-13), largest


class Errors:
    """The type I error over a null set. `error_in` gives it for one truth, by any method and at any looks."""

    def __init__(self, nulls: NullSet, total_n: int, error_in: Callable[[Scenario], float]) -> None:
        self.nulls, self._total_n, self._error_in = nulls, total_n, error_in
        self.at = cache(self._at)

    def _at(self, value: float | None) -> float:
        """Return the largest error over the null effects, at one value of the nuisance parameter."""
        return max(map(self._error_in, self.nulls.at(value)))

    def in_scenarios(self) -> dict[str, float]:
        return {scenario.name: self._error_in(scenario) for scenario in self.nulls.scenarios}

    def over_range(self) -> Search:
        lowest, highest = self.nulls.range
        assert self.nulls.grid is not None
        if unit_sd := self.nulls.grid.unit_sd:
            return search(self.at, _grid_of_means(unit_sd / np.sqrt(self._total_n), lowest, highest), lowest, highest)
        return search(self.at, first_grid(self._total_n, lowest, highest), lowest, highest)

    def worst(self) -> WorstCase:
        """Return the worst case.

        Of equal errors, that of the range comes first, then the planned one, and then a scenario's.
        """
        nulls, in_scenarios = self.nulls, self.in_scenarios()
        found: list[tuple[float | None, float, str | None]] = [(nulls.planned, self.at(nulls.planned), None)]
        if nulls.grid:
            found.insert(0, (*self.over_range().worst(*nulls.range), None))
        found += [(nulls.value_in(one), in_scenarios[one.name], one.name) for one in nulls.scenarios]
        value, error, scenario = max(found, key=lambda place: place[1])
        return WorstCase(
            error=error,
            nuisance=nulls.grid.key if nulls.grid else None,
            nuisance_range=nulls.range if nulls.grid else None,
            worst_at=value,
            scenarios=tuple(in_scenarios),
            scenario=scenario,
        )


def errors_of(design: Design, nulls: NullSet, route: Route, *, binding: bool | None = None) -> Errors:
    """Return the errors of a design at its own looks. By default they are binding or not as the design says."""
    run = design if (design.analysis.binding if binding is None else binding) else non_binding(design)
    return Errors(nulls, design.total_sizes[-1], lambda truth: float(evaluation.analytic(run, truth, route).cum_h1[-1]))


def first_grid(total_n: int, lowest: float, highest: float) -> list[float]:
    """Return rates that are at most 0.01 apart, and at most a third of the last look's standard error.

    The error is a mean over binomial counts, so it has no feature narrower than that. In the angle asin(sqrt(rate))
    the standard error is the same everywhere, which makes the grid as fine as rare events need. Where the counts are
    many, the ripples that they cause die out, and the steps may grow to 3% of the rate.
    """
    step = 1 / (6 * np.sqrt(total_n))
    rates = [lowest]
    while (rate := rates[-1]) < highest:
        by_angle = np.sin(min(np.arcsin(np.sqrt(rate)) + step, np.pi / 2)) ** 2
        by_odds = special.expit(special.logit(rate) + 0.03)
        rates.append(_short(min(max(by_angle, by_odds), rate + 0.01), rate))
    return [*rates[:-1], highest]


def _grid_of_means(se: float, lowest: float, highest: float) -> list[float]:
    """`se` is that of the mean of all outcomes. The error is a normal average that wide, so it has no finer feature."""
    means = np.linspace(lowest, highest, int((highest - lowest) / (0.6 * se)) + 2)
    return [lowest, *(_short(mean, earlier) for earlier, mean in pairwise(means[:-1])), highest]


def _short(value: float, other: float) -> float:
    """Round the value to as few digits as still tell it well from the other."""
    return round(float(value), 1 - int(np.floor(np.log10(abs(value - other) * 1.001))))


def search(error: Callable[[float], float], grid: list[float], lowest: float, highest: float) -> Search:
    """Compute the error on the grid, and then ever closer around its highest peaks from `lowest` to `highest`."""
    found = {value: error(value) for value in sorted({*grid, lowest, highest})}
    for halving in range(_HALVINGS):
        values = sorted(value for value in found if lowest <= value <= highest)
        around = [values[max(index - 1, 0) : index + 2] for index in range(len(values))]
        peaks = [
            (value, near)
            for value, near in zip(values, around, strict=True)
            if found[value] >= max(map(found.__getitem__, near))
        ]
        peaks.sort(key=lambda peak: -round(found[peak[0]], 13))
        for value, near in peaks[: _REFINED_PEAKS if halving < 2 else 1]:
            for other in set(near) - {value}:
                middle = _short((value + other) / 2, value)
                found[middle] = error(middle)
    return Search(sorted(found), [found[value] for value in sorted(found)])
