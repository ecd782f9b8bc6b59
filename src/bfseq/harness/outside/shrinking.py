"""Making a design that an engine fails on as simple as it can be, while the engine still fails on it."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from bfseq.harness.outside.editing import (
    ANALYSIS,
    DESIGN,
    ENDPOINT,
    Data,
    as_data,
    as_study,
    at,
    changed,
    criteria_paths,
    short,
    with_looks,
)
from bfseq.model.predictive import STOPS
from bfseq.model.priors import as_prior
from bfseq.model.results.comparing import ComparedDesign
from bfseq.model.study import Study

MOST_RUNS = 150
_PLAIN_GAP = 0.01
_NAME = "Minimal design"
# These tables give simpler values for each key, with the simplest first.
_SIMPLER_ANALYSIS: dict[str, list[Any]] = {
    "null": ["point"],
    "null_value": [0.0],
    "binding": [False],
    "k0": ["inf", 10.0, 3.0],
    "k1": [0.1],
    "alternative": ["greater"],
    "prior": [{"family": "normal", "location": 0.0, "scale": 1.0}, {"family": "beta", "a": 1.0, "b": 1.0}],
}
_SIMPLER_PRIOR: dict[str, list[Any]] = {"location": [0.0], "scale": [1.0], "df": [3.0], "a": [1.0], "b": [1.0]}
_SIMPLER_ENDPOINT: dict[str, list[Any]] = {"groups": [1], "unit_sd": [1.0], "control_rate": [0.5], "null_rate": [0.5]}


def shrink(
    failure: ComparedDesign, attempt: Callable[[Study], ComparedDesign | None], seconds: float
) -> tuple[ComparedDesign, bool]:
    """Return the simplest failure that was found, and whether the search was complete.

    `attempt` runs the engine on a study and judges it. It gives None where bfseq itself cannot calculate the study.
    """
    best, deadline = failure, time.monotonic() + seconds
    tried: set[Study] = set()
    improved = True
    while improved:
        improved = False
        for step in (_fewer_scenarios, _fewer_looks, _plainer_design, _plainer_rule, _plainer_effect, _smaller_sizes):
            waiting = step(best.study, as_data(best.study) | {"name": _NAME})
            while (data := next(waiting, None)) is not None:
                study = as_study(data)
                if study is None or study in tried or study == best.study:
                    continue
                if len(tried) >= MOST_RUNS or time.monotonic() > deadline:
                    return best, False
                tried.add(study)
                if (result := attempt(study)) and _fails_alike(result, failure):
                    best, improved = result, True
                    waiting = step(study, as_data(study))
    return best, True


def largest_gap(result: ComparedDesign) -> float:
    """Return the largest difference among the probabilities that disagree."""
    return max((one.gap for one in result.disagreeing if one.is_probability), default=0.0)


def _fails_alike(result: ComparedDesign, failure: ComparedDesign) -> bool:
    """Say whether a simpler design fails in the same way.

    A clear fault must not shrink into a difference in the last digits, which may have another cause.
    """
    if result.status != failure.status:
        return False
    if failure.status != "differs":
        return _last_line(result.reason) == _last_line(failure.reason)
    shared = {one.figure for one in result.disagreeing} & {one.figure for one in failure.disagreeing}
    return bool(shared) and largest_gap(result) >= min(largest_gap(failure), _PLAIN_GAP) / 10


def _last_line(reason: str) -> str:
    """Return the first letters of the last line, which tell one error message from another."""
    return "".join(filter(str.isalpha, reason.splitlines()[-1] if reason else ""))[:20]


def _fewer_scenarios(study: Study, data: Data) -> Iterator[Data]:
    if len(study.scenarios) > 1:
        half = len(study.scenarios) // 2
        yield from (data | {"scenarios": part} for part in (data["scenarios"][:half], data["scenarios"][half:]))


def _fewer_looks(study: Study, data: Data) -> Iterator[Data]:
    looks = list(range(len(study.design.n)))
    half = (len(looks) + 1) // 2
    subsets = [looks[:1], looks[-1:], looks[:2], looks[:3], looks[:half], looks[half:], looks[::2], looks[:-1]]
    if len(looks) <= 12:
        subsets += [[look for look in looks if look != dropped] for dropped in looks]
    yield from (with_looks(data, kept) for kept in subsets if 0 < len(kept) < len(looks))


def _simpler_values(table: Data, options: dict[str, list[Any]]) -> Iterator[Data]:
    for key, values in options.items():
        if key in table:
            simpler = values[: values.index(table[key])] if table[key] in values else values
            yield from ({key: value} for value in simpler)


def _plainer_design(study: Study, data: Data) -> Iterator[Data]:
    if stops := at(data, DESIGN).get("predictive"):
        yield changed(data, DESIGN, predictive=None)
        for key, stop in STOPS.items():
            simpler = [stop.never, *(stops[key][:1] if isinstance(stops[key], list) else ())]
            yield from (changed(data, (*DESIGN, "predictive"), **{key: value}) for value in simpler)
    yield changed(data, DESIGN, enrolled=None, enrolled_control=None)
    yield changed(data, DESIGN, recruitment=None)
    yield changed(data, DESIGN, n_control=None, enrolled_control=None)
    known = type(study.design.endpoint).model_fields
    defaults = {key: [field.default] for key, field in known.items() if not field.is_required()}
    for change in _simpler_values(at(data, ENDPOINT), defaults | _SIMPLER_ENDPOINT):
        yield changed(data, ENDPOINT, **change)


def _plainer_rule(study: Study, data: Data) -> Iterator[Data]:
    analysis = at(data, ANALYSIS)
    yield changed(data, ANALYSIS, null="point", null_interval=None)
    for change in _simpler_values(analysis, _SIMPLER_ANALYSIS):
        yield changed(data, ANALYSIS, **change)
    for component in analysis["prior"].get("components", ()):
        yield changed(data, ANALYSIS, prior=component)
    for change in _simpler_values(analysis["prior"], _SIMPLER_PRIOR):
        yield changed(data, (*ANALYSIS, "prior"), **change)
    criteria = criteria_paths(data)
    for *_, key, dropped in criteria if len(criteria) > 1 else ():
        yield changed(data, ANALYSIS, **{str(key): [one for at, one in enumerate(analysis[key]) if at != dropped]})
    for path, key in [(ANALYSIS, "k1"), (ANALYSIS, "k0"), *((path, "probability") for path in criteria)]:
        if isinstance(values := at(data, path)[key], list):
            yield from (changed(data, path, **{key: value}) for value in (values[0], values[-1]))


def _plainer_effect(study: Study, data: Data) -> Iterator[Data]:
    null = study.design.null_value
    for index, scenario in enumerate(study.scenarios):
        path = ("scenarios", index)
        yield changed(data, path, nuisance={})
        if scenario.effect != null:
            middle = study.design.endpoint.centre_of(as_prior(scenario.effect), null)
            yield from (changed(data, path, effect=effect) for effect in (null, short(middle, 1), short(middle, 2)))
            yield changed(data, path, effect=middle)


def _smaller_sizes(study: Study, data: Data) -> Iterator[Data]:
    n, control = study.design.n, study.design.n_control
    steps = [list(range(step, step * len(n) + 1, step)) for step in (2, 5, 10)]
    for sizes in [*steps, [-(-size // 2) for size in n], [size * 4 // 5 for size in n]]:
        if sum(sizes) < sum(n) and sizes[0] >= 2:
            in_step = control and [max(round(c * new / old), 1) for c, new, old in zip(control, sizes, n, strict=True)]
            changes = {"n": sizes, "n_control": in_step}
            if study.design.enrolled:  # Each look then awaits the outcomes that the next one would add.
                changes |= {"enrolled": sizes[1:], "enrolled_control": in_step and in_step[1:]}
            yield changed(data, DESIGN, **changes)
