"""Checks of how a study ends and how large it gets.

The cumulative stop probabilities are compared with those of the other side. Every other result must follow from them
up to rounding, by the formulas here, which are neither the engine's nor the simulator's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bfseq.harness import verdicts
from bfseq.harness.agreement import Array, exact_interval
from bfseq.harness.audit import Audit
from bfseq.harness.entries import SIMULATION, Subject, flat, margin_of_mean
from bfseq.harness.final_sizes import FinalSizes, final_sizes
from bfseq.model.design import Design
from bfseq.model.results.base import Verdict, worst
from bfseq.model.results.characteristics import Analytic, Figures, Simulated
from bfseq.model.results.ledger import Entry, Unit
from bfseq.model.results.validation import Comparison, ScenarioValidation
from bfseq.model.study import Scenario
from bfseq.simulator.normal_model import NORMAL_MODEL

REPLAY = "a second analysis of the simulated trials"
_QUANTILES = np.array([0.5, 0.8, 0.9])
_ROUNDING = 1e-9
_APPROXIMATE = "This approximation is shown only for comparison with the reported results."
OWN = "cumulative"  # This kind marks a design's own results, and `about` gives each of them its finer kind.
_OF_ENROLMENT = ("stop_enrolment", "stop_enrolment_h1", "stop_enrolment_h0")
_FIGURES: dict[str, tuple[str, Unit]] = {
    **dict.fromkeys(("cum_h1", "cum_h0"), (OWN, "probability")),
    **dict.fromkeys(("stop_h1", "stop_h0", "inconclusive", "n_distribution"), ("by look", "probability")),
    **dict.fromkeys(("expected_n", "sd_n", "expected_n_total", "sd_n_total"), ("moments", "n")),
    **dict.fromkeys(_OF_ENROLMENT, ("enrolment", "probability")),
    "expected_enrolled": ("moments", "n"),
    **dict.fromkeys(("bias", "rmse", "width"), ("estimation", "effect")),
    **dict.fromkeys(("look_dates", "expected_duration"), ("timing", "time")),
    "correct_given_h1": ("correct stops", "probability"),
    "cv_n": ("moments", "ratio"),
    "n_quantiles": ("quantiles", "n"),
    "coverage": ("coverage", "probability"),
    "expected_enrolment": ("timing", "count"),
    "share_short_of_events": ("timing", "probability"),
}


def about(subject: Subject, figure: str) -> Subject:
    """Return the subject of one operating characteristic. Those of a variant all keep the variant's kind."""
    kind, unit = _FIGURES[figure]
    return replace(subject, kind=kind if subject.kind == OWN else subject.kind, unit=unit)


def _following(figures: Figures, sizes: FinalSizes) -> dict[str, Array]:
    due = {
        "stop_h1": np.diff(figures.cum_h1, prepend=0),
        "stop_h0": np.diff(figures.cum_h0, prepend=0),
        "inconclusive": 1 - figures.cum_h1[-1] - figures.cum_h0[-1],
        "n_distribution": sizes.by_look,
    }
    for suffix, values in (("", sizes.n), ("_total", sizes.n_total)):
        mean = sizes.chances @ values
        due |= {f"expected_n{suffix}": mean, f"sd_n{suffix}": np.sqrt(abs(sizes.chances @ (values - mean) ** 2))}
    due["cv_n"] = due["sd_n"] / due["expected_n"]
    if figures.expected_enrolled is not None:
        due["expected_enrolled"] = sizes.by_look @ sizes.enrolled
    return {name: flat(values) for name, values in due.items()}


def _quantiles(sizes: FinalSizes, shift: float) -> Array:
    return flat(sizes.n[(sizes.chances.cumsum()[:-1, None] < _QUANTILES + shift).sum(axis=0)])


def _misfits(design: Design, figures: Figures) -> list[str]:
    """Return the names of the results that do not follow from the stop probabilities."""
    if figures.n.tolist() != list(design.n):
        return ["n"]
    sizes, wrong = final_sizes(design, figures), []
    totals = sizes.n_total
    for name, due in _following(figures, sizes).items():
        # The root in a standard deviation magnifies rounding near zero.
        allowed = {"sd": 1e-6 * totals[-1], "cv": 1e-6 * totals[-1] / design.n[0], "ex": _ROUNDING * totals[-1]}
        if not np.allclose(getattr(figures, name), due, rtol=0, atol=allowed.get(name[:2], _ROUNDING)):
            wrong.append(name)
    stated = flat(list(figures.n_quantiles.values()))
    if not ((_quantiles(sizes, -_ROUNDING) <= stated) & (stated <= _quantiles(sizes, _ROUNDING))).all():
        wrong.append("n_quantiles")
    return wrong + (_wrong_errors(figures, sizes) if isinstance(figures, Simulated) else [])


