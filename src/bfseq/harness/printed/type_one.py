"""What a document must say of the type I error."""

from collections.abc import Sequence

import numpy as np

from bfseq.harness.printed.design import DesignReader
from bfseq.harness.printed.numbers import any_of, digits, error_rate, exactly, rounded_up
from bfseq.harness.printed.page import Section
from bfseq.harness.printed.proof import Row
from bfseq.harness.printed.terms import in_a_list, in_words
from bfseq.harness.type_one import BINDING, HELD, IGNORING
from bfseq.model.results.ledger import Entry, entry
from bfseq.model.results.type_one import Grid, TypeOneError
from bfseq.simulator.endpoints import cohort_of

_STANDINGS = {"within": "is within", "exceeds": "exceeds", "unresolved": "this simulation cannot distinguish from"}


def with_se(value: float, se: float | None) -> str:
    return error_rate(value) + ("" if se is None else f" (SE {digits(100 * se, 2)} percentage points)")


class TypeOneReader:
    def __init__(self, design: DesignReader, error: TypeOneError) -> None:
        self.design, self.error = design, error
        self.proof, self.terms, self.rule = design.proof, design.terms, design.rule

    def _null(self) -> str:
        terms = self.terms
        if len(terms.nulls) > 1:
            return f"the end of H0 with the larger error, {terms.scale} {' or '.join(map(terms.value, terms.nulls))}"
        return f"{'the null value' if self.rule.has_point_null else 'the boundary of H0'}, {terms.null()}"

    def searched(self) -> str:
        """Return the truths over which the largest error was taken; nothing where there is only the planned one."""
        parts, others = [], len(self.error.in_scenarios)
        if grid := self.error.grid:
            name, planned = in_words(grid.key), dict(self.terms.design.endpoint)[grid.key]
            low, high = digits(grid.lowest, 6), digits(grid.highest, 6)
            parts.append(f"a {name} of {low}" if low == high else f"{name}s from {low} to {high}")
            if not grid.lowest <= planned <= grid.highest:
                parts.append(f"the planned {digits(planned, 6)}")
        if others:
            scenarios = "the other null scenario" if others == 1 else f"the {others} other null scenarios"
            parts = [*(parts or ["the planned values"]), scenarios]
        return in_a_list(parts) if parts else ""

    def worst_place(self) -> str:
        error = self.error
        if error.worst_scenario is not None:
            return f"in scenario {error.worst_scenario}"
        return f"at a {in_words(error.grid.key)} of {digits(error.worst_at or 0, 3)}" if error.grid else ""

    @property
    def exceeds_alpha(self) -> bool:
        return self.error.against_alpha == "exceeds"

    def in_verdict(self) -> str:
        """Return the words that name the type I error which is compared with alpha."""
        over = f", the largest over {truths}," if (truths := self.searched()) else ""
        return f"type I error of {error_rate(self.error.held)}{over}"

    def sentences(self, place: Section) -> None:
        error, design = self.error, self.terms.design
        own = with_se(*self.design.planned_error(error))
        text = f"The {'simulated ' if error.trials else ''}type I error is {own}"
        if self.design.may_stop("h0"):
            text += f" {self.design.binding_clause()} ({self.design.binding_word()})"
        key = cohort_of(design).nuisance
        planned = f", with a {in_words(key)} of {digits(dict(design.endpoint)[key], 6)}" if key else ""
        self.proof.says(place, f"{text}, at {self._null()}{planned}.")
        self._against_alpha(place)

    def _against_alpha(self, place: Section) -> None:
        error, alpha, over = self.error, self.design.analysis.alpha, self.searched()
        text = f"The design's type I error is {with_se(error.held, error.se_held)}"
        if over:
            at = f" ({self.worst_place()})" if self.worst_place() else ""
            text = f"Over {over}, the largest type I error is {with_se(error.held, error.se_held)}{at}"
        if alpha is not None and error.against_alpha:
            text += f", which {_STANDINGS[error.against_alpha]} the stated alpha of {digits(alpha, 6)}."
        self.proof.says(place, text if over or alpha is not None else "")
        self.proof.says_if(alpha is None, place, "states no alpha")

    def section(self, section: Section, ledger: Sequence[Entry]) -> None:
        """Read the section on the type I error. `ledger` has the checks of this design."""
        error, proof = self.error, self.proof
        proof.says(section, f"the probability of a {self.rule.stop('h1')} at {self._null()}.")
        kind = f"is {self.design.binding_word()}, so its reported type I error applies {self.design.binding_clause()}."
        proof.says_if(self.design.may_stop("h0"), section, kind)
        self._against_alpha(section)
        source = f"Simulated, as planned, {exactly(error.trials)} trials" if error.trials else "Exact, as planned"
        rows = [
            _row(source, with_se(error.binding, error.se_binding), with_se(error.non_binding, error.se_non_binding))
        ]
        if not error.trials:
            binding, ignoring, held = (entry(ledger, figure) for figure in (BINDING, IGNORING, HELD))
            source = f"Check with {exactly(binding.trials or 0)} simulated trials"
            rows.append(_row(source, error_rate(binding.against[0]), error_rate(ignoring.against[0])))
            outcome = f"confirms it to within {rounded_up(100 * (held.resolution or 0), 2)} percentage points"
            proof.says(
                section,
                f"A simulation of {exactly(held.trials or 0)} trials gave {error_rate(held.against[0])} for the exact "
                f"{error_rate(error.held)}, which {'contradicts it' if held.verdict == 'fail' else outcome}.",
            )
        rows += _largest(error.grid) if error.grid else []
        for name, value in error.in_scenarios.items():
            cells = (error_rate(value), "") if self.design.analysis.binding else ("", error_rate(value))
            rows.append(_row(f"In scenario {name}", *cells))
        note = proof.table(section, "The type I error.", rows).note
        if grid := error.grid:
            proof.says(note, f"used {len(grid.values)} values of the {in_words(grid.key)}")


def _row(source: str, binding: str, non_binding: str) -> Row:
    return {"Source": source, "Binding": binding, "Non-binding": non_binding}


def _largest(grid: Grid) -> list[Row]:
    """Return a row for the declared range, and another for the whole grid where that is wider."""
    rows = []
    for lowest, highest in ((grid.lowest, grid.highest), (-np.inf, np.inf)):
        among = (lowest <= grid.values) & (grid.values <= highest)
        values, cells = grid.values[among], []
        for errors in (grid.binding[among], grid.non_binding[among]):
            # Where the largest error is reached twice to rounding, either place is right.
            peaks = values[errors >= errors.max() - 2e-13]
            cells.append(f"{error_rate(errors.max())} at {any_of(digits(peak, 3) for peak in peaks)}")
        source = f"Largest over {in_words(grid.key)}s from {digits(values[0], 6)} to {digits(values[-1], 6)}"
        rows.append(_row(source, *cells))
        if among.all():
            break
    return rows
