"""What the reading of a document needs to know of a stopping rule."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar, NamedTuple

from bfseq.harness.agreement import Array
from bfseq.harness.printed.numbers import digits
from bfseq.harness.printed.page import Section
from bfseq.harness.printed.proof import Proof, Row
from bfseq.harness.printed.terms import MOST_LISTED, Terms, first_upper, in_a_list
from bfseq.simulator.evidence.statistics import Statistics

OUTCOMES = ("h1", "h0")


class Condition(NamedTuple):
    """One condition of a stop as it was declared. A threshold is None at a look without this stop.

    `heading` is that of the column which has the thresholds, where they differ by look.
    """

    quantity: str
    relation: str
    thresholds: Sequence[float | None]
    heading: str

    @property
    def cells(self) -> list[str]:
        """The threshold at each look, as it must be printed. Values that agree to twelve digits count as equal."""
        return ["no stop" if value is None else digits(float(f"{value:.12g}"), 12) for value in self.thresholds]

    @property
    def _numbers(self) -> list[int]:
        return [number for number, value in enumerate(self.thresholds, 1) if value is not None]

    @property
    def _has_no_gap(self) -> bool:
        return all(later == earlier + 1 for earlier, later in pairwise(self._numbers))

    @property
    def varies(self) -> bool:
        """Whether the thresholds differ so much that one value and a list of its looks cannot state them."""
        return len({*self.cells, "no stop"}) > 2 or not (self._has_no_gap or len(self._numbers) <= MOST_LISTED)

    def statement(self, looks: int) -> str:
        """Return the condition in words. `looks` is the design's number of looks."""
        cells, numbers, start = self.cells, self._numbers, f"{self.quantity} {self.relation}"
        if self.varies:
            listed = f" ({', '.join(cells)})" if len(cells) <= MOST_LISTED else ""
            return f"{start} a threshold that depends on the look{listed}"
        if len(set(cells)) == 1:
            return f"{start} {cells[0]}"
        where = (
            f"looks {numbers[0]} to {numbers[-1]}"
            if self._has_no_gap and numbers[2:]
            else f"looks {in_a_list(numbers)}"
        )
        if len(numbers) == 1:
            where = "the last look" if numbers == [looks] else f"look {numbers[0]}"
        return f"{start} {cells[numbers[0] - 1]} (only at {where})"


class Rule(ABC):
    names: ClassVar[dict[str, str]]  # These name what the study stops for, by outcome.
    decides_by: ClassVar[str]
    futility_caution: ClassVar[str] = ""  # This is due where a prediction can make a stop for H0.

    def __init__(self, terms: Terms) -> None:
        self.terms, self.looks = terms, range(len(terms.design.n))

    def stop(self, outcome: str) -> str:
        return "stop of enrolment" if outcome == "stop_enrolment" else f"stop for {self.names[outcome]}"

    def heading(self, outcome: str, scale: str) -> str:
        """Return the heading of a stop's regions."""
        scale = "events" if scale == "responses" else scale
        return f"{'Enrolment stops' if outcome == 'stop_enrolment' else first_upper(self.names[outcome])} if {scale}"

    def has_own_stop(self, outcome: str) -> bool:
        thresholds = zip(*(condition.thresholds for condition in self.conditions(outcome)), strict=True)
        return any(None not in at_look for at_look in thresholds)

    @property
    @abstractmethod
    def has_point_null(self) -> bool: ...

    @abstractmethod
    def aim(self, h0: str, h1: str) -> str:
        """Return the statement of what the study tests."""

    def hypothesis_rows(self) -> tuple[str, str]:
        """Return the labels of H0 and H1 in the table of the design."""
        return "H0", "H1"

    def prior_cut(self) -> str:
        """Return the words after the prior's name that say how it is cut."""
        return ""

    @abstractmethod
    def conditions(self, outcome: str) -> list[Condition]:
        """Return the conditions that must all be met for this stop."""

    @abstractmethod
    def clause(self, outcome: str, conditions: str) -> str:
        """Return the statement of a stop, given that of its conditions."""

    @abstractmethod
    def measure(self, quantity: str, statistics: Statistics) -> list[tuple[Array, Array]]:
        """Return the log of a printed quantity in these trials, once for each unit in which the text defines it.

        Each is a pair of values, between which rounding in the text leaves it open. An unknown quantity has none.
        """

    @abstractmethod
    def evidence_cells(self, log_bf01: float) -> Row:
        """Return the cells that state one trial's evidence."""

    def read_thresholds(self, proof: Proof, section: Section) -> None:  # noqa: B027
        """Read what else the section on the design says of the thresholds."""
