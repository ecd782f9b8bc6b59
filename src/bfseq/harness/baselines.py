"""Recording the results of bfseq or of an outside engine, and finding which of them have changed."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bfseq.engine import evaluation
from bfseq.engine.assembly import assemble
from bfseq.harness.differences import brief, differences, name_of
from bfseq.harness.outside import drift
from bfseq.harness.outside.editing import as_data
from bfseq.harness.outside.judging import has_route
from bfseq.harness.tolerances import size_errors
from bfseq.model.claims import OF_ENROLMENT, Reply
from bfseq.model.priors import as_prior
from bfseq.model.results.base import Verdict
from bfseq.model.results.baseline import Baseline, BaselineCheck, DesignDrift, Drift, RecordedDesign, RecordedRoute
from bfseq.model.study import Study, scenarios_of
from bfseq.model.written import without_written

Labelled = Sequence[tuple[str, Study]]
# Bayes factors are good to 1e-9. Where one levels off near its threshold, a boundary moves a thousand times that.
_BOUNDARY_TOLERANCE = 1e-6
_TIMING_TOLERANCE = 1e-6  # This tolerance is relative.
_TIMING = ("look_dates", "expected_duration", "expected_enrolment")
_BY_LOOK = ("cum_h1", "cum_h0", "look_dates", *OF_ENROLMENT[:-1])


class Outside(NamedTuple):
    """An outside engine: its name, and the function that asks it about a study."""

    name: str
    ask: Callable[[Study], Reply]


def record(studies: Labelled, outside: Outside | None = None) -> Baseline:
    for _, study in studies:
        scenarios_of(study)
    if outside is None:
        own = (RecordedDesign(label=label, study=one, routes=tuple(_routes(one))) for label, one in distinct(studies))
        return Baseline(designs=tuple(own))
    replies = [outside.ask(study) for _, study in studies]
    designs = tuple(
        RecordedDesign(label=label, study=study, routes=(), reply=reply)
        for (label, study), reply in zip(distinct(studies), replies, strict=True)
    )
    verdict = _verdict(failed=any(reply.broke for reply in replies), figures=any(reply.claims for reply in replies))
    return Baseline(verdict=verdict, engine=outside.name, designs=designs)


def matched(studies: Labelled, baseline: Baseline) -> tuple[dict[str, RecordedDesign], list[RecordedDesign]]:
    """Return the recorded design for each label that has one, and the recorded designs that were not given."""
    given = dict(distinct(studies))
    unused, found = {recorded.label: recorded for recorded in baseline.designs}, {}
    for label, study in given.items():
        # A renamed file is known by its content.
        renamed = (key for key, old in unused.items() if key not in given and _inputs(old.study) == _inputs(study))
        if recorded := unused.pop(label if label in unused else next(renamed, label), None):
            found[label] = recorded
    return found, list(unused.values())


def updated(earlier: Baseline, new: Baseline, *, replace: bool) -> Baseline:
    """Return the new baseline with the earlier one's other designs, and with a note of whatever is lost."""
    found, others = matched([(design.label, design.study) for design in new.designs], earlier)
    pairs = [(found[design.label], design) for design in new.designs if design.label in found]
    fate = "Removed from the baseline" if replace else "Kept as recorded earlier (--replace removes such designs)"
    concerned = {
        fate: others,
        "Replaced by another design of the same name": [
            old for old, now in pairs if _inputs(old.study) != _inputs(now.study)
        ],
        "Recorded earlier with results, and now without": [
            old for old, now in pairs if old.has_figures and not now.has_figures
        ],
        f"Recorded earlier from {earlier.engine or 'bfseq'}, and now replaced": [
            old for old, _ in pairs if earlier.engine != new.engine
        ],
    }
    notes = [f"{what}: {', '.join(one.label for one in these)}." for what, these in concerned.items() if these]
    kept = [] if replace else [one.model_copy(update={"kept_from": one.kept_from or earlier.version}) for one in others]
    return new.model_copy(update={"designs": (*new.designs, *kept), "notes": tuple(notes)})


def _verdict(*, failed: bool, figures: bool) -> Verdict:
    return "fail" if failed else "pass" if figures else "inconclusive"


def distinct(studies: Labelled) -> Iterator[tuple[str, Study]]:
    """Yield the studies with distinct labels. A label that has come before gets a number."""
    seen: Counter[str] = Counter()
    for label, study in studies:
        seen[label] += 1
        yield label if seen[label] == 1 else f"{label} ({seen[label]})", study


def _routes(study: Study) -> Iterator[RecordedRoute]:
    methods = [method for method in reversed(assemble(study.design).routes) if has_route(study.design, method)]
    for scenario in study.scenarios:
        # With no route open, `route_for` raises the error that says why.
        for method in methods or [evaluation.route_for(study.design, "auto")]:
            yield _route(study, scenario.name, method)


