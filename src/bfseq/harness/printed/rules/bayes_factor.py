"""Reading back a rule that stops on a Bayes factor."""

import math
from typing import ClassVar

import numpy as np

from bfseq.harness.agreement import Array
from bfseq.harness.printed.numbers import ANYTHING, chance, digits, from_log
from bfseq.harness.printed.page import Section
from bfseq.harness.printed.proof import Proof, Row, states
from bfseq.harness.printed.rules.base import OUTCOMES, Condition, Rule
from bfseq.harness.printed.terms import AT_LEAST, AT_MOST, MOST_LISTED, RULE_DIGITS
from bfseq.simulator.arrays import at_look
from bfseq.simulator.evidence.statistics import Statistics


class BayesFactorRule(Rule):
    names: ClassVar = {"h1": "H1", "h0": "H0"}
    decides_by: ClassVar = "BF01"
    futility_caution: ClassVar = f"The stops for H0 include those for futility{ANYTHING} The data need not favour H0."

    @property
    def has_point_null(self) -> bool:
        return self.terms.design.analysis.null == "point"

    def aim(self, h0: str, h1: str) -> str:
        return f"BF01 weighs H0 ({h0}) against H1 ({h1}), in a {self.terms.sidedness} test"

    def prior_cut(self) -> str:
        return (
            ", truncated to each hypothesis"
            if not self.has_point_null
            else ", truncated to H1"
            if self.terms.side
            else ""
        )

    def conditions(self, outcome: str) -> list[Condition]:
        key, relation = ("k1", AT_MOST) if outcome == "h1" else ("k0", AT_LEAST)
        declared = [at_look(getattr(self.terms.design.analysis, key), look) for look in self.looks]
        return [Condition("BF01", relation, [k if 0 < k < math.inf else None for k in declared], key)]

    def clause(self, outcome: str, conditions: str) -> str:
        first, *others = set(self.conditions(outcome)[0].thresholds)
        is_inverted = outcome == "h1" and not others
        inverse = f" (BF10 {AT_LEAST} {digits(1 / first, RULE_DIGITS)})" if is_inverted and first else ""
        return f"for {self.names[outcome]} at {conditions}{inverse}"

    def measure(self, quantity: str, statistics: Statistics) -> list[tuple[Array, Array]]:
        if quantity not in ("BF01", "BF10"):
            return []
        log_bf01 = statistics.direct(self.terms.own.analysis, np.arange(len(statistics)))
        values = log_bf01 if quantity == "BF01" else -log_bf01
        return [(values, values)]

    def evidence_cells(self, log_bf01: float) -> Row:
        return {"BF01": from_log(log_bf01), "BF10": from_log(-log_bf01)}

    def read_thresholds(self, proof: Proof, section: Section) -> None:
        rows = [
            {
                "Stop for": self.names[outcome],
                "BF01": digits(k, 12),
                "BF10": from_log(-math.log(k)),
                "Posterior probability of H1": chance(1 / (1 + k)),
                "Posterior probability of H0": chance(1 - 1 / (1 + k)),
            }
            for outcome in OUTCOMES
            for k in dict.fromkeys(self.conditions(outcome)[0].thresholds)
            if k
        ]
        if not rows:
            return
        table = proof.find(
            section, "Each threshold as a posterior probability, if H0 and H1 are equally likely beforehand."
        )
        shown = rows
        if len(rows) > MOST_LISTED:
            # Thresholds may agree to many digits, so each printed one is matched with the next that it stands for.
            remaining, cells = iter(rows), [row["BF01"] for row in table.by_heading() if "BF01" in row]
            matches = (next((row for row in remaining if states(c, row["BF01"], whole=True)), None) for c in cells)
            shown = list(filter(None, matches))
        proof.rows(table, shown)
        proof.says_if(len(shown) < len(rows), table.note, f"{len(shown)} of {len(rows)} thresholds are shown")
