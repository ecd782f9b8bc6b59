"""A design's figures over a grid of its settings."""

import math
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from fractions import Fraction
from itertools import islice, product
from typing import Any, NamedTuple

from bfseq.engine import evaluation
from bfseq.engine.evaluation import Method
from bfseq.model import fields, limits
from bfseq.model.borrowing import borrowed_mixture, mixture_of_two, with_prior_on
from bfseq.model.design import Design, null_effects, reports_enrolment, with_analysis, with_endpoint, with_thresholds
from bfseq.model.errors import InputError, in_source, under
from bfseq.model.floats import with_usual_floats
from bfseq.model.numbers import counted
from bfseq.model.predictive import STOPS
from bfseq.model.results.characteristics import Analytic, Figures, Simulation
from bfseq.model.results.planning import Sweep
from bfseq.model.study import Scenario, Study, require_study, resolve, scenarios_of
from bfseq.planning import schedules, simulated
from bfseq.planning.calibration import route_if_any
from bfseq.running.progress import progress_bar
from bfseq.running.workers import workers
from bfseq.simulator import runner
from bfseq.simulator.blocks import Job

Point = dict[str, Any]
_TRIALS = 10_000
_FIGURES = ("inconclusive", "expected_n", "sd_n", "cv_n", "expected_n_total")
_ALIASES = {"n": "max_n", "n_max": "max_n", "prior_scale": "scale", "prior.scale": "scale"}


class _Asked(NamedTuple):
    """What a sweep reports at each point. It has rows for the scenarios, or else for the varied effects."""

    scenarios: list[Scenario]
    effects: dict[str, list[Any]]
    with_error: bool
    with_enrolment: bool


