"""The design as it was run: the looks that were held, and the planned ones still to come."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from bfseq.model import fields
from bfseq.model.declaration import Declaration
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.predictive import STOPS, Predictive
from bfseq.planning import levels

_PER_LOOK = ("k1", "k0", "probability", "se")


def read_looks(looks: object) -> tuple[int, ...]:
    if isinstance(looks, str):
        looks = looks.split(",")
    try:
        sizes = tuple(fields.sizes(looks))
    except InputError as error:
        remedy = "List the cumulative sizes, such as 32,70."
        raise InputError(error.under("looks").field, error.rule, error.value, remedy) from None
    if any(later <= earlier for earlier, later in pairwise(sizes)):
        raise InputError(
            "looks", "must rise from look to look", sizes, "Give cumulative sizes in order, such as 32,70."
        )
    return sizes


def as_held(
    design: Design, looks: Sequence[int] | None, controls: Sequence[int | None] = (), *, final: bool | None = None
) -> Design:
    """Return the design with the looks that were held, followed by the planned looks that are still to come.

    The i-th look held replaces the i-th planned look. A planned look that it has overtaken is dropped. `controls` has
    the control group's sizes where they were stated; elsewhere that group keeps its planned ratio. `final` says whether
    the latest look is the final analysis, if the user stated that.
    """
    if looks is None:
        return design
    held, last = read_looks(looks), len(design.n) - 1
    # With more looks than were planned, they cannot be matched by their order.
    first_ahead = len(held) if len(held) <= len(design.n) else 0
    numbers = list(range(len(held)))
    if final is False:  # the last planned look, with its thresholds, is still to come
        if held[-1] >= design.n[-1]:
            problem = f"must end with the final analysis, as the latest look has reached the planned {design.n[-1]}"
            raise InputError("looks", problem, held, "Leave out --interim, or add a further look to the design.")
        first_ahead, numbers = min(first_ahead, last), [min(number, max(last - 1, 0)) for number in numbers]
    if design.predictive and held[-1] >= design.n[-1]:  # nothing is left to predict
        final = True
    ahead = [number for number in range(first_ahead, last + 1) if design.n[number] > held[-1] and not final]
    numbers += ahead
    n = [*held, *(design.n[number] for number in ahead)]
    n_control = None
    if design.control_sizes and (design.n_control or any(controls)):
        shares = [design.control_sizes[min(number, last)] / design.n[min(number, last)] for number in numbers]
        n_control = [max(int(size * share + 0.5), 1 if share else 0) for size, share in zip(n, shares, strict=True)]
        for look, stated in enumerate(controls):
            if stated:
                n_control[: look + 1] = [*(min(size, stated) for size in n_control[:look]), stated]
        n_control = [max(n_control[: look + 1]) for look in range(len(n))]
    if design.analysis.spending:  # the thresholds for H1 will be derived anew, so further looks need none of their own
        moved = levels.moved(design)
        values = moved.by_look(len(design.n))
        longer = (*values, *values[-1:] * (len(held) - len(values)))
        rule = design.stopping_rule.with_values({moved.name: longer})
        design = design.model_copy(update={"analysis": design.analysis.replace(**rule.as_keys())})
    judged_as = [*numbers[:-1], max(numbers[-1], last)] if final else numbers
    analysis, endpoint = _at_looks(design.analysis, judged_as), _at_looks(design.endpoint, numbers)
    try:
        awaiting = _enrolment(design, numbers, n, n_control) | {"predictive": _predictive(design, numbers)}
        return design.replace(n=n, n_control=n_control, analysis=analysis, endpoint=endpoint, **awaiting)
    except InputError as error:
        problem = f"do not suit the design, whose {error.field} {error.rule}"
        raise InputError("looks", problem, held, "Correct them, or the design file.") from None


def _enrolment(design: Design, numbers: list[int], n: list[int], n_control: list[int] | None) -> dict[str, Any]:
    """Return the planned numbers enrolled, moved into the range that a design with these looks allows."""
    if not design.enrolled:
        return {}

    def within(planned: Sequence[int], sizes: list[int]) -> list[int]:
        entered = (planned[min(number, len(planned) - 1)] for number in numbers[:-1])
        return list(accumulate((min(max(pair), sizes[-1]) for pair in zip(entered, sizes, strict=False)), max))

    of_control = design.enrolled_control or (n_control and design.enrolled)
    return {
        "enrolled": [*within(design.enrolled, n), n[-1]],
        "enrolled_control": [*within(of_control, n_control or n), (n_control or n)[-1]] if of_control else None,
    }


def _predictive(design: Design, numbers: list[int]) -> Predictive | None:
    """Return the predictive stops at these looks, or None if they have none."""
    if design.predictive is None or len(numbers) == 1:
        return None
    stops = {key: getattr(design.predictive, key) for key in STOPS}
    for key, value in stops.items():
        if isinstance(value, tuple):
            if max(numbers[:-1]) >= len(value):
                rule = f"gives {key} for only {len(value)} interim looks"
                raise InputError("predictive", rule, value, "Add the further looks to the design.")
            stops[key] = tuple(value[number] for number in numbers[:-1])
    if not np.any(stops["futility"]):
        stops["futility_enrolled"] = None
    return design.predictive.replace(**stops).without()


def _at_looks(declared: Any, numbers: list[int]) -> Any:
    """Return the declaration, with each list of values for the planned looks reduced to these looks."""
    changes = {}
    for key, value in declared:
        if key in _PER_LOOK and isinstance(value, tuple):
            if max(numbers) >= len(value):
                rule = f"must list at most {len(value)} looks, as the design gives {key} for each look"
                raise InputError(
                    "looks", rule, max(numbers) + 1, f"Add the further looks and their {key} to the design."
                )
            changes[key] = tuple(value[number] for number in numbers)
        elif isinstance(value, tuple) and value and isinstance(value[0], Declaration):
            changes[key] = tuple(_at_looks(part, numbers) for part in value)
    return declared.replace(**changes) if changes else declared
