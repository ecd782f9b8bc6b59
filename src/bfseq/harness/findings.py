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
from bfseq.model.terms import capitalised, ending_name, listed, may_stop, spoken, tested_side, usual_alpha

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
        text = f"{result.simulated.trials:,} trials are too few to confirm every probability to within {tolerance:g}."
        yield _finding(audit, scenario, "resolution", f"{text} About {result.trials_needed:,} trials are needed.")
    for approximation in filter(None, (result.refined, result.asymptotic)):
        if text := _approximation(design, scenario, result, approximation, tolerance):
            gap = largest_gap(design, approximation, result.of_record)[0]
            yield _finding(audit, scenario, "approximation", text, size=gap)
    stated = {published.source: published for published in scenario.published}
    for (source, method), group in groupby(result.published, lambda figure: (figure.source, figure.method)):
        if off := [figure for figure in group if not figure.matches]:
            is_simulated = stated[source].trials or method == "simulation"
            allowed = "rounding and Monte Carlo error" if is_simulated else "rounding"
            text = (
                f"The published results ({source}) give {listed([_mismatch(design, one) for one in off])}. "
                f"They differ from the {method.replace('simulation', 'simulated')} results of bfseq by more than "
                f"{allowed} can explain."
            )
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
        name = f"{cause.figure} ({variant})" if variant else cause.figure
        text = f"The result \u201c{name}\u201d is not confirmed by {cause.checked_by}."
        if cause.against and cause.figure != "decisions" and len(cause.against) == len(cause.values):
            at = int(np.abs(np.subtract(cause.values, cause.against)).argmax())
            text += f" Its value is {cause.values[at]:.5g}, but the check gives {cause.against[at]:.5g}."
        text += f" {cause.note}" if cause.note else ""
        text += f" {counted(len(group) - 1, 'related check')} also failed." if len(group) > 1 else ""
        yield Finding(kind="disagreement", design=cause.design, scenario=scenario, text=text, fails=True)


def of_type_one(audit: Audit, error: TypeOneError, ledger: Sequence[Entry]) -> Iterator[Finding]:
    analysis, held, grid = audit.design.analysis, entry(ledger, HELD), error.grid
    needed = f"{error.trials_for_precision:,}" if error.trials_for_precision else "over 100 billion"
    if analysis.alpha is None:
        trials = max(entry(ledger, BINDING).trials or 0, held.trials or 0)
        if any(may_stop(audit.design, "h1")) and trials < (error.trials_for_precision or np.inf):
            text = (
                f"The simulation does not confirm the type I error to a relative precision of "
                f"{error.wanted_precision:.0%}: that takes {needed} trials, and {trials:,} were run."
            )
            yield _finding(audit, None, "type I error", text)
        return
    kind, stated = "binding" if analysis.binding else "non-binding", f"alpha = {analysis.alpha:g}"
    where = f", at its worst {spoken(grid.key)} of {error.worst_at:.3g}," if grid else ""
    if error.worst_scenario is not None:
        where = f" in scenario {error.worst_scenario}"
    figure = f"The {kind} type I error{where} is {_with_se(error)}"
    if error.against_alpha == "exceeds":
        text = f"{figure}, which exceeds {stated}. The command bfseq calibrate finds a threshold that meets alpha."
        yield _finding(audit, None, "type I error", text, fails=True, size=error.held - analysis.alpha)
    elif error.against_alpha == "unresolved":
        text = f"{figure}, which {held.trials:,} trials cannot distinguish from {stated}."
        yield _finding(audit, None, "resolution", f"{text} A pass needs {needed} trials, or a stricter threshold.")
    elif held.verdict == "inconclusive":
        text = f"{held.trials:,} trials do not confirm it to a relative precision of {error.wanted_precision:.0%}"
        yield _finding(audit, None, "resolution", f"{figure}. {text}: that takes {needed} trials.")
    method = method_of(audit)
    if method.calculates and (departure := departure_from_function(audit.design, null_set(audit.study), method.route)):
        yield _finding(audit, None, "type I error", departure, fails=method.is_exact)
    if error.trials and (unsearched := nuisance_grid(audit.design)):
        text = (
            f"This design allows no exact search over the {spoken(unsearched.key)}. The type I error was "
            "simulated only at the planned value, at the ends of the range, and where an approximation puts it highest."
        )
        yield _finding(audit, None, "warning", text)
    if grid and error.against_alpha == "within":
        errors = grid.binding if analysis.binding else grid.non_binding
        largest, place = errors.max(), grid.values[errors.argmax()]
        if largest > analysis.alpha + error.numerical_error:
            text = (
                f"{stated} is claimed for a {spoken(grid.key)} from {grid.lowest:g} to {grid.highest:g} only. "
                f"Outside that range the {kind} type I error reaches {error_rate(largest)}, at a "
                f"{spoken(grid.key)} of {place:.4g}."
            )
            yield _finding(audit, None, "type I error", text, size=largest - analysis.alpha)


def above_usual_level(audit: Audit, error: TypeOneError) -> Iterator[Finding]:
    """Yield a finding on a high type I error. A reviewer needs it even if the file states no alpha."""
    design, usual = audit.design, usual_alpha(audit.design)
    if error.against_alpha == "exceeds" or error.held <= usual + error.numerical_error + 2 * (error.se_held or 0):
        return
    place = place_of(error.grid.key if error.grid else None, error.worst_at, error.worst_scenario)
    text = (
        f"The type I error {'reaches' if place else 'is'} {_with_se(error)}{place}, which is above the usual level of "
        f"{percent(usual, 1)} for a {'one' if tested_side(design) else 'two'}-sided test."
    )
    if design.analysis.alpha is None:
        text += " The design file states no alpha, so the verdict does not depend on this error."
    yield _finding(audit, None, "type I error", text, size=error.held)


def _with_se(error: TypeOneError) -> str:
    return error_rate(error.held) + (f" (SE {100 * error.se_held:.2g} percentage points)" if error.se_held else "")


def largest_gap(design: Design, first: Figures, second: Figures) -> tuple[float, str]:
    """Return the largest difference in a cumulative stop probability, and the name of that probability."""
    gaps = np.abs([first.cum_h1 - second.cum_h1, first.cum_h0 - second.cum_h0])
    outcome, look = np.unravel_index(gaps.argmax(), gaps.shape)
    return float(gaps.max()), f"{_name(design, ('h1', 'h0')[outcome])} by look {look + 1}"


def _disagreement(design: Design, failed: list[Comparison]) -> str:
    worst = max(failed, key=lambda comparison: abs(comparison.z))
    name = _name(design, worst.figure) + (f" by look {worst.look}" if worst.look else "")
    return (
        f"The exact calculation and the simulation disagree in {counted(len(failed), 'comparison')}. "
        f"{capitalised(name)} is calculated as {worst.analytic:.5g}, "
        f"but simulated as {worst.simulated:.5g} (SE {worst.se:.2g})."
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
        parts.append(f"has an error of {100 * gap:.2f} percentage points in {name}")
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
    return f"{_name(design, figure.figure)} as {figure.written} (bfseq: {ours})"
