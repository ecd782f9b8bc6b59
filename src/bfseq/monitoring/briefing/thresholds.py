"""The thresholds of each look, and how the evidence stands against them."""

import math
from collections.abc import Iterator
from typing import Any

from scipy import special

from bfseq.engine.observed import Looks
from bfseq.engine.predictive.rule import TIE
from bfseq.model.design import Design
from bfseq.model.predictive import STOPS
from bfseq.model.results.committee import Condition, ScheduledLook
from bfseq.model.results.monitoring import ObservedLook


def scheduled(design: Design, looks: Looks, *, final_test_of: int | None = None) -> Iterator[ScheduledLook]:
    """Yield each look with the thresholds of its planned look. `final_test_of` is the number for a final test."""
    for n, n_control, number in zip(*(values.tolist() for values in looks[:3]), strict=True):
        yield ScheduledLook(
            look=final_test_of or number + 1,
            n=n,
            n_control=n_control or None,
            thresholds=_thresholds_at(design, number),
            final_test=final_test_of is not None,
        )


def _thresholds_at(design: Design, number: int) -> dict[str, float]:
    """Return the thresholds that apply at a look. If one can never be met, the others of its stop are left out."""
    found, count = dict[str, float](), len(design.n)
    # Under partial follow-up, the design's own rule acts only on complete data.
    for outcome in () if design.follow_up and number + 1 < count else ("h1", "h0"):
        own = design.stopping_rule.thresholds_for(outcome)
        if all(one.by_look(count)[number] != one.never for one in own):
            found |= {one.name: one.by_look(count)[number] for one in own}
    if (predictive := design.predictive) and number + 1 < count:
        for key, stop in STOPS.items():
            level = predictive.at(key, number)
            if predictive.may_end(stop.outcome, number) and level not in (stop.never, math.inf):
                found[f"predictive.{key}"] = level
    return found


def conditions(design: Design, thresholds: ScheduledLook, look: ObservedLook) -> Iterator[Condition]:
    if look.decision == "none":
        return
    outcomes, tie = {one.name: one.outcome for one in design.stopping_rule.thresholds()}, design.endpoint.tie
    found: list[dict[str, Any]] = []
    for key, level in thresholds.thresholds.items():
        if key not in outcomes:
            assert look.predictive
            stop = STOPS[key.removeprefix("predictive.")]
            outcome = stop.outcome
            value = (look.predictive.enrolled if stop.of_enrolled else look.predictive.max) or 0.0
            met = value < level - TIE if outcome == "h0" else value > level + TIE
        elif look.probabilities:
            outcome, value = outcomes[key], look.probabilities[key]
            met = value >= special.expit(special.logit(level) - tie) - 1e-15
        else:
            assert look.log_bf01 is not None
            outcome, value = outcomes[key], look.log_bf01
            met = (value - math.log(level)) * (1 if outcome == "h0" else -1) >= -tie
        found.append({"key": key, "outcome": outcome, "threshold": level, "value": value, "met": bool(met)})
    for one in sorted(found, key=lambda one: ("h1", "stop_enrolment", "h0").index(one["outcome"])):
        is_own = one["key"] in outcomes
        alike = (other for other in found if (other["outcome"], other["key"] in outcomes) == (one["outcome"], is_own))
        needed = alike if is_own or one["outcome"] == "h0" else [one]
        yield Condition(**one, decides=one["outcome"] == look.decision and all(other["met"] for other in needed))
