"""What the rule recommends, and why."""

from collections.abc import Iterator

from bfseq.model import terms
from bfseq.model.results.committee import Condition
from bfseq.report.committee.subject import BAYES_FACTOR, Subject, stated, threshold_text, value_text
from bfseq.report.document.blocks import Block, Paragraph, Table
from bfseq.report.views import monitoring_parts as parts
from bfseq.report.views.predictions import futility_remark

_RELATIONS = {"\u2265": "at least", "\u2264": "at most", ">": "more than", "<": "less than"}
_SIDES = {"\u2265": "at or above", "\u2264": "at or below", ">": "above", "<": "below"}


def sentence(subject: Subject) -> str:
    path, look, schedule = subject.path, subject.path.deciding_look, subject.briefing.schedule
    unmet = f"the rule does not stop the study.{_distances(subject)}"
    if look.decision == "none":
        unmet = "the data allow no test."
    if path.decision == "continue":
        return f"Continue the study. At {subject.place(look)}, {unmet}"
    if path.decision == "inconclusive":
        return f"The study ends without a decision. At {subject.place(look)}, {unmet}"
    text = f"At {subject.place(look)}, {_reasons(subject)}."
    if subject.is_between(look):
        text += f" Look {look.look} is not yet complete, and the design's error rates assume complete looks."
    if path.decision == "stop_enrolment":
        return f"Stop enrolling, and wait for the outcomes of all who are enrolled. {text} The final test will decide."
    name = terms.outcome_name(subject.design, path.decision)
    if look is path.looks[-1] and len(schedule) == len(path.looks):
        return f"The study ends with a decision for {name}. {text}"
    if path.decision == "h0":
        text += f" The design makes this stop {'binding' if subject.design.analysis.binding else 'non-binding'}."
    if look is not path.looks[-1]:
        text += (
            f" The data continue past that look, to {subject.name(path.looks[-1])}, where the rule {_verdict(subject)}."
        )
    return f"Stop for {name}. {text}{futility_remark(subject.design, look)}"


def _verdict(subject: Subject) -> str:
    decision = subject.path.looks[-1].decision
    if decision in ("continue", "none"):
        return "does not stop the study"
    return f"{'also' if decision == subject.path.decision else 'instead'} says to {subject.stop_name(decision)}"


def _distances(subject: Subject) -> str:
    """Return the evidence beside each threshold that it has not met, in sentences that each follow a space."""
    needs: dict[str, list[str]] = {}
    for condition in (condition for condition in subject.briefing.conditions if not condition.met):
        label, outcome, relation = subject.quantities[condition.key]
        needed = f"{_RELATIONS[relation]} {threshold_text(label, condition.threshold)} to {subject.stop_name(outcome)}"
        needs.setdefault(stated(label, _observed(subject, label, condition)), []).append(needed)
    return "".join(f" {evidence}; it must be {', or '.join(needed)}." for evidence, needed in needs.items())


def _reasons(subject: Subject) -> str:
    def reason(condition: Condition) -> str:
        label, outcome, relation = subject.quantities[condition.key]
        stop = "stopping enrolment" if outcome == "stop_enrolment" else terms.outcome_name(subject.design, outcome)
        threshold = f"the threshold for {stop}, {threshold_text(label, condition.threshold)}"
        return f"{stated(label, _observed(subject, label, condition))}, which is {_SIDES[relation]} {threshold}"

    return "; and ".join(reason(condition) for condition in subject.briefing.conditions if condition.decides)


def _observed(subject: Subject, label: str, condition: Condition) -> str:
    if subject.design.follow_up and condition.key.startswith("predictive.") and condition.value in (0, 1):
        return f"{condition.value:.4f}"  # A few imputations cannot justify a bound such as <0.0001.
    text = value_text(label, condition.value, condition.threshold)
    return f"{text} (BF10 = {parts.bf10(condition.value)})" if label == BAYES_FACTOR else text


def blocks(subject: Subject) -> Iterator[Block]:
    yield Paragraph(sentence(subject))
    look, conditions = subject.path.deciding_look, subject.briefing.conditions
    if look.final_test:
        yield Paragraph(f"Enrolment stopped at look {subject.path.stopped_at}, and this test followed.")
    if not conditions:
        yield Paragraph(f"There is no threshold to compare at {subject.name(look)}.")
        return
    rows = []
    for condition in conditions:
        label, outcome, relation = subject.quantities[condition.key]
        needed = f"{relation} {threshold_text(label, condition.threshold)}"
        met = "yes" if condition.met else "no"
        rows.append(
            [terms.capitalised(subject.stop_name(outcome)), label, needed, _observed(subject, label, condition), met]
        )
    header = ["Decision", "Evidence", "Needed", "Observed", "Met"]
    yield Table(f"The evidence beside its thresholds at {subject.name(look)}.", header, rows, 2, _note(subject))


def _note(subject: Subject) -> str:
    conditions = subject.briefing.conditions
    labels, sentences = {subject.quantities[condition.key].label for condition in conditions}, []
    if BAYES_FACTOR in labels:
        sentences.append("BF01 is the evidence for H0 against H1, so small values favour H1. BF10 is its inverse.")
    if any(label.startswith("Pr(") for label in labels):
        sentences.append("Pr is a posterior probability.")
    outcomes = [one.outcome for one in conditions if subject.quantities[one.key].label.startswith("Pr(")]
    if len(set(outcomes)) < len(outcomes):
        sentences.append("Where one decision has several rows with Pr, all of those rows must be met.")
    if any(label.startswith("P(") for label in labels):
        sentences.append("P is the predictive probability that the final test succeeds.")
    if any(condition.met and not condition.decides for condition in conditions):
        sentences.append(
            "A condition that is met does not lead to its stop if that stop also needs another condition, or if a "
            "stop in an earlier row applies."
        )
    return " ".join(sentences)
