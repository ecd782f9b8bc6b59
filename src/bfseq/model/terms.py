"""The reader's own terms: the scale on which effects are spoken of, and the names of a study's endings."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

from bfseq.model.analysis import direction_of
from bfseq.model.design import Design, null_effects, with_endpoint
from bfseq.model.endpoints import Endpoint
from bfseq.model.priors import Point, as_prior
from bfseq.model.study import Scenario
from bfseq.model.written import Written

Role = Literal["edge of H0", "inside H0", "power", "neither"]


class Scale(NamedTuple):
    """The scale that people use for an endpoint's effect: a hazard ratio, not its log. `key` is None for its own."""

    endpoint: Endpoint
    key: str | None

    @property
    def label(self) -> str:
        return spoken(self.key) if self.key else self.endpoint.effect_label

    @property
    def is_converted(self) -> bool:
        """Whether the analysis works on another scale."""
        return self.label != self.endpoint.effect_label

    def of(self, effect: float) -> float:
        """Convert an effect from the scale of the analysis to this scale."""
        return self.endpoint.effect_as(self.key, effect) if self.key and self.is_converted else effect

    def text(self, effect: float, digits: int = 4) -> str:
        return f"{self.of(effect) + 0.0:.{digits}g}"


def scale_of(design: Design) -> Scale:
    endpoint = design.endpoint
    named = [key for key in endpoint.effect_keys if endpoint.effect_label.endswith(spoken(key))]
    return Scale(endpoint, next(iter([*named, *endpoint.effect_keys]), None))


def spoken(key: str) -> str:
    """Return a key of the design file as words."""
    return " ".join("SD" if word == "sd" else word for word in key.split("_"))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def listed(items: Sequence[object]) -> str:
    words = [str(item) for item in items]
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def rule_digits(design: Design) -> int:
    """Return how many digits a printed threshold needs. With counts, rounding could change a decision."""
    return 12 if design.endpoint.has_counts else 7


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def effect_phrase(
    design: Design, effect: float, written: Written | None = None, *, relation: str = "", digits: int = 4
) -> str:
    """Return words such as "hazard ratio 0.7". The effect as written comes first, and then the usual scale."""
    scale, sign = scale_of(design), f"{relation} " if relation else ""
    if written is None:
        if not scale.is_converted:
            return f"{scale.label} {sign}{scale.text(effect, digits)}"
        own = f" ({design.endpoint.effect_label} {effect:.{digits}g})" if effect else ""
        return f"{scale.label} {sign}{scale.text(effect)}{own}"
    text = f"{spoken(written.scale)} {sign}{written.value:.12g}"
    if written.scale == scale.key:
        return text
    against = f" against {written.control_rate:.12g} on control" if written.control_rate else ""
    return f"{text}{against}, or {scale.label} {sign.removeprefix('= ')}{scale.text(effect)}"


def outcome_name(design: Design, outcome: str) -> str:
    """Return the name of what the study stops for, given the key "h1" or "h0"."""
    return design.stopping_rule.outcome_names[outcome]


def ending_name(design: Design, ending: str) -> str:
    """Return a decision's key in words, such as "stop for H1" or "stop for futility"."""
    if ending in ("h1", "h0"):
        return f"stop for {outcome_name(design, ending)}"
    return {"none": "no test", "stop_enrolment": "stop of enrolment"}.get(ending, ending)


def tested_side(design: Design) -> int:
    """Return 1 if H1 lies above the null, -1 if below, and 0 if on both sides. A point prior has one side."""
    return direction_of(design.analysis, design.null_value)


def effects_outside_h1(design: Design) -> tuple[float, float]:
    """Return the lowest and the highest true effect at which a stop for H1 is wrong, widened for rounding."""
    side, lowest, highest = tested_side(design), min(null_effects(design)), max(null_effects(design))
    lowest, highest = lowest - 1e-15 * max(abs(lowest), 1), highest + 1e-15 * max(abs(highest), 1)
    return -math.inf if side > 0 else lowest, math.inf if side < 0 else highest


def may_stop(design: Design, outcome: str) -> list[bool]:
    """Return for each look whether the rule has this stop there. The data may still be unable to reach it."""
    looks, thresholds = len(design.n), design.stopping_rule.thresholds_for(outcome)
    can_be_met = [[value != threshold.never for value in threshold.by_look(looks)] for threshold in thresholds]
    own = [bool(thresholds) and all(row[look] for row in can_be_met) for look in range(looks)]
    return [is_own or may_predict(design, outcome, look) for look, is_own in enumerate(own)]


def may_predict(design: Design, outcome: str, look: int) -> bool:
    """Whether a predictive probability can lead to "h1", "h0" or "stop_enrolment" at a look, counted from zero."""
    return design.predictive is not None and look + 1 < len(design.n) and design.predictive.may_end(outcome, look)


def role_of(design: Design, scenario: Scenario) -> Role:
    """Return whether a scenario's Pr(stop for H1) is a type I error, at the edge of H0 or inside it, or the power.

    It is neither if the scenario is better than the margin that is tested, but no better than the margin as written.
    It is also neither under a design prior that is not centred in H1.
    """
    prior = as_prior(scenario.effect)
    effect, side = design.endpoint.centre_of(prior, design.null_value), tested_side(design)
    low, high = min(null_effects(design)), max(null_effects(design))
    at_edge = any(math.isclose(effect, edge, abs_tol=1e-12) for edge in null_effects(design))
    in_h1 = not at_edge and ((side >= 0 and effect > high) or (side <= 0 and effect < low))
    if not isinstance(prior, Point):
        return "power" if in_h1 else "neither"
    if not in_h1:
        return "edge of H0" if at_edge else "inside H0"
    return "neither" if misses_written_margin(design, scenario) else "power"


def is_under_h0(design: Design, scenario: Scenario) -> bool:
    return role_of(design, scenario) in ("edge of H0", "inside H0")


def margin_in_points(design: Design) -> float | None:
    """Return the margin as a difference of rates, if it was written so but is tested on another scale."""
    written = design.analysis.written
    if written is None or written.control_rate is None or scale_of(design).key == "risk_difference":
        return None
    differences = {"treatment_rate": written.value - written.control_rate, "risk_difference": written.value}
    return differences.get(written.scale) or None


def difference_of_rates(endpoint: Endpoint, effect: float) -> float:
    """Return the treatment rate minus the control rate. The endpoint must have a control rate."""
    return endpoint.effect_as("treatment_rate", effect) - float(dict(endpoint)["control_rate"])


def misses_written_margin(design: Design, scenario: Scenario) -> bool:
    prior, margin, side = as_prior(scenario.effect), margin_in_points(design), tested_side(design)
    if (
        margin is None
        or not side
        or not isinstance(prior, Point)
        or side * (prior.location - design.null_value) < 1e-12
    ):
        return False
    difference = difference_of_rates(with_endpoint(design, **scenario.nuisance).endpoint, prior.location)
    return side * (difference - margin) < 1e-12


def usual_alpha(design: Design) -> float:
    """Return the level at which a confirmatory trial is usually tested."""
    return 0.025 if tested_side(design) else 0.05


def tests_non_inferiority(design: Design) -> bool:
    """Whether two groups are compared against a null value on the harmful side of no difference."""
    margin = design.analysis.null_value or design.endpoint.raw_null_value
    return design.endpoint.arms == 2 and not design.analysis.null_interval and tested_side(design) * margin < 0
