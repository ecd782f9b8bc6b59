"""What a document must say of a design: its hypotheses, prior, looks, rule and boundaries."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from bfseq.harness.audit import Audit
from bfseq.harness.printed import decisions, follow_up
from bfseq.harness.printed.numbers import ANYTHING, decimals, digits, error_rate, exactly
from bfseq.harness.printed.page import Passage, Section, Table
from bfseq.harness.printed.predictions import STOPS, Predictions
from bfseq.harness.printed.proof import Proof, Row, states
from bfseq.harness.printed.rules import rule_of
from bfseq.harness.printed.rules.base import OUTCOMES
from bfseq.harness.printed.terms import (
    AT_LEAST,
    AT_MOST,
    BEYOND,
    MOST_LISTED,
    RULE_DIGITS,
    Terms,
    first_upper,
    in_a_list,
    regions,
)
from bfseq.model.design import Design
from bfseq.model.priors import Point, as_prior
from bfseq.model.results.characteristics import Boundaries, CountBoundary, Interval
from bfseq.model.results.type_one import TypeOneError
from bfseq.model.study import redesigned


class DesignReader:
    """The reader of a design's description and boundaries.

    `proof` collects the wrong statements. `misjudged` collects the looks at which the printed rule and the simulator
    decide differently.
    """

    def __init__(self, audit: Audit, boundaries: Boundaries, proof: Proof) -> None:
        self.terms, self.boundaries, self.proof = Terms(audit.design), boundaries, proof
        self.rule, self.analysis = rule_of(self.terms), audit.design.analysis
        self.predictions = Predictions(self.rule)
        self.may_stop = self.predictions.may_stop
        self._audit = audit
        self.misjudged: list[str] = []
        self.is_long = len(audit.design.n) > MOST_LISTED

    @cached_property
    def trials(self) -> decisions.Trials:
        return decisions.Trials(self._audit, self.predictions, self.boundaries)

    def of(self, design: Design) -> "DesignReader":
        """Return a reader that knows how another design must read in words. It has no boundaries of its own."""
        return DesignReader(
            replace(self._audit, study=redesigned(self._audit.study, design)), self.boundaries, self.proof
        )

    def paragraph(self, place: Section, every_look: Table) -> None:
        """Read the design in words. `every_look` is the boundary table with all of its rows."""
        self.proof.says(
            place,
            self.rule.aim(*self._hypotheses()),
            f"The non-inferiority margin is {self._origin()}." if self.terms.is_non_inferiority else "",
            *self.terms.data(),
            self._spending(),
            self.terms.recruitment(),
            *follow_up.schedule(self.terms),
            f"It uses {self.prior()}. There {ANYTHING} {self.terms.looks()}. {self.stops()}; if it has not "
            "stopped by the last look, it is inconclusive.",
            self.predictions.definitions(),
            self.predictions.statement(),
        )
        if enrolled := self.terms.enrolled_at_interims():
            self.proof.says(place, f"enrolled at the interim looks, with or without an outcome, are {enrolled}.")
        stated = next((passage for passage in place.prose if "The study stops " in passage.text), Passage())
        states(stated, self.terms.design.endpoint.planned_se)  # a formula, which some descriptions repeat
        if every_look.rows:  # a report on observed data has no such table, and its rule is applied to those data
            later = [one.text for one in place.prose if "At an interim look, the study stops " in one.text]
            self.misjudged += decisions.of_words(self.trials, " ".join([stated.text, *later]), every_look)

    def items(self, section: Section, every_look: Table) -> None:
        """Read the table that specifies the design."""
        (h0, h1), endpoint = self._hypotheses(), self.terms.design.endpoint
        items = dict(zip(self.rule.hypothesis_rows(), (h0, f"{h1}; {self.terms.sidedness}"), strict=True))
        items["Data"] = ANYTHING
        if not self.terms.weighs_both_counts:
            items["Planned standard error"] = self._planned_se()
        items |= {"Analysis prior": self.prior(), "Looks": first_upper(self.terms.looks())}
        items["Allocation"] = self._allocation()
        items["Enrolled at the interim looks"] = self.terms.enrolled_at_interims()
        items |= {"Rule": self.stops(), "Predictions": self.predictions.definitions()}
        items["Predictive stops"] = self.predictions.statement()
        if self.may_stop("h0"):
            items[first_upper(self.rule.stop("h0"))] = f"{self.binding_word()}: {ANYTHING} {self.binding_clause()}"
        rows = [{"Item": item, "Specification": due} for item, due in items.items() if due]
        table = self.proof.table(section, "The design.", rows)
        cells = {row[0].text: row[-1] for row in table.rows if row}
        self.proof.says(data := cells.get("Data", Passage()), *self.terms.data())
        states(data, endpoint.planned_se)
        stated = "; ".join(cells[item].text for item in ("Rule", "Predictive stops") if item in cells)
        self.misjudged += decisions.of_words(self.trials, stated, every_look)
        self.rule.read_thresholds(self.proof, section)

    def _allocation(self) -> str:
        treated, controls, *_ = (*(group[-1] for group in self.terms.sizes), 0)
        if not controls:
            return ""
        unit = math.gcd(treated, controls)
        ratio = (
            f"{treated // unit}:{controls // unit}" if controls <= 5 * unit else f"{digits(treated / controls, 3)}:1"
        )
        return f"{ratio}, treatment to control; at most {treated + controls} participants with an outcome in all"

    def _spending(self) -> str:
        kind, _, exponent = (self.analysis.spending or "").partition(":")
        names = {"obrien-fleming": "O'Brien-Fleming type", "pocock": "Pocock type"}
        name = f"power family with exponent {digits(float(exponent), 12)}" if exponent else names.get(kind, kind)
        return f"Alpha is spent by a spending function of the {name}." if kind else ""

    def _planned_se(self) -> str:
        keys = dict(self.terms.design.endpoint)
        if listed := [digits(se, 6) for se in keys.get("se") or ()]:
            return ", ".join([*listed[: MOST_LISTED - 1], "...", listed[-1]] if self.is_long else listed)
        return (
            f"{digits(keys['unit_sd'], 6)} / sqrt(n)" if keys.get("unit_sd") else self.terms.design.endpoint.planned_se
        )

    def _hypotheses(self) -> tuple[str, str]:
        terms, prior = self.terms, self.analysis.prior
        if interval := self.analysis.null_interval:
            low, high = (
                terms.effect(as_prior(end), "", RULE_DIGITS).removeprefix(f"{terms.scale} ") for end in interval
            )
            outside = {-1: f"< {low}", 0: f"< {low} or > {high}", 1: f"> {high}"}[terms.side]
            return f"{terms.scale} from {low} to {high}", f"{terms.scale} {outside}"
        h0 = terms.null("=" if self.rule.has_point_null else AT_MOST if terms.side > 0 else AT_LEAST)
        return h0, terms.effect(prior, "=", RULE_DIGITS) if isinstance(prior, Point) else terms.null(BEYOND[terms.side])

    def prior(self) -> str:
        prior, cut = self.analysis.prior, self.rule.prior_cut()
        name = self.terms.prior(prior, RULE_DIGITS, common_rate=self.rule.has_point_null)
        return {
            "point": "a point prior at H1's value",
            "flat": f"a flat prior on the {self.terms.analysed_as}",
            "arms": f"independent priors: {name}{cut}",
        }.get(prior.family, f"a {name} prior{cut}")

    def stops(self) -> str:
        if not any(map(self.may_stop, OUTCOMES)):
            return f"The study stops neither for {self.rule.names['h1']} nor for {self.rule.names['h0']}"
        clauses = []
        for outcome in OUTCOMES:
            if self.rule.has_own_stop(outcome):
                conditions = [one.statement(len(self.rule.looks)) for one in self.rule.conditions(outcome)]
                clauses.append(self.rule.clause(outcome, in_a_list(conditions)))
            elif not self.may_stop(outcome):
                clauses.append(f"never for {self.rule.names[outcome]}")
        return f"The study stops {', and '.join(clauses)}"

    def moved_null(self) -> str:
        """Return what must be said wherever z or t is shown; nothing where the null is the usual one."""
        raw = self.terms.design.endpoint.raw_null_value
        is_moved = raw or abs(self.terms.own.analysis.null_value) > 1e-15
        return f"{self.boundaries.statistic} is measured from {self._origin()}." if is_moved else ""

    def _origin(self) -> str:
        raw = self.terms.design.endpoint.raw_null_value
        return f"a raw value of {digits(raw, 12)}" if raw else self.terms.null()

    def binding_clause(self) -> str:
        return f"if the {self.rule.stop('h0')} is {'obeyed' if self.analysis.binding else 'ignored'}"

    def planned_error(self, error: TypeOneError) -> tuple[float, float | None]:
        """Return the type I error of the design's own kind, binding or not, and its standard error."""
        kind = self.binding_word().replace("-", "_")
        return getattr(error, kind), getattr(error, f"se_{kind}")

    def binding_word(self) -> str:
        return "binding" if self.analysis.binding else "non-binding"

    def boundary_table(self, section: Section, error: TypeOneError, scenario: str, *, whole: bool) -> Table:
        """Read the boundary table. The boundaries assume the standard error that is planned for `scenario`."""
        has_regions = not self.terms.weighs_both_counts
        table = self.proof.find(
            section, "Stopping boundaries." if has_regions else "The looks, and the type I error spent."
        )
        self.proof.selection(table, [self._boundary_row(look, error) for look in self.rule.looks], whole=whole)
        _, se = self.planned_error(error)
        source = "" if se is None else f" and simulated (SE {digits(100 * se, 2)} percentage points at the last look)"
        kind = f", and applies {self.binding_clause()} ({self.binding_word()})" if self.may_stop("h0") else ""
        self.proof.says(table.note, f"The type I error spent is cumulative{source}{kind}.")
        if has_regions:
            self.proof.says(table.note, self.moved_null(), f"The nominal p is {self.terms.sidedness}")
            planned = (
                f"planned for scenario \u201c{scenario}\u201d. The study itself decides by {self.rule.decides_by},"
            )
            self.proof.says_if(self.boundaries.nominal, table.note, planned)
            self.misjudged += decisions.of_boundaries(self.trials, table)
        return table

    def _boundary_row(self, look: int, error: TypeOneError) -> Row:
        terms, sizes = self.terms, self.terms.sizes
        row = {"Look": str(look + 1), terms.n: exactly(sizes[0][look])}
        if sizes[0] != sizes[-1] and any(sizes[-1]):
            row["n (control group)"] = exactly(sizes[1][look])
        for condition in (one for outcome in OUTCOMES for one in self.rule.conditions(outcome)):
            if condition.varies:
                row[condition.heading] = condition.cells[look]
        for condition in (one for outcome in STOPS for one in self.predictions.conditions(outcome)):
            if condition.varies and len(condition.cells) > MOST_LISTED:
                row[condition.heading] = [*condition.cells, "no stop"][look]
        if enrolled := terms.enrolled:
            row[first_upper(terms.enrolled_heading)] = exactly(enrolled[0][look])
            if enrolled[0] != enrolled[-1] and any(enrolled[-1]):
                row["Enrolled (control group)"] = exactly(enrolled[1][look])
        if error.spent is not None:
            row["Type I error spent"] = error_rate(error.spent[look])
        if terms.weighs_both_counts:
            return row
        p = self.boundaries.nominal_p[look]
        row["Nominal p"] = error_rate(p) if p else ""
        for outcome in (one for one in STOPS if one == "h1" or self.may_stop(one)):
            parts = [part for part in self.boundaries.looks[look] if part.decision == outcome]
            ends = [(part.effect_lower, part.effect_upper) for part in parts]
            on_scale = [[None if end is None else float(terms.on_scale(end)) for end in pair] for pair in ends]
            row[self.rule.heading(outcome, self.boundaries.statistic)] = _runs(parts, outcome)
            row[self.rule.heading(outcome, terms.scale)] = regions(on_scale, _boundary)
        return row

    def count_table(self, section: Section) -> None:
        """Read the table that a design has where its decision rests on both counts."""
        if not (lines := self.boundaries.by_counts):
            return
        treated, stops = self.terms.sizes[0], list(filter(self.may_stop, STOPS))
        rows = [self._count_row("Look", line, self.terms.sizes, stops) for line in lines]
        table, shown = (
            self.proof.table(section, "Which numbers of events stop the study.", rows),
            {line.look for line in lines},
        )
        self.proof.says_if(len(shown) < len(treated), table.note, f"{len(shown)} of {len(treated)} looks are shown")
        self.misjudged += decisions.of_counts(self.trials, table)
        if (lines := self.boundaries.final_by_counts) and self.terms.enrolled:
            stops = [one for one in OUTCOMES if any(part.decision == one for line in lines for part in line.parts)]
            rows = [self._count_row("Enrolment stopped at look", line, self.terms.enrolled, stops) for line in lines]
            self.proof.table(section, "The final test after a stop of enrolment.", rows)

    def _count_row(self, title: str, line: CountBoundary, sizes: Sequence[Sequence[int]], stops: Sequence[str]) -> Row:
        return {
            title: str(line.look),
            "Control events": f"{line.control_responses} of {sizes[-1][line.look - 1]}",
            "n (treatment group)": exactly(sizes[0][line.look - 1]),
        } | {self.rule.heading(stop, "treatment events"): _runs(line.parts, stop) for stop in stops}


def _runs(parts: Sequence[Interval], outcome: str) -> str:
    return regions([(part.lower, part.upper) for part in parts if part.decision == outcome], _boundary)


def _boundary(value: float) -> str:
    return decimals(value, 3) if abs(value) < 0.1 else digits(value, 3)
