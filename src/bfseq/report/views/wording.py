"""A design in words."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from bfseq.model.design import Design, has_historical_control, nuisance_grid, null_effects
from bfseq.model.numbers import threshold
from bfseq.model.priors import Arms, Flat, Point, as_prior
from bfseq.model.spending import read_spending
from bfseq.model.terms import (
    effect_phrase,
    listed,
    may_stop,
    outcome_name,
    rule_digits,
    scale_of,
    spoken,
    tested_side,
    tests_non_inferiority,
)
from bfseq.report.document.blocks import Paragraph
from bfseq.report.rules import wording_of
from bfseq.report.views import enrolment, follow_up, predictions
from bfseq.report.views.prior_names import prior_name

_MOST_LISTED = 12
_BEYOND = {1: ">", -1: "<", 0: "\u2260"}
_UP_TO = {1: "\u2264", -1: "\u2265"}
_METHODS = {
    "exact": "were computed exactly with bfseq, by numerical integration or enumeration",
    "refined": "are approximate: bfseq computed them from the expected course of the trial",
    "asymptotic": "are approximate: bfseq computed them by a normal approximation",
    "simulation": "come from trials simulated with bfseq",
}


def n_label(design: Design) -> str:
    if not design.endpoint.has_control_n:
        return f"n ({design.units.n or design.unit})"
    return "n per group" if design.control_sizes == design.n else "n (treatment group)"


def people(design: Design) -> str:
    """Return the word for those who enter the study. The sample size may count something else, such as events."""
    return "pairs" if design.unit == "pairs" else "participants"


def statistic_name(statistic: str) -> str:
    """Return the printed name of a statistic. A count is of events, as the outcome need not be a good one."""
    return statistic.replace("responses", "events")


def setting(key: str, value: Any) -> str:
    """Format one value of a key that a sweep varies."""
    return value if isinstance(value, str) else threshold(value) if key == "k1" else f"{value:.7g}"


def null_phrase(design: Design, relation: str = "") -> str:
    """Return the null value as it was written, such as "hazard ratio 1.3"."""
    return effect_phrase(
        design, design.null_value, design.analysis.written, relation=relation, digits=rule_digits(design)
    )


def hypotheses(design: Design) -> tuple[str, str]:
    analysis, side, digits = design.analysis, tested_side(design), rule_digits(design)
    if analysis.null_interval:
        label = scale_of(design).label
        low, high = (
            effect_phrase(design, end.location, end.written, digits=digits).removeprefix(f"{label} ")
            for end in map(as_prior, analysis.null_interval)
            if isinstance(end, Point)
        )
        outside = {-1: f"< {low}", 0: f"< {low} or > {high}", 1: f"> {high}"}[side]
        return f"{label} from {low} to {high}", f"{label} {outside}"
    h0 = null_phrase(design, "=" if analysis.has_point_null else _UP_TO[side])
    if isinstance(prior := analysis.prior, Point):
        return h0, effect_phrase(design, prior.location, prior.written, relation="=", digits=digits)
    return h0, null_phrase(design, _BEYOND[side])


def sidedness(design: Design) -> str:
    return "one-sided" if tested_side(design) else "two-sided"


def prior_phrase(design: Design) -> str:
    analysis = design.analysis
    if isinstance(analysis.prior, Point):
        return "a point prior at H1's value"
    cut = wording_of(design).prior_cut()
    name = prior_name(design, analysis.prior, rule_digits(design))
    if isinstance(analysis.prior, Arms):
        return f"independent priors: {name}{cut}"
    if isinstance(analysis.prior, Flat):
        return f"a flat prior on the {design.endpoint.effect_label}"
    return f"a {name} prior{cut}"


def has_moved_null(design: Design) -> bool:
    """Say whether a z or t of zero stands for something other than no effect."""
    return bool(design.analysis.null_value or design.endpoint.raw_null_value)


def statistic_label(design: Design, statistic: str) -> str:
    """Return the statistic's name for an axis or a heading, such as "z, from hazard ratio 1.3"."""
    if not has_moved_null(design):
        return statistic_name(statistic) if len(statistic) > 1 else f"{statistic}-statistic"
    if raw := design.endpoint.raw_null_value:
        return f"{statistic}, from a raw value of {raw:.12g}"
    scale = scale_of(design)
    return f"{statistic}, from {scale.label} {scale.text(design.null_value)}"


def statistic_note(design: Design) -> str:
    """Return the sentence that must stand beside z or t where the null value is not zero."""
    if not has_moved_null(design):
        return ""
    return f"The statistic {design.endpoint.statistic} is measured from {_origin(design)}. That is the null value."


def _origin(design: Design) -> str:
    raw = design.endpoint.raw_null_value
    return f"a raw value of {raw:.12g}" if raw else null_phrase(design)


def planned_place(design: Design) -> str:
    """Return the null value and the planned nuisance value at which the type I error is computed."""
    if (grid := nuisance_grid(design)) is None:
        return null_place(design)
    return f"{null_place(design)}, with a {spoken(grid.key)} of {getattr(design.endpoint, grid.key):g}"


def null_place(design: Design) -> str:
    """Return the effect at which the type I error is computed, in words."""
    if len(ends := null_effects(design)) > 1:
        scale = scale_of(design)
        return f"the end of H0 with the larger error, {scale.label} {' or '.join(scale.text(end) for end in ends)}"
    return f"{'the null value' if design.analysis.has_point_null else 'the boundary of H0'}, {null_phrase(design)}"


