"""A design's results as sentences for a protocol."""

from collections.abc import Collection, Sequence

from bfseq.model.design import Design, nuisance_grid
from bfseq.model.null_set import place_of
from bfseq.model.numbers import error_rate, percent
from bfseq.model.priors import Point, as_prior
from bfseq.model.results.characteristics import Analytic, Figures, Simulated
from bfseq.model.results.type_one import TypeOneError, WorstCase
from bfseq.model.study import Scenario
from bfseq.model.terms import ending_name, is_under_h0, listed, may_stop, outcome_name, role_of, spoken
from bfseq.report.views import enrolment
from bfseq.report.views.prior_names import truth_phrase
from bfseq.report.views.wording import method_sentence, n_label, people, planned_place, time_unit

_MOST_NAMED = 6


def ignores_a_stop(design: Design) -> bool:
    """Say whether the type I error ignores the stop for H0. The scenarios' own results always obey that stop."""
    return any(may_stop(design, "h0")) and not design.analysis.binding


def meaning(design: Design, scenario: Scenario) -> str:
    """Return the usual name of this scenario's probability of a stop for H1, or nothing if it has none."""
    role = role_of(design, scenario)
    if role == "power":
        fixed = isinstance(as_prior(scenario.effect), Point)
        return "the power" if fixed else "the power averaged over the design prior"
    if role == "neither" or ignores_a_stop(design):
        return ""
    planned = dict(design.endpoint)
    if any(value != planned.get(key) for key, value in scenario.nuisance.items()):
        return "a type I error at true values other than the planned ones"
    # An interval null has two edges, and only the worse one gives the design's type I error.
    return "the type I error" if role == "edge of H0" and not design.analysis.null_interval else "a type I error"


def meanings_note(design: Design, scenarios: Sequence[Scenario]) -> str:
    names: dict[str, list[str]] = {}
    for scenario in scenarios:
        names.setdefault(meaning(design, scenario), []).append(f"\u201c{scenario.name}\u201d")
    parts = [f"{what} in scenario{'s' if found[1:] else ''} {listed(found)}" for what, found in names.items() if what]
    joint, stop, sentences = ", and " if len(parts) == 2 else "; ", ending_name(design, "h1"), []
    if parts and len(scenarios) <= _MOST_NAMED:
        sentences.append(f"The probability of a {stop} is {joint.join(parts)}.")
    if ignores_a_stop(design) and any(is_under_h0(design, scenario) for scenario in scenarios):
        sentences.append(
            f"This table assumes that every stop is obeyed. The type I error ignores the {ending_name(design, 'h0')}, "
            f"so it can be higher than the probability of a {stop} in a null scenario."
        )
    return " ".join(sentences)


def figures_sentence(design: Design, scenario: Scenario, figures: Figures) -> str:
    h1 = error_rate(figures.cum_h1[-1]) if is_under_h0(design, scenario) else percent(figures.cum_h1[-1], 1)
    name = meaning(design, scenario)
    text = (
        f"Assuming {truth_phrase(design, scenario)}, the study stops for {outcome_name(design, 'h1')} with "
        f"probability {h1}{f' ({name})' if name else ''} and for {outcome_name(design, 'h0')} with probability "
        f"{percent(figures.cum_h0[-1], 1)}, and ends inconclusive, with no decision, with probability "
        f"{percent(figures.inconclusive, 1)}. The expected {n_label(design)} is {figures.expected_n:.1f} (SD "
        f"{figures.sd_n:.1f}"
    )
    if sizes := figures.n_quantiles:
        text += f"; median {sizes['median']}, 80% quantile {sizes['80%']}, 90% quantile {sizes['90%']}"
    text += f").{enrolment.sentences(design, figures)}"
    if figures.correct_given_h1 is not None:
        text += (
            f" Under this design prior, a {ending_name(design, 'h1')} is correct with probability "
            f"{percent(figures.correct_given_h1, 1)}."
        )
    if isinstance(figures, Analytic) and figures.timing:
        text += (
            f" The study is expected to last {figures.timing['expected_duration']:.4g} {time_unit(design)}, and to "
            f"enrol {figures.timing['expected_enrolment']:.1f} {people(design)} in all."
        )
    return text


def binding_word(design: Design) -> str:
    return "binding" if design.analysis.binding else "non-binding"


