"""One comparison of a report, and the words and numbers that its sections share."""

from typing import NamedTuple

from bfseq.model import terms
from bfseq.model.design import Design
from bfseq.model.numbers import bayes_factor, threshold
from bfseq.model.predictive import STOPS
from bfseq.model.results.committee import Briefing, ScheduledLook
from bfseq.model.results.monitoring import GroupPath, Monitoring, ObservedLook
from bfseq.report.views import monitoring_parts as parts

BAYES_FACTOR = "BF01"


class Quantity(NamedTuple):
    """What a threshold is compared with. The stop needs the quantity to stand in `relation` to it."""

    label: str
    outcome: str
    relation: str


class Subject(NamedTuple):
    result: Monitoring
    path: GroupPath
    briefing: Briefing

    @property
    def design(self) -> Design:
        return self.result.design

    @property
    def unit(self) -> str:
        """The unit of the total sample size, such as "participants"."""
        return self.design.units.n or ("participants" if self.design.endpoint.has_control_n else self.design.unit)

    @property
    def is_coded(self) -> bool:
        return bool(self.result.report and self.result.report.coded)

    @property
    def has_ended(self) -> bool:
        return self.path.decision in ("h1", "h0", "inconclusive")

    @property
    def quantities(self) -> dict[str, Quantity]:
        """The quantity that each threshold of the design is compared with, by the threshold's key."""
        criteria, found = parts.criteria(self.design), {}
        for one in self.design.stopping_rule.thresholds():
            relation = "\u2265" if criteria or one.outcome == "h0" else "\u2264"
            found[one.name] = Quantity(criteria.get(one.name, BAYES_FACTOR), one.outcome, relation)
        for key, stop in STOPS.items() if self.design.predictive else ():
            label = "P(enrolled)" if stop.of_enrolled else "P(max)"
            found[f"predictive.{key}"] = Quantity(label, stop.outcome, "<" if stop.outcome == "h0" else ">")
        return found

    def values_at(self, look: ObservedLook) -> dict[str, float]:
        """Return the look's value of each quantity that it has, by label. BF01 is given by its log."""
        if look.log_bf01 is None:
            return {}
        own = {label: (look.probabilities or {})[key] for key, label in parts.criteria(self.design).items()}
        predicted = {f"P({name})": chance for name, chance in look.predictive or () if chance is not None}
        return (own or {BAYES_FACTOR: look.log_bf01}) | predicted

    def stop_name(self, outcome: str) -> str:
        return "stop enrolling" if outcome == "stop_enrolment" else terms.ending_name(self.design, outcome)

    def sizes(self, n: int, n_control: int | None) -> str:
        """Return the sizes of both arms. Coded arms are added up, because their sizes could reveal which is which."""
        if not n_control:
            return f"{n:,}"
        return f"{n + n_control:,}" if self.is_coded else f"{n:,} and {n_control:,}"

    @property
    def sizes_heading(self) -> str:
        if not self.path.looks[0].n_control:
            return terms.capitalised(self.unit)
        return "Total n" if self.is_coded else "n (treatment and control)"

    def is_between(self, look: ObservedLook | ScheduledLook) -> bool:
        """Say whether the data end at this analysis, before a planned look of the same number is complete."""
        ahead = self.briefing.schedule[len(self.path.looks) :]
        return look is self.path.looks[-1] and any(later.look == look.look for later in ahead)

    def name(self, look: ObservedLook | ScheduledLook) -> str:
        return parts.unplanned_name(look.look) if self.is_between(look) else name_of(look)

    def place(self, look: ObservedLook | ScheduledLook) -> str:
        """Return a look's name with its size, such as "look 2 (100 participants)"."""
        return f"{self.name(look)} ({look.n + (look.n_control or 0):,} {self.unit})"


def name_of(look: ObservedLook | ScheduledLook) -> str:
    return "the final test" if look.final_test else f"look {look.look}"


def value_text(label: str, value: float, beside: float | None = None) -> str:
    """Format a value. A probability gets enough decimals to tell it from the threshold `beside`."""
    if label == BAYES_FACTOR:
        return bayes_factor(value)
    if beside is None or abs(value - beside) > 1e-4:
        return parts.probability(value)
    places = next((places for places in range(4, 12) if abs(value - beside) > 10**-places), 12)
    return f"{value:.{places}f}"


def threshold_text(label: str, level: float) -> str:
    return threshold(level) if label == BAYES_FACTOR else f"{level:.12g}"


def stated(label: str, text: str) -> str:
    """Join a label and its value, as in "P(max) = 0.2" or "P(max) <0.0001"."""
    return f"{label} {text}" if text[0] in "<>" else f"{label} = {text}"
