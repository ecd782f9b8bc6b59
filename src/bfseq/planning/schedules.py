"""The whole-number looks that a design can be rescaled to."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from bfseq.model import limits
from bfseq.model.carried_thresholds import carried_over, obstacle_to_other_looks
from bfseq.model.design import Design, as_one_look, with_thresholds
from bfseq.model.errors import InputError

_LARGEST_BLOCK = 10  # an allocation such as 3:2 is kept exactly; 47:31 is kept to rounding


class Schedule(NamedTuple):
    """Candidates numbered from 1, whose maximum n rises with their number."""

    looks: Callable[[int], list[int]]
    last: int


def nearest(value: Fraction) -> int:
    """Round to the nearest whole number, with halves going up."""
    return int(value + Fraction(1, 2))


def proportional(design: Design, max_n: int) -> Schedule:
    """The looks keep their proportions, and equal steps stay equal."""
    n, block = design.n, _block(design)
    steps = {later - earlier for earlier, later in pairwise(n)}
    if len(steps) == 1 and (len(n) > 2 or n[0] in steps):
        step = steps.pop()

        def looks(number: int) -> list[int]:
            first = nearest(Fraction(n[0] * number, step))
            return [block * (first + number * look) for look in range(len(n))]

        return Schedule(looks, max_n * step // (block * n[-1]))
    return Schedule(lambda number: [block * nearest(Fraction(size * number, n[-1])) for size in n], max_n // block)


def stepped(design: Design, step: int, max_n: int) -> Schedule:
    """The first look stays, and further ones follow it at a fixed step."""
    if refusal := obstacle_to_other_looks(design):
        raise refusal
    first = design.n[0]
    count = min((max_n - first) // step + 1, limits.MAX_LOOKS)
    return Schedule(lambda number: list(range(first, first + step * number, step)), count)


def constant_ratio(design: Design) -> Fraction | None:
    """Return the ratio of treatment to control, if it is the same at every look."""
    control = design.n_control if design.n_control and any(design.n_control) else design.n
    ratios = {Fraction(*pair) for pair in zip(design.n, control, strict=True)}
    return ratios.pop() if len(ratios) == 1 else None


def _block(design: Design) -> int:
    """Return the treatment group's part of a constant allocation ratio."""
    ratio = constant_ratio(design)
    return ratio.numerator if ratio and ratio.numerator <= _LARGEST_BLOCK else 1


def with_looks(design: Design, n: list[int]) -> Design:
    """Return the design at other looks, with its allocation ratio and the meaning of its thresholds."""
    return design.replace(**(carried_over(design, len(n)) | looks_at(design, n)))


def looks_at(design: Design, n: list[int]) -> dict[str, object]:
    """Return the fields of the design that change with its looks."""
    if design.endpoint.fixes_looks:
        remedy = "Give unit_sd, so that the standard error follows n."
        raise InputError("endpoint.se", "must not be listed when the looks change", dict(design.endpoint)["se"], remedy)
    changes: dict[str, object] = {"n": n} if len(n) > 1 else {"n": n, "predictive": None}
    if design.follow_up:  # the thresholds of the final test serve any number of looks
        changes["analysis"] = as_one_look(design).analysis
    control = n
    if design.n_control:
        ratios = [Fraction(*pair) for pair in zip(design.n_control, design.n, strict=True)]
        ratios = ratios if len(n) == len(ratios) else ratios[-1:] * len(n)
        changes["n_control"] = control = [nearest(size * ratio) for size, ratio in zip(n, ratios, strict=True)]
    if design.enrolled:
        changes["enrolled"] = _enrolled(design.enrolled, design.n, n)
    if design.enrolled_control:
        changes["enrolled_control"] = _enrolled(design.enrolled_control, design.n_control or design.n, control)
    return changes


def _enrolled(enrolled: Sequence[int], sizes: Sequence[int], new_sizes: Sequence[int]) -> list[int]:
    """Return the numbers enrolled at the new sizes.

    As many outcomes are awaited as before, since that number follows from the recruitment and not from n.

    A look by which everyone had entered does not show that number, and takes the largest of the others.
    """
    awaited = [entered - size for entered, size in zip(enrolled, sizes, strict=True)]
    awaited = [max(awaited) if entered == sizes[-1] else own for entered, own in zip(enrolled, awaited, strict=True)]
    if len(new_sizes) != len(sizes):
        awaited = [max(awaited)] * len(new_sizes)
    return list(
        accumulate((min(size + more, new_sizes[-1]) for size, more in zip(new_sizes, awaited, strict=True)), max)
    )


def shares_earlier_looks(design: Design) -> bool:
    """Return whether the design can be cut short without changing what happens at the looks that remain.

    Without an exact route it may not: a survival trial's enrolment can follow from its last look. A prediction
    always depends on the last look.
    """
    return design.endpoint.has_exact_route and not design.endpoint.fixes_looks and design.predictive is None


def first_looks(design: Design, count: int) -> Design:
    def cut(value: Any) -> Any:
        return value[:count] if isinstance(value, tuple) else value

    values = {threshold.name: cut(threshold.value) for threshold in design.stopping_rule.thresholds()}
    return with_thresholds(
        design, values, n=cut(design.n), n_control=cut(design.n_control), enrolled=None, enrolled_control=None
    )
