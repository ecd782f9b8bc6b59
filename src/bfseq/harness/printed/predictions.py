"""What a document must say of a design's predictive stops."""

from bfseq.harness.printed import follow_up
from bfseq.harness.printed.numbers import ANYTHING
from bfseq.harness.printed.rules.base import Condition, Rule
from bfseq.harness.printed.terms import RULE_DIGITS
from bfseq.model.follow_up import Gamma
from bfseq.simulator.arrays import at_look

# Each key of [predictive], with the probability that it asks about and the stop that follows.
_KEYS = {
    "success": ("P(max)", "h1"),
    "success_enrolled": ("P(enrolled)", "h1"),
    "stop_enrolment": ("P(enrolled)", "stop_enrolment"),
    "futility": ("P(max)", "h0"),
    "futility_enrolled": ("P(enrolled)", "h0"),
}
_MEANINGS = {
    "P(max)": "at the last look's sample size.",
    "P(enrolled)": "on those enrolled so far, once all their outcomes are known.",
}
STOPS = ("h1", "stop_enrolment", "h0")


class Predictions:
    def __init__(self, rule: Rule) -> None:
        self.rule, self.terms, self.declared = rule, rule.terms, rule.terms.design.predictive

    def conditions(self, outcome: str) -> list[Condition]:
        """Return the conditions of a stop at the interim looks.

        A stop for H0 needs all of its conditions. Any other stop needs only one.
        """
        found, never, relation = [], *((0, "<") if outcome == "h0" else (1, ">"))
        for key, (quantity, stop) in _KEYS.items():
            if stop != outcome or (value := getattr(self.declared, key, None)) is None:
                continue
            levels = [at_look(value, look) for look in self.rule.looks[:-1]]
            if key == "futility_enrolled" or set(levels) != {never}:
                thresholds = [None if level == never else level for level in levels]
                found.append(Condition(quantity, relation, thresholds, f"{quantity} for a {self.rule.stop(outcome)}"))
        by_look = zip(*(condition.thresholds for condition in found), strict=True)
        return found if outcome != "h0" or any(None not in thresholds for thresholds in by_look) else []

    def may_stop(self, outcome: str) -> bool:
        """Say whether the design has this stop, by its own rule or by a prediction."""
        return bool(self.conditions(outcome)) or (outcome in self.rule.names and self.rule.has_own_stop(outcome))

    def lead(self, outcome: str) -> str:
        """Return the words before the conditions of a stop."""
        what = f"for {self.rule.names[outcome]}" if outcome in self.rule.names else "enrolling"
        return f"At an interim look, the study stops {what} where "

    def definitions(self) -> str:
        """Return the statement that defines the predictive probabilities, or nothing where there are none."""
        if self.declared is None:
            return ""
        asked = {condition.quantity for outcome in STOPS for condition in self.conditions(outcome)}
        parts = [
            f"The study can also stop on predictions{ANYTHING} the rule above, with the thresholds of the last look."
        ]
        parts += [f"{q} is the predictive probability that it succeeds {m}" for q, m in _MEANINGS.items() if q in asked]
        if isinstance(self.declared.prior, Gamma):
            parts.append(follow_up.imputations(self.declared.prior, self.declared.imputations or 0))
        else:
            parts.append(f"The predictions {self._prior()} ignore any later interim looks.")
        return " ".join(parts)

    def statement(self) -> str:
        """Return the statement of the predictive stops, or nothing where there are none."""
        if self.declared is None:
            return ""
        stops, parts = {outcome: conditions for outcome in STOPS if (conditions := self.conditions(outcome))}, []
        for outcome, conditions in stops.items():
            stated = (condition.statement(len(self.rule.looks)) for condition in conditions)
            parts.append(f"{self.lead(outcome)}{(' and ' if outcome == 'h0' else ' or ').join(stated)}.")
            if outcome == "stop_enrolment":
                parts.append(
                    "It then waits for the outcomes of all who are enrolled, and the final test on them decides."
                )
        if "h0" in stops and self.rule.futility_caution:
            parts.append(self.rule.futility_caution)
        early = [outcome for outcome in STOPS if outcome in stops or self._has_own_interim_stop(outcome)]
        if len(early) > 1:
            order = ", then the ".join(map(self.rule.stop, early))
            parts.append(f"If more than one stop applies at a look, the first in this order counts: the {order}.")
        return " ".join(parts)

    def _has_own_interim_stop(self, outcome: str) -> bool:
        if outcome not in self.rule.names:
            return False
        by_look = list(zip(*(condition.thresholds for condition in self.rule.conditions(outcome)), strict=True))
        return any(None not in thresholds for thresholds in by_look[:-1])

    def _prior(self) -> str:
        if self.declared is None or (prior := self.declared.prior) is None:
            return "update the analysis prior with the data so far, and"
        name = self.terms.prior(prior, RULE_DIGITS)
        if {getattr(prior, arm, prior).family for arm in ("treatment", "control")} == {"point"}:
            return f"assume {name}, so they give the conditional power. They"
        named = {"arms": f"independent priors: {name}", "flat": "a flat prior"}
        return f"update {named.get(prior.family, f'an untruncated {name} prior')} with the data so far, and"