def _wrong_errors(run: Simulated, sizes: FinalSizes) -> list[str]:
    """Return the names of a simulation's shares and standard errors that do not follow from its counts."""
    due = {f"cum_{side}": getattr(run, f"count_{side}").cumsum() / run.trials for side in ("h1", "h0")}
    shares = ["stop_h1", "stop_h0", "cum_h1", "cum_h0", "inconclusive", "n_distribution"]
    if run.expected_enrolled is not None:
        shares.append("stop_enrolment")
        variance = abs(float(sizes.by_look @ (sizes.enrolled - run.expected_enrolled) ** 2))
        due["se_expected_enrolled"] = np.sqrt(variance / run.trials)
    for name in shares:
        share = flat(getattr(run, name))
        due[f"se_{name}"] = np.sqrt((share - share * share) / run.trials)
    for suffix, values in (("", sizes.n), ("_total", sizes.n_total)):
        mean, sd = getattr(run, f"expected_n{suffix}"), getattr(run, f"sd_n{suffix}")
        spread_of_squares = np.sqrt(max(sizes.chances @ (values - mean) ** 4.0 - sd**4, 0))
        due[f"se_expected_n{suffix}"] = sd / np.sqrt(run.trials)
        due[f"se_sd_n{suffix}"] = spread_of_squares / (2 * sd * np.sqrt(run.trials)) if sd else 0
    atol = dict.fromkeys(("se_sd_n", "se_sd_n_total", "se_expected_enrolled"), 1e-6 * sizes.n_total[-1])
    return [n for n, value in due.items() if not np.allclose(getattr(run, n), value, rtol=1e-6, atol=atol.get(n, 1e-9))]


def _derived(
    subject: Subject,
    design: Design,
    figures: Figures,
    run: Simulated,
    basis: list[Entry],
    level: float,
    compared: Sequence[Comparison] = (),
) -> Iterator[Entry]:
    """Yield an entry for each result that follows from those in `basis`, with their route, check and verdict.

    `compared` has the tests of the results that also have a test of their own.
    """
    wrong, reach = _misfits(design, figures), max(entry.resolution or 0 for entry in basis)
    check: dict[str, Any] = {"checked_by": basis[0].checked_by, "trials": run.trials}
    resolutions = {"stop_h1": 2 * reach, "stop_h0": 2 * reach, "inconclusive": 2 * reach, "n_distribution": 4 * reach}
    enrolled = [] if figures.expected_enrolled is None else ["expected_enrolled"]
    for name in ("expected_n", "sd_n", "cv_n", "expected_n_total", "sd_n_total", *enrolled):
        sizes = flat(design.total_sizes if "total" in name else design.n) / (run.expected_n if name == "cv_n" else 1)
        margin = margin_of_mean(getattr(run, f"se_{name}"), np.ptp(sizes), run.trials, level)
        resolutions[name] = abs(getattr(figures, name) - getattr(run, name)) + float(margin[0])
    final = final_sizes(design, figures)
    resolutions["n_quantiles"] = float((_quantiles(final, 2 * reach) - _quantiles(final, -2 * reach)).max())
    for name, resolution in resolutions.items():
        ours, theirs = (
            list(value.values()) if isinstance(value := getattr(side, name), dict) else value for side in (figures, run)
        )
        misfit = name in wrong or (name == "stop_h1" and bool(set(wrong) - set(resolutions)))
        own = [comparison.verdict for comparison in compared if comparison.figure == name]
        check |= {"against": () if figures is run else theirs, "resolution": resolution}
        verdict = "fail" if misfit else worst([verdicts.of(basis), *own])
        note = f"These results do not follow from the stop probabilities: {', '.join(wrong)}." if misfit else ""
        yield about(subject, name).entry(name, ours, basis[0].route, verdict=verdict, note=note, **check)


def _of_enrolment(
    subject: Subject, figures: Analytic | Simulated, run: Simulated, error: float, level: float, **check: Any
) -> Iterator[Entry]:
    """Compare the stops of enrolment and their endings with the simulated counts. The three tests share `level`."""
    route = figures.method
    for name in _OF_ENROLMENT if figures.stop_enrolment is not None else ():
        counts = np.rint(getattr(run, name) * run.trials)
        values = getattr(figures, name)
        yield about(subject, name).probabilities(name, values, route, error, counts, run.trials, level / 3, **check)


