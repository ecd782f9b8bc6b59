"""Checking the results of a dossier that other software made, whose streams, grids and checks may have differed.

Nothing is gathered again. Each calculated result is recomputed by the route and at the points that it names, each
simulated one is compared with a new simulation, and the verdict must follow from what is stored.

No wording is compared, so a release may reword any check, note or finding. The only names that must stay are the
JSON keys, the values of `Literal` fields and the names of the departures, by which a simulation is repeated.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bfseq.dossiers.reproduction import line, tolerance
from bfseq.dossiers.self_test import self_test
from bfseq.engine import evaluation
from bfseq.engine.type_one import errors_of
from bfseq.harness import curves, variants, verdicts
from bfseq.harness.agreement import Array, exact_interval, verdict_of, z_of
from bfseq.harness.audit import Audit
from bfseq.harness.checks.replay import NON_BINDING
from bfseq.harness.differences import ABSENT, Path, differences, name_of
from bfseq.harness.entries import margin_of_mean
from bfseq.model.design import Design
from bfseq.model.null_set import null_set
from bfseq.model.results.base import Counts, Record, worst
from bfseq.model.results.characteristics import Analytic, Simulated
from bfseq.model.results.dossier import Alternative, Dossier, Evidence
from bfseq.model.results.tally import FollowUpTally, Tally
from bfseq.model.results.validation import ScenarioValidation, StudyValidation, Validation
from bfseq.model.study import Route, Study
from bfseq.simulator.blocks import Job
from bfseq.simulator.runner import Runner, plan
from bfseq.simulator.summary import summarise

_LEVEL = 0.001
_FINAL_ONLY = ""  # This name marks a run of which only the total is known. No scenario can have it.
# A stored simulation has its place in the dossier, and the job and the analysis that repeat it.
Stored = tuple[Path, Simulated, Job, int]


def figure_differences(stored: Dossier, runner: Runner) -> Iterator[str]:
    validation = stored.validation
    simulations: list[Stored] = []
    for number, (result, evidence) in enumerate(zip(validation.designs, stored.evidence, strict=True)):
        yield from _scenarios(("validation", "designs", number, "scenarios"), result, validation)
        yield from _evidence(("evidence", number), result, evidence)
        if result.scenarios[0].calculated:
            yield from _curves(("evidence", number, "curve"), result, evidence, validation.seed, runner)
        simulations += _simulations(number, result, evidence, validation.seed)
    level = _LEVEL / 2 / sum(2 * len(run.n) + len(run.estimation) + len(run.extras) for _, run, _, _ in simulations)
    runs = {}
    for path, run, job, analysis in simulations:
        if min(run.count_h1.min(), run.count_h0.min()) < 0 or run.count_h1.sum() + run.count_h0.sum() > run.trials:
            yield line((*path, "trials"), run.trials, "fewer than its counts")
            continue
        from_counts = summarise(job, _tally_of(run, job.design))
        yield from _differing(path, run, from_counts.model_dump(mode="json", exclude={"estimation", "extras", "name"}))
        if job not in runs:
            runs[job] = runner.run_all(job)
        place = f"scenario {job.scenario.name}" + (f" ({job.departure})" if job.departure else "")
        for name in _rejected(run, runs[job][analysis], level):
            yield f"{place}: simulated {name} differs from a new simulation"
    yield from _verdicts(stored)


def _tally_of(run: Simulated, design: Design) -> Tally:
    """Return the counts from which all of a stored simulation's shares and sizes must follow."""
    later, correct = None, None
    if run.stop_enrolment is not None and (enrolled := design.enrolled_sizes):
        shares = np.array([run.stop_enrolment, run.stop_enrolment_h1, run.stop_enrolment_h0])
        waited, h1, h0 = np.rint(shares * run.trials).astype(int)
        totals = np.sum([group for group in enrolled if group], axis=0)
        later = FollowUpTally(n=np.array(enrolled[0]), n_total=totals, h1=h1, h0=h0, inconclusive=waited - h1 - h0)
    if run.correct_given_h1 is not None:
        correct = round(run.correct_given_h1 * int(run.count_h1.sum()))
    return Tally(
        blocks=1, trials=run.trials, h1=run.count_h1, h0=run.count_h0, sums={}, follow_up=later, correct=correct
    )