def _sizes(sizes: Sequence[int], unit: str) -> str:
    steps = {later - earlier for earlier, later in pairwise(sizes)}
    if len(sizes) > 5 and len(steps) == 1 and sizes[0] < sizes[-1]:
        return f"{sizes[0]} to {sizes[-1]} {unit} in steps of {steps.pop()}"
    numbers = listed(sizes) if len(sizes) <= _MOST_LISTED else f"{sizes[0]}, {sizes[1]}, ..., {sizes[-1]}"
    return f"{numbers} {unit}"


def looks_phrase(design: Design) -> str:
    count = "One look, at" if len(design.n) == 1 else f"{len(design.n)} looks, at"
    return f"{count} {_of_groups(design, design.n, design.control_sizes)}"


def _of_groups(design: Design, treated: Sequence[int], controls: Sequence[int] | None) -> str:
    if controls is None:
        return _sizes(treated, design.units.n or design.unit)
    if has_historical_control(design):
        return f"{_sizes(treated, design.units.n or 'participants')} in one arm, against a historical control"
    if controls == treated:
        return _sizes(treated, f"{design.units.n} per group".lstrip())
    return f"{_sizes(treated, 'on treatment')}, with {_sizes(controls, 'on control')}"


def enrolled_phrase(design: Design) -> str:
    """Return the numbers enrolled at the interim looks, or nothing where no result depends on them."""
    if len(design.n) == 1 or design.follow_up or not (enrolled := enrolment.shown_enrolled(design)):
        return ""
    treated, controls = enrolled
    return _of_groups(design, treated[:-1], controls and controls[:-1])


def _stop_clause(design: Design, outcome: str) -> str:
    """Return the rule's clause for one stop, or nothing if only a prediction can make that stop."""
    name = outcome_name(design, outcome)
    if any(may_stop(design.model_copy(update={"predictive": None}), outcome)):
        return f"for {name} {wording_of(design).stop_condition(outcome)}"
    return "" if any(may_stop(design, outcome)) else f"never for {name}"


def rule_phrase(design: Design) -> str:
    """Return the design's own rule in words, without its predictive stops."""
    if not any(may_stop(design, "h1") + may_stop(design, "h0")):
        return f"The study stops neither for {outcome_name(design, 'h1')} nor for {outcome_name(design, 'h0')}"
    return f"The study stops {', and '.join(filter(None, (_stop_clause(design, 'h1'), _stop_clause(design, 'h0'))))}"


def time_unit(design: Design) -> str:
    return design.units.time or "units of time"


def recruitment_sentence(design: Design) -> str:
    """Return how participants enter, or nothing where the design does not say."""
    if (recruitment := design.recruitment) is None or design.follow_up:
        return ""
    per = design.units.time.removesuffix("s") or "unit of time"
    text = (
        f"Recruitment is {recruitment.rates[0]:g} {people(design)} per {per}, and each outcome is known "
        f"{recruitment.delay:g} {per if recruitment.delay == 1 else time_unit(design)} after entry."
    )
    if recruitment.dropout:
        text += f" Of those who enter, {100 * recruitment.dropout:g}% drop out at random, and give no outcome."
    return text


def data_phrase(design: Design) -> str:
    if design.follow_up:
        return design.endpoint.describe_followed(design.analysis)
    return design.endpoint.describe_under(design.analysis).replace("units of time", time_unit(design))


def design_parts(design: Design) -> dict[str, str]:
    """Return the description of a design as short paragraphs, each under a lead that names its topic."""
    aim = wording_of(design).aim(*hypotheses(design), sidedness(design))
    if tests_non_inferiority(design):
        aim += f" The non-inferiority margin is {_origin(design)}."
    looks = looks_phrase(design)
    topics = {
        "Design.": [
            f"{aim} The analysis is based on {data_phrase(design)}. It uses {prior_phrase(design)}.",
            f"There {'is' if len(design.n) == 1 else 'are'} {looks[0].lower()}{looks[1:]}.",
            f"{rule_phrase(design)}; if it has not stopped by the last look, it is inconclusive.",
            _spending_sentence(design),
            _final_test_sentence(design),
        ],
        "Follow-up.": [follow_up.schedule_sentences(design)],
        "Predictions.": [predictions.definition_sentences(design)],
        "Predictive stops.": [predictions.stop_sentences(design)],
        "Enrolment.": [_enrolled_sentence(design), recruitment_sentence(design)],
    }
    return {lead: " ".join(filter(None, sentences)) for lead, sentences in topics.items() if any(sentences)}


def design_paragraph(design: Design) -> str:
    """Return the whole description of a design as one paragraph, for a protocol or a paper."""
    return " ".join(design_parts(design).values())


def design_blocks(design: Design) -> list[Paragraph]:
    return [Paragraph(text) for text in design_parts(design).values()]


def _final_test_sentence(design: Design) -> str:
    """Return a sentence on an early final test, as "only at the last look" could seem to rule that out."""
    if not enrolment.may_wait(design):
        return ""
    return "If enrolment stops early, the thresholds of the last look apply once all enrolled have their outcomes."


def _enrolled_sentence(design: Design) -> str:
    enrolled = enrolled_phrase(design)
    return enrolled and f"The numbers enrolled at the interim looks, with or without an outcome, are {enrolled}."


def _spending_sentence(design: Design) -> str:
    if design.analysis.spending is None:
        return ""
    return (
        f"Alpha is spent by {read_spending(design.analysis.spending).describe()}. If a look's sample size differs "
        "from the plan, that function gives its threshold. The final look spends all remaining alpha."
    )


def method_sentence(method: str) -> str:
    return f"These results {_METHODS[method]}."
