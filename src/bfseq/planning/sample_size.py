"""The smallest design that reaches a probability of evidence."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bfseq.engine import evaluation
from bfseq.engine.alpha_cautions import against_alpha
from bfseq.engine.evaluation import Method
from bfseq.model import fields, limits
from bfseq.model.carried_thresholds import last_look_differs
from bfseq.model.design import Design
from bfseq.model.errors import InputError
from bfseq.model.floats import with_usual_floats
from bfseq.model.numbers import error_rate, percent
from bfseq.model.results.planning import SampleSize, Target
from bfseq.model.study import Route, Study, require_study
from bfseq.model.terms import ending_name, is_under_h0, role_of
from bfseq.planning import levels, schedules, search, simulated
from bfseq.planning.calibration import claiming, error_fields, needs_simulation, nulls_to_hold, planned, route_if_any
from bfseq.planning.candidates import Candidates, Request
from bfseq.planning.goals import Goal, read_goals
from bfseq.planning.holding import Held, Unholdable
from bfseq.planning.simulated import Simulator
from bfseq.planning.simulated_size import Finished, GuidedSearch, UnguidedSearch, probability_of, trials_for
from bfseq.running.progress import progress_bar
from bfseq.running.workers import workers

Curve = list[tuple[int, list[float]]]  # each maximum n that was tried, with a probability for each goal

_SMOOTH_LIMIT = 100_000
_COUNT_LIMIT = 2_000
_STEPPED_LOOKS = 500
_OFTEN_MISLEADING = 0.05
_UNGUIDED_REACH = 4  # where every size is simulated, the search ends at this many times the planned n
_SIMULATED_BEYOND = 8  # simulation goes to this many times the approximation's answer
_TRUSTED_MISS = 5_000  # where the best size is this large and misses, simulating it is slow and would change nothing


@with_usual_floats
def size(
    study: Study,
    *,
    scenario: str | Sequence[str] | None = None,
    evidence: str | Sequence[str],
    probability: float | Sequence[float],
    method: Method = "auto",
    step: int | None = None,
    max_n: int | None = None,
    alpha: float | None = None,
    binding: bool = False,
    control_rates: Sequence[float] | None = None,
    spending: str | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> SampleSize:
    """Find the smallest maximum sample size that gives the wanted evidence with the wanted probability.

    The looks keep their proportions, and the groups keep their ratio. To set several targets that must all be met,
    give lists for `scenario`, `evidence` and `probability`. A single value then applies to every target.

    Parameters
    ----------
    study : Study
        The design to resize, with its scenarios.
    scenario : str or list of str, optional
        The name of the scenario. It may be left out if the study has one scenario, or if only one fits `evidence`:
        one with an effect for "h1", or one in which H0 is true for "h0".
    evidence : {"h1", "h0", "success", "futility"} or list of these
        How the study is to end. "success" means "h1", and "futility" means "h0".
    probability : float or list of float
        The target probability of that ending, such as 0.8 for a power of 80%.
    method : {"auto", "exact", "refined", "asymptotic"}, default "auto"
        "auto" is exact where possible. Otherwise it finishes by simulation, and confirms the result on new trials.
        "refined" and "asymptotic" are approximations.
    step : int, optional
        Keep the first look, and add looks this far apart. The number of looks then changes. If a threshold has one
        value at all interim looks and another at the last, each design that is tried has the same two values.
    max_n : int, optional
        The largest maximum n to try. The default is 100,000, or 2,000 for counts, and at least ten times the planned
        n. With partial follow-up, it is four times the planned n.
    alpha : float, optional
        Also calibrate the threshold for H1 to this type I error at each n, as `calibrate` does. Without it, the
        thresholds stay as they are, even if the design states an alpha.
    binding : bool, default False
        As in `calibrate`. It needs `alpha`.
    control_rates : pair of float, optional
        As in `calibrate`. It needs `alpha`.
    spending : str, optional
        As in `calibrate`. It needs `alpha`.
    seed : int, default 1
        The seed of any simulation. The result does not depend on the number of workers.
    jobs : int, optional
        The number of worker processes for a simulation. By default, all cores are used if that saves time.
    scheduler : str, optional
        The address of a Dask scheduler, to simulate on a cluster.
    progress : bool, default False
        Show a progress bar.

    Returns
    -------
    SampleSize
        The maximum sample size is `max_n`, the looks are `n`, and the resized study is `study`. If no size reaches
        the target, `reached` is False and the result describes the best size.

    Raises
    ------
    InputError
        If an argument is not valid, or if `scenario` is left out and the choice is not unique.

    Examples
    --------
    >>> import bfseq
    >>> result = bfseq.size(bfseq.load("low-pv"), evidence="h1", probability=0.9)
    >>> result.max_n, result.n
    (99, (33, 66, 99))
    """
    design, goals = require_study(study).design, read_goals(study, scenario, evidence, probability)
    seed = fields.seed(seed)
    if alpha is not None:
        design = claiming(design, alpha, binding, control_rates, spending)
    elif binding or control_rates is not None or spending is not None:
        rule = "is required with binding, control rates or spending"
        raise InputError("alpha", rule, alpha, "Give the largest type I error allowed, such as 0.025.")
    route, simulates = route_if_any(design, method), needs_simulation(design, method)
    if simulates:  # refuse what cannot be simulated before any search
        for goal in goals:
            trials_for(goal, design)
        if alpha is not None:
            simulated.null_trials(design)
    schedule = _schedule(design, step, max_n, design.endpoint.has_counts and route == "exact")
    schedules.with_looks(design, list(design.n))  # refuses an endpoint whose looks cannot move
    nulls, searched_by = nulls_to_hold(study, design), "asymptotic" if simulates else method
    request = Request(design, nulls, schedule, goals, searched_by, alpha is not None)
    step = None if step is None else fields.whole(step, "step")
    with workers(jobs, scheduler) as pool:
        simulator = Simulator(nulls, seed, pool, progress)
        if route is None:
            values = _unguided(study, request, simulator, max_n)
        else:
            values = _guided(study, request, simulator if simulates else None, max_n, step, progress)
    if route and alpha is None and values["reached"]:  # the thresholds stay, so the new looks may exceed a stated alpha
        chosen = values["study"]
        spent = evaluation.error_spent(chosen.design, evaluation.route_for(chosen.design, method))
        values["warnings"] = (
            *values.get("warnings", ()),
            *against_alpha(chosen, spent, _keeping_alpha(design)).warnings,
        )
        values |= {"uncalibrated_error": spent.cum_h1[-1], "uncalibrated_method": spent.method}
    if values["reached"] and values["method"] != "simulation":
        misleading = _misleading_evidence(values["study"].design, goals, values["method"])
        values["warnings"] = (*values.get("warnings", ()), *misleading)
    values["warnings"] = (*_on_wrong_endings(design, goals, reached=values["reached"]), *values.get("warnings", ()))
    return SampleSize(**values, n_before=tuple(design.n), step=step)


def _keeping_alpha(design: Design) -> str:
    """Return the remedy for an exceeded alpha. A later calibration would lose power, so the search must do both."""
    analysis, stated = design.analysis, f"{design.analysis.alpha or 0:g}"
    flags = [f"--alpha {stated}", *(["--binding"] if analysis.binding else [])]
    arguments = [f"alpha={stated}", *(["binding=True"] if analysis.binding else [])]
    return (
        f"To keep alpha and reach the target together, run size again with {' '.join(flags)} "
        f"(in Python, {', '.join(arguments)})."
    )


def _on_wrong_endings(design: Design, goals: Sequence[Goal], *, reached: bool) -> Iterator[str]:
    """Warn of a target for the ending that is wrong in its scenario, which the user may mean as an upper limit."""
    for goal in goals:
        is_null = is_under_h0(design, goal.scenario)
        if not (is_null if goal.evidence == "h1" else role_of(design, goal.scenario) == "power"):
            continue
        text = (
            f"Warning: scenario {goal.scenario.name} lies in {'H0' if is_null else 'H1'}, so a "
            f"{ending_name(design, goal.evidence)} is the wrong result there. A target is a minimum, and not an upper "
            f"limit: the search looked for a probability of at least {percent(goal.probability, 1)}."
        )
        if is_null and not reached:
            text += ' If you want evidence for H0, give --evidence h0 (in Python, evidence="h0").'
        yield text


def _misleading_evidence(design: Design, goals: Sequence[Goal], route: Route) -> Iterator[str]:
    """Warn if the Bayes factor often stops the study for the false hypothesis, which the targets do not show."""
    for goal in goals if design.stopping_rule.has_bayes_factor else ():
        is_null = is_under_h0(design, goal.scenario)
        if not is_null and role_of(design, goal.scenario) != "power":
            continue
        wrong = "h1" if is_null else "h0"
        share = getattr(evaluation.analytic(design, goal.scenario, route), f"cum_{wrong}")[-1]
        if wrong != goal.evidence and share > _OFTEN_MISLEADING:
            yield (
                f"In scenario {goal.scenario.name}, {percent(share, 1)} of studies end with misleading evidence: a "
                f"{ending_name(design, wrong)}. A stricter k{wrong[1]} or a later first look makes that rarer."
            )


def _guided(
    study: Study, request: Request, simulator: Simulator | None, max_n: int | None, step: int | None, progress: bool
) -> dict[str, Any]:
    """Return the result's fields, from a search by calculation. With a `simulator`, simulation finishes the search."""
    nested = step is not None and _is_nested(request)
    label = "Searching for the sample size"
    with progress_bar(label, None, shown=progress) as advance:
        candidates = Candidates(request, advance, lambda n: advance(0, f"{label}: trying n = {n:,}"))
        number, falls_at = _analytic_search(candidates, nested=nested)
    if (best := candidates.tried.get(number)) is None:
        raise _no_design(candidates.refusals, max_n)
    reached, last = candidates.spare(best.probabilities) >= 0, candidates.last
    if simulator and (reached or best.design.n[-1] < _TRUSTED_MISS):
        last = min(last, _SIMULATED_BEYOND * number + 20)
        if (finished := GuidedSearch(candidates, simulator, last).finish(number)) is None:
            raise _no_design(candidates.refusals, max_n)
        falls_at = falls_at if falls_at and finished.reached and falls_at > finished.number else None
        values = _simulated_fields(study, request, _curve(candidates), finished)
        values |= {"seed": simulator.seed, "curve_method": request.method}
    else:
        attained = [{"probability": probability} for probability in best.probabilities]
        values = _fields(study, request, _curve(candidates), best.design, best.held, attained)
        values |= {"reached": reached, "method": best.route}
        if nested and not reached:
            values["warnings"] = tuple(_out_of_reach(best.design, request.goals, best.route))
    return values | _extent(request, candidates.refusals, last, falls_at)