def _in_brief(entries: list[Entry]) -> list[Entry]:
    """Keep the entries that a report prints for a variant of the design, and any that have a note."""
    printed = ("cum_h1", "cum_h0", "inconclusive", "expected_n", "sd_n", "expected_n_total")
    return [entry for entry in entries if entry.figure in printed or entry.note]


def against_simulation(
    subject: Subject, design: Design, figures: Analytic, run: Simulated, level: float, by: str = SIMULATION
) -> list[Entry]:
    """Compare the calculated results of a variant or an approximation with a simulation."""
    error, share, basis = figures.numerical_error, level / (2 if figures.stop_enrolment is None else 3), []
    for name, stops in (("cum_h1", run.count_h1), ("cum_h0", run.count_h0)):
        values, counts = getattr(figures, name), stops.cumsum()
        basis.append(
            subject.probabilities(name, values, figures.method, error, counts, run.trials, share, checked_by=by)
        )
    basis += _of_enrolment(subject, figures, run, error, share, checked_by=by)
    return _in_brief([*basis, *_derived(subject, design, figures, run, basis, level)])


def as_simulated(
    subject: Subject, design: Design, run: Simulated, verdict: Verdict, level: float, *, brief: bool = True
) -> list[Entry]:
    """Return the entries of results that come from simulation. `verdict` is that of the replay and the raw data."""
    basis = []
    for side in ("h1", "h0"):
        lower, upper = exact_interval(getattr(run, f"count_{side}").cumsum(), run.trials, level)
        check = {"checked_by": REPLAY, "verdict": verdict, "trials": run.trials}
        basis.append(subject.within(f"cum_{side}", getattr(run, f"cum_{side}"), SIMULATION, lower, upper, **check))
    basis += _of_enrolment(subject, run, run, 0.0, level, checked_by=REPLAY, verdict=verdict)
    entries = [*basis, *_derived(subject, design, run, run, basis, level)]
    return _in_brief(entries) if brief else entries


def of_scenario(
    audit: Audit, scenario: Scenario, result: ScenarioValidation, replayed: Verdict, level: float
) -> list[Entry]:
    """Return the entries of a scenario's own results. `replayed` counts only if they come from simulation."""
    subject, design, run = audit.subject(OWN, scenario), audit.design, result.simulated
    if result.exact is None:
        verdict = worst([replayed, *(comparison.verdict for comparison in result.comparisons)])
        entries = as_simulated(subject, design, run, verdict, level, brief=False)
    else:
        basis = [_compared(subject, name, result.exact, run, result.comparisons) for name in ("cum_h1", "cum_h0")]
        share = audit.level("enrolment", len(audit.study.scenarios))
        basis += _of_enrolment(subject, result.exact, run, result.exact.numerical_error, share)
        wrong = _misfits(design, run)
        of_run = audit.subject("standard errors", scenario, "simulated").examined(
            "shares and standard errors",
            [run.cum_h1[-1], run.se_cum_h1[-1]],
            SIMULATION,
            "the counts of trials",
            f"These results do not follow from the counts: {', '.join(wrong)}." if wrong else "",
            resolution=_ROUNDING,
        )
        entries = [*basis, *_derived(subject, design, result.exact, run, basis, level, result.comparisons), of_run]
    share = audit.level("correct stops", len(audit.study.scenarios))
    entries += of_correct_stops(about(subject, "correct_given_h1"), result.of_record, run, replayed, share)
    needed = {"trials_needed": result.trials_needed}
    return [entry.model_copy(update=needed) if entry.verdict == "inconclusive" else entry for entry in entries]


def of_correct_stops(
    subject: Subject, reported: Analytic | Simulated, run: Simulated, replayed: Verdict, level: float
) -> Iterator[Entry]:
    """Check the share of correct stops. Among the simulated stops for H1, their number is binomial."""
    name, stops, share = "correct_given_h1", int(run.count_h1.sum()), run.correct_given_h1 or 0.0
    if (value := reported.correct_given_h1) is None:
        return
    if not stops:
        yield subject.unchecked(name, value, reported.method, "No simulated trial stopped for H1.")
        return
    check: dict[str, Any] = {"checked_by": REPLAY, "verdict": replayed} if isinstance(reported, Simulated) else {}
    if not np.isclose(run.se_correct_given_h1 or 0.0, np.sqrt((share - share * share) / stops)):
        check |= {"verdict": "fail", "note": "Its standard error does not follow from the counts."}
    error = 2 * reported.numerical_error / reported.cum_h1[-1] if isinstance(reported, Analytic) else 0.0
    yield subject.probabilities(name, value, reported.method, error, round(share * stops), stops, level, **check)


