"""The few numbers that head the page. Each is taken from a result, and none is computed here."""

from collections.abc import Sequence
from typing import NamedTuple

from bfseq.model.design import Design, nuisance_grid
from bfseq.model.numbers import error_rate, percent
from bfseq.model.priors import Point, as_prior
from bfseq.model.results.characteristics import Evaluation, Simulation
from bfseq.model.results.design import StudyEvaluation, StudySimulation
from bfseq.model.study import Scenario
from bfseq.model.terms import capitalised, ending_name, is_under_h0, may_stop, role_of, spoken
from bfseq.report.views import protocol, wording
from bfseq.report.views.prior_names import truth_phrase

Pair = tuple[Scenario, Evaluation | Simulation]


class Headline(NamedTuple):
    label: str
    value: str
    note: str


def headlines(result: StudyEvaluation | StudySimulation, scenarios: Sequence[Scenario]) -> list[Headline]:
    """The result must include a null scenario. The power is that of the first scenario with an effect."""
    design = result.design
    pairs: list[Pair] = list(zip(scenarios, result.scenarios, strict=True))
    powers = [pair for pair in pairs if role_of(design, pair[0]) == "power"]
    nulls = [pair for pair in pairs if is_under_h0(design, pair[0])]
    planned = [pair for pair in nulls if role_of(design, pair[0]) == "edge of H0" and not pair[0].nuisance]
    error = _calculated_error(result, nulls) if isinstance(result, StudyEvaluation) else _simulated_error(design, nulls)
    main = [_power(design, powers), error, _size(design, [*powers[:1], *planned[:1]])]
    return main + _equivalence(design, pairs) if design.analysis.null_interval else main


def _equivalence(design: Design, pairs: Sequence[Pair]) -> list[Headline]:
    """With an interval null the aim is often a stop for H0, of which the power and the type I error say nothing."""
    inside = [pair for pair in pairs if role_of(design, pair[0]) == "inside H0"]
    others = [pair for pair in pairs if role_of(design, pair[0]) in ("edge of H0", "power")]

    def stop_for_h0(label: str, pair: Pair, advice: str) -> Headline:
        scenario, result = pair
        note = f"The probability of a stop for H0, assuming {truth_phrase(design, scenario)}. {advice}"
        return Headline(label, _with_se(percent(result.cum_h0[-1], 1), result, "h0"), note.strip())

    right, wrong = "Correct claim of equivalence", "False claim of equivalence"
    advice = "Alpha does not limit this error. A stricter threshold for H0 lowers it."
    none_yet = Headline(right, "None yet", "Add a scenario whose true effect lies inside the interval.")
    return [
        stop_for_h0(right, inside[0], "") if inside else none_yet,
        stop_for_h0(wrong, max(others, key=lambda pair: pair[1].cum_h0[-1]), advice),
    ]


def _with_se(text: str, result: Evaluation | Simulation, ending: str = "h1") -> str:
    if not isinstance(result, Simulation):
        return text
    return f"{text} \u00b1 {100 * (result.se_cum_h1 if ending == 'h1' else result.se_cum_h0)[-1]:.2g}"


def _power(design: Design, powers: Sequence[Pair]) -> Headline:
    if not powers:
        return Headline("Power", "None yet", "Add a scenario whose true effect lies in H1.")
    scenario, result = powers[0]
    averaged = "" if isinstance(as_prior(scenario.effect), Point) else " It is averaged over that design prior."
    note = f"The probability of a {ending_name(design, 'h1')}, assuming {truth_phrase(design, scenario)}.{averaged}"
    note += f" A {ending_name(design, 'h0')} then has probability {percent(result.cum_h0[-1], 1)}."
    return Headline("Power", _with_se(percent(result.cum_h1[-1], 1), result), note)


def _calculated_error(result: StudyEvaluation, nulls: Sequence[Pair]) -> Headline:
    """The error at the planned values, or within a stated range, must not pass for the largest that there is."""
    assert result.error_spent is not None
    design, worst, label = result.design, result.worst_case, "Type I error"
    if worst:
        error, notes = worst.error, [protocol.worst_case_sentence(design, worst, result.error_spent_method or "")]
    else:
        condition = f", {protocol.binding_clause(design)}" if any(may_stop(design, "h0")) else ""
        error, notes = float(result.error_spent[-1]), [f"At {wording.planned_place(design)}{condition}."]
        if grid := nuisance_grid(design):
            label += " at the planned values"
            notes.append(f"Other {spoken(grid.key)}s can give a larger one. State an alpha to see the largest.")
    scenario, largest = max(nulls, key=lambda pair: pair[1].cum_h1[-1])
    if largest.cum_h1[-1] > error and error_rate(largest.cum_h1[-1]) != error_rate(error):
        notes.append(f"In the scenario {scenario.name} it is at least {error_rate(largest.cum_h1[-1])}.")
    return Headline(label, error_rate(error), " ".join(notes))


def _simulated_error(design: Design, nulls: Sequence[Pair]) -> Headline:
    scenario, largest = max(nulls, key=lambda pair: pair[1].cum_h1[-1])
    note = f"In the scenario {scenario.name}, if every stop is obeyed."
    if protocol.ignores_a_stop(design) or nuisance_grid(design):
        note += " It can be larger if a stop is ignored, or at other true values. A dossier gives the largest."
    return Headline("Type I error", _with_se(error_rate(largest.cum_h1[-1]), largest), note)


def _size(design: Design, pairs: Sequence[Pair]) -> Headline:
    (scenario, first), *others = pairs
    notes = [f"In the scenario {scenario.name}."]
    notes += [f"In the scenario {one.name} it is {result.expected_n:.1f}." for one, result in others]
    label = capitalised(f"expected {wording.n_label(design)}")
    return Headline(label, f"{first.expected_n:.1f}", " ".join([*notes, f"The maximum is {design.n[-1]:,}."]))
