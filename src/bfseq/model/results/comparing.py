"""The result of comparing other software with bfseq."""

from typing import Literal

from pydantic import Field

from bfseq.model.claims import FIGURES
from bfseq.model.results.base import Record, Result, Verdict
from bfseq.model.study import Source, Study
from bfseq.model.version import VERSION

Status = Literal["agrees", "differs", "unsettled", "declined", "not compared", "crashed", "timed out", "malformed"]
BROKEN: tuple[Status, ...] = ("crashed", "timed out", "malformed")
FAILING: tuple[Status, ...] = ("differs", *BROKEN)


class ComparedFigure(Record):
    """A value from other software, beside ours.

    Attributes
    ----------
    scenario, figure : str
        The name of the scenario, and that of the value.
    look : int or None
        The look, counted from 1, or None for a value of the whole study.
    theirs, ours : float or None
        The two values. None stands for a boundary that does not exist.
    written : str
        Their value as it was written.
    trials : int or None
        The number of trials, if their value is simulated.
    method : str
        The method that gave our value.
    lowest, highest : float or None
        The range in which their value agrees with ours.
    verdict : str
        "pass", "fail" or "inconclusive".
    """

    scenario: str
    figure: str
    look: int | None
    theirs: float | None
    ours: float | None
    written: str
    trials: int | None
    method: Source
    lowest: float | None
    highest: float | None
    verdict: Verdict

    @property
    def gap(self) -> float:
        return 0.0 if self.theirs is None or self.ours is None else abs(self.theirs - self.ours)

    @property
    def is_probability(self) -> bool:
        return FIGURES[self.figure].kind == "probability"


class Difference(ComparedFigure):
    """A value from other software that does not agree with ours.

    Attributes
    ----------
    design, label : str
        The name of the study, and that of its file or example.
    """

    design: str
    label: str


class Diagnosis(Record):
    """A likely cause of the differences: a reading of the design under which the values would agree.

    Attributes
    ----------
    kind : str
        A short name of the cause, such as "asymptotic" or "total-n".
    text : str
        The cause, in words.
    """

    kind: str
    text: str


class ComparedDesign(Record):
    """The comparison on one design.

    Attributes
    ----------
    name : str
        The name of the study.
    label : str
        The name of its file or example, or its number if it is a random design.
    study : Study
        The study.
    origin : str
        "given", "random", or "shrunk" for a minimal design.
    status : str
        "agrees", "differs", "unsettled", "declined", "not compared", "crashed", "timed out" or "malformed".
    reason : str
        Why the design was not compared.
    method : str or None
        The method by which bfseq calculated its results.
    approximate : bool
        Whether that method is an approximation.
    figures : tuple of ComparedFigure
        Each of their values, beside ours.
    diagnoses : tuple of Diagnosis
        The likely causes of the differences.
    notes : tuple of str
        Remarks, such as the keys that were not compared.
    left_out : int
        The number of values that the engine gave as null.
    engine_input : str or None
        The JSON that the engine was given, if it gave an error.
    input_file : str or None
        The name of the copy of that JSON in the report's folder.
    rerun : str or None
        The command that runs the engine on that copy.
    """

    name: str
    label: str
    study: Study
    origin: Literal["given", "random", "shrunk"] = "given"
    status: Status
    reason: str = ""
    method: Source | None = None
    approximate: bool = False
    figures: tuple[ComparedFigure, ...] = ()
    diagnoses: tuple[Diagnosis, ...] = ()
    notes: tuple[str, ...] = ()
    left_out: int = 0
    engine_input: str | None = None
    input_file: str | None = None
    rerun: str | None = None

    @property
    def was_compared(self) -> bool:
        return self.status in ("agrees", "differs", "unsettled")

    @property
    def was_tested(self) -> bool:
        """Whether the design was compared, or the engine broke on it."""
        return self.was_compared or self.status in BROKEN

    @property
    def gives_only_certainties(self) -> bool:
        """Whether probabilities differ, and every probability that they give is 0 or 1."""
        theirs = {figure.theirs for figure in self.figures if figure.is_probability}
        return theirs <= {0, 1} and any(figure.is_probability for figure in self.disagreeing)

    @property
    def disagreeing(self) -> list[ComparedFigure]:
        return [figure for figure in self.figures if figure.verdict != "pass"]


class MinimalDesign(Record):
    """The simplest design that was found on which the engine fails in the same way.

    Attributes
    ----------
    shrunk_from : str
        The label of the design from which the search started.
    file, text : str
        The name of its design file, and the content.
    engine_runs : int
        The number of times that the search ran the engine.
    complete : bool
        False if the search reached its limit of time or runs.
    result : ComparedDesign
        The comparison on the minimal design.
    """

    shrunk_from: str
    file: str
    text: str
    engine_runs: int
    complete: bool
    result: ComparedDesign


class OutsideComparison(Result):
    """The result of `compare`.

    Attributes
    ----------
    kind : str
        Always "comparison".
    verdict : str
        "pass", "fail", or "inconclusive" if nothing was compared or a difference could not be settled.
    version : str
        The version of bfseq that made the result.
    source : str
        The name of the table, or the command of the engine.
    method : str
        The method that was asked for.
    tolerance : float
        The additional difference that was allowed in a probability.
    seed : int
        The seed of the random designs.
    random : int
        The number of random designs that were asked for.
    draw : dict
        The kinds to which the random designs were limited.
    coverage : dict
        The number of random designs of each kind that were compared.
    false_alarm_rate : float
        The highest probability that correct simulated results fail by chance, over the whole run.
    differences : tuple of Difference
        Each value that does not agree.
    designs : tuple of ComparedDesign
        The comparison on each design.
    minimal : tuple of MinimalDesign
        The simplest designs that were found on which the engine fails.
    notes : tuple of str
        Remarks on the whole run.
    """

    kind: Literal["comparison"] = "comparison"
    verdict: Verdict
    version: str = VERSION
    source: str
    method: str
    tolerance: float
    seed: int
    random: int = 0
    draw: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    coverage: dict[str, dict[str, int]] = Field(default_factory=dict)
    false_alarm_rate: float
    differences: tuple[Difference, ...]
    designs: tuple[ComparedDesign, ...]
    minimal: tuple[MinimalDesign, ...] = ()
    notes: tuple[str, ...] = ()