def _unguided(study: Study, request: Request, simulator: Simulator, max_n: int | None) -> dict[str, Any]:
    """Return the result's fields, for a design that can only be simulated."""
    finder = UnguidedSearch(request, simulator)
    finished = finder.finish(finder.number_at(request.design.n[-1])) if finder.last else None
    if finished is None:
        raise _no_design(finder.refusals, max_n)
    curve = {
        found.design.n[-1]: [probability_of(goal, run)[0] for goal, run in zip(request.goals, found.runs, strict=True)]
        for _, found in sorted(finder.estimates.items())
        if found
    }
    values = _simulated_fields(study, request, list(curve.items()), finished)
    values |= {"seed": simulator.seed, "curve_method": "simulation"}
    if finished.reached and not request.calibrates:
        values |= _simulated_error(finished, simulator)
    return values | _extent(request, finder.refusals, finder.last, None)


def _extent(request: Request, refusals: dict[int, InputError], last: int, falls_at: int | None) -> dict[str, Any]:
    """Return the result's fields on the larger sizes: where a target is missed again, and where the search ends."""
    return {
        "falls_below_at": request.schedule.looks(falls_at)[-1] if falls_at else None,
        "search_end": request.schedule.looks(last)[-1],
        "search_limit": str(refusals[last + 1]) if last + 1 in refusals else None,
    }


