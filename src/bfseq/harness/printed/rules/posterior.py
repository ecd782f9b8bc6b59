"""Reading back a rule that stops on posterior probabilities."""

import re
from typing import ClassVar

import numpy as np
from scipy import special

from bfseq.harness.agreement import Array
from bfseq.harness.printed import numbers
from bfseq.harness.printed.proof import Row
from bfseq.harness.printed.rules.base import Condition, Rule
from bfseq.harness.printed.terms import AT_LEAST, BEYOND, RULE_DIGITS
from bfseq.model.priors import Point
from bfseq.model.rules.posterior import Criterion
from bfseq.model.written import Written
from bfseq.simulator import reading
from bfseq.simulator.arrays import at_look
from bfseq.simulator.evidence.statistics import Statistics
from bfseq.simulator.rules import posterior

# The pattern matches a criterion's effect in one unit, such as "hazard ratio < 0.8". A restatement in brackets has no
# relation of its own, and takes that of the match before it.
_NUMBER = numbers.NUMBER.pattern
_IN_ONE_UNIT = re.compile(rf"(?:\(|, or )([A-Za-z ]+?) (?:([<>]) )?({_NUMBER})(?: against ({_NUMBER}) on control)?")
_ROUNDING = 5e-4  # An effect is printed with at least four digits, so this bounds its relative error.


class PosteriorRule(Rule):
    names: ClassVar = {"h1": "success", "h0": "futility"}
    decides_by: ClassVar = "the posterior"

    @property
    def has_point_null(self) -> bool:
        return False

    def aim(self, h0: str, h1: str) -> str:
        return f"seeks to show {'non-inferiority' if self.terms.is_non_inferiority else 'benefit'} ({h1})"

    def hypothesis_rows(self) -> tuple[str, str]:
        if self.terms.is_non_inferiority:
            return "Inferiority (H0)", "Non-inferiority (H1)"
        return "No benefit (H0)", "Benefit (H1)"

    def conditions(self, outcome: str) -> list[Condition]:
        """Return a condition for each effect. Where two criteria name the same effect, the stricter one counts."""
        relation = BEYOND[self.terms.side if outcome == "h1" else -self.terms.side]
        needed: dict[str, list[float]] = {}
        for criterion in getattr(self.terms.design.analysis, self.names[outcome]):
            quantity = f"Pr({self.terms.effect(criterion, relation, RULE_DIGITS)})"
            own = [at_look(criterion.probability, look) for look in self.looks]
            needed[quantity] = list(map(max, own, needed.get(quantity, own)))
        return [
            Condition(quantity, AT_LEAST, [p if p < 1 else None for p in own], f"{quantity} for {self.names[outcome]}")
            for quantity, own in needed.items()
        ]

    def clause(self, outcome: str, conditions: str) -> str:
        return f"for {self.names[outcome]} where {conditions}"

    def measure(self, quantity: str, statistics: Statistics) -> list[tuple[Array, Array]]:
        simulated, found, side = posterior.PosteriorRule(self.terms.own), [], ""
        for unit, relation, printed, against in _IN_ONE_UNIT.findall(quantity) if quantity.startswith("Pr(") else ():
            side = {">": "greater", "<": "less"}.get(relation, side)
            value, rounding = map(float, numbers.reading(printed))
            rounding = min(rounding, _ROUNDING * abs(value))
            try:
                ends = [self._effect(unit, value + shift, against) for shift in (-rounding, rounding)]
            except (KeyError, ValueError, ZeroDivisionError):  # no effect of this endpoint, or an impossible one
                return []
            questions = (simulated.question(Criterion.model_construct(effect=end), side) for end in ends)
            low, high = (-np.logaddexp(0, statistics.direct(one, np.arange(len(statistics)))) for one in questions)
            found.append((low, high))
        return found

    def _effect(self, unit: str, value: float, against: str) -> float:
        """Return a printed effect on the scale of the analysis. Rounding may not carry a rate past 0 or 1."""
        if unit.endswith("rate") or unit in ("correlation", "risk difference"):
            value = float(np.clip(value, -1 + 1e-12, 1 - 1e-12))
        if unit == self.terms.analysed_as:
            return value
        control_rate = float(against) if against else dict(self.terms.design.endpoint).get("control_rate")
        written = Written.model_construct(scale=unit.replace(" ", "_"), value=value, control_rate=control_rate)
        return reading.reread(Point.model_construct(written=written), self.terms.design).location

    def evidence_cells(self, log_bf01: float) -> Row:
        return {"Pr(benefit)": numbers.chance(float(special.expit(-log_bf01)))}
