"""A design's figures over a grid of its settings."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from itertools import islice, product
from typing import Any

from bfseq.engine import evaluation
from bfseq.engine.evaluation import Method
from bfseq.model import fields, limits
from bfseq.model.design import Design, with_analysis, with_endpoint
from bfseq.model.errors import InputError
from bfseq.model.results.planning import Sweep
from bfseq.model.study import Scenario, Study, require_study, scenarios_of
from bfseq.planning import schedules
from bfseq.running.progress import progress_bar
from bfseq.running.workers import workers

Point = dict[str, Any]
_ALIASES = {"n": "max_n", "n_max": "max_n", "prior_scale": "scale", "prior.scale": "scale"}
_POINTS_PER_TASK = 8


def sweep(
    study: Study,
    *,
    vary: Mapping[str, Iterable[float | str]],
    method: Method = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Sweep:
    """Evaluate every combination of the values in `vary`.

    Parameters
    ----------
    vary
        Values for any of `max_n`, `looks` (their number, equally spaced), `k1`, `k0`, `scale` and `location` (of
        the analysis prior), `effect`, and the endpoint's own values, such as `control_rate` or `odds_ratio`.
        A varied effect takes the place of the study's scenarios.
    jobs, scheduler
        The number of local workers, or the address of a Dask scheduler.

    Examples
    --------
    >>> import bfseq
    >>> table = bfseq.sweep(bfseq.load("low-pv"), vary={"max_n": [60, 90], "looks": [1, 3]}).to_frame()
    >>> table.shape[0], table.columns[:4].tolist()
    (8, ['max_n', 'looks', 'scenario', 'method'])
    """
    design = require_study(study).design
    grid = _grid(design, vary)
    effect_keys = [key for key in grid if key in ("effect", *design.endpoint.effect_keys)]
    if len(effect_keys) > 1:
        raise InputError("vary", "must give the effect on one scale", effect_keys, "Keep one of them.")
    effects = {key: grid[key] for key in effect_keys}
    others = {key: values for key, values in grid.items() if key not in effects}
    points = [dict(zip(others, values, strict=True)) for values in product(*others.values())]
    # Every design is made first, so that a bad point is refused before any is computed.
    cases = [(point, _design_at(design, point), method) for point in points]
    scenarios = [] if effects else [_without(scenario, others) for scenario in scenarios_of(study)]
    tasks = [
        (cases[first : first + _POINTS_PER_TASK], scenarios, effects)
        for first in range(0, len(cases), _POINTS_PER_TASK)
    ]
    rows = []
    with (
        workers(jobs, scheduler) as pool,
        progress_bar(f"Sweeping {len(cases):,} designs", len(tasks), shown=progress) as advance,
    ):
        for part in pool.map(_rows, tasks):
            rows += part
            advance(1)
    return Sweep(name=study.name, varied=tuple(grid), rows=tuple(rows), study=study)


def _grid(design: Design, vary: Mapping[str, Iterable[float | str]]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("vary", "must give values for at least one key", vary, "For example, max_n=50,75,100.")
    endpoint = design.endpoint
    prior_keys = [key for key in type(design.analysis.prior).model_fields if key not in ("family", "written")]
    known = ["max_n", "looks", "k1", "k0", *prior_keys, "effect", *endpoint.effect_keys, *endpoint.nuisance_keys]
    grid = {}
    for written, values in vary.items():
        key = _ALIASES.get(written, written)
        fields.check_keys({key: None}, known)
        items = list(islice(values, limits.MAX_SWEEP_POINTS + 1)) if fields.is_list(values) else [values]
        if not items or key in grid:
            raise InputError(
                written, "must be varied once, over at least one value", items, "List its values together."
            )
        grid[key] = [
            (fields.whole if key in ("max_n", "looks") else fields.extended_number)(item, key) for item in items
        ]
    if (count := math.prod(map(len, grid.values()))) > limits.MAX_SWEEP_POINTS:
        raise InputError("vary", f"must make at most {limits.MAX_SWEEP_POINTS:,} points", count, "Use a coarser grid.")
    return grid


def _without(scenario: Scenario, varied: Point) -> Scenario:
    """A varied true value prevails over a scenario's own."""
    return scenario.replace(nuisance={key: value for key, value in scenario.nuisance.items() if key not in varied})


def _design_at(design: Design, point: Point) -> Design:
    def among(keys: Iterable[str]) -> Point:
        return {key: point[key] for key in keys if key in point}

    try:
        prior = design.analysis.prior
        if changes := among(type(prior).model_fields):
            design = with_analysis(design, prior=prior.replace(**changes))
        if changes := among(("k1", "k0")):
            design = with_analysis(design, **changes)
        if among(("max_n", "looks")):
            count = fields.whole(point.get("looks", 1), "looks", highest=limits.MAX_LOOKS)
            shape = range(1, count + 1) if "looks" in point else design.n
            max_n = point.get("max_n", design.n[-1])
            design = schedules.with_looks(
                design, [schedules.nearest(Fraction(max_n * part, shape[-1])) for part in shape]
            )
        return with_endpoint(design, **among(design.endpoint.nuisance_keys))
    except InputError as error:
        raise error.within("at " + ", ".join(f"{key} = {value:g}" for key, value in point.items())) from None


def _rows(
    cases: list[tuple[Point, Design, str]], scenarios: list[Scenario], effects: dict[str, list[Any]]
) -> list[Point]:
    rows = []
    for point, design, method in cases:
        route = evaluation.route_for(design, method)
        labelled = [
            ({"scenario": scenario.name}, evaluation.analytic(design, scenario, route)) for scenario in scenarios
        ]
        for key, values in effects.items():
            on_scale = values if key == "effect" else [design.endpoint.effect_from(**{key: value}) for value in values]
            labelled += zip(
                ({key: value} for value in values), evaluation.over_effects(design, on_scale, route), strict=True
            )
        settings = {key: "inf" if value == math.inf else value for key, value in point.items()}
        for label, result in labelled:
            ends = {"method": route, "h1": float(result.cum_h1[-1]), "h0": float(result.cum_h0[-1])}
            names = ("inconclusive", "expected_n", "sd_n", "cv_n", "expected_n_total", "numerical_error")
            rows.append(settings | label | ends | {name: getattr(result, name) for name in names})
    return rows