def _simulated_error(finished: Finished, simulator: Simulator) -> dict[str, Any]:
    """Return the type I error that the unchanged thresholds have at the new size, at the planned values."""
    design, trials = finished.estimate.design, max(run.trials for run in finished.estimate.runs)
    held = evaluation.as_claimed(design)
    runs = [simulator.run(held, truth, trials, "new size") for truth in simulator.nulls.at()]
    error, se = simulated.largest_error(runs)
    values: dict[str, Any] = {"uncalibrated_error": error, "se_uncalibrated_error": se}
    if (alpha := design.analysis.alpha) is not None and error + 2 * se > alpha:
        values["warnings"] = (
            f"The stated alpha of {alpha:g} may be exceeded: the simulated type I error is {error_rate(error)}. "
            f"{_keeping_alpha(design)}",
        )
    return values | {"uncalibrated_method": "simulation"}


def _analytic_search(candidates: Candidates, *, nested: bool) -> tuple[int, int | None]:
    """Return the first candidate that meets the targets, or else the best.

    Also return a later one that misses them again.
    """
    if not (last := candidates.last):
        return 0, None
    if nested and candidates.last_exact in (0, last):
        number = candidates.first_of_nested()
        candidates.final(number)
        # A target can lie between a look's figure in the long design and in its own, which differ by rounding.
        while -1e-6 < candidates.margin(number) < 0 and candidates.tried.get(number + 1):
            if candidates.margin(number + 1) < 0:
                break
            candidates.final(number := number + 1)
        return number, None
    saw_toothed_to = candidates.last_exact if candidates.request.design.endpoint.has_counts else 0
    number = search.first_meeting(candidates.margin, last, saw_toothed_to=saw_toothed_to)
    candidates.final(number)
    if candidates.margin(number) < 0:
        return number, None
    candidates.past_answer = True
    return number, search.next_missing(candidates.margin, number, last, saw_toothed=number <= saw_toothed_to)