@with_usual_floats
def sweep(
    study: Study,
    *,
    vary: Mapping[str, Iterable[float | str]],
    step: int | None = None,
    method: Method = "auto",
    trials: int | None = None,
    seed: int = 1,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Sweep:
    """Evaluate a design at every combination of the values in `vary`.

    Parameters
    ----------
    study : Study
        The design to vary, with its scenarios.
    vary : dict of str to list
        The values of each setting. The keys may be:

        - `max_n`, and `looks` for a number of equally spaced looks;
        - `k1` and `k0`, or under a posterior rule the probabilities `success` and `futility`;
        - a predictive threshold, such as `predictive.futility`;
        - a number of the analysis prior, such as `scale` or `location`;
        - `weight`: in a mixture of two components, that of the first; in a larger mixture, the total weight of the
          informative components, which are all but the widest;
        - a true value of the endpoint, such as `control_rate`;
        - `effect`, or the effect on another scale such as `odds_ratio`. It replaces the study's scenarios.
    step : int, optional
        As `max_n` varies, keep the first look and put the others this far apart. By default the looks keep their
        proportions.
    method : {"auto", "exact", "refined", "asymptotic"}, default "auto"
        As in `evaluate`. Each row states the method that was used.
    trials : int, optional
        Only for a design with partial follow-up, which is simulated: the number of trials for each row. The default
        is 10,000.
    seed : int, default 1
        The seed of any simulation. Every row uses the same seed.
    jobs : int or None, default 1
        The number of worker processes. With None, all cores are used if that saves time.
    scheduler : str, optional
        The address of a Dask scheduler, to run on a cluster.
    progress : bool, default False
        Show a progress bar.

    Returns
    -------
    Sweep
        One row for each combination and scenario. `to_frame()` gives them as a table, and `plot()` draws them.

    Raises
    ------
    InputError
        If a key is not known, or if a combination is not a valid design.

    Examples
    --------
    >>> import bfseq
    >>> table = bfseq.sweep(bfseq.load("low-pv"), vary={"max_n": [60, 90], "looks": [1, 3]}).to_frame()
    >>> table.shape[0], table.columns[:4].tolist()
    (8, ['max_n', 'looks', 'scenario', 'method'])
    """
    design = require_study(study).design
    grid, seed = _grid(design, vary), fields.seed(seed)
    if trials is not None and not design.follow_up:
        rule = "applies only to a design with [follow_up], as the sweep of any other is calculated"
        raise InputError("trials", rule, trials, "Leave it out.")
    effect_keys = [key for key in grid if key in ("effect", *design.endpoint.effect_keys)]
    if len(effect_keys) > 1:
        raise InputError("vary", "must give the effect on one scale", effect_keys, "Keep one of them.")
    if step is not None:
        step = fields.whole(step, "step")
        if "max_n" not in grid or "looks" in grid:
            raise InputError(
                "step", "applies only if max_n is varied and looks is not", step, "Vary max_n, or leave out step."
            )
    effects = {key: grid[key] for key in effect_keys}
    others = {key: values for key, values in grid.items() if key not in effects}
    points = [dict(zip(others, values, strict=True)) for values in product(*others.values())]
    # Every design is made first, so that a bad point is refused before any is computed.
    cases = [(point, _design_at(design, point, step)) for point in points]
    scenarios = [] if effects else [_without(scenario, others) for scenario in scenarios_of(study)]
    # The type I error takes a calculation of its own, so it is given only where the prior, rule or truth varies.
    # A curve over the effect stays at one calculation for each design.
    with_error = not effects and bool(others.keys() - {"max_n", "looks"})
    asked = _Asked(scenarios, effects, with_error, reports_enrolment(design))
    if design.follow_up:
        route_if_any(design, method)  # refuses a method that is asked for by name
        plans = [_plan(*case, asked, _TRIALS if trials is None else trials, seed) for case in cases]
        with workers(jobs, scheduler) as pool:
            rows = _simulated_rows(plans, runner.Runner(pool, progress=progress))
    else:
        rows, label = [], f"Sweeping {counted(len(cases), 'design')}"
        with workers(jobs, scheduler) as pool, progress_bar(label, len(cases), shown=progress) as advance:
            for part in pool.map(_rows, [(*case, asked, method) for case in cases]):
                rows += part
                advance(1)
    return Sweep(name=study.name, varied=tuple(grid), rows=tuple(rows), study=study)


def _grid(design: Design, vary: Mapping[str, Iterable[float | str]]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("vary", "must give values for at least one key", vary, "For example, max_n=50,75,100.")
    endpoint = design.endpoint
    settings = [*_rule_keys(design), *_predictive_keys(design), *_prior_keys(design)]
    known = ["max_n", "looks", *settings, "effect", *endpoint.effect_keys, *endpoint.nuisance_keys]
    grid = {}
    for written, values in vary.items():
        key = _ALIASES.get(written) or _threshold_key(design, written)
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
        raise InputError(
            "vary", f"must make at most {limits.MAX_SWEEP_POINTS:,} combinations", count, "Give fewer values."
        )
    return grid


def _rule_keys(design: Design) -> dict[str, str]:
    """Return the key of each stop that has a threshold to vary, with its outcome."""
    rule = design.stopping_rule
    return {key: outcome for outcome, key in rule.stop_keys.items() if rule.thresholds_for(outcome)}


def _predictive_keys(design: Design) -> dict[str, str]:
    return {f"predictive.{key}": key for key in STOPS} if design.predictive else {}


def _threshold_key(design: Design, written: str) -> str:
    """`success` and `futility` are keys of both a posterior rule and its predictive stops."""
    if written.startswith("analysis.") and written.removeprefix("analysis.") in _rule_keys(design):
        return written.removeprefix("analysis.")
    if design.predictive is None or written not in STOPS:
        return written
    if written in _rule_keys(design) and design.predictive.uses(written):
        rule, remedy = "names two thresholds of this design", f"Write analysis.{written} or predictive.{written}."
        raise InputError("vary", rule, written, remedy)
    return written if written in _rule_keys(design) else f"predictive.{written}"


def _at_open_looks(value: float, declared: Any, never: float | None) -> float | list[float]:
    """Where a design has a threshold at some looks only, the others must not gain a stop."""
    is_partial = isinstance(declared, tuple) and set(declared) != {never} and never in declared
    return [each if each == never else value for each in declared] if is_partial else value


def _prior_keys(design: Design) -> list[str]:
    """Return the keys of the prior's own numbers. A mixture has none of these, but it may have a `weight` to vary."""
    own = [key for key, value in design.analysis.prior if isinstance(value, float)]
    return [*own, "weight"] if mixture_of_two(design) or borrowed_mixture(design) else own


def _with_weight(design: Design, weight: float) -> Design:
    """Set the first weight of a mixture of two. In a larger mixture, set the weight of all but the widest component."""
    if pair := mixture_of_two(design):
        return with_prior_on(design, pair.arm, pair.prior.replace(weights=[weight, 1 - weight]))
    borrowed = borrowed_mixture(design)
    assert borrowed is not None
    return with_prior_on(design, borrowed.arm, borrowed.with_weight(weight))


def _with_settings(design: Design, point: Point) -> Design:
    """Return the design with the point's values of the prior and the rule."""
    changes = {key: point[key] for key in _prior_keys(design) if key in point}
    if "weight" in changes:
        design = _with_weight(design, fields.between(0, 1)(changes["weight"], "weight"))
    elif changes:
        design = with_analysis(design, prior=design.analysis.prior.replace(**changes))
    rule, null, predictive = design.stopping_rule, design.null_value, design.predictive
    varied = {
        rule.main_threshold(outcome, null): point[key] for key, outcome in _rule_keys(design).items() if key in point
    }
    if predictive:
        stops = {
            key: _at_open_looks(point[name], getattr(predictive, key), STOPS[key].never)
            for name, key in _predictive_keys(design).items()
            if name in point
        }
        with under("predictive"):
            predictive = predictive.replace(**stops).without()
    own = {one.name: _at_open_looks(value, one.value, one.never) for one, value in varied.items()}
    return with_thresholds(design, own, predictive=predictive)


def _without(scenario: Scenario, varied: Point) -> Scenario:
    """A varied true value prevails over a scenario's own."""
    return scenario.replace(nuisance={key: value for key, value in scenario.nuisance.items() if key not in varied})


def _design_at(design: Design, point: Point, step: int | None) -> Design:
    def among(keys: Iterable[str]) -> Point:
        return {key: point[key] for key in keys if key in point}

    with _at(point):
        design = _with_settings(design, point)
        if step:
            schedule = schedules.stepped(design, step, point["max_n"])
            if schedule.last < 1:
                raise InputError(
                    "max_n", f"must be at least the first look's {design.n[0]}", point["max_n"], "Raise it."
                )
            design = schedules.with_looks(design, sorted({*schedule.looks(schedule.last), point["max_n"]}))
        elif among(("max_n", "looks")):
            count = fields.whole(point.get("looks", 1), "looks", highest=limits.MAX_LOOKS)
            shape = range(1, count + 1) if "looks" in point else design.n
            max_n = point.get("max_n", design.n[-1])
            design = schedules.with_looks(
                design, [schedules.nearest(Fraction(max_n * part, shape[-1])) for part in shape]
            )
        return with_endpoint(design, **among(design.endpoint.nuisance_keys))


def _rows(point: Point, design: Design, asked: _Asked, method: str) -> list[Point]:
    scenarios, effects, with_error, with_enrolment = asked
    with _at(point):
        labelled: list[tuple[Point, Analytic]] = []
        for scenario in scenarios:
            route = evaluation.route_for(resolve(design, scenario)[0], method)
            labelled.append(({"scenario": scenario.name}, evaluation.analytic(design, scenario, route)))
        for key, values in effects.items():
            on_scale = values if key == "effect" else [design.endpoint.effect_from(**{key: value}) for value in values]
            for effect in (min(on_scale), max(on_scale)):
                resolve(design, effect)  # refuses an effect that cannot be true
            results = evaluation.over_effects(design, on_scale, evaluation.route_for(design, method))
            labelled += zip(({key: value} for value in values), results, strict=True)
        of_design = _looks(point, design)
        if with_error:
            spent = evaluation.error_spent(design, evaluation.route_for(design, method))
            of_design["type_i_error"] = float(spent.cum_h1[-1])
    return [
        _row(point | label, design, result, with_enrolment) | {"numerical_error": result.numerical_error} | of_design
        for label, result in labelled
    ]


def _looks(point: Point, design: Design) -> Point:
    return {"n": " ".join(map(str, design.n))} if point.keys() & {"max_n", "looks"} else {}


def _row(place: Point, design: Design, result: Analytic | Simulation, with_enrolment: bool) -> Point:
    row = {key: "inf" if value == math.inf else value for key, value in place.items()}
    row |= {"method": result.method, "h1": float(result.cum_h1[-1]), "h0": float(result.cum_h0[-1])}
    if with_enrolment:
        row |= _of_enrolment(design, result)
    return row | {name: getattr(result, name) for name in _FIGURES}


class _Plan(NamedTuple):
    """The simulations of one point: one for each labelled row, and those that give the type I error."""

    point: Point
    design: Design
    rows: list[tuple[Point, Job]]
    nulls: list[Job]


def _plan(point: Point, design: Design, asked: _Asked, trials: int, seed: int) -> _Plan:
    scenarios, effects, with_error, _ = asked
    with _at(point):
        truths: list[tuple[Point, Scenario | float]] = [({"scenario": one.name}, one) for one in scenarios]
        for key, values in effects.items():
            truths += [({key: v}, v if key == "effect" else design.endpoint.effect_from(**{key: v})) for v in values]
        held = evaluation.as_claimed(design)
        rows = [(label, runner.plan(design, truth, trials, seed)) for label, truth in truths]
        nulls = [runner.plan(held, null, trials, seed) for null in null_effects(design)] if with_error else []
    return _Plan(point, design, rows, nulls)


def _simulated_rows(plans: list[_Plan], running: runner.Runner) -> list[Point]:
    jobs = [job for plan in plans for job in (*plan.nulls, *(job for _, job in plan.rows))]
    results = (found[0] for found in running.run_many(jobs, f"{len(plans):,} designs"))
    rows = []
    for point, design, labelled, nulls in plans:
        of_design = _looks(point, design)
        if nulls:
            error, se = simulated.largest_error(islice(results, len(nulls)))
            of_design |= {"type_i_error": error, "se_type_i_error": se}
        for label, _ in labelled:
            row = _row(point | label, design, run := next(results), with_enrolment=True)
            for key in ("h1", "h0", "stop_enrolment", "final_test_fails"):
                row[f"se_{key}"] = math.sqrt(max(row[key] * (1 - row[key]), 0) / run.trials)
            row |= {f"se_{name}": getattr(run, f"se_{name}") for name in _FIGURES}
            rows.append(row | {"trials": run.trials, "seed": run.seed} | of_design)
    return rows


def _of_enrolment(design: Design, result: Figures) -> Point:
    """Every row needs these keys, also that of a point which is left without any predictive stop."""
    stops, succeeds = (
        0.0 if each is None else float(each.sum()) for each in (result.stop_enrolment, result.stop_enrolment_h1)
    )
    enrolled = float(result.n_distribution @ (design.enrolled_sizes or [design.n])[0])
    return {"stop_enrolment": stops, "final_test_fails": max(stops - succeeds, 0.0), "expected_enrolled": enrolled}


def _at(point: Point) -> AbstractContextManager[None]:
    """Name the point of the grid in any InputError."""
    place = ", ".join(f"{key} = {value:g}" for key, value in point.items())
    return in_source(f"at {place}" if point else "")
