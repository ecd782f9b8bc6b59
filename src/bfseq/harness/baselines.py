"""Recording the engine's figures, and finding which have moved."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from bfseq.engine import evaluation
from bfseq.harness.differences import brief, differences, name_of
from bfseq.harness.tolerances import size_errors
from bfseq.model.priors import as_prior
from bfseq.model.results.baseline import Baseline, BaselineCheck, DesignDrift, Drift, RecordedDesign, RecordedRoute
from bfseq.model.study import Study, scenarios_of
from bfseq.model.written import without_written

Labelled = Sequence[tuple[str, Study]]
# Bayes factors are good to 1e-9. Where one levels off near its threshold, a boundary moves a thousand times that.
_BOUNDARY_TOLERANCE = 1e-6


def record(studies: Labelled) -> Baseline:
    return Baseline(
        designs=tuple(
            RecordedDesign(label=label, study=study, routes=tuple(_routes(study)))
            for label, study in _distinct(studies)
        )
    )


def _distinct(studies: Labelled) -> Iterator[tuple[str, Study]]:
    seen: Counter[str] = Counter()
    for label, study in studies:
        seen[label] += 1
        yield label if seen[label] == 1 else f"{label} ({seen[label]})", study


def _routes(study: Study) -> Iterator[RecordedRoute]:
    methods = dict.fromkeys(["asymptotic", evaluation.route_for(study.design, "auto")])
    for scenario in scenarios_of(study):
        for method in methods:
            yield _route(study, scenario.name, method)


def _route(study: Study, scenario: str, method: Any) -> RecordedRoute:
    result = evaluation.evaluate(study.design, effect=study.scenario(scenario), method=method)
    figures = {
        "cum_h1": tuple(result.cum_h1),
        "cum_h0": tuple(result.cum_h0),
        "expected_n": (result.expected_n,),
        "sd_n": (result.sd_n,),
    }
    if method == "asymptotic":
        ends = (part.upper for look in result.boundaries.looks for part in look[:-1])
        figures["boundary"] = tuple(end for end in ends if end is not None)
    return RecordedRoute(scenario=scenario, method=method, numerical_error=result.numerical_error, figures=figures)


def check(studies: Labelled, baseline: Baseline) -> BaselineCheck:
    given = list(_distinct(studies))
    labels = {label for label, _ in given}
    unused = {recorded.label: recorded for recorded in baseline.designs}
    designs = []
    for label, study in given:
        # A renamed file is known by its content.
        renamed = (key for key, old in unused.items() if key not in labels and _inputs(old.study) == _inputs(study))
        recorded = unused.pop(label if label in unused else next(renamed, label), None)
        designs.append(
            _check_design(label, study, recorded) if recorded else DesignDrift(label=label, status="not recorded")
        )
    return BaselineCheck(
        verdict="pass" if all(design.status == "unchanged" for design in designs) else "fail",
        recorded_with=baseline.version,
        designs=tuple(designs),
        not_checked=tuple(unused),
    )


def _inputs(study: Study) -> dict[str, Any]:
    """What the figures depend on. Prose and published figures may change freely."""
    design = study.design.model_dump(mode="json", exclude={"analysis": {"rationale", "alpha", "binding"}})
    scenarios = {s.name: {"effect": as_prior(s.effect).model_dump(), **s.nuisance} for s in study.scenarios}
    return dict(without_written(design | {"scenario": scenarios}))


def _check_design(label: str, study: Study, recorded: RecordedDesign) -> DesignDrift:
    changes = [
        f"{name_of(path)}: {brief(old)} became {brief(new)}"
        for path, old, new in differences(_inputs(recorded.study), _inputs(study))
    ]
    drifts = [drift for old in recorded.routes for drift in _drifts(recorded.study, old)]
    moved = " and ".join(["design"] * bool(changes) + ["engine"] * bool(drifts))
    status = f"{moved} changed" if moved else "unchanged"
    return DesignDrift.model_validate({"label": label, "status": status, "design_changes": changes, "drifts": drifts})


def _drifts(study: Study, old: RecordedRoute) -> Iterator[Drift]:
    new = _route(study, old.scenario, old.method)
    # An engine cannot excuse its own drift by claiming a larger error than was recorded.
    error = old.numerical_error + min(new.numerical_error, 2 * old.numerical_error)
    in_mean, in_sd = size_errors(error, study.design.n[-1] - study.design.n[0], new.figures["sd_n"][0])
    for figure, current in new.figures.items():
        recorded = old.figures.get(figure, ())
        pairs = list(zip(recorded, current, strict=False))
        if len(recorded) != len(current):
            figure, pairs = f"number of {figure} values", [(len(recorded), len(current))]
        for index, (before, now) in enumerate(pairs, 1):
            tolerance = {"expected_n": in_mean, "sd_n": in_sd, "boundary": _BOUNDARY_TOLERANCE * max(1, now * now)}.get(
                figure, error
            )
            if abs(now - before) > tolerance:
                yield Drift(
                    scenario=old.scenario,
                    method=old.method,
                    figure=f"boundary {index}" if figure == "boundary" else figure,
                    look=index if figure.startswith("cum_") else None,
                    recorded=before,
                    current=now,
                    tolerance=tolerance,
                )