def _out_of_reach(design: Design, goals: Sequence[Goal], route: Route) -> Iterator[str]:
    """Warn of a target that no added look can reach, because too many studies have already ended the other way."""
    for goal in goals:
        other = "h0" if goal.evidence == "h1" else "h1"
        lost = getattr(evaluation.analytic(design, goal.scenario, route), f"cum_{other}")[-1]
        if lost > 1 - goal.probability:
            yield (
                f"No number of further looks can reach {percent(goal.probability, 1)} in scenario "
                f"{goal.scenario.name}: {percent(lost, 1)} of studies have by then met the "
                f"{ending_name(design, other)}. Make that stop stricter, or start the looks later."
            )


def _is_nested(request: Request) -> bool:
    """Return whether a design with more looks at a fixed step begins as the one with fewer does."""
    design = request.design
    if request.calibrates or last_look_differs(design):
        return False
    return schedules.shares_earlier_looks(design) and bool(schedules.constant_ratio(design))


def _no_design(by_number: dict[int, InputError], max_n: int | None) -> InputError:
    refusals = list(by_number.values())
    if unholdable := [error for error in refusals if isinstance(error, Unholdable)]:
        return unholdable[-1]
    return refusals[0] if max_n is None else _no_room(max_n)


def _no_room(max_n: int | None) -> InputError:
    return InputError("max_n", "must be large enough for a valid design", max_n, "Raise it.")


def _curve(candidates: Candidates) -> Curve:
    return [(found.design.n[-1], found.probabilities) for _, found in sorted(candidates.tried.items()) if found]


def _fields(
    study: Study, request: Request, curve: Curve, design: Design, held: Held | None, attained: list[dict[str, Any]]
) -> dict[str, Any]:
    """Return the result's fields that describe the chosen design. `attained` has each target's own."""
    targets = tuple(
        Target(
            scenario=goal.scenario.name,
            evidence=goal.evidence,
            target=goal.probability,
            curve=np.array([probabilities[index] for _, probabilities in curve]),
            **attained[index],
        )
        for index, goal in enumerate(request.goals)
    )
    tightest = min(targets, key=lambda each: each.probability - each.target)
    route = None if design.follow_up else evaluation.route_for(design, request.method)
    return levels.result_fields(design) | {
        "n": tuple(design.n),
        "n_control": tuple(design.control_sizes) if design.control_sizes else None,
        "probability": tightest.probability,
        "se_probability": tightest.se_probability,
        "targets": targets,
        "tried": np.array([n for n, _ in curve]),
        **(error_fields(held, request.nulls, route) if held else {"type_i_error": None}),
        "spending": design.analysis.spending if request.calibrates else None,
        "study": planned(study, design),
    }


def _simulated_fields(study: Study, request: Request, curve: Curve, finished: Finished) -> dict[str, Any]:
    design, runs, _ = finished.estimate
    attained, warnings = [], []
    for goal, run in zip(request.goals, runs, strict=True):
        probability, se = probability_of(goal, run)
        attained.append({"probability": probability, "se_probability": se, "trials": run.trials})
        if (short := run.extras.get("share_short_of_events")) and short.value >= 0.01:
            warnings.append(
                f"In scenario {goal.scenario.name}, {percent(short.value, 1)} of trials run out of participants "
                "before a look's events, and are analysed with fewer. Consider enrolling more."
            )
    return _fields(study, request, curve, design, finished.held, attained) | {
        "reached": finished.reached,
        "method": "simulation",
        "warnings": tuple(dict.fromkeys(warnings)),
    }


def _schedule(design: Design, step: int | None, max_n: int | None, saw_toothed: bool) -> schedules.Schedule:
    limit = min(max(_COUNT_LIMIT if saw_toothed else _SMOOTH_LIMIT, 10 * design.n[-1]), limits.MAX_N)
    if design.follow_up:
        limit = _UNGUIDED_REACH * design.n[-1]
    if max_n is not None:
        limit = fields.whole(max_n, "max_n")
    if step is None:
        schedule = schedules.proportional(design, limit)
    else:
        schedule = schedules.stepped(design, fields.whole(step, "step"), limit)
        if max_n is None:
            schedule = schedule._replace(last=min(schedule.last, max(_STEPPED_LOOKS, 2 * len(design.n))))
    if schedule.last < 1:
        raise _no_room(max_n)
    return schedule
