"""What a report needs to be told about a stopping rule."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from bfseq.model.design import Design
from bfseq.model.terms import listed
from bfseq.report.document.blocks import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LISTED = 12
NO_STOP = "no stop"


class ThresholdLine(NamedTuple):
    """A threshold in a plot of the evidence. A look without this stop has no height."""

    outcome: str
    label: str
    heights: list[float | None]


class RuleWording:
    """The words for one kind of stopping rule. A trial's "evidence" is log BF01, or what the rule has instead."""

    evidence_name: ClassVar[str]  # This name starts a sentence.
    decides_by: ClassVar[str]
    prior_caption: ClassVar[str]  # This is the caption of the plot of an analysis prior on the effect.
    futility_caution: ClassVar[str] = ""  # This is printed where a prediction can make a stop for H0.
    axis_sign: ClassVar[int]  # A plot's height is this sign times the evidence, in powers of ten.
    boundary_method: ClassVar[str]  # This is a dossier's paragraph on how the boundaries are found.

    # These phrases describe the threshold that `calibrate` moves.
    calibrated_lead: ClassVar[str]  # These words come before its value.
    calibrated_range: ClassVar[str]
    rounding_caution: ClassVar[str]
    size_lead: ClassVar[str]

    def __init__(self, design: Design) -> None:
        self.design = design

    @property
    def hypothesis_names(self) -> Mapping[str, str]:
        return {"h1": "H1", "h0": "H0"}

    def aim(self, h0: str, h1: str, sidedness: str) -> str:
        """Return the sentence that opens the description of a design."""
        raise NotImplementedError

    def prior_cut(self) -> str:
        """Return the words after the prior's name that say how the rule cuts it."""
        return ""

    def stop_condition(self, outcome: str) -> str:
        """Return the words that follow "The study stops for H1", such as "at BF01 <= 1/10"."""
        raise NotImplementedError

    def threshold_columns(self) -> dict[str, list[str]]:
        """Return each threshold under its heading, with a cell for each look."""
        raise NotImplementedError

    def threshold_tables(self) -> list[Table]:
        """Return any tables that put the thresholds on other scales, for a dossier."""
        return []

    def method(self, likelihood: str) -> list[str]:
        """Return a dossier's paragraphs on how the evidence is computed under this likelihood."""
        raise NotImplementedError

    def evidence_cells(self, evidence: float) -> dict[str, str]:
        """Return the evidence of one trial, under the headings of a table."""
        raise NotImplementedError

    def calibrated_value(self, value: float) -> str:
        """Return one calibrated threshold for a sentence."""
        raise NotImplementedError

    def calibrated_cells(self, value: float) -> dict[str, str]:
        """Return one calibrated threshold under the headings of a table. The first cell also serves in a list."""
        raise NotImplementedError

    def threshold_lines(self) -> Iterator[ThresholdLine]:
        raise NotImplementedError

    def label_axis(self, ax: "Axes") -> None:
        """Give the vertical axis of a finished plot of the evidence its ticks and its label."""
        raise NotImplementedError


def one_value(cells: Sequence[str]) -> bool:
    """Say whether a threshold can be stated as one value, together with the looks that have it."""
    looks = [look for look, cell in enumerate(cells) if cell != NO_STOP]
    is_nameable = len(looks) <= MOST_LISTED or looks[-1] - looks[0] < len(looks)
    return len(set(cells) - {NO_STOP}) <= 1 and is_nameable


def by_look(cells: Sequence[str], looks: int | None = None) -> str:
    """Return a threshold for a sentence. `looks` is the design's number of looks, where `cells` has fewer."""
    if not one_value(cells):
        return "a threshold that depends on the look" + (f" ({', '.join(cells)})" if len(cells) <= MOST_LISTED else "")
    numbers = [number for number, cell in enumerate(cells, 1) if cell != NO_STOP]
    if len(numbers) in (0, len(cells)):
        return cells[0]
    if len(numbers) == 1:
        where = "the last look" if numbers[0] == (looks or len(cells)) else f"look {numbers[0]}"
    elif len(numbers) > 2 and numbers[-1] - numbers[0] < len(numbers):
        where = f"looks {numbers[0]} to {numbers[-1]}"
    else:
        where = f"looks {listed(numbers)}"
    return f"{cells[numbers[0] - 1]} (only at {where})"
