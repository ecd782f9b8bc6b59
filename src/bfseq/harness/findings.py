"""What a reader must be told about one scenario's validation."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from bfseq.model.numbers import counted, error_rate, percent
from bfseq.model.results.characteristics import Figures
from bfseq.model.results.validation import Comparison, Finding, PublishedComparison, ScenarioValidation
from bfseq.model.study import Scenario, Study, is_null

NAMES = {"h1": "Pr(stop for H1)", "h0": "Pr(stop for H0)", "expected_n": "expected n", "sd_n": "SD of n"}
_TYPE_I_SHARE = 0.1


def findings_of(study: Study, scenario: Scenario, result: ScenarioValidation, tolerance: float) -> Iterator[Finding]:
    where = {"design": study.name, "scenario": scenario.name}

    def finding(kind: str, text: str, fails: bool = False) -> Finding:
        return Finding.model_validate(where | {"kind": kind, "text": text, "fails": fails})

    if failed := [comparison for comparison in result.comparisons if comparison.verdict == "fail"]:
        yield finding("disagreement", _disagreement(failed, result, tolerance), fails=True)
    elif result.trials_needed:
        text = f"{result.simulated.trials:,} trials do not resolve every probability to within {tolerance:g}"
        yield finding("resolution", f"{text}; about {result.trials_needed:,} are needed.")
    if text := _approximation(result, tolerance, null=is_null(study.design, scenario)):
        yield finding("approximation", text)
    if result.exact is None:
        gap, _ = largest_gap(result.asymptotic, result.simulated)
        text = (
            f"There is no exact route, so the asymptotic figures are only held to within {tolerance:g} of the "
            f"simulation, which is the weaker check. The largest difference is {100 * gap:.2f} points."
        )
        yield finding("weaker check", text)
    stated = {published.source: published for published in scenario.published}
    for (source, method), group in groupby(result.published, lambda figure: (figure.source, figure.method)):
        if off := [figure for figure in group if not figure.matches]:
            allowed = "their rounding" + " and Monte Carlo error" * bool(stated[source].trials)
            listed = ", ".join(map(_mismatch, off))
            text = f"Figures from {source} differ from our {method} ones by more than {allowed}. They give {listed}."
            yield finding("published", f"{text} {stated[source].note}".strip(), fails=any(f.required for f in off))


def largest_gap(first: Figures, second: Figures) -> tuple[float, str]:
    """The largest difference in a cumulative stop probability, and which one it is."""
    gaps = np.abs([first.cum_h1 - second.cum_h1, first.cum_h0 - second.cum_h0])
    outcome, look = np.unravel_index(gaps.argmax(), gaps.shape)
    return float(gaps.max()), f"{NAMES[('h1', 'h0')[outcome]]} by look {look + 1}"


def _disagreement(failed: list[Comparison], result: ScenarioValidation, tolerance: float) -> str:
    worst = max(failed, key=lambda comparison: abs(comparison.z))
    name = NAMES[worst.figure.removeprefix("cum_")] + (f" by look {worst.look}" if worst.look else "")
    lead = (
        f"The exact figures and the simulation disagree in {counted(len(failed), 'comparison')}"
        if result.exact
        else f"The asymptotic figures miss the simulation by over {tolerance:g} in {counted(len(failed), 'comparison')}"
    )
    text = (
        f"{lead}. {name[0].upper()}{name[1:]} is {worst.analytic:.5g}, against {worst.simulated:.5g} (SE "
        f"{worst.se:.2g})."
    )
    return text if result.exact else f"{text} Rely on the simulated figures."


def _approximation(result: ScenarioValidation, tolerance: float, *, null: bool) -> str:
    """Against the exact route; without one, against the simulation's interval."""
    asymptotic, exact = result.asymptotic, result.exact
    parts = []
    if exact:
        gap, name = largest_gap(asymptotic, exact)
        if gap > tolerance:
            parts.append(f"is off by {100 * gap:.2f} points in {name}")
    if null:
        approximate = float(asymptotic.cum_h1[-1])
        if exact:
            true, error = float(exact.cum_h1[-1]), exact.numerical_error + asymptotic.numerical_error
            lower, upper = true - error, true + error
        else:
            last = [comparison for comparison in result.comparisons if comparison.figure == "cum_h1"][-1]
            true, lower, upper = last.simulated, last.lower or 0, last.upper or 0
        if not lower * (1 - _TYPE_I_SHARE) <= approximate <= upper * (1 + _TYPE_I_SHARE):
            route = "exact" if exact else "simulated"
            parts.append(
                f"gives a type I error of {error_rate(approximate)} where the {route} one is {error_rate(true)}"
            )
    return f"The asymptotic route {', and '.join(parts)}." if parts else ""


def _mismatch(figure: PublishedComparison) -> str:
    decimals = len(figure.written.rstrip("% ").partition(".")[2]) + 2
    ours = percent(figure.computed, decimals) if figure.written.endswith("%") else f"{figure.computed:.{decimals}f}"
    return f"{NAMES[figure.figure]} as {figure.written} (ours: {ours})"
