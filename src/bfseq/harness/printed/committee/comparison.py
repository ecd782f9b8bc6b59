"""What the readers of one comparison share, and the statement of what its rule recommends."""

import math

from bfseq.harness.printed.numbers import decimals, digits, exactly, from_log
from bfseq.harness.printed.page import Section
from bfseq.harness.printed.proof import Proof
from bfseq.harness.printed.rules import rule_of
from bfseq.harness.printed.terms import AT_LEAST, AT_MOST, BEYOND, Terms, first_upper
from bfseq.model.results.committee import Briefing, Condition, ScheduledLook
from bfseq.model.results.monitoring import GroupPath, Monitoring, ObservedLook

_IN_WORDS = {AT_LEAST: "at least", AT_MOST: "at most", ">": "more than", "<": "less than"}
_SIDES = {AT_LEAST: "at or above", AT_MOST: "at or below", ">": "above", "<": "below"}
_TIE = 2e-9


def name_of(look: ObservedLook | ScheduledLook) -> str:
    return "the final test" if look.final_test else f"look {look.look}"


def bf10(log_bf01: float) -> str:
    return from_log(-log_bf01)


class Comparison:
    def __init__(self, result: Monitoring, path: GroupPath, briefing: Briefing, terms: Terms, proof: Proof) -> None:
        self.result, self.path, self.briefing, self.terms, self.proof = result, path, briefing, terms, proof
        self.design, self.rule = result.design, rule_of(terms)
        self.unit = self.design.units.n or ("participants" if len(terms.sizes) == 2 else self.design.unit)
        self.is_coded = bool(result.report and result.report.coded)
        self.title = f"{path.group} against {result.control}" if result.control else path.group
        stop = [look for look in path.looks if look.look == path.stopped_at and not path.looks[-1].final_test]
        self.look = (stop or path.looks)[-1]
        self.criteria = {
            f"{name}[{place}]": f"Pr({terms.scale} {BEYOND[sign * terms.side]} {terms.value(criterion.effect)})"
            for name, sign in (("success", 1), ("futility", -1))
            for place, criterion in enumerate(getattr(terms.own.analysis, name), 1)
        }

    def stop(self, outcome: str) -> str:
        return "stop enrolling" if outcome == "stop_enrolment" else self.rule.stop(outcome)

    def action(self, look: ObservedLook) -> str:
        if look.decision == "none":
            return "no test"
        if look.final_test:
            return self.rule.names.get(look.decision, "inconclusive")
        actions = {"continue": "continue", "stop_enrolment": "stop enrolment"}
        return actions.get(look.decision) or self.stop(look.decision)

    def is_between(self, look: ObservedLook | ScheduledLook) -> bool:
        return look is self.path.looks[-1] and [one.look for one in self.briefing.schedule].count(look.look) > 1

    def name(self, look: ObservedLook | ScheduledLook) -> str:
        if not self.is_between(look):
            return name_of(look)
        later = f"analysis between looks {look.look - 1} and {look.look}"
        return f"the unplanned {later if look.look > 1 else 'first analysis'}"

    def place(self, look: ObservedLook | ScheduledLook) -> str:
        return f"{self.name(look)} ({exactly(look.n + (look.n_control or 0))} {self.unit})"

    def sizes(self, n: int, n_control: int | None) -> str:
        if n_control and not self.is_coded:
            return f"{exactly(n)} and {exactly(n_control)}"
        return exactly(n + (n_control or 0))

    def values_at(self, look: ObservedLook) -> dict[str, str]:
        """Return each quantity of a look as it must be printed, by its label."""
        if look.log_bf01 is None:
            return {}
        own = {self.criteria[key]: decimals(value, 4) for key, value in (look.probabilities or {}).items()}
        predicted = {f"P({name})": decimals(value, 4) for name, value in look.predictive or () if value is not None}
        return (own or {"BF01": from_log(look.log_bf01)}) | predicted

    def _quantity(self, key: str) -> tuple[str, str, str, float]:
        """Return a threshold's label, stop and relation, and the evidence as the look itself records it."""
        look = self.look
        if key in ("k1", "k0"):
            return "BF01", f"h{key[1]}", AT_MOST if key == "k1" else AT_LEAST, look.log_bf01 or 0.0
        outcome = "h0" if "futility" in key else "h1" if "success" in key else "stop_enrolment"
        if key in self.criteria:
            return self.criteria[key], outcome, AT_LEAST, (look.probabilities or {})[key]
        kind = "enrolled" if "enrol" in key else "max"
        return f"P({kind})", outcome, "<" if outcome == "h0" else ">", getattr(look.predictive, kind) or 0.0

    def _row(self, condition: Condition) -> dict[str, str]:
        label, outcome, relation, value = self._quantity(condition.key)
        level = next(look for look in self.briefing.schedule if look.look == self.look.look).thresholds[condition.key]
        gap = value - (math.log(level) if label == "BF01" else level)
        is_met = condition.met if abs(gap) <= _TIE else (gap > 0) == (relation in (">", AT_LEAST))
        return {
            "Decision": first_upper(self.stop(outcome)),
            "Evidence": label,
            "Needed": f"{relation} {digits(level, 12)}",
            "Observed": f"{from_log(value)} (BF10 = {bf10(value)})" if label == "BF01" else decimals(value, 4),
            "Met": "yes" if is_met else "no",
        }

    def _in_words(self, condition: Condition) -> tuple[str, str]:
        """Return the evidence and its threshold, as a sentence has them."""
        row, (label, _, relation, value) = self._row(condition), self._quantity(condition.key)
        is_bound = label != "BF01" and not 1e-4 <= value <= 1 - 1e-4 and abs(value - condition.threshold) > 1e-4
        is_bound = is_bound and not (self.design.follow_up and label.startswith("P(") and value in (0, 1))
        evidence = f"{label} {'' if is_bound else '= '}{row['Observed']}"
        return evidence, row["Needed"].replace(relation, _IN_WORDS[relation], 1)

    def _reason(self, condition: Condition) -> str:
        _, outcome, relation, _ = self._quantity(condition.key)
        stop = "stopping enrolment" if outcome == "stop_enrolment" else self.rule.names[outcome]
        threshold = self._row(condition)["Needed"].removeprefix(relation).strip()
        return f"{self._in_words(condition)[0]}, which is {_SIDES[relation]} the threshold for {stop}, {threshold}"

    def _decision_by_table(self) -> str:
        """Apply the printed conditions as a reader would."""
        met = {condition.key: self._row(condition)["Met"] == "yes" for condition in self.briefing.conditions}
        for outcome in ("h1", "stop_enrolment", "h0"):
            keys = [key for key in met if self._quantity(key)[1] == outcome]
            own, predicted = ([met[key] for key in keys if ("." in key) == kind] for kind in (False, True))
            if (own and all(own)) or (predicted and (all if outcome == "h0" else any)(predicted)):
                return outcome
        only_predicts = self.design.follow_up and self.look.enrolled
        return "none" if self.look.log_bf01 is None and not only_predicts else "continue"

    def recommendation(self) -> str:
        path, look, decision = self.path, self.look, self._decision_by_table()
        if decision != look.decision or decision not in (path.decision, "continue", "none"):
            self.proof.problems.append(f"The printed conditions give {decision}, but the decision is {path.decision}.")
        at = f"At {self.place(look)},"
        if decision in ("continue", "none"):
            lead = "Continue the study." if path.decision == "continue" else "The study ends without a decision."
            if decision == "none":
                return f"{lead} {at} the data allow no test."
            needs: dict[str, list[str]] = {}
            for condition in (one for one in self.briefing.conditions if self._row(one)["Met"] == "no"):
                evidence, needed = self._in_words(condition)
                needs.setdefault(evidence, []).append(f"{needed} to {self.stop(self._quantity(condition.key)[1])}")
            unmet = "".join(f" {evidence}; it must be {', or '.join(own)}." for evidence, own in needs.items())
            return f"{lead} {at} the rule does not stop the study.{unmet}"
        reasons = [self._reason(one) for one in self.briefing.conditions if one.decides]
        text = f"{at} {'; and '.join(reasons)}."
        if self.is_between(look):
            text += f" Look {look.look} is not yet complete, and the design's error rates assume complete looks."
        if decision == "stop_enrolment":
            return f"Stop enrolling, and wait for the outcomes of all who are enrolled. {text}"
        if not self.briefing.schedule[path.looks.index(look) + 1 :]:
            return f"The study ends with a decision for {self.rule.names[decision]}. {text}"
        if decision == "h0":
            text += f" The design makes this stop {'binding' if self.design.analysis.binding else 'non-binding'}."
        if look.look < path.looks[-1].look:
            later, verdict = path.looks[-1].decision, "does not stop the study"
            if later not in ("continue", "none"):
                verdict = f"{'also' if later == decision else 'instead'} says to {self.stop(later)}"
            text += f" The data continue past that look, to {self.name(path.looks[-1])}, where the rule {verdict}."
        return f"{first_upper(self.stop(decision))}. {text}"

    def read_recommendation(self, section: Section) -> None:
        self.proof.says(section, self.recommendation())
        self.proof.says_if(self.look.final_test, section, f"Enrolment stopped at look {self.path.stopped_at},")
        if rows := list(map(self._row, self.briefing.conditions)):
            self.proof.table(section, f"The evidence beside its thresholds at {self.name(self.look)}.", rows)
        else:
            self.proof.says(section, f"There is no threshold to compare at {self.name(self.look)}.")
