"""What a dossier must say of its informative prior, and of the designs that differ from the main one in one respect.

Each such design is named by what its own declaration says, and not by the label that was stored with it.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bfseq.harness.printed.design import DesignReader
from bfseq.harness.printed.figures import FiguresReader, probability, size, timing
from bfseq.harness.printed.numbers import ANYTHING, chance, decimals, digits, error_rate
from bfseq.harness.printed.page import Passage, Section
from bfseq.harness.printed.terms import first_upper, in_a_list, in_words
from bfseq.harness.printed.type_one import TypeOneReader
from bfseq.model.borrowing import borrowed_mixture
from bfseq.model.results.characteristics import Analytic, Simulated
from bfseq.model.results.dossier import Alternative, Borrowing, Discounting, Evidence

_MOST_POWERS = 3


class _Results(NamedTuple):
    """One row of a table. `largest` has the largest type I error and its place, if a range was searched."""

    label: str
    scenarios: Sequence[Analytic | Simulated]
    error: float
    se: float | None
    largest: tuple[float, float] | None


def _results(label: str, one: Alternative) -> _Results:
    largest = (one.largest.error, one.largest.worst_at or 0) if one.largest else None
    return _Results(label, one.scenarios, one.type_i_error, one.se_type_i_error, largest)


class AlternativesReader:
    def __init__(
        self, design: DesignReader, figures: FiguresReader, type_one: TypeOneReader, evidence: Evidence
    ) -> None:
        self.design, self.type_one, self.evidence = design, type_one, evidence
        self.proof, self.terms = design.proof, design.terms
        self.names = [scenario.name for scenario, _ in figures.scenarios]
        roles = [self.terms.role(scenario) for scenario, _ in figures.scenarios]
        self.powers = [index for index, role in enumerate(roles) if role == "power"][:_MOST_POWERS]
        error = evidence.type_i_error
        largest = (error.held, error.worst_at or 0) if error.grid else None
        self.own = _Results("", figures.recorded, *design.planned_error(error), largest)
        self.without = next((one for one in evidence.alternatives if one.key == "alpha"), None)

    def _table(
        self, section: Section, caption: str, title: str, due: Sequence[_Results], *, timed: bool = False
    ) -> Passage:
        rows, sized, has_largest = [], [*self.powers, 0][0], all(one.largest for one in due)
        for one in due:
            se = "" if one.se is None else f" ({decimals(100 * one.se, 2)})"
            row = {title: one.label, "Type I error": error_rate(one.error) + se}
            if has_largest and one.largest:
                row["Largest type I error"] = f"{error_rate(one.largest[0])} at {digits(one.largest[1], 3)}"
            row |= {f"Power: {self.names[at]}": probability(one.scenarios[at], "cum_h1", -1) for at in self.powers}
            row[f"Expected {self.terms.n}"] = size(one.scenarios[sized], "expected_n")
            cells = timing(one.scenarios[sized]) if timed else {}
            rows.append(row | {first_upper(in_words(name)): cell for name, cell in cells.items() if "expected" in name})
        note = self.proof.table(section, caption, rows).note
        self.proof.says(note, f"are those of scenario \u201c{self.names[sized]}\u201d.")
        self.proof.says_if(self.design.may_stop("h0"), note, f"The type I error is {self.design.binding_word()},")
        self.proof.says_if(
            has_largest, note, f"The largest type I error is the maximum over {self.type_one.searched()}."
        )
        return note

    def sensitivity(self, section: Section) -> None:
        if others := [one for one in self.evidence.alternatives if one.topic == "looks"]:
            count = len(self.terms.design.n)
            by_count = {len(one.design.n): _results(str(len(one.design.n)), one) for one in others}
            by_count[count] = self.own._replace(label=f"{count} (this design)")
            rows = [by_count[looks] for looks in sorted(by_count)]
            note = self._table(section, "The design with fewer and with more looks.", "Looks", rows)
            self.proof.says(note, *(f"{first_upper(self.design.of(one.design).terms.looks())}." for one in others))
        if others := [one for one in self.evidence.alternatives if one.topic == "planning values"]:
            rows = [self.own._replace(label="as planned"), *(_results(_planning_value(one), one) for one in others)]
            self._table(section, "The design if a planning value is wrong.", "True value", rows, timed=True)

    def raised_error(self, summary: Section) -> None:
        others = [one for one in self.evidence.alternatives if one.topic == "planning values"]
        for one in sorted(others, key=lambda one: -one.type_i_error)[:1]:
            is_raised = one.type_i_error > 1.1 * self.evidence.type_i_error.held + 3 * (one.se_type_i_error or 0)
            statement = f"it can be larger: {error_rate(one.type_i_error)} at {_planning_value(one)}."
            self.proof.says_if(is_raised, summary, statement)

    def borrowing(self, summary: Section, section: Section) -> None:
        if (borrowing := self.evidence.borrowing) is None:
            return
        self._in_brief(summary, borrowing)
        self._weights(section)
        if borrowing.conflicts[0].key != "effect":
            self._conflicts(section, borrowing)
        if borrowing.discounting:
            self._discounting(section, borrowing.discounting)

    def _in_brief(self, summary: Section, borrowing: Borrowing) -> None:
        terms = self.terms
        sizes = [
            f"{decimals(worth, 1)}, compared with the study's {terms.n} of at most {terms.sizes[0][-1]}"
            if name == "effect"
            else f"{decimals(worth, 1)} participants for the {name}"
            for name, worth in borrowing.effective_n.items()
        ]
        self.proof.says(summary, f"its effective sample size is {in_a_list(sizes)}.")
        if borrowing.prior_benefit is not None:
            self.proof.says(summary, f"gives benefit a probability of {chance(borrowing.prior_benefit, 1)}.")
        if self.without is None:
            return
        other, own = _results("", self.without), self.own
        changes = [f"the type I error would be {error_rate(other.error)} instead of {error_rate(own.error)}"]
        if other.largest and own.largest:
            changes = [
                f"the largest type I error would be {error_rate(other.largest[0])} "
                f"instead of {error_rate(own.largest[0])}"
            ]
        for at in self.powers:
            theirs, ours = (chance(one.scenarios[at].cum_h1[-1], 1) for one in (other, own))
            changes.append(f"the power under scenario \u201c{self.names[at]}\u201d would be {theirs} instead of {ours}")
        how = "" if other.se is None else " by an approximation"
        self.proof.says(
            summary, f"Without borrowing, and calibrated{how} to an alpha of {self._alpha()}, {'; '.join(changes)}."
        )

    def _alpha(self) -> str:
        return digits((self.without and self.without.design.analysis.alpha) or 0, 6)

    def _weights(self, section: Section) -> None:
        rows = [self.own._replace(label="this design")]
        if mixture := borrowed_mixture(self.terms.design):

            def weight(prior: Any) -> float:
                return float(1 - getattr(prior, mixture.arm or "", prior).weights[mixture.vague])

            others = {
                weight(one.design.analysis.prior): one for one in self.evidence.alternatives if one.key == "weight"
            }
            by_weight = {at: _results(f"weight {digits(at, 6)}", one) for at, one in others.items()}
            own = weight(self.design.analysis.prior)
            by_weight[own] = self.own._replace(label=f"weight {digits(own, 5)} (this design)")
            rows = [by_weight[at] for at in sorted(by_weight)]
        if self.without:
            rows.append(_results(f"no borrowing, alpha {self._alpha()}", self.without))
            other = self.design.of(self.without.design)
            self.proof.says(section, f"That design uses {other.prior()}. {other.stops()}.")
        if len(rows) > 1:
            self._table(section, "The effect of borrowing on the type I error and the power.", "Prior", rows)

    def _discounting(self, section: Section, found: Discounting) -> None:
        is_estimate = found.of == "estimate"
        heading = (
            f"Estimated {self.terms.scale}" if is_estimate else first_upper(found.of.replace("responses", "events"))
        )
        rows = [
            {
                heading: self.terms.value(result, 3) if is_estimate else f"{result:.0f} of {found.n}",
                "Posterior weight of the informative part": chance(weight, 1),
                "Size added by the prior": decimals(added, 1),
            }
            for result, weight, added in zip(found.results, found.weights, found.added_n, strict=True)
        ]
        self.proof.table(section, f"How much is borrowed{ANYTHING}", rows)

    def _conflicts(self, section: Section, borrowing: Borrowing) -> None:
        first = borrowing.conflicts[0]
        name, largest = in_words(first.key), f"largest type I error ({self.design.binding_word()})"
        rows = [
            {
                "Scenario": conflict.scenario,
                "Worst case": largest if conflict is first else "smallest power",
                f"Over {name}s": f"{digits(conflict.values.min(), 3)} to {digits(conflict.values.max(), 3)}",
                f"At a {name} of": digits(conflict.worst_at, 3),
                "Value": error_rate(conflict.worst) if conflict is first else chance(conflict.worst),
            }
            for conflict in borrowing.conflicts
        ]
        self.proof.table(section, f"The worst cases as the true {name} drifts away from the prior.", rows)


def _planning_value(one: Alternative) -> str:
    values = dict(one.design.recruitment or ()) | dict(one.design.endpoint)
    return f"{'recruitment rate' if one.key == 'rate' else in_words(one.key)} {digits(values[one.key], 6)}"