def _differing(path: Path, stored: Record, today: dict[str, Any]) -> Iterator[str]:
    """Yield the differences in the keys that both have, except for the error bound, which a release may change."""
    old = stored.model_dump(mode="json", exclude_unset=True)
    for inner, before, now in differences(old, today, lambda inner, value: tolerance(today, inner, value)):
        if ABSENT not in (before, now) and inner[-1] != "numerical_error":
            yield line((*path, *inner), before, now)


def _scenarios(path: Path, result: StudyValidation, validation: Validation) -> Iterator[str]:
    design = result.study.design
    for index, (scenario, stored) in enumerate(zip(result.study.scenarios, result.scenarios, strict=True)):
        # The refined route is an approximation that a release may improve, and it gives no reported result.
        for figures in filter(None, (stored.asymptotic, stored.exact)):
            today = evaluation.evaluate(design, effect=scenario, method=figures.method)
            yield from _differing((*path, index, figures.method), figures, today.to_dict())
        if stored.calculated:
            yield from _differing((*path, index), stored, {"boundaries": today.boundaries.model_dump(mode="json")})
        yield from _comparisons((*path, index), stored, validation)


def _comparisons(path: Path, stored: ScenarioValidation, validation: Validation) -> Iterator[str]:
    """Check that each comparison repeats the stored results, and has the verdict that they give."""
    level, run = validation.level or validation.false_alarm_rate / validation.comparisons, stored.simulated
    allowed = stored.calculated.numerical_error if stored.calculated else 0
    allowed += validation.tolerance if stored.test == "equivalence" else 0
    for index, comparison in enumerate(stored.comparisons):
        value = getattr(stored.calculated or run, comparison.figure)
        due = {"analytic": value, "simulated": getattr(run, comparison.figure)}
        if comparison.look is not None:
            look, counts = comparison.look - 1, getattr(run, comparison.figure.replace("cum", "count")).cumsum()
            lower, upper = (float(ends[look]) for ends in exact_interval(counts, run.trials, level))
            value, share = float(value[look]), float(counts[look] / run.trials)
            verdict = verdict_of(
                share if stored.test == "replay" else value, lower, upper, allowed, validation.tolerance
            )
            due = {"analytic": value, "simulated": share, "lower": lower, "upper": upper, "verdict": verdict}
        yield from _differing((*path, "comparisons", index), comparison, due)


def _evidence(path: Path, result: StudyValidation, evidence: Evidence) -> Iterator[str]:
    design, pairs = result.study.design, variants.pairs_in(evidence)
    pairs[variants.prior_label(1)] = variants.wider_prior(1.0)
    for name, by_scenario in variants.figures_in(evidence).items():
        for index, (scenario, figures) in enumerate(zip(result.study.scenarios, by_scenario, strict=True)):
            if isinstance(figures, Analytic):
                today = variants.figures_of(pairs[name], design, scenario, figures.method)
                # Only a scenario's own figures have the share of correct stops, and it is compared with those.
                due = today.model_dump(mode="json", exclude={"correct_given_h1"})
                yield from _differing((*path, name, index), figures, due)
    for position, doubt in enumerate(evidence.design_priors):
        if isinstance(doubt.figures, Analytic):
            again = evaluation.evaluate(design, effect=doubt.scenario, method=doubt.figures.method)
            yield from _differing((*path, "design_priors", position), doubt.figures, again.to_dict())
    for position, other in enumerate(evidence.alternatives):
        yield from _alternative((*path, "alternatives", position), result.study, other)
    if (method := evidence.type_i_error.method) != "simulation":
        yield from _differing((*path, "type_i_error"), evidence.type_i_error, _type_one(result.study, evidence, method))


def _alternative(path: Path, study: Study, stored: Alternative) -> Iterator[str]:
    for index, (scenario, figures) in enumerate(zip(study.scenarios, stored.scenarios, strict=True)):
        if isinstance(figures, Analytic):
            today = evaluation.analytic(stored.design, scenario, figures.method)
            yield from _differing((*path, "scenarios", index), figures, today.model_dump(mode="json"))
    if stored.se_type_i_error is None:
        spent = evaluation.error_spent(stored.design, "exact")
        yield from _differing(
            path, stored, {"type_i_error": float(spent.cum_h1[-1]), "numerical_error": spent.numerical_error}
        )