def _route(study: Study, scenario: str, method: Any) -> RecordedRoute:
    result = evaluation.evaluate(study.design, effect=study.scenario(scenario), method=method)
    keys = ("cum_h1", "cum_h0", "expected_n", "sd_n", *OF_ENROLMENT)
    figures = {key: tuple(np.atleast_1d(value)) for key in keys if (value := getattr(result, key)) is not None}
    # All routes have the same boundaries, so they are stored once.
    if method == "asymptotic" or not has_route(study.design, "asymptotic"):
        ends = (part.upper for look in result.boundaries.looks for part in look[:-1])
        figures["boundary"] = tuple(end for end in ends if end is not None)
    if result.look_dates is not None:
        figures |= {"look_dates": tuple(result.look_dates)} | {key: (value,) for key, value in result.timing.items()}
    return RecordedRoute(scenario=scenario, method=method, numerical_error=result.numerical_error, figures=figures)


def check(
    studies: Labelled, baseline: Baseline, outside: Outside | None = None, tolerance: float = 0.0
) -> BaselineCheck:
    level = drift.level_of(baseline)

    def moved(old: RecordedDesign) -> Iterator[Drift | str]:
        if outside and old.reply:
            yield from drift.changes(old.study.design, old.reply, outside.ask(old.study), level, tolerance)
        for route in old.routes:
            yield from _drifts(old.study, route, tolerance)

    found, others = matched(studies, baseline)
    designs = [
        _check_design(label, study, found[label], list(moved(found[label])))
        if label in found
        else DesignDrift(label=label, status="not recorded")
        for label, study in distinct(studies)
    ]
    versions = sorted({recorded.kept_from or baseline.version for recorded in found.values()})
    allowances = [drift.simulation_allowance(one.study.design, one.reply, level) for one in found.values() if one.reply]
    return BaselineCheck(
        verdict=_verdict(
            failed=any(design.status != "unchanged" for design in designs),
            figures=not all(design.without_figures for design in designs),
        ),
        recorded_with=" and ".join(versions) or baseline.version,
        engine=baseline.engine,
        designs=tuple(designs),
        not_checked=tuple(recorded.label for recorded in others),
        simulation_allowance=max(allowances, default=0.0) or None,
    )


def _inputs(study: Study) -> dict[str, Any]:
    """Return all that the results depend on. The prose and the published values may change freely."""
    design = as_data(study)["design"]
    del design["analysis"]["binding"]
    scenarios = {s.name: {"effect": as_prior(s.effect).model_dump(), **s.nuisance} for s in study.scenarios}
    return dict(without_written(design | {"scenario": scenarios}))


def _check_design(label: str, study: Study, recorded: RecordedDesign, moved: list[Drift | str]) -> DesignDrift:
    changes = [
        f"{name_of(path)}: {brief(old)} became {brief(new)}"
        for path, old, new in differences(_inputs(recorded.study), _inputs(study), _conversion_noise)
    ]
    what = " and ".join(name for name, found in (("design", changes), ("engine", moved)) if found)
    status: Any = f"{what} changed" if what else "unchanged"
    return DesignDrift(
        label=label,
        status=status,
        design_changes=tuple(changes),
        engine_changes=tuple(change for change in moved if isinstance(change, str)),
        drifts=tuple(change for change in moved if isinstance(change, Drift)),
        without_figures=not recorded.has_figures,
    )


def _conversion_noise(path: object, value: float) -> float:
    """Return the allowance for an effect that converts to a neighbouring float on another machine."""
    return 1e-14 * abs(value)


def _drifts(study: Study, old: RecordedRoute, allowance: float) -> Iterator[Drift | str]:
    if not has_route(study.design, old.method):
        yield f"{old.scenario}: the {old.method} method is no longer available for this design"
        return
    new = _route(study, old.scenario, old.method)
    # An engine cannot excuse its own drift by claiming a larger error than was recorded.
    error = old.numerical_error + min(new.numerical_error, 2 * old.numerical_error) + allowance
    in_mean, in_sd = size_errors(error, study.design.n[-1] - study.design.n[0], new.figures["sd_n"][0])

    def tolerance(figure: str, value: float) -> float:
        if figure in _TIMING:
            return (_TIMING_TOLERANCE + 4 * error) * abs(value)
        if figure == "boundary":
            return _BOUNDARY_TOLERANCE * max(1, value * value) + allowance
        return {"expected_n": in_mean, "expected_enrolled": in_mean, "sd_n": in_sd}.get(figure, error)

    for figure in new.figures | old.figures:
        if figure in _TIMING and figure not in old.figures:  # Release 1.0.0 recorded no timing.
            continue
        recorded, current = old.figures.get(figure, ()), new.figures.get(figure, ())
        pairs = list(zip(recorded, current, strict=False))
        if len(recorded) != len(current):
            figure, pairs = f"number of {figure} values", [(len(recorded), len(current))]
        for index, (before, now) in enumerate(pairs, 1):
            if abs(now - before) > tolerance(figure, now):
                yield Drift(
                    scenario=old.scenario,
                    method=old.method,
                    figure=f"boundary {index}" if figure == "boundary" else figure,
                    look=index if figure in _BY_LOOK else None,
                    recorded=before,
                    current=now,
                    tolerance=tolerance(figure, now),
                )
