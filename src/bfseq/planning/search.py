"""Finding the first candidate whose margin is not negative, on a curve that may peak, fall and saw-tooth."""

from collections.abc import Callable
from itertools import pairwise

from bfseq.engine.numerics.roots import bisect

Margin = Callable[[int], float]  # Its argument is a candidate's number. It is -inf where there is no such design.

_GROWTH = 1.2
_LOOK_BEYOND = 4  # once the target is met, how many times further it is checked
_WIGGLE = 6  # rounded looks can bend a smooth curve over this many candidates
# Where the curve saw-tooths, every candidate is tried, except between coarse ones that are both this far short.
_OUT_OF_REACH = 0.1
_ALWAYS_TRIED = 100


def first_meeting(margin: Margin, last: int, *, saw_toothed_to: int) -> int:
    """Return the first candidate that meets the target, or else the best. Past `saw_toothed_to` the curve is smooth."""
    grid = sorted({*coarse_grid(last), saw_toothed_to, min(saw_toothed_to + 1, last)} - {0})
    number = _scan_every(margin, [point for point in grid if point <= saw_toothed_to]) if saw_toothed_to else 1
    if saw_toothed_to < last and (not saw_toothed_to or margin(number) < 0):
        smooth = _scan_smooth(margin, [point for point in grid if point > saw_toothed_to])
        number = max(number, smooth, key=margin) if saw_toothed_to else smooth
    return number


def next_missing(margin: Margin, number: int, last: int, *, saw_toothed: bool) -> int | None:
    """Return a candidate after the answer that misses the target again."""
    grid, reach = coarse_grid(last), max(20, number // 4) if saw_toothed else _WIGGLE
    nearby = range(number + 1, min(number + reach, last) + 1)
    later = sorted({*nearby, *(point for point in grid if number < point <= _LOOK_BEYOND * number + 10)})
    for before, point in pairwise([number, *later]):
        if -float("inf") < margin(point) < 0:
            return bisect(lambda candidate: margin(candidate) < 0, before, point)
    return None


def last_where(is_open: Callable[[int], bool], last: int) -> int:
    """Return the largest candidate that is open, or 0. Small ones may be closed too."""
    above = None
    for number in reversed(coarse_grid(last)):
        if is_open(number):
            return bisect(lambda other: not is_open(other), number, above) - 1 if above else number
        above = number
    return 0


def coarse_grid(last: int) -> list[int]:
    grid = [1]
    while grid[-1] < last:
        grid.append(min(max(grid[-1] + 1, int(grid[-1] * _GROWTH)), last))
    return grid


def _scan_every(margin: Margin, grid: list[int]) -> int:
    tried = []
    for before, point in pairwise([0, *grid]):
        hopeless = before > _ALWAYS_TRIED and max(margin(before), margin(point)) < -_OUT_OF_REACH
        for number in [point] if hopeless else range(before + 1, point + 1):
            if margin(number) >= 0:
                return number
            tried.append(number)
    best = max(tried, key=margin)
    neighbours = [point for point in grid if best / _GROWTH**1.5 <= point <= best * _GROWTH**1.5]
    return max(range(min([best, *neighbours]), max([best, *neighbours]) + 1), key=margin)


def _scan_smooth(margin: Margin, grid: list[int]) -> int:
    best = grid[0]
    for index, point in enumerate(grid):
        candidates = [point]
        # A peak between coarse points can reach a target that none of them does.
        if index > 1 and margin(grid[index - 2]) + 1e-7 < margin(grid[index - 1]) >= margin(point):
            candidates.insert(0, _peak(margin, grid[index - 2], point))
        for number in candidates:
            if margin(number) >= 0:
                missing = max((below for below in grid if below < number), default=grid[0] - 1)
                return _earliest(margin, missing, number)
            best = max(best, number, key=margin)
    return best


def _earliest(margin: Margin, missing: int, meeting: int) -> int:
    number = bisect(lambda candidate: margin(candidate) >= 0, missing, meeting)
    while earlier := [candidate for candidate in range(max(number - _WIGGLE, 1), number) if margin(candidate) >= 0]:
        number = earlier[0]
    return number


def _peak(margin: Margin, low: int, high: int) -> int:
    while high - low > _WIGGLE:
        left, right = low + (high - low) // 3, high - (high - low) // 3
        low, high = (left, high) if margin(left) < margin(right) else (low, right)
    return max(range(low, high + 1), key=margin)
