"""Where a design's type I error is largest: over the null values, and over a range of the nuisance value."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from bfseq.engine import evaluation
from bfseq.model.design import Design, nuisance_grid, with_endpoint
from bfseq.model.study import Route

_REFINED_PEAKS = 4
_HALVINGS = 7  # a peak's height is then found to 4^-7 of its rise over the first grid


class Search(NamedTuple):
    """The type I error at each nuisance value that was tried, ascending."""

    values: list[float]
    errors: list[float]

    def worst(self, lowest: float, highest: float) -> tuple[float, float]:
        """The value with the largest error in a range, and that error. Of equal errors, the first."""
        inside = [pair for pair in zip(*self, strict=True) if lowest <= pair[0] <= highest]
        largest = max(error for _, error in inside)
        return next(value for value, error in inside if error >= largest - 1e-13), largest


def error_at(design: Design, route: Route, *, binding: bool) -> Callable[[float], float]:
    """The type I error as a function of the nuisance value."""
    nuisance = nuisance_grid(design)
    assert nuisance is not None

    @cache
    def error(value: float) -> float:
        return evaluation.type_i_error(with_endpoint(design, **{nuisance.key: value}), route, binding=binding)

    return error


def first_grid(design: Design, lowest: float, highest: float) -> list[float]:
    """Rates at most 0.01 apart, and at most a third of the last look's standard error.

    The error is a mean over binomial counts, so it has no feature narrower than that. In the angle asin(sqrt(rate))
    the standard error is the same everywhere, which makes the grid as fine as rare events need. Where the counts are
    many, the ripples that they cause die out, and the steps may grow to 3% of the rate.
    """
    step = 1 / (6 * np.sqrt(design.total_sizes[-1]))
    rates = [lowest]
    while (rate := rates[-1]) < highest:
        by_angle = np.sin(min(np.arcsin(np.sqrt(rate)) + step, np.pi / 2)) ** 2
        by_odds = special.expit(special.logit(rate) + 0.03)
        rates.append(_short(min(max(by_angle, by_odds), rate + 0.01), rate))
    return [*rates[:-1], highest]


def _short(value: float, other: float) -> float:
    """With no more digits than tell it well from the other."""
    return round(float(value), 1 - int(np.floor(np.log10(abs(value - other) * 1.001))))


def search(error: Callable[[float], float], grid: list[float], lowest: float, highest: float) -> Search:
    """The error on the grid, and ever closer around its highest peaks from `lowest` to `highest`."""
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


def largest_error(design: Design, route: Route, *, binding: bool) -> tuple[float | None, float]:
    """The worst nuisance value in the range where alpha is claimed, if there is one, and the type I error there."""
    if (nuisance := nuisance_grid(design)) is None:
        return None, evaluation.type_i_error(design, route, binding=binding)
    return worst_where_claimed(design, nuisance.claimed, error_at(design, route, binding=binding))


def worst_where_claimed(
    design: Design, claimed: Sequence[float], error: Callable[[float], float]
) -> tuple[float, float]:
    ends = claimed[0], claimed[-1]
    return search(error, first_grid(design, *ends), *ends).worst(*ends)