def _compared(subject: Subject, name: str, exact: Analytic, run: Simulated, compared: Sequence[Comparison]) -> Entry:
    """Return the entry of a figure whose looks have been judged one by one. It takes the worst of their verdicts."""
    looks, error = [comparison for comparison in compared if comparison.figure == name], exact.numerical_error
    lower, upper = flat([look.lower or 0 for look in looks]), flat([look.upper or 0 for look in looks])
    check = {"against": getattr(run, name), "trials": run.trials, "verdict": worst([look.verdict for look in looks])}
    return subject.within(name, getattr(exact, name), "exact", lower - error, upper + error, **check)


def of_approximations(audit: Audit, scenario: Scenario, result: ScenarioValidation) -> Iterator[Entry]:
    """Compare the asymptotic results with a simulation of the model that they assume.

    Their distance from the true results is a finding, and no failure.
    """
    if refined := result.refined:
        for name in ("cum_h1", "cum_h0", "expected_n", "sd_n"):
            subject = about(audit.subject("refined", scenario, "refined"), name)
            yield subject.unchecked(name, getattr(refined, name), "refined", _APPROXIMATE)
    if (asymptotic := result.asymptotic) is None:
        return
    subject = audit.subject("asymptotic", scenario, "asymptotic")
    level = audit.level("normal model", len(audit.study.scenarios))
    if result.exact and asymptotic.model_dump(exclude={"method"}) == result.exact.model_dump(exclude={"method"}):
        return  # The exact results are the same, and have their entries.
    trials = audit.share_of_trials(1 / 4)
    if audit.design.endpoint.statistic_is_count:  # Fractional counts have no table, so each is integrated.
        trials = min(trials, max(4000 // len(audit.design.n), 50))
    (run,) = audit.run(audit.job(scenario, trials, NORMAL_MODEL))
    yield from against_simulation(subject, audit.design, asymptotic, run, level, "simulation of the normal model")


def of_timing(audit: Audit, scenario: Scenario, result: ScenarioValidation) -> Iterator[Entry]:
    """Check the calculated dates, duration and enrolment against the simulator's calendar."""
    best, run = result.calculated, result.simulated
    if best is None or best.look_dates is None:
        return
    if audit.design.recruitment is None or not result.exact:
        for name, values in {"look_dates": best.look_dates, **{k: flat(v) for k, v in best.timing.items()}}.items():
            subject = about(audit.subject(OWN if result.exact else best.method, scenario, best.method), name)
            yield subject.unchecked(name, values, best.method, _APPROXIMATE)
        return
    subject, cohort = audit.subject("timing", scenario), audit.planned(scenario)
    first = np.zeros(1, dtype=np.intp)
    by_look = [cohort.extras(look, first) for look in range(len(best.n))]
    waits, waiting = 0 * best.n_distribution, by_look
    if best.stop_enrolment is not None and best.stop_enrolment.any():
        waits = best.stop_enrolment
        waiting = [cohort.awaiting(look, first).extras(look + 1, first) for look in range(len(best.n))]
    dates = flat([extras["expected_duration"] for extras in by_look])
    yield subject.matched(
        "look_dates", best.look_dates, "exact", "the simulation's own dates", dates, _ROUNDING * dates
    )
    level = audit.level("timing", 2 * len(audit.study.scenarios))
    chances = np.append(best.n_distribution - waits, waits)
    for name, value in best.timing.items():
        values, found = flat([extras[name] for extras in (*by_look, *waiting)]), run.extras[name]
        margin = margin_of_mean(found.se, np.ptp(values), run.trials, level) + 4 * best.numerical_error * values.max()
        # The mean over the simulator's own calendar must agree up to rounding, which is the sharper check.
        rounding = _ROUNDING + 4 * best.numerical_error * values.max() / values.min()
        astray = {} if np.isclose(value, chances @ values, rtol=rounding) else {"verdict": "fail"}
        yield about(subject, name).near(name, value, "exact", found.value, margin, trials=run.trials, **astray)
