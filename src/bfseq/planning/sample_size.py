"""The smallest design that reaches a probability of evidence."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bfseq.engine import evaluation
from bfseq.engine.evaluation import Method
from bfseq.model import fields, limits
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.results.planning import SampleSize, Target
from bfseq.model.study import Scenario, Study, redesigned, require_study
from bfseq.planning import schedules
from bfseq.planning.calibration import calibrate, claiming
from bfseq.planning.search import first_meeting
from bfseq.running.progress import progress_bar

_SMOOTH_LIMIT = 100_000
_COUNT_LIMIT = 2_000
_STEPPED_LOOKS = 500


class _Goal(NamedTuple):
    scenario: Scenario
    evidence: Any
    probability: float


class _Candidate(NamedTuple):
    design: Design
    probabilities: list[float]
    type_i_error: float | None


def size(
    study: Study,
    *,
    scenario: str | Sequence[str],
    evidence: str | Sequence[str],
    probability: float | Sequence[float],
    method: Method = "auto",
    step: int | None = None,
    max_n: int | None = None,
    alpha: float | None = None,
    binding: bool = False,
    control_rates: Sequence[float] | None = None,
    progress: bool = False,
) -> SampleSize:
    """Find the smallest maximum n at which a scenario ends with the wanted evidence often enough.

    The looks keep their proportions and the groups their ratio. Where no n reaches the target, the result has
    `reached=False` and describes the best one.

    Parameters
    ----------
    scenario, evidence, probability
        A scenario's name, "h1" or "h0", and the target. Lists set several targets, which must all be met.
    step
        Keep the first look, and add looks this far apart, instead of keeping proportions.
    max_n
        Where the search ends. By default 100,000, or 2,000 for counts, and at least ten times the planned n.
    alpha, binding, control_rates
        With `alpha`, k1 is calibrated anew at each n, as by `calibrate`.

    Examples
    --------
    >>> import bfseq
    >>> bfseq.size(bfseq.load("low-pv"), scenario="effect", evidence="h1", probability=0.9).n
    (33, 66, 99)
    """
    design, goals = require_study(study).design, _goals(study, scenario, evidence, probability)
    if alpha is not None:
        design = claiming(design, alpha, binding, control_rates)
    elif binding or control_rates is not None:
        raise InputError("alpha", "is required with binding or control rates", alpha, "Give the type I error to hold.")
    route = evaluation.route_for(design, method)
    saw_toothed = design.endpoint.has_counts and route == "exact"
    schedule = _schedule(design, step, max_n, saw_toothed)
    schedules.with_looks(design, list(design.n))  # refuses an endpoint whose looks cannot move
    tried: dict[int, _Candidate | None] = {}

    def candidate(number: int) -> _Candidate | None:
        try:
            resized = schedules.with_looks(design, schedule.looks(number))
            evaluation.route_for(resized, route)
        except InputError:  # too small to round into increasing looks, or too large for the route
            return None
        type_i_error = None
        if alpha is not None:
            calibration = calibrate(Study(design=resized), alpha=alpha, binding=binding, method=route)
            resized, type_i_error = calibration.study.design, calibration.type_i_error
        results = {goal.scenario: evaluation.analytic(resized, goal.scenario, route) for goal in goals}
        reached = [float(getattr(results[goal.scenario], f"cum_{goal.evidence}")[-1]) for goal in goals]
        return _Candidate(resized, reached, type_i_error)

    def margin(number: int) -> float:
        if number not in tried:
            tried[number] = candidate(number)
            advance(1)
        return min(_spare(found, goals)) if (found := tried[number]) else -math.inf

    with progress_bar("Searching for the sample size", None, shown=progress) as advance:
        number, falls_at = first_meeting(margin, schedule.last, saw_toothed=saw_toothed)
    if (best := tried[number]) is None:
        raise InputError("max_n", "must leave room for a valid design", max_n, "Raise it.")
    curve = [found for _, found in sorted(tried.items()) if found]
    chosen = best.design
    return SampleSize(
        reached=min(_spare(best, goals)) >= 0,
        n=tuple(chosen.n),
        n_control=tuple(chosen.control_sizes) if chosen.control_sizes else None,
        probability=best.probabilities[int(np.argmin(_spare(best, goals)))],
        method=route,
        targets=tuple(
            Target(
                scenario=goal.scenario.name,
                evidence=goal.evidence,
                target=goal.probability,
                probability=best.probabilities[index],
                curve=np.array([found.probabilities[index] for found in curve]),
            )
            for index, goal in enumerate(goals)
        ),
        tried=np.array([found.design.n[-1] for found in curve]),
        falls_below_at=schedule.looks(falls_at)[-1] if falls_at else None,
        k1=chosen.k1 if isinstance(chosen.analysis.k1, tuple) else chosen.k1[0],
        type_i_error=best.type_i_error,
        study=redesigned(study, chosen),
    )


def _spare(candidate: _Candidate, goals: list[_Goal]) -> list[float]:
    return [reached - goal.probability for reached, goal in zip(candidate.probabilities, goals, strict=True)]


def _goals(study: Study, *arguments: Any) -> list[_Goal]:
    lists = [list(argument) if fields.is_list(argument) else [argument] for argument in arguments]
    count = max(map(len, lists))
    for field, values in zip(_Goal._fields, lists, strict=True):
        if not values or len(values) not in (1, count):
            raise InputError(
                field, f"must be given once, or once for each of {count} targets", values, "Match them up."
            )
    return [
        _Goal(study.scenario(name), fields.choice("h1", "h0")(side, "evidence"), fields.probability(p, "probability"))
        for name, side, p in zip(*(values * (count // len(values)) for values in lists), strict=True)
    ]


def _schedule(design: Design, step: int | None, max_n: int | None, saw_toothed: bool) -> schedules.Schedule:
    limit = min(max(_COUNT_LIMIT if saw_toothed else _SMOOTH_LIMIT, 10 * design.n[-1]), limits.MAX_N)
    if max_n is not None:
        limit = fields.whole(max_n, "max_n")
    if step is None:
        schedule = schedules.proportional(design, limit)
    else:
        schedule = schedules.stepped(design, fields.whole(step, "step"), limit)
        if max_n is None:
            schedule = schedule._replace(last=min(schedule.last, max(_STEPPED_LOOKS, 2 * len(design.n))))
    if schedule.last < 1:
        raise InputError("max_n", "must leave room for a valid design", max_n, "Raise it.")
    return schedule
