"""A design's predictive stops in words."""

import math

from bfseq.model.design import Design, predictive_prior
from bfseq.model.follow_up import Gamma
from bfseq.model.predictive import STOPS
from bfseq.model.priors import Arms, Flat, Point
from bfseq.model.results.monitoring import ObservedLook
from bfseq.model.terms import ending_name, may_predict, may_stop, outcome_name, rule_digits
from bfseq.report.rules import wording_of
from bfseq.report.rules.base import MOST_LISTED, NO_STOP, by_look, one_value
from bfseq.report.views import follow_up
from bfseq.report.views.prior_names import prior_name

OUTCOMES = ("h1", "stop_enrolment", "h0")  # The stops are tried in this order.
_NAMES = {False: "P(max)", True: "P(enrolled)"}
_DEFINITIONS = {
    False: "P(max) is the predictive probability that it succeeds at the last look's sample size.",
    True: "P(enrolled) is the predictive probability that it succeeds on those enrolled so far, once all their "
    "outcomes are known.",
}


def futility_note(design: Design) -> str:
    """Return the caution that a stop for H0 by a prediction is not evidence for H0, where the design needs it."""
    is_predicted = any(may_predict(design, "h0", look) for look in range(len(design.n)))
    return wording_of(design).futility_caution if is_predicted else ""


def futility_remark(design: Design, look: ObservedLook) -> str:
    """Return a remark, with a space before it, where only a prediction made this look's stop for H0."""
    if not (futility_note(design) and look.decision == "h0" and look.predictive and look.log_bf01 is not None):
        return ""
    if look.log_bf01 >= math.log(design.k0[min(look.look, len(design.n) - 1) - 1]):
        return ""
    evidence = "BF01 has not reached the threshold for H0" if look.log_bf01 > 0 else "The data do not favour H0"
    return f" This is a stop for futility: a final decision for H1 is unlikely. {evidence}."


def _thresholds(design: Design) -> dict[str, list[str]]:
    """Return each key that is in use, with its threshold at each interim look."""
    if (declared := design.predictive) is None:
        return {}
    looks = range(len(design.n) - 1)
    possible = [outcome for outcome in OUTCOMES if any(declared.may_end(outcome, look) for look in looks)]
    keys = [key for key, stop in STOPS.items() if declared.uses(key) and stop.outcome in possible]
    values = {key: [declared.at(key, look) for look in looks] for key in keys}
    never = {key: 0 if stop.outcome == "h0" else 1 for key, stop in STOPS.items()}
    return {key: [NO_STOP if p == never[key] else f"{p:.12g}" for p in own] for key, own in values.items()}


def threshold_columns(design: Design) -> dict[str, list[str]]:
    """Return the thresholds that are too many for a sentence, with a cell for each look."""
    return {
        f"{_NAMES[STOPS[key].of_enrolled]} for a {ending_name(design, STOPS[key].outcome)}": [*cells, NO_STOP]
        for key, cells in _thresholds(design).items()
        if len(cells) > MOST_LISTED and not one_value(cells)
    }


def _stop_sentence(design: Design, outcome: str) -> str:
    relation, joint = ("<", " and ") if outcome == "h0" else (">", " or ")
    conditions = joint.join(
        f"{_NAMES[STOPS[key].of_enrolled]} {relation} {by_look(cells, len(design.n))}"
        for key, cells in _thresholds(design).items()
        if STOPS[key].outcome == outcome
    )
    if not conditions:
        return ""
    if outcome != "stop_enrolment":
        return f"At an interim look, the study stops for {outcome_name(design, outcome)} where {conditions}."
    return (
        f"At an interim look, the study stops enrolling where {conditions}. It then waits for the outcomes of all who "
        "are enrolled, and the final test on them decides."
    )


def _prior_sentence(design: Design) -> str:
    if design.predictive and isinstance(design.predictive.prior, Gamma):
        return follow_up.imputation_sentences(design, design.predictive.prior)
    prior = predictive_prior(design)
    name, ignored = prior_name(design, prior, rule_digits(design), common_rate=False), "ignore any later interim looks."
    parts = (prior.treatment, prior.control) if isinstance(prior, Arms) else (prior,)
    if all(isinstance(part, Point) for part in parts):
        return f"The predictions assume {name}, so they give the conditional power. They {ignored}"
    if design.predictive and design.predictive.prior is None:
        name = "the analysis prior"
    elif isinstance(prior, Arms):
        name = f"independent priors: {name}"
    else:
        name = "a flat prior" if isinstance(prior, Flat) else f"an untruncated {name} prior"
    return f"The predictions update {name} with the data so far, and {ignored}"


def definition_sentences(design: Design) -> str:
    """Return the sentences that define the predictive probabilities, or nothing where the design has none."""
    if design.predictive is None:
        return ""
    asked = {STOPS[key].of_enrolled for key in _thresholds(design)}
    parts = [
        "The study can also stop on predictions of its final test. The final test is the rule above, with the "
        "thresholds of the last look.",
        *(_DEFINITIONS[kind] for kind in sorted(asked)),
        _prior_sentence(design),
    ]
    return " ".join(parts)


def stop_sentences(design: Design) -> str:
    """Return the predictive stops as a protocol could state them, or nothing where there are none."""
    if design.predictive is None:
        return ""
    parts = [*(_stop_sentence(design, outcome) for outcome in OUTCOMES), futility_note(design)]
    if len(stops := [outcome for outcome in OUTCOMES if any(may_stop(design, outcome)[:-1])]) > 1:
        order = ", then ".join(f"the {ending_name(design, outcome)}" for outcome in stops)
        parts.append(f"If more than one stop applies at a look, the first in this order counts: {order}.")
    return " ".join(filter(None, parts))