def _curves(path: Path, result: StudyValidation, evidence: Evidence, seed: int, runner: Runner) -> Iterator[str]:
    design, curve, lines = result.study.design, evidence.curve, curves.stated_in(evidence)
    pairs = variants.pairs_with_curves(evidence)
    stated = [(name, figure, values) for name, figures in lines.items() for figure, values in figures.items()]
    if any(len(values) != len(curve.effects) for _, _, values in stated):
        yield line((*path, "effects"), len(curve.effects), "as many as each line has points")
    elif (route := curve.method or result.scenarios[0].best.method) == "simulation":
        trials = curve.trials or 1
        audit = Audit(result.study, result.name, runner, seed, trials, True, _LEVEL)
        runs, level = curves.simulated(audit, pairs, curve.effects, trials), _LEVEL / 2 / len(stated)
        for name, figure, values in stated:
            if not _agree(figure, values, runs[name], level / len(values)):
                yield f"{name_of((*path, *filter(None, (name, figure))))} differs from a new simulation"
    else:
        today, error = curves.computed(design, pairs, curve.effects, route)
        for name, figure, values in stated:
            allowed = (2 * (error + curve.numerical_error) + 1e-9) * (design.n[-1] if figure == "expected_n" else 1)
            for index in np.flatnonzero(~(np.abs(values - today[name][figure]) <= allowed)).tolist():
                place = (*path, *filter(None, (name, figure)), index)
                yield line(place, float(values[index]), float(today[name][figure][index]))


def _agree(figure: str, values: Array, runs: Sequence[Simulated], level: float) -> bool:
    """Say whether a simulated line could come from the same truth and the same number of trials as these runs."""
    trials = runs[0].trials
    if figure == "expected_n":
        margin = margin_of_mean([run.se_expected_n for run in runs], np.ptp(runs[0].n), trials, level / 2)
        return bool((np.abs(values - [run.expected_n for run in runs]) <= 2 * margin + 1e-9 * values).all())
    counts = np.array([getattr(run, f"count_{figure}").sum() for run in runs])
    return not _apart(np.rint(values * trials).astype(np.int64), trials, counts, trials, level)


def _apart(old: Counts, old_trials: int, new: Counts, new_trials: int, level: float) -> list[int]:
    """Return the positions at which two exact intervals, at half the level each, do not overlap."""
    low, high = exact_interval(old, old_trials, level / 2)
    new_low, new_high = exact_interval(new, new_trials, level / 2)
    return [int(index) for index in np.flatnonzero(~((low <= new_high) & (new_low <= high)))]


def _type_one(study: Study, evidence: Evidence, route: Route) -> dict[str, Any]:
    design, stored = study.design, evidence.type_i_error
    nulls, kinds = null_set(study), {"binding": True, "non_binding": False}
    errors = {name: errors_of(design, nulls, route, binding=binding) for name, binding in kinds.items()}
    kind = "binding" if design.analysis.binding else "non_binding"
    due: dict[str, Any] = {name: found.at(None) for name, found in errors.items()}
    # Releases before 1.3.0 took no error in the other null scenarios, so only those that are stored count here.
    due["in_scenarios"] = {name: e for name, e in errors[kind].in_scenarios().items() if name in stored.in_scenarios}
    due["held"] = max([due[kind], *due["in_scenarios"].values()])
    due["numerical_error"] = evaluation.analytic(design, design.null_value, route).numerical_error
    if grid := stored.grid:
        due["grid"] = {name: [found.at(value) for value in grid.values.tolist()] for name, found in errors.items()}
        claimed = (grid.lowest <= grid.values) & (grid.values <= grid.highest)
        due["held"] = float(np.max(due["grid"][kind], where=claimed, initial=due["held"]))
    return due