def binding_clause(design: Design) -> str:
    """Return the clause that says whether the type I error obeys or ignores the stop for H0."""
    return f"if the {ending_name(design, 'h0')} is {'obeyed' if design.analysis.binding else 'ignored'}"


def in_points(difference: float) -> str:
    """Format a difference of probabilities. Two digits are always shown, so that one never reads "1 points"."""
    return f"{100 * difference:#.2g}".removesuffix(".") + " percentage points"


def error_with_se(value: float, se: float | None = None) -> str:
    return (error_rate(value) if value else "0%") + ("" if se is None else f" (SE {in_points(se)})")


def planned_error(design: Design, error: TypeOneError) -> tuple[float, float | None]:
    """Return the type I error at the planned values, binding or not as the design says, and its standard error."""
    return (error.binding, error.se_binding) if design.analysis.binding else (error.non_binding, error.se_non_binding)


def type_one_sentences(design: Design, error: TypeOneError) -> str:
    kind = {"exact": "", "simulation": "simulated "}.get(error.method, "approximate ")
    text = f"The {kind}type I error is {error_with_se(*planned_error(design, error))}"
    if any(may_stop(design, "h0")):
        text += f" {binding_clause(design)} ({binding_word(design)})"
    return f"{text}, at {planned_place(design)}. {alpha_sentence(design, error)}"


def searched(design: Design, nuisance_range: tuple[float, float] | None, scenarios: Collection[str]) -> str:
    """Return the true values over which the largest type I error was sought, or nothing if there is only one."""
    parts = []
    if nuisance_range and (grid := nuisance_grid(design)):
        (lowest, highest), planned = nuisance_range, getattr(design.endpoint, grid.key)
        if lowest == highest:
            parts.append(f"a {spoken(grid.key)} of {lowest:g}")
        else:
            parts.append(f"{spoken(grid.key)}s from {lowest:g} to {highest:g}")
        if not lowest <= planned <= highest:
            parts.append(f"the planned {planned:g}")
    if scenarios:
        others = "the other null scenario" if len(scenarios) == 1 else f"the {len(scenarios)} other null scenarios"
        parts = [*(parts or ["the planned values"]), others]
    return listed(parts) if parts else ""


def searched_for(design: Design, error: TypeOneError) -> str:
    return searched(design, (error.grid.lowest, error.grid.highest) if error.grid else None, error.in_scenarios)


def worst_case_sentence(design: Design, worst: WorstCase, method: str) -> str:
    """Return the sentence that gives a design's stated alpha and its largest type I error."""
    figure = error_rate(worst.error) if method == "exact" else f"about {error_rate(worst.error)}"
    kind = f"{binding_word(design)} type I error" if any(may_stop(design, "h0")) else "type I error"
    alpha = design.analysis.alpha
    stated = "The design states no alpha" if alpha is None else f"The stated alpha is {alpha:g}"
    if over := searched(design, worst.nuisance_range, worst.scenarios):
        place = place_of(worst.nuisance, worst.worst_at, worst.scenario)
        return f"{stated}. Over {over}, the largest {kind} is {figure}{place}."
    return f"{stated}, and the {kind} is {figure}."


def alpha_sentence(design: Design, error: TypeOneError) -> str:
    """Return the sentence on the type I error that is compared with alpha, with the validation's conclusion."""
    alpha, held = design.analysis.alpha, error_with_se(error.held, error.se_held)
    if over := searched_for(design, error):
        place = place_of(error.grid.key if error.grid else None, error.worst_at, error.worst_scenario).strip()
        stated = f"Over {over}, the largest type I error is {held}" + (f" ({place})" if place else "")
    else:
        stated = f"The design's type I error is {held}"
    if alpha is None:
        return (f"{stated}. " if over else "") + "The design file states no alpha."
    relation = {
        "within": "which is within",
        "exceeds": "which exceeds",
        "unresolved": "which this simulation cannot distinguish from",
        None: "compared with",
    }[error.against_alpha]
    return f"{stated}, {relation} the stated alpha of {alpha:g}."


def source_sentence(results: Sequence[Analytic | Simulated]) -> str:
    if simulated := [figures for figures in results if isinstance(figures, Simulated)]:
        fewest = min(figures.trials for figures in simulated)
        at_least = "at least " if any(figures.trials > fewest for figures in simulated) else ""
        return f"These results come from {at_least}{fewest:,} simulated trials (bfseq, seed {simulated[0].seed})."
    return method_sentence(results[0].method)
