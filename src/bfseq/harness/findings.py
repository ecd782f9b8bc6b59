"""What a reader must be told about a study's validation."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from bfseq.engine.cautions import cautions
from bfseq.engine.spending import departure_from_function
from bfseq.harness.audit import Audit
from bfseq.harness.methods import method_of
from bfseq.harness.type_one import BINDING, HELD
from bfseq.model.design import Design, nuisance_grid
from bfseq.model.null_set import null_set, place_of
from bfseq.model.numbers import counted, error_rate, percent
from bfseq.model.results.characteristics import Analytic, Figures
from bfseq.model.results.ledger import Entry, entry
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.results.validation import Comparison, Finding, PublishedComparison, ScenarioValidation
from bfseq.model.study import Scenario, is_null
from bfseq.model.terms import capitalised, ending_name, may_stop, spoken, tested_side, usual_alpha

_TYPE_I_SHARE = 0.1
_REFINED_GAP = 0.004  # The refined route is stated to be this accurate.


def _finding(audit: Audit, scenario: Scenario | None, kind: Any, text: str, **more: Any) -> Finding:
    return Finding(kind=kind, design=audit.name, scenario=scenario.name if scenario else None, text=text, **more)


def _name(design: Design, figure: str) -> str:
    if figure.removeprefix("cum_") in ("h1", "h0"):
        return f"Pr({ending_name(design, figure.removeprefix('cum_'))})"
    return {"expected_n": "expected n", "sd_n": "SD of n"}.get(figure, figure)


def of_scenario(audit: Audit, scenario: Scenario, result: ScenarioValidation, tolerance: float) -> Iterator[Finding]:
    design = audit.design
    if failed := [comparison for comparison in result.comparisons if comparison.verdict == "fail"]:
        yield _finding(audit, scenario, "disagreement", _disagreement(design, failed), fails=True)
    elif result.trials_needed:
        text = f"{result.simulated.trials:,} trials do not resolve every probability to within {tolerance:g}"
        yield _finding(audit, scenario, "resolution", f"{text}; about {result.trials_needed:,} are needed.")
    for approximation in filter(None, (result.refined, result.asymptotic)):
        if text := _approximation(design, scenario, result, approximation, tolerance):
            gap = largest_gap(design, approximation, result.of_record)[0]
            yield _finding(audit, scenario, "approximation", text, size=gap)
    stated = {published.source: published for published in scenario.published}
    for (source, method), group in groupby(result.published, lambda figure: (figure.source, figure.method)):
        if off := [figure for figure in group if not figure.matches]:
            is_simulated = stated[source].trials or method == "simulation"
            allowed = "their rounding and Monte Carlo error" if is_simulated else "their rounding"
            listed, ours = ", ".join(_mismatch(design, one) for one in off), method.replace("simulation", "simulated")
            text = f"Figures from {source} differ from our {ours} ones by more than {allowed}. They give {listed}."
            more = {"fails": any(figure.required for figure in off), "size": max(figure.gap for figure in off)}
            yield _finding(audit, scenario, "published", f"{text} {stated[source].note}".strip(), **more)


def of_design(audit: Audit, results: Sequence[ScenarioValidation]) -> Iterator[Finding]:
    for text in cautions(audit.study, [result.of_record for result in results]):
        yield _finding(audit, None, "warning", text)


def of_entries(entries: Iterable[Entry], known: Sequence[Finding]) -> Iterator[Finding]:
    """Yield one finding for each scenario and variant that has a failure which no `known` finding explains."""
    explained = {(finding.scenario, finding.kind) for finding in known if finding.fails}
    groups: dict[tuple[str | None, str], list[Entry]] = {}
    for failed in (one for one in entries if one.verdict == "fail"):
        kind = "type I error" if failed.kind == "alpha" else "disagreement"
        if failed.variant or (failed.scenario, kind) not in explained:
            groups.setdefault((failed.scenario, failed.variant), []).append(failed)
    for (scenario, variant), group in groups.items():
        # An entry that only inherits its failure has no values of a check to show.
        cause = max(group, key=lambda one: bool(one.note or one.against))
        text = (
            f"{capitalised(cause.figure)}{f' ({variant})' if variant else ''} is not confirmed by {cause.checked_by}."
        )
        if cause.against and cause.figure != "decisions" and len(cause.against) == len(cause.values):
            at = int(np.abs(np.subtract(cause.values, cause.against)).argmax())
            text += f" It is {cause.values[at]:.5g}, against {cause.against[at]:.5g}."
        text += f" {cause.note}" if cause.note else ""
        text += f" {counted(len(group) - 1, 'more figure')} failed with it." if len(group) > 1 else ""
        yield Finding(kind="disagreement", design=cause.design, scenario=scenario, text=text, fails=True)


def of_type_one(audit: Audit, error: TypeOneError, ledger: Sequence[Entry]) -> Iterator[Finding]:
    analysis, held, grid = audit.design.analysis, entry(ledger, HELD), error.grid
    needed = f"{error.trials_for_precision:,}" if error.trials_for_precision else "over 100 billion"
    if analysis.alpha is None:
        trials = max(entry(ledger, BINDING).trials or 0, held.trials or 0)
        if any(may_stop(audit.design, "h1")) and trials < (error.trials_for_precision or np.inf):
            text = (
                f"The simulation has not resolved the type I error to a relative precision of "
                f"{error.wanted_precision:.0%}: that takes {needed} trials, and {trials:,} were run."
            )
            yield _finding(audit, None, "type I error", text)
        return
    kind, stated = "binding" if analysis.binding else "non-binding", f"alpha = {analysis.alpha:g}"
    where = f", at its worst {spoken(grid.key)} of {error.worst_at:.3g}," if grid else ""
    if error.worst_scenario is not None:
        where = f" in scenario {error.worst_scenario}"
    se = f" (SE {100 * error.se_held:.2g} points)" if error.se_held else ""
    figure = f"The {kind} type I error{where} is {error_rate(error.held)}{se}"
    if error.against_alpha == "exceeds":
        text = f"{figure}, which exceeds {stated}. `bfseq calibrate` finds a threshold that holds it."
        yield _finding(audit, None, "type I error", text, fails=True, size=error.held - analysis.alpha)
    elif error.against_alpha == "unresolved":
        text = f"{figure}, which {held.trials:,} trials cannot tell from {stated}. That takes about {needed}"
        yield _finding(audit, None, "resolution", f"{text}, or a stricter threshold.")
    elif held.verdict == "inconclusive":
        text = f"{figure}. {held.trials:,} trials do not confirm it to {error.wanted_precision:.0%} of itself"
        yield _finding(audit, None, "resolution", f"{text}; that takes {needed}.")
    method = method_of(audit)
    if method.calculates and (departure := departure_from_function(audit.design, null_set(audit.study), method.route)):
        yield _finding(audit, None, "type I error", departure, fails=method.is_exact)
    if error.trials and (unsearched := nuisance_grid(audit.design)):
        text = (
            f"This design allows no exact search over the {spoken(unsearched.key)}. The type I error was "
            "simulated at the ends of the range and where an approximation puts it highest, and nowhere between."
        )
        yield _finding(audit, None, "warning", text)
    if grid and error.against_alpha == "within":
        largest = (grid.binding if analysis.binding else grid.non_binding).max()
        if largest > analysis.alpha + error.numerical_error:
            text = (
                f"{stated} is claimed for a {spoken(grid.key)} from {grid.lowest:g} to {grid.highest:g} only. "
                f"Outside that range the {kind} type I error reaches {error_rate(largest)}."
            )
            yield _finding(audit, None, "type I error", text, size=largest - analysis.alpha)


def above_usual_level(audit: Audit, error: TypeOneError) -> Iterator[Finding]:
    """Yield a finding on a high type I error. A reviewer needs it even if the file states no alpha."""
    design, usual = audit.design, usual_alpha(audit.design)
    if error.against_alpha == "exceeds" or error.held <= usual + error.numerical_error + 2 * (error.se_held or 0):
        return
    se = f" (SE {100 * error.se_held:.2g} points)" if error.se_held else ""
    place = place_of(error.grid.key if error.grid else None, error.worst_at, error.worst_scenario)
    text = (
        f"It {'reaches' if place else 'is'} {error_rate(error.held)}{se}{place}, which is above the usual level of "
        f"{percent(usual, 1)} for a {'one' if tested_side(design) else 'two'}-sided test."
    )
    if design.analysis.alpha is None:
        text += " The design file states no alpha, so the verdict does not judge it."
    yield _finding(audit, None, "type I error", text, size=error.held)


def largest_gap(design: Design, first: Figures, second: Figures) -> tuple[float, str]:
    """Return the largest difference in a cumulative stop probability, and the name of that probability."""
    gaps = np.abs([first.cum_h1 - second.cum_h1, first.cum_h0 - second.cum_h0])
    outcome, look = np.unravel_index(gaps.argmax(), gaps.shape)
    return float(gaps.max()), f"{_name(design, ('h1', 'h0')[outcome])} by look {look + 1}"


def _disagreement(design: Design, failed: list[Comparison]) -> str:
    worst = max(failed, key=lambda comparison: abs(comparison.z))
    name = _name(design, worst.figure) + (f" by look {worst.look}" if worst.look else "")
    return (
        f"The exact figures and the simulation disagree in {counted(len(failed), 'comparison')}. "
        f"{capitalised(name)} is {worst.analytic:.5g}, against {worst.simulated:.5g} (SE {worst.se:.2g})."
    )


def _approximation(
    design: Design, scenario: Scenario, result: ScenarioValidation, approximation: Analytic, tolerance: float
) -> str:
    """Say how far an approximation is from the reported results, if that matters.

    The approximation that `bfseq design` would use has a stricter limit than the others.
    """
    exact, run, parts = result.exact, result.simulated, []
    gap, name = largest_gap(design, approximation, result.of_record)
    noise = 0 if exact else 3.3 * float(max(run.se_cum_h1.max(), run.se_cum_h0.max()))
    if gap > max(min(tolerance, _REFINED_GAP) if approximation is result.best else tolerance, noise):
        parts.append(f"is off by {100 * gap:.2f} points in {name}")
    if is_null(design, scenario):
        approximate, true = float(approximation.cum_h1[-1]), float(result.of_record.cum_h1[-1])
        error = approximation.numerical_error + (
            exact.numerical_error if exact else 3.3 * run.se_cum_h1[-1] + 7 / run.trials
        )
        if not (true - error) * (1 - _TYPE_I_SHARE) <= approximate <= (true + error) * (1 + _TYPE_I_SHARE):
            route = "exact" if exact else "simulated"
            parts.append(
                f"gives a type I error of {error_rate(approximate)} where the {route} one is {error_rate(true)}"
            )
    aside = ", shown for comparison only," if result.refined and approximation is not result.refined else ""
    return f"The {approximation.method} approximation{aside} {', and '.join(parts)}." if parts else ""


def _mismatch(design: Design, figure: PublishedComparison) -> str:
    decimals = len(figure.written.rstrip("% ").partition(".")[2]) + 2
    ours = percent(figure.computed, decimals) if figure.written.endswith("%") else f"{figure.computed:.{decimals}f}"
    return f"{_name(design, figure.figure)} as {figure.written} (ours: {ours})"