def _simulations(number: int, result: StudyValidation, evidence: Evidence, seed: int) -> Iterator[Stored]:
    design, error, path = result.study.design, evidence.type_i_error, ("evidence", number)
    pairs, by_variant = variants.pairs_in(evidence), variants.figures_in(evidence)
    beside = tuple(pair.variant for pair in pairs.values())
    for index, (scenario, stored) in enumerate(zip(result.study.scenarios, result.scenarios, strict=True)):
        run, own_path = stored.simulated, ("validation", "designs", number, "scenarios", index, "simulated")
        yield own_path, run, plan(design, scenario, run.trials, seed), 0
        for position, departure in enumerate(evidence.departures):
            run = departure.scenarios[index]
            job = plan(design, scenario, run.trials, seed, departure.name)
            yield (*path, "departures", position, "scenarios", index), run, job, 0
        for position, other in enumerate(evidence.alternatives):
            if isinstance(own := other.scenarios[index], Simulated):
                job = plan(other.design, scenario, own.trials, seed)
                yield (*path, "alternatives", position, "scenarios", index), own, job, 0
        for analysis, name in enumerate(pairs if evidence.fixed_design else (), 1):
            if isinstance(own := by_variant[name][index], Simulated):
                yield (*path, name, index), own, plan(design, scenario, own.trials, seed, "", beside), analysis
    for position, doubt in enumerate(evidence.design_priors):
        if isinstance(own := doubt.figures, Simulated):
            yield (*path, "design_priors", position), own, plan(design, doubt.scenario, own.trials, seed), 0
    if error.trials:  # Only the total of the non-binding error is stored, so it is put at the last look.
        job = plan(design, result.study.scenario(error.scenario), error.trials, seed, "", (NON_BINDING.variant,))
        stops = np.append(np.zeros(len(design.n) - 1, dtype=int), round(error.non_binding * error.trials))
        as_run = summarise(job, Tally(blocks=1, trials=error.trials, h1=stops, h0=0 * stops, sums={}))
        yield (*path, "type_i_error"), as_run.model_copy(update={"name": _FINAL_ONLY}), job, 1


def _rejected(old: Simulated, fresh: Simulated, level: float) -> Iterator[str]:
    for name in ("h1", "h0"):
        stored, again = (getattr(run, f"count_{name}").cumsum() for run in (old, fresh))
        apart = _apart(stored, old.trials, again, fresh.trials, level)
        yield from (
            f"cum_{name} at look {look + 1}" for look in apart if old.name != _FINAL_ONLY or look + 1 == len(stored)
        )
    today = fresh.estimation | fresh.extras
    for name, before in (old.estimation | old.extras).items():
        now = today.get(name)
        allowed = z_of(level) * math.hypot(before.se, now.se) + 1e-9 * max(1, abs(now.value)) if now else 0
        if now is None or abs(before.value - now.value) > allowed:
            yield name


def _verdicts(stored: Dossier) -> Iterator[str]:
    for number, (result, evidence) in enumerate(zip(stored.validation.designs, stored.evidence, strict=True)):
        error, analysis = evidence.type_i_error, result.study.design.analysis
        entries = [entry for entry in stored.ledger if entry.design == result.name]
        found = [comparison.verdict for scenario in result.scenarios for comparison in scenario.comparisons]
        found += [verdicts.of(entries, evidence.findings)]
        published = (figure for scenario in result.scenarios for figure in scenario.published)
        if any(figure.required and not figure.matches for figure in published):
            found.append("fail")
        if error.held > (analysis.alpha or 1) + (0 if error.trials else error.numerical_error):
            found.append("inconclusive" if error.trials else "fail")
        if evidence.verdict != (due := worst(found)):
            yield line(("evidence", number, "verdict"), evidence.verdict, due)
        if error.held < (error.binding if analysis.binding else error.non_binding):
            yield line(("evidence", number, "type_i_error", "held"), error.held, "at least the error as planned")
        of_record = {scenario.name: scenario.of_record for scenario in result.scenarios}
        for entry in entries:
            figure = getattr(of_record.get(entry.scenario or ""), entry.figure, None) if not entry.variant else None
            if isinstance(figure, float | np.ndarray) and not np.array_equal(np.ravel(figure), entry.values):
                yield line(("ledger", f"{entry.figure} of {entry.scenario}"), entry.values, figure)
    if stored.verdict != (due := worst([evidence.verdict for evidence in stored.evidence])):
        yield line(("verdict",), stored.verdict, due)
    failed = (test.name for test in self_test(stored.validation) if not test.passed)
    yield from (f"this installation fails its self-test: {name}" for name in failed)
